/* Runs of whole steps for a plant of foreign FMUs whose Reals need no conversion.
 *
 * Between events such a plant needs only set, step and get. So the FMUs are called here without
 * their adapters, which are asked only when a status or a value is out of the ordinary.
 */
#include <string.h>

#include "guests.h"

#define RARELY(condition) __builtin_expect(!!(condition), 0)
#define COLD __attribute__((cold, noinline))

static COLD Status judged(Loop *loop, const Leg *leg, int64_t call, fmi2Status status) {
    const Unit *unit = leg->unit;
    const fmi2ValueReference first = leg->n_outputs ? leg->read->references[0] : 0;
    status = loop->express->judge(unit->instance, call, status, first);
    if (status != fmi2Discard) return checked(loop, unit, status);
    loop->ended = unit - loop->units + 1;
    return FINE;
}

static COLD Status read_again(Loop *loop, const Leg *leg) {
    const Variables *of = leg->read;
    const Unit *unit = leg->unit;
    return checked(loop, unit, unit->get(unit->instance, of->references, (size_t)of->n, leg->made));
}

/* Minus zero, no number, or beyond 2^66, where the adapter takes a signal to have diverged. */
static inline bool is_odd(const double *value) {
    uint64_t bits;
    memcpy(&bits, value, sizeof bits);
    return RARELY(bits << 1 >= (1023ULL + 66) << 53) || RARELY(bits == 1ULL << 63);
}

static inline Status read_leg(Loop *loop, const Leg *leg) {
    const fmi2Status status = leg->get(leg->fmu, leg->outputs, (size_t)leg->n_outputs, leg->made);
    if (RARELY(status > fmi2Warning)) return judged(loop, leg, READING, status);
    int64_t k = 0;
    do
        if (is_odd(leg->made + k)) return read_again(loop, leg);
    while (RARELY(++k < leg->n_outputs));
    return FINE;
}

static inline Status step_leg(Loop *loop, const Leg *leg, double now, double dt) {
    fmi2Status status;
    if (leg->n_inputs) {
        const double *given = leg->given ? leg->given : gather(loop, leg->unit);
        status = leg->set(leg->fmu, leg->inputs, (size_t)leg->n_inputs, given);
        if (RARELY(status)) TRY(judged(loop, leg, SETTING, status));
    }
    status = leg->do_step(leg->fmu, now, dt, fmi2True);
    if (RARELY(status)) TRY(judged(loop, leg, STEPPING, status));
    return leg->n_outputs ? read_leg(loop, leg) : FINE;
}

/* The time up to which no input changes other than by a signal. */
static Ticks calm_until(const Loop *loop) {
    Ticks last = *loop->corners < loop->until ? *loop->corners : loop->until;
    for (const Track *track = loop->tracks; track < loop->tracks + loop->n_tracks; track++) {
        if (track->sampling != AT_END || track->values[0] != track->values[1]) return loop->now;
        if (track->times[1] < last) last = track->times[1];
    }
    return last;
}

static inline Status run(Loop *loop, Ticks last, double *rows, int64_t capacity) {
    const Express *express = loop->express;
    const Leg *end = express->legs + loop->n_units;
    const Leg *end_of_readings = express->readings + express->n_readings;
    volatile int64_t *guest = express->guest;
    do {
        const double now = *express->time = loop->origin + seconds(loop, loop->now);
        loop->end = loop->now + TICKS_PER_STEP;
        ++*express->calls;
        for (const Leg *leg = express->legs; leg < end; leg++) {
            *guest = leg->index;
            TRY(step_leg(loop, leg, now, loop->step));
        }
        if (!pass_step(loop)) continue;
        for (const Leg *leg = express->readings; leg < end_of_readings; leg++) {
            *guest = leg->index;
            TRY(read_leg(loop, leg));
        }
        add_row(loop, rows);
    } while (loop->now < last && loop->rows < capacity && !loop->ended);
    return FINE;
}

/* It follows an ordinary step, which has passed on the inputs that no signal drives. */
Status run_express(Loop *loop, int64_t steps, double *rows, int64_t capacity) {
    const int64_t calm = (calm_until(loop) - loop->now) / TICKS_PER_STEP;
    if (calm < steps) steps = calm;
    if (steps <= 0 || loop->now % TICKS_PER_STEP || loop->rows == capacity) return FINE;
    const Status status = run(loop, loop->now + steps * TICKS_PER_STEP, rows, capacity);
    *loop->express->guest = -1;
    for (int64_t k = 0; k < loop->n_units; k++) *loop->express->legs[k].resend = true;
    return status;
}
