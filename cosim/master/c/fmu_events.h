/* Events of imported FMUs, which act on the whole plant at their own instants.
 *
 * A step ends at each instant that an FMU has announced: a time event, or the tick of a clock. The
 * FMU reaches it with its old outputs. It then gets its inputs of that instant and handles the
 * event, and the other components have its new outputs for the whole of the next step.
 *
 * An event that is not announced is found by stepping the FMU before all the others. If the FMU
 * stops early, the plant's step ends there too. So nothing is ever rolled back.
 *
 * The FMU's side is in `instances/imported/c/instants.h`. A step of no length handles an event.
 */
#ifndef COSIM_FMU_EVENTS_H
#define COSIM_FMU_EVENTS_H

#include "plan.h"

/* An output that feeds an input. A change at an event may call for a restart of the solvers. */
enum { NEVER_RESTARTS, RESTARTS_IF_RARE, ALWAYS_RESTARTS };
typedef struct {
    int64_t slot, restarts, is_continuous;
    double before;
} EventOutput;

/* An FMU whose events the master times, or the first member of such a joint system. */
typedef struct TimedFmu {
    Instance *instance;
    fmi2ValueReference timing, due, next; /* Its `coupling.*` variables. */
    int64_t steps_first, has_clocks;
    int64_t n_slow, n_outputs;
    const int32_t *slow; /* The slow instances whose steps end at its events, in order. */
    EventOutput *outputs;
    /* Jumps that come sooner than `rare` after one another are samples of a signal, from the one
     * after `most_in_a_row` on. A restart at each would damp the waveforms. */
    Ticks rare, last_jump;
    int64_t jumps_in_a_row, most_in_a_row;
} TimedFmu;

/* The values of `coupling.event_timing`, beside zero, with which an FMU keeps its events to itself. */
enum { EVENTS_AT_STEP_ENDS = 1, EVENTS_AT_ANY_TIME };

/* The answers to `coupling.event_due`. A changed input does not cut a slow FMU's step short. */
enum { NOTHING_DUE, INPUT_CHANGED, EVENT_DUE_NOW };

/* Take over the timing of the events, at the start of the run. */
Status begin_timing(Loop *loop);

/* Shorten the step that has just begun, so that it ends at the next event. */
Status end_step_at_next_event(Loop *loop);

/* Handle the events at `loop->now`. Inputs that follow the scenario have their values from just
 * before that time, or if `after_changes`, from just after it. */
Status handle_fmu_events(Loop *loop, bool after_changes);

#endif
