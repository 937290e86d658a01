/* The step loop. It reaches the components through the FMI calls alone. */
#include "loop.h"

#include <string.h>

enum { MAX_PASSES = 100 };

/* As a share of the step. Its few repeats take far less time than any result could show. */
static const double SETTLING_STEP = 1e-5;

static inline Status get(Loop *loop, Unit *unit, const Variables *of, double *values) {
    return checked(loop, unit, unit->get(unit->instance, of->references, (size_t)of->n, values));
}

static inline Status set(Loop *loop, Unit *unit, const Variables *of) {
    return checked(loop, unit, unit->set(unit->instance, of->references, (size_t)of->n, of->buffer));
}

static inline Status get_one(Loop *loop, Unit *unit, const fmi2ValueReference *at, double *value) {
    return checked(loop, unit, unit->get(unit->instance, at, 1, value));
}

/* Signals */

/* A unit's signals lie side by side, so they are read straight into place. */
static inline Status publish(Loop *loop, Unit *unit, const Variables *of) {
    return of->n ? get(loop, unit, of, loop->signals + of->places[0]) : FINE;
}

static inline Status feed(Loop *loop, Unit *unit) {
    const Variables *inputs = &unit->inputs;
    if (!inputs->n) return FINE;
    if (unit->wires) return feed_wires(loop, unit);
    gather(loop, unit);
    return set(loop, unit, inputs);
}

/* Stepping */

static inline Status announce(Loop *loop, Unit *unit, double dt) {
    return dt == unit->dt ? FINE : set_one(loop, unit, unit->step, unit->dt = dt);
}

static inline Status complete(Loop *loop, Unit *unit) {
    const fmi2Status status = unit->do_step(unit->instance, unit->now, unit->dt, fmi2False);
    if (status == fmi2Discard) loop->ended = unit - loop->units + 1;
    else TRY(checked(loop, unit, status));
    unit->stamp = unit->end;
    if (unit->switches) {
        double switched;
        TRY(get_one(loop, unit, &unit->switched, &switched));
        if (switched != 0) loop->restart = true;
    }
    return publish(loop, unit, &unit->outputs);
}

static inline Status step_alone(Loop *loop, Unit *unit, const Unit *end, bool feeding) {
    for (; unit < end; unit++) {
        if (unit->end != loop->end) continue;
        if (feeding) TRY(feed(loop, unit));
        TRY(complete(loop, unit));
    }
    return FINE;
}

/* Within its long step a slow unit keeps its G, and its J runs in a straight line from the value
 * that gives its present flows to the value that it published for the step's end. */
static Status stamp_slow(Loop *loop, Unit *unit, bool first_pass) {
    const Variables *entries = &unit->companion;
    if (unit->begin == loop->now && first_pass) {
        const double *efforts = unit->efforts.buffer;
        memset(unit->flows, 0, (size_t)unit->efforts.n * sizeof *unit->flows);
        for (int64_t k = 0; k < entries->n; k++)
            unit->flows[unit->rows[k]] +=
                entries->buffer[k] * (unit->columns[k] < 0 ? 1 : efforts[unit->columns[k]]);
        TRY(get(loop, unit, entries, entries->buffer));
        for (int64_t k = 0; k < entries->n; k++)
            if (unit->columns[k] >= 0)
                unit->flows[unit->rows[k]] -= entries->buffer[k] * efforts[unit->columns[k]];
    }
    const double left = (double)(unit->end - loop->end) / (double)(unit->end - unit->begin);
    for (int64_t k = 0; k < entries->n; k++) {
        const double value = entries->buffer[k];
        loop->network.matrix[entries->places[k]] +=
            unit->columns[k] < 0 ? value + left * (unit->flows[unit->rows[k]] - value) : value;
    }
    return FINE;
}

static inline Status stamp(Loop *loop, Unit *unit) {
    const Variables *entries = &unit->companion;
    TRY(get(loop, unit, entries, entries->buffer));
#pragma GCC unroll 4
    for (int64_t k = 0; k < entries->n; k++)
        loop->network.matrix[entries->places[k]] += entries->buffer[k];
    return FINE;
}

