/* The clocks of a mock with the flag "clocks". `sample` ticks every 0.25 s, and `trigger` when the
 * importer likes. At a tick of either, `held` takes the value of u1. `jumped` ticks when the states
 * jump, and in scheduled execution at each activation of `trigger`. */
#include <math.h>

#include "mock.h"

#pragma GCC diagnostic ignored "-Wunused-parameter"

enum { INTERVAL_CHANGED = 2 };

void update_clocks(Mock *m) {
    if (has(m, "clocks") && (is_clock_active(m, SAMPLE) || is_clock_active(m, TRIGGER)))
        m->s.r[HELD] = m->s.r[U];
}

void tick_at_jump(Mock *m) {
    if (has(m, "clocks")) note_output_tick(m, JUMPED);
}

EXPORT int fmi3SetClock(Mock *m, const unsigned *at, size_t n, const bool *values) {
    for (size_t k = 0; k < n; k++) REQUIRE(may_set_clock(m, at[k], values[k]));
    return update_clocks(m), OK;
}

EXPORT int fmi3GetClock(Mock *m, const unsigned *at, size_t n, bool *values) {
    for (size_t k = 0; k < n; k++) {
        REQUIRE(may_use_clock(m, CALL_GetClock, at[k]));
        values[k] = m->s.phase == CLOCK_UPDATE ? at[k] == JUMPED : is_clock_active(m, at[k]);
    }
    return OK;
}

EXPORT int fmi3ActivateModelPartition(Mock *m, unsigned at, double time) {
    REQUIRE(may_activate(m, at, time));
    m->s.r[T] = time, m->s.r[HELD] = m->s.r[U];
    if (at == TRIGGER && m->clock_update) {
        note_clock_update(m, true);
        m->clock_update(m->environment);
        note_clock_update(m, false);
    }
    return m->s.phase == BROKEN ? FAILED : inject_fault(m, time);
}

EXPORT int fmi3GetIntervalDecimal(Mock *m, const unsigned *at, size_t n, double *intervals,
                                  int *qualifiers) {
    for (size_t k = 0; k < n; k++) {
        REQUIRE(may_use_clock(m, CALL_GetInterval, at[k]));
        note_interval(m, at[k], intervals[k] = 0.25), qualifiers[k] = INTERVAL_CHANGED;
    }
    return OK;
}

EXPORT int fmi3SetIntervalDecimal(Mock *m, const unsigned *at, size_t n, const double *intervals) {
    for (size_t k = 0; k < n; k++) {
        REQUIRE(may_use_clock(m, CALL_SetInterval, at[k]));
        note_interval(m, at[k], intervals[k]);
    }
    return OK;
}

EXPORT int fmi3GetShiftDecimal(Mock *m, const unsigned *at, size_t n, double *shifts) {
    for (size_t k = 0; k < n; k++) {
        REQUIRE(may_use_clock(m, CALL_GetShift, at[k]));
        note_shift(m, at[k], shifts[k] = declaration(m, at[k])->shift);
    }
    return OK;
}

EXPORT int fmi3SetShiftDecimal(Mock *m, const unsigned *at, size_t n, const double *shifts) {
    for (size_t k = 0; k < n; k++) {
        REQUIRE(may_use_clock(m, CALL_SetShift, at[k]));
        note_shift(m, at[k], shifts[k]);
    }
    return OK;
}

#define NO_FRACTION(name) \
    EXPORT int fmi3##name##Fraction(Mock *m) { \
        m->checker.call = #name "Fraction";    \
        return forbid(m, "supportsFraction is not declared"), FAILED; \
    }
NO_FRACTION(GetInterval) NO_FRACTION(SetInterval) NO_FRACTION(GetShift) NO_FRACTION(SetShift)
