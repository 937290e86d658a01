#include "extrapolation.h"

#include <math.h>

/* An extrapolated slope is at most this many times the slope of the step before. Otherwise
 * a signal that jumps, though its FMU calls it continuous, would overshoot by the whole jump. */
static const double STEEPEST = 4;

void add_to_history(History *h, Ticks time, double value) {
    if (!h->count || time > h->times[0]) {
        for (int k = 2; k > 0; k--) h->times[k] = h->times[k - 1], h->values[k] = h->values[k - 1];
        h->count += h->count < 3;
    }
    h->times[0] = time, h->values[0] = value;
}

/* The value at `time`, its slope and half its curvature, per tick. Values from before the last
 * discontinuity are not used. */
static void expand(const Loop *loop, const History *h, Ticks time, double terms[3]) {
    int64_t order = 0;
    while (order < h->order && order + 1 < h->count &&
           h->times[order + 1] > loop->last_discontinuity)
        order++;
    const Ticks *t = h->times;
    const double *v = h->values;
    const bool three = order > 0 && h->count > 2 && t[2] > loop->last_discontinuity;
    const double before = three ? (v[1] - v[2]) / (double)(t[1] - t[2]) : 0;
    double slope = order > 0 ? (v[0] - v[1]) / (double)(t[0] - t[1]) : 0;
    if (three && order == 1 && time >= t[0])
        slope = copysign(fmin(fabs(slope), STEEPEST * fabs(before)), slope);
    const double curvature = order > 1 ? (slope - before) / (double)(t[0] - t[2]) : 0;
    const double newest = (double)(time - t[0]), older = (double)(time - t[1]);
    terms[0] = v[0] + newest * (slope + older * curvature);
    terms[1] = slope + (newest + older) * curvature;
    terms[2] = curvature;
}

double extrapolate(const Loop *loop, const History *history, Ticks time) {
    double terms[3];
    expand(loop, history, time, terms);
    return terms[0];
}

static double replaced(const Connection *connection, double value) {
    for (int64_t k = 0; k < connection->n_pairs; k++)
        if (connection->pairs[2 * k] == value) return connection->pairs[2 * k + 1];
    return value;
}

Status set_extrapolated_inputs(Loop *loop, Instance *instance) {
    const Variables *inputs = &instance->inputs;
    const double span = (double)(instance->end - instance->begin), tick = seconds(loop, 1);
    const bool due = instance->end == loop->end;
    for (int64_t k = 0; k < inputs->n; k++) {
        Connection *connection = &instance->connections[k];
        const double gain = instance->gains[k];
        double value = loop->signals[inputs->places[k]], c[3], *seen = connection->seen;
        if (loop->running && due) {
            const double before = seen[2];
            add_to_history(&connection->history, *connection->output_time, value);
            expand(loop, &connection->history, instance->begin, c);
            seen[0] = c[0];
            seen[1] = c[0] + span / 2 * (c[1] + span / 2 * c[2]);
            seen[2] = connection->history.order ? c[0] + span * (c[1] + span * c[2]) : value;
            if (connection->sampling == WITH_DERIVATIVES) {
                value = seen[0];
                TRY(set_derivatives(loop, instance, inputs->references[k], gain * c[1] / tick,
                                    gain * 2 * c[2] / (tick * tick)));
            } else {
                value = seen[0] = seen[1] = seen[2] = seen[connection->sampling == AT_END ? 2 : 1];
                /* A compiled model steps implicitly, from one value to the next. */
                if (!instance->set_derivatives) seen[0] = before, seen[1] = (before + value) / 2;
            }
        }
        inputs->buffer[k] = gain * replaced(connection, value) + instance->offsets[k];
    }
    return check_status(
        loop, instance,
        instance->set(instance->handle, inputs->references, (size_t)inputs->n, inputs->buffer));
}

Status set_present_inputs(Loop *loop, Instance *instance) {
    const Variables *inputs = &instance->inputs;
    for (int64_t k = 0; k < inputs->n; k++) {
        double value = loop->signals[inputs->places[k]];
        if (instance->connections) value = replaced(instance->connections + k, value);
        inputs->buffer[k] = instance->gains[k] * value + instance->offsets[k];
    }
    return inputs->n ? set_values(loop, instance, inputs) : OK;
}

void begin_histories(Loop *loop) {
    const double *signals = loop->signals;
    for (Instance *instance = loop->instances; instance < loop->instances + loop->n_instances;
         instance++) {
        for (int64_t k = 0; instance->connections && k < instance->inputs.n; k++) {
            instance->connections[k].seen[2] = signals[instance->inputs.places[k]];
            add_to_history(&instance->connections[k].history, 0, instance->connections[k].seen[2]);
        }
    }
    for (MonitoredSignal *signal = loop->monitored; signal < loop->monitored + loop->n_monitored;
         signal++)
        add_to_history(&signal->history, 0, signals[signal->slot]);
    for (Bond *bond = loop->bonds; bond < loop->bonds + loop->n_bonds; bond++)
        bond->in_was = signals[bond->in_slot], bond->out_was = signals[bond->out_slot];
}

void watch_held_signals(Loop *loop) {
    for (HeldSignal *held = loop->held; held < loop->held + loop->n_held; held++) {
        const double value = loop->signals[held->slot], change = fabs(value - held->last);
        if (change > held->pace && held->change > held->pace)
            held->pace = fmin(change, held->change), held->fastest = loop->now;
        held->least = fmin(held->least, value), held->most = fmax(held->most, value);
        held->last = value, held->change = change;
    }
}