/* Solve the nodes, and again for as long as any unit finds that its equations do not hold. */
static Status step_coupled(Loop *loop, Unit *first, const Unit *end, bool feeding) {
    Network *network = &loop->network;
    for (Unit *unit = first; feeding && unit < end; unit++) TRY(feed(loop, unit));
    for (int pass = 0, fits = false; !fits; pass++) {
        if (pass == MAX_PASSES) return NO_CONVERGENCE;
        memset(network->matrix, 0, (size_t)network->n_entries * sizeof *network->matrix);
        for (Unit *unit = first; unit < end; unit++)
            TRY(unit->end == loop->end ? stamp(loop, unit) : stamp_slow(loop, unit, pass == 0));
        loop->culprit = solve_network(network);
        if (loop->culprit >= 0) return NODE_UNDETERMINED;

        fits = true;
        for (Unit *unit = first; unit < end; unit++) {
            if (unit->end != loop->end) continue;
            for (int64_t k = 0; k < unit->efforts.n; k++)
                unit->efforts.buffer[k] = network->efforts[unit->efforts.places[k]];
            TRY(set(loop, unit, &unit->efforts));
            double unconverged = 0;
            if (!unit->linear) TRY(get_one(loop, unit, &unit->unconverged, &unconverged));
            if (unconverged != 0) fits = false, loop->culprit = unit - loop->units;
        }
    }
    for (Unit *unit = first; unit < end; unit++)
        if (unit->end == loop->end) TRY(complete(loop, unit));
    return FINE;
}

/* The coupled units are all within the range, or none is. */
static inline Status step_range(Loop *loop, int64_t first, int64_t end, bool feeding) {
    Unit *units = loop->units;
    if (first <= loop->first_coupled && loop->first_coupled < loop->end_coupled &&
        loop->end_coupled <= end) {
        TRY(step_alone(loop, units + first, units + loop->first_coupled, feeding));
        TRY(step_coupled(loop, units + loop->first_coupled, units + loop->end_coupled, feeding));
        first = loop->end_coupled;
    }
    return step_alone(loop, units + first, units + end, feeding);
}

/* Gauss-Seidel: each unit takes the newest signals. */
EXPORT Status sweep(Loop *loop, int64_t first, int64_t end) {
    return step_range(loop, first, end, true);
}

/* Jacobi: every unit takes the signals of the step before. */
static Status sweep_in_parallel(Loop *loop) {
    for (Unit *unit = loop->units; unit < loop->units + loop->n_units; unit++)
        if (unit->end == loop->end || unit->efforts.n) TRY(feed(loop, unit));
    if (loop->crew) step_ahead(loop);
    return step_range(loop, 0, loop->n_units, false);
}

static Status step(Loop *loop) {
    if (loop->restart) {
        for (Unit *unit = loop->units; unit < loop->units + loop->n_units; unit++)
            TRY(set_one(loop, unit, unit->restart, 1));
        loop->restart = false;
        if (loop->running) loop->broken = loop->now;
    }
    if (loop->running && loop->plugin) {
        if (loop->rewinds) TRY(checkpoint(loop, 0, loop->n_units));
        return loop->plugin();
    }
    if (loop->running && loop->parallel) return sweep_in_parallel(loop);
    int64_t done = 0;
    for (Stage *stage = loop->stages; stage < loop->stages + loop->n_stages; done = stage++->end) {
        TRY(sweep(loop, done, stage->first));
        TRY(iterate(loop, stage));
    }
    return step_range(loop, done, loop->n_units, true);
}

/* The run */

static inline Ticks next_end(Ticks now, Ticks every, const Ticks **corners) {
    while (**corners <= now) ++*corners;
    const Ticks regular = (now / every + 1) * every;
    return **corners < regular ? **corners : regular;
}

/* The next time on the grid or at an event, or `until` if that is sooner. */
Ticks next_stop(Loop *loop) {
    if (*loop->corners == loop->now) loop->restart = true;
    const Ticks end = next_end(loop->now, TICKS_PER_STEP, &loop->corners);
    return end < loop->until ? end : loop->until;
}

Status take_step(Loop *loop, Ticks end) {
    loop->end = end;
    const double now = loop->origin + seconds(loop, loop->now), dt = seconds(loop, end - loop->now);
    for (Unit *unit = loop->units; unit < loop->units + loop->n_units; unit++) {
        if (unit->end > loop->now) continue;
        unit->begin = loop->now, unit->now = now;
        unit->end = unit->corners ? next_end(loop->now, unit->every, &unit->corners) : end;
        TRY(announce(loop, unit, unit->corners ? seconds(loop, unit->end - unit->begin) : dt));
    }
    for (int64_t k = 0; k < loop->n_tracks; k++) TRY(follow(loop, &loop->tracks[k]));
    return step(loop);
}

