/* The clocks of an FMI 3 FMU, and the variables that belong to them (FMI 3.0, section 2.2.8).
 * `../clocks.py` lays out the table. The time of the FMU is `sent_cache[FMU_TIME]` throughout.
 *
 * A clocked variable is got or set only while one of its clocks is active. In between, the adapter
 * holds its value. To the master, a clock's value is the number of its ticks so far. */
#ifndef COSIM_CLOCKS_H
#define COSIM_CLOCKS_H

#include "types.h"

/* The first three are periodic, and the first five are time-based. All but the last are inputs. */
enum { CONSTANT, FIXED_INTERVAL, TUNABLE, CHANGING, COUNTDOWN, TRIGGERED, OUTPUT_CLOCK };

/* What ticks a triggered input clock: a value other than zero, which the tick clears; a signal that
 * becomes true; or a count of ticks that rises. */
enum { ON_REQUEST, ON_RISING_EDGE, ON_RISING_COUNT };

typedef struct Clock {
    const char *name;
    int64_t reference, kind, trigger;
    int64_t variable;       /* Its place among the adapter's variables, or -1. */
    double interval, shift; /* As declared. An interval of zero is asked of the FMU. */
    /* Its clocked variables, and for an output clock the clocks that it belongs to. */
    int64_t n_inputs, n_outputs, n_parents;
    const int64_t *inputs, *outputs, *parents;
} Clock;

/* One for each clock, at the end of `sent_cache`. */
typedef struct {
    double due, first, periods, interval; /* A periodic clock is due `periods` after `first`. */
    double ticks, last_tick, is_active;
    double seen; /* The last value of the signal that triggers it. */
} ClockState;

#define EACH_CLOCK(clock) \
    for (const Clock *clock = self->clocks; clock < self->clocks + self->n_clocks; clock++)

static inline ClockState *state_of(const Adapter *self, const Clock *clock) {
    return (ClockState *)(self->sent_cache + self->n_sent_cache) - self->n_clocks +
           (clock - self->clocks);
}

/* In initialisation mode, clocked inputs may be set at any time. */
bool send_initial_inputs(Adapter *self);

/* Agree on the intervals and read the clocked outputs, just before initialisation mode ends. */
bool start_clocks(Adapter *self);

/* The number of ticks of the clock that is the variable `at`. */
double count_ticks(const Adapter *self, int64_t at);

/* The least number of steps of length `dt` that holds whole periods of the periodic clocks. A clock
 * that would make it too large is left out. */
int64_t common_period(const Adapter *self, double dt);

/* Count ticks from the present instant on, and those at it. */
void restart_counts(Adapter *self);

/* Whether an input clock must tick now. During a step of the run, a trigger has to wait, because
 * the master gives a signal's value at the end of the step. */
bool is_clock_due(Adapter *self, const Clock *clock);
bool is_any_clock_due(Adapter *self);

/* Count a tick, and find when the next is due. */
void note_tick(Adapter *self, const Clock *clock);

bool send_clocked_inputs(Adapter *self, const Clock *clock);
bool read_clocked_outputs(Adapter *self, const Clock *clock);

/* Ask an output clock whether it ticks, and a time-based one for its next interval. */
bool poll_output_clock(Adapter *self, const Clock *clock);
bool ask_interval(Adapter *self, const Clock *clock);

/* Make the clocks inactive, and bring `sent_cache[NEXT_EVENT]` forward to the next tick. */
void end_ticks(Adapter *self);

/* What event mode needs before and after each update of the discrete states. */
bool activate_clocks(Adapter *self);
bool plan_next_ticks(Adapter *self, bool *again);

#endif
