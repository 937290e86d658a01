/* The course of an input within a step: from a signal's last values, or from events. */
#include <math.h>

#include "loop.h"

/* A line is carried on at most this many times as steeply as the signal went the step before. Else
 * a signal that jumps, though its FMU calls it continuous, would overshoot by the whole jump. */
static const double STEEPEST = 4;

void note(History *h, Ticks time, double value) {
    if (!h->count || time > h->times[0]) {
        for (int k = 2; k > 0; k--) h->times[k] = h->times[k - 1], h->values[k] = h->values[k - 1];
        h->count += h->count < 3;
    }
    h->times[0] = time, h->values[0] = value;
}

/* The value at `time`, its slope and half its curvature, per tick. What came before a
 * discontinuity is no guide to what comes after. */
static void expand(const Loop *loop, const History *h, Ticks time, double terms[3]) {
    int64_t order = 0;
    while (order < h->order && order + 1 < h->count && h->times[order + 1] > loop->broken) order++;
    const Ticks *t = h->times;
    const double *v = h->values;
    const bool three = order > 0 && h->count > 2 && t[2] > loop->broken;
    const double before = three ? (v[1] - v[2]) / (double)(t[1] - t[2]) : 0;
    double slope = order > 0 ? (v[0] - v[1]) / (double)(t[0] - t[1]) : 0;
    if (three && order == 1 && time >= t[0])
        slope = copysign(fmin(fabs(slope), STEEPEST * fabs(before)), slope);
    const double bend = order > 1 ? (slope - before) / (double)(t[0] - t[2]) : 0;
    const double newest = (double)(time - t[0]), older = (double)(time - t[1]);
    terms[0] = v[0] + newest * (slope + older * bend);
    terms[1] = slope + (newest + older) * bend;
    terms[2] = bend;
}

double expected(const Loop *loop, const History *history, Ticks time) {
    double terms[3];
    expand(loop, history, time, terms);
    return terms[0];
}

static Status set_slopes(Loop *loop, Unit *unit, fmi2ValueReference at, double slope, double bend) {
    const fmi2ValueReference twice[] = {at, at};
    const fmi2Integer orders[] = {1, 2};
    const double values[] = {slope, bend};
    return checked(loop, unit, unit->set_slopes(unit->instance, twice, 2, orders, values));
}

static double replaced(const Wire *wire, double value) {
    for (int64_t k = 0; k < wire->n_pairs; k++)
        if (wire->pairs[2 * k] == value) return wire->pairs[2 * k + 1];
    return value;
}

Status feed_wires(Loop *loop, Unit *unit) {
    const Variables *inputs = &unit->inputs;
    const double span = (double)(unit->end - unit->begin), tick = seconds(loop, 1);
    const bool due = unit->end == loop->end;
    for (int64_t k = 0; k < inputs->n; k++) {
        Wire *wire = &unit->wires[k];
        const double gain = unit->gains[k];
        double value = loop->signals[inputs->places[k]], c[3], *seen = wire->seen;
        if (loop->running && due) {
            const double before = seen[2];
            note(&wire->history, *wire->stamp, value);
            expand(loop, &wire->history, unit->begin, c);
            seen[0] = c[0];
            seen[1] = c[0] + span / 2 * (c[1] + span / 2 * c[2]);
            seen[2] = wire->history.order ? c[0] + span * (c[1] + span * c[2]) : value;
            if (wire->sampling == WITH_SLOPES) {
                value = seen[0];
                TRY(set_slopes(loop, unit, inputs->references[k], gain * c[1] / tick,
                               gain * 2 * c[2] / (tick * tick)));
            } else {
                value = seen[0] = seen[1] = seen[2] = seen[wire->sampling == AT_END ? 2 : 1];
                /* One of our own units steps implicitly, from one value to the next. */
                if (!unit->set_slopes) seen[0] = before, seen[1] = (before + value) / 2;
            }
        }
        inputs->buffer[k] = gain * replaced(wire, value) + unit->offsets[k];
    }
    return checked(loop, unit,
                   unit->set(unit->instance, inputs->references, (size_t)inputs->n, inputs->buffer));
}

void begin_histories(Loop *loop) {
    const double *signals = loop->signals;
    for (Unit *unit = loop->units; unit < loop->units + loop->n_units; unit++) {
        for (int64_t k = 0; unit->wires && k < unit->inputs.n; k++) {
            unit->wires[k].seen[2] = signals[unit->inputs.places[k]];
            note(&unit->wires[k].history, 0, unit->wires[k].seen[2]);
        }
    }
    for (Gauge *gauge = loop->gauges; gauge < loop->gauges + loop->n_gauges; gauge++)
        note(&gauge->history, 0, signals[gauge->slot]);
    for (Bond *bond = loop->bonds; bond < loop->bonds + loop->n_bonds; bond++)
        bond->in_was = signals[bond->in_slot], bond->out_was = signals[bond->out_slot];
}

/* The value at `time`, having passed every knot before `limit`. */
static inline double pass(Track *track, Ticks time, Ticks limit) {
    while (track->times[1] < limit) track->times++, track->values++;
    const double before = track->values[0], after = track->values[1];
    if (after == before) return before;
    const double left = (double)(track->times[1] - time);
    return after + (before - after) * (left / (double)(track->times[1] - track->times[0]));
}

/* Our steps are implicit, so an input takes the value that it has just before the step's end. */
Status follow(Loop *loop, Track *track) {
    Unit *unit = track->unit;
    if (track->sampling != AT_END && unit->begin == loop->now)
        track->first = pass(track, loop->now, loop->now + 1);
    double value = pass(track, loop->end, loop->end);
    if (track->sampling != AT_END && unit->end != loop->end) return FINE;
    if (track->sampling == AT_MIDDLE) value = (track->first + value) / 2;
    if (track->sampling == WITH_SLOPES) {
        const fmi2ValueReference at = (fmi2ValueReference)track->reference;
        TRY(set_slopes(loop, unit, at, (value - track->first) / unit->dt, 0));
        return set_one(loop, unit, at, track->first);
    }
    return value == track->last ? FINE : set_one(loop, unit, track->reference, track->last = value);
}