static Status record(Loop *loop, double *rows) {
    for (Unit *unit = loop->units; unit < loop->units + loop->n_units; unit++)
        TRY(publish(loop, unit, &unit->recorded));
    add_row(loop, rows);
    return FINE;
}

/* Take up to `steps` steps, stopping early at `until` or when `rows` is full. */
EXPORT Status advance(Loop *loop, int64_t steps, double *rows, int64_t capacity) {
    loop->rows = 0;
    if (!loop->running) begin_histories(loop), loop->running = true;
    if (loop->next_row == 0) TRY(record(loop, rows));
    const int64_t first = loop->steps;
    while (loop->steps - first < steps && loop->now < loop->until && loop->rows < capacity) {
        if (loop->control.kind != FIXED) {
            TRY(take_adaptive_step(loop));
        } else {
            TRY(take_step(loop, next_stop(loop)));
            if (loop->n_bonds) account(loop);
        }
        if (pass_step(loop)) TRY(record(loop, rows));
        if (loop->express) TRY(run_express(loop, steps - (loop->steps - first), rows, capacity));
    }
    return FINE;
}

/* Before the run */

EXPORT Status set_mode(Loop *loop, int64_t mode) {
    for (Unit *unit = loop->units; unit < loop->units + loop->n_units; unit++)
        TRY(set_one(loop, unit, unit->mode, (double)mode));
    return FINE;
}

/* Take the units' outputs as they stand, for a loop that has not stepped them itself. */
EXPORT Status read_signals(Loop *loop) {
    for (Unit *unit = loop->units; unit < loop->units + loop->n_units; unit++)
        TRY(publish(loop, unit, &unit->outputs));
    return FINE;
}

/* Vanishing steps give each algebraic variable the value that the states imply. */
EXPORT Status settle(Loop *loop) {
    TRY(set_mode(loop, CONSISTENT_START));
    TRY(read_signals(loop));
    for (int64_t k = 0; k < loop->settling_steps; k++) {
        loop->restart = true;
        TRY(shoot(loop, SETTLING_STEP * loop->step, 1, NULL, 0, NULL));
    }
    for (Unit *unit = loop->units; unit < loop->units + loop->n_units; unit++)
        TRY(set_one(loop, unit, unit->restart, 1));
    return FINE;
}

/* Step every unit by `dt`, with no events and no clock. The efforts `probes` go to `wave`. */
EXPORT Status shoot(Loop *loop, double dt, int64_t steps, const int32_t *probes, int64_t n_probes,
                    double *wave) {
    for (int64_t k = 0; k < loop->n_units; k++) TRY(announce(loop, &loop->units[k], dt));
    for (; steps > 0; steps--) {
        TRY(step(loop));
        for (int64_t k = 0; k < n_probes; k++) *wave++ = loop->network.efforts[probes[k]];
    }
    return FINE;
}

/* A state is each unit's serialised state, then the signals, then whether a restart is due. */
EXPORT Status transfer_state(Loop *loop, double *state, int64_t restoring) {
    for (Unit *unit = loop->units; unit < loop->units + loop->n_units; state += unit++->memory) {
        const size_t bytes = (size_t)unit->memory * sizeof *state;
        fmi2FMUstate held = NULL;
        fmi2Status status = restoring ? unit->deserialize(unit->instance, (char *)state, bytes, &held)
                                      : unit->get_state(unit->instance, &held);
        if (status == fmi2OK)
            status = restoring ? unit->set_state(unit->instance, held)
                               : unit->serialize(unit->instance, held, (char *)state, bytes);
        unit->free_state(unit->instance, &held);
        unit->dt = 0;
        TRY(checked(loop, unit, status));
    }
    const size_t bytes = (size_t)loop->n_signals * sizeof *state;
    memcpy(restoring ? loop->signals : state, restoring ? state : loop->signals, bytes);
    if (restoring) loop->restart = state[loop->n_signals] != 0;
    else state[loop->n_signals] = (double)loop->restart;
    return FINE;
}

EXPORT int64_t sizeof_plan(void) {
    return sizeof(Loop) + sizeof(Unit) + sizeof(Front) + sizeof(Track) + sizeof(Wire) +
           sizeof(Gauge) + sizeof(Stage) + sizeof(Bond) + sizeof(Block);
}
