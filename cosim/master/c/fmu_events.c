#include "fmu_events.h"

#include "extrapolation.h"
#include "passes.h"
#include "trajectories.h"

/* A smaller relative change of an output is no jump. */
static const double LEAST_JUMP = 1e-3;

#define EACH_TIMED(fmu) \
    for (TimedFmu *fmu = loop->timed; fmu < loop->timed + loop->n_timed; fmu++)
#define EACH_TOGETHER(fmu, member)                                                               \
    for (Instance *member = fmu->instance; member < fmu->instance + fmu->instance->n_together; \
         member++)

Status begin_timing(Loop *loop) {
    EACH_TIMED (fmu)
        TRY(set_one(loop, fmu->instance, fmu->timing,
                    fmu->steps_first ? EVENTS_AT_ANY_TIME : EVENTS_AT_STEP_ENDS));
    return handle_fmu_events(loop, false);
}

static void note_outputs(const Loop *loop, TimedFmu *fmu) {
    for (int64_t k = 0; k < fmu->n_outputs; k++)
        fmu->outputs[k].before = loop->signals[fmu->outputs[k].slot];
}

/* Before a step */

static Status shorten_step(Loop *loop, Ticks end) {
    if (end >= loop->end) return OK;
    loop->end = end;
    for (Instance *instance = loop->instances; instance < loop->instances + loop->n_instances;
         instance++)
        if (!instance->breakpoints && !instance->ahead) TRY(move_step_end(loop, instance, end));
    return OK;
}

static Status end_steps_at_event(Loop *loop, const TimedFmu *fmu, Ticks at) {
    for (int64_t k = 0; k < fmu->n_slow; k++) {
        Instance *slow = loop->instances + fmu->slow[k];
        if (slow->end > at && !slow->ahead) TRY(move_step_end(loop, slow, at));
    }
    return shorten_step(loop, at);
}

static Status end_step_at_known_event(Loop *loop, const TimedFmu *fmu) {
    double time;
    TRY(get_one(loop, fmu->instance, &fmu->next, &time));
    const Ticks nearest = nearest_tick(loop, time);
    return end_steps_at_event(loop, fmu, nearest > loop->now ? nearest : loop->now + 1);
}

/* The FMU's step ends at the first tick that is not before the time which it has reached. */
static Status step_first(Loop *loop, const TimedFmu *fmu) {
    Instance *first = fmu->instance;
    const Ticks end = loop->end;
    loop->end = first->end; /* The inputs are those for its own step, which may be a long one. */
    if (loop->restart) loop->last_discontinuity = loop->now;
    EACH_TOGETHER (fmu, member) {
        TRY(apply_trajectories(loop, member));
        rewind_trajectories(loop, member);
    }
    TRY(step_ahead(loop, first));
    loop->end = end;
    double time;
    TRY(get_one(loop, first, &first->reached, &time));
    const Ticks reached = (Ticks)ceil(in_ticks(loop, time) - 0.01);
    if (reached >= first->end) return OK;
    EACH_TOGETHER (fmu, member) member->end = reached > loop->now ? reached : loop->now + 1;
    return end_steps_at_event(loop, fmu, first->end);
}

/* As the first in a Gauss-Seidel pass, the FMU gives its new outputs to all the others. */
static Status publish_first(Loop *loop, TimedFmu *fmu) {
    note_outputs(loop, fmu);
    EACH_TOGETHER (fmu, member) {
        member->output_time = member->end;
        TRY(read_into_signals(loop, member, &member->outputs));
    }
    for (const EventOutput *output = fmu->outputs; output < fmu->outputs + fmu->n_outputs; output++)
        if (output->restarts == ALWAYS_RESTARTS && output->before != loop->signals[output->slot])
            loop->restart = true;
    return OK;
}

Status end_step_at_next_event(Loop *loop) {
    for (int64_t k = 0; k < loop->n_instances; k++)
        TRY(shorten_step(loop, loop->instances[k].end));
    EACH_TIMED (fmu)
        if (!fmu->instance->ahead && !fmu->instance->fixed_step)
            TRY(end_step_at_known_event(loop, fmu));
    EACH_TIMED (fmu)
        if (fmu->steps_first && fmu->instance->begin == loop->now) TRY(step_first(loop, fmu));
    EACH_TIMED (fmu)
        if (fmu->instance->ahead && fmu->instance->end == loop->end && !loop->parallel)
            TRY(publish_first(loop, fmu));
    return OK;
}

/* Between two steps */

static Status set_present_values(Loop *loop, const TimedFmu *fmu, bool after_changes) {
    EACH_TOGETHER (fmu, member) {
        TRY(set_present_inputs(loop, member));
        TRY(apply_present_values(loop, member, after_changes));
    }
    return OK;
}

static void restart_after_jumps(Loop *loop, TimedFmu *fmu) {
    bool jumped = fmu->instance->efforts.n > 0;
    for (const EventOutput *output = fmu->outputs; output < fmu->outputs + fmu->n_outputs;
         output++) {
        const double value = loop->signals[output->slot], change = fabs(value - output->before);
        if (output->restarts == ALWAYS_RESTARTS && change > 0) loop->restart = true;
        if (change <= LEAST_JUMP * fabs(value)) continue;
        jumped |= output->restarts == RESTARTS_IF_RARE;
        if (output->is_continuous) loop->last_discontinuity = loop->now;
    }
    if (!jumped) return;
    if (loop->now - fmu->last_jump >= fmu->rare) fmu->jumps_in_a_row = 0;
    fmu->last_jump = loop->now;
    if (++fmu->jumps_in_a_row <= fmu->most_in_a_row) loop->restart = true;
}

static Status handle_if_due(Loop *loop, TimedFmu *fmu, bool after_changes, bool *handled) {
    Instance *first = fmu->instance;
    const bool within_step = first->end > loop->now;
    if (first->ahead || (within_step && (first->fixed_step || !fmu->has_clocks))) return OK;
    double due;
    TRY(set_present_values(loop, fmu, after_changes));
    TRY(get_one(loop, first, &fmu->due, &due));
    if (due < (within_step ? EVENT_DUE_NOW : INPUT_CHANGED)) return OK;
    for (int64_t k = 0; k < fmu->n_slow; k++) TRY(end_step_early(loop, fmu->slow[k]));
    if (loop->ended) return OK;
    TRY(set_present_values(loop, fmu, after_changes));
    note_outputs(loop, fmu);
    TRY(step_in_place(loop, first));
    restart_after_jumps(loop, fmu);
    *handled = true;
    return OK;
}

Status handle_fmu_events(Loop *loop, bool after_changes) {
    for (bool handled = true; handled;) {
        handled = false;
        EACH_TIMED (fmu)
            if (!loop->ended) TRY(handle_if_due(loop, fmu, after_changes, &handled));
    }
    return OK;
}
