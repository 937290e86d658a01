/* The rules for clocks and clocked variables, from FMI 3.0.2 (sections 2.2.8, 2.3.5 and 5.2). */
#include <math.h>

#include "mock.h"

#define EACH_CLOCK(v)                                                                          \
    for (const Declaration *v = m->checker.variables;                                          \
         v < m->checker.variables + m->checker.n_variables; v++)                               \
        if (v->clock >= 0)

static ClockRecord *record_of(Mock *m, const Declaration *v) { return m->s.record.clocks + v->clock; }

static bool is_periodic(const Declaration *v) { return v->variability <= IS_TUNABLE; }

static const Declaration *clock_at(Mock *m, unsigned at) {
    const Declaration *v = declaration(m, at);
    return v && v->clock < 0 ? forbid(m, "%s is not a clock", v->name), NULL : v;
}

void reset_clocks(Mock *m) {
    EACH_CLOCK(v) {
        *record_of(m, v) = (ClockRecord){
            .interval = v->interval, .shift = v->shift, .last = -INFINITY, .due = INFINITY,
            .must_ask = v->variability != IS_TRIGGERED && !(is_periodic(v) && v->interval > 0)};
    }
}

static bool intervals_are_known(Mock *m) {
    EACH_CLOCK(v) {
        if (record_of(m, v)->must_ask) return forbid(m, "the interval of %s was not read", v->name);
    }
    return true;
}

bool clocks_allow(Mock *m, Call call) {
    if (call == CALL_ExitInitializationMode || call == CALL_EnterEventMode) {
        if (call == CALL_ExitInitializationMode && !intervals_are_known(m)) return false;
        EACH_CLOCK(v) {
            ClockRecord *c = record_of(m, v);
            if (call == CALL_ExitInitializationMode && is_periodic(v))
                c->due = m->s.record.start + c->shift;
            c->must_ask |= v->variability == IS_COUNTDOWN && m->checker.kind != SCHEDULED;
        }
    }
    return (call != CALL_EnterStepMode && call != CALL_EnterContinuousTimeMode) ||
           intervals_are_known(m);
}

bool clocks_allow_time(Mock *m, double time) {
    EACH_CLOCK(v) {
        if (time > record_of(m, v)->due + TIME_TOLERANCE)
            return forbid(m, "it passes the tick of %s at %.12g", v->name, record_of(m, v)->due);
    }
    return true;
}

bool clocks_allow_access(Mock *m, const Declaration *v) {
    if (!v->clocks || m->s.phase & (MADE | INITIALISING | ACTIVATING)) return true;
    for (int k = 0; k < MOST_CLOCKS; k++)
        if (v->clocks >> k & 1 && m->s.record.clocks[k].active) return true;
    return forbid(m, "no clock of %s is active", v->name);
}

bool may_use_clock(Mock *m, Call call, unsigned at) {
    const Declaration *v = may_call(m, call) ? clock_at(m, at) : NULL;
    if (!v || call == CALL_GetClock) return v;
    const bool initialising = m->s.phase == INITIALISING;
    const bool ok = call == CALL_GetInterval ? v->variability != IS_TRIGGERED
                    : call == CALL_GetShift  ? is_periodic(v)
                    : v->variability == IS_FIXED ? initialising
                                                 : v->variability == IS_TUNABLE;
    return ok || forbid(m, "the intervalVariability of %s does not allow it", v->name);
}

static bool may_tick(Mock *m, const Declaration *v, double time) {
    ClockRecord *c = record_of(m, v);
    if (v->causality != INPUT) return forbid(m, "%s is not an input clock", v->name);
    if (v->variability != IS_TRIGGERED && !(time >= c->due - TIME_TOLERANCE))
        return forbid(m, "%s is not due until %.12g", v->name, c->due);
    c->last = time, c->due = is_periodic(v) ? c->due + c->interval : INFINITY;
    c->must_ask |= v->variability == IS_CHANGING;
    return true;
}

bool may_set_clock(Mock *m, unsigned at, bool active) {
    const Declaration *v = may_call(m, CALL_SetClock) ? clock_at(m, at) : NULL;
    if (!v) return false;
    ClockRecord *c = record_of(m, v);
    if (!active && c->active) return forbid(m, "%s does not declare canBeDeactivated", v->name);
    if (!active || (c->active && v->causality == INPUT)) return true;
    c->active = m->s.record.must_update = true;
    return may_tick(m, v, m->s.record.time);
}

bool may_activate(Mock *m, unsigned at, double time) {
    const Declaration *v = may_call(m, CALL_ActivateModelPartition) ? clock_at(m, at) : NULL;
    if (!v) return false;
    if (!(time > record_of(m, v)->last))
        return forbid(m, "the activation times of %s must increase", v->name);
    if (time > m->s.record.stop) return forbid(m, "%.12g is past the stop time", time);
    if (!intervals_are_known(m) || !clocks_allow_time(m, time)) return false;
    m->s.record.time = time, m->s.record.unstepped = false;
    return may_tick(m, v, time);
}

void note_interval(Mock *m, unsigned at, double interval) {
    const Declaration *v = declaration(m, at);
    ClockRecord *c = record_of(m, v);
    const bool awaited = c->must_ask;
    c->must_ask = false;
    if (!isnan(interval)) c->interval = interval;
    if (is_periodic(v)) c->due = c->last > -INFINITY ? c->last + c->interval : c->due;
    else if (v->variability == IS_CHANGING ? awaited : !isnan(interval))
        c->due = m->s.record.time + c->interval;
}

void note_shift(Mock *m, unsigned at, double shift) { record_of(m, declaration(m, at))->shift = shift; }

void note_output_tick(Mock *m, unsigned at) { record_of(m, declaration(m, at))->active = true; }

bool is_clock_active(Mock *m, unsigned at) { return record_of(m, declaration(m, at))->active; }

void note_clock_update(Mock *m, bool begins) {
    if (m->s.phase & (ACTIVATING | CLOCK_UPDATE)) m->s.phase = begins ? CLOCK_UPDATE : ACTIVATING;
    EACH_CLOCK(v) record_of(m, v)->must_ask |= begins && v->variability == IS_COUNTDOWN;
}
