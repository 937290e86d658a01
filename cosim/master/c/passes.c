#include "passes.h"

#include <string.h>

#include "early_end.h"
#include "extrapolation.h"
#include "nodal_solver.h"
#include "thread_pool.h"
#include "trajectories.h"

enum { MAX_PASSES = 100 };

static inline Status set_inputs(Loop *loop, Instance *instance) {
    const Variables *inputs = &instance->inputs;
    if (!inputs->n) return OK;
    if (instance->connections) return set_extrapolated_inputs(loop, instance);
    gather_inputs(loop, instance);
    return set_values(loop, instance, inputs);
}

static inline Status set_efforts(Loop *loop, Instance *instance) {
    for (int64_t k = 0; k < instance->efforts.n; k++)
        instance->efforts.buffer[k] = loop->network.efforts[instance->efforts.places[k]];
    return set_values(loop, instance, &instance->efforts);
}

/* Read the outputs of an instance whose step has returned `status`. */
static inline Status after_step(Loop *loop, Instance *instance, fmi2Status status) {
    instance->output_time = instance->end;
    if (status > fmi2Warning)
        TRY(status == fmi2Discard ? note_early_end(loop, instance)
                                  : check_status(loop, instance, status));
    if (instance->switches) {
        double switched;
        TRY(get_one(loop, instance, &instance->switched, &switched));
        if (switched != 0) loop->restart = true;
    }
    return read_into_signals(loop, instance, &instance->outputs);
}

static inline fmi2Status call_do_step(const Instance *instance) {
    return instance->do_step(instance->handle, instance->now, instance->dt, fmi2False);
}

static inline Status do_step(Loop *loop, Instance *instance) {
    return after_step(loop, instance, call_do_step(instance));
}

static inline Status step_uncoupled(Loop *loop, Instance *instance, const Instance *end,
                                    bool with_inputs) {
    for (; instance < end; instance++) {
        if (instance->end != loop->end) continue;
        if (instance->ahead) {
            const fmi2Status status = (fmi2Status)(instance->ahead - 1);
            instance->ahead = 0;
            TRY(after_step(loop, instance, status));
            continue;
        }
        for (int64_t k = 0; with_inputs && k < instance->n_together; k++)
            TRY(set_inputs(loop, instance + k));
        TRY(do_step(loop, instance));
    }
    return OK;
}

/* Within its long step, a slow instance keeps its conductances G. Its source term J is interpolated
 * linearly, from the value that gives its present flows to the value for the end of its step. */
static Status stamp_slow(Loop *loop, Instance *instance, bool first_pass) {
    const Variables *entries = &instance->companion;
    if (instance->begin == loop->now && first_pass) {
        const double *efforts = instance->efforts.buffer;
        memset(instance->flows, 0, (size_t)instance->efforts.n * sizeof *instance->flows);
        for (int64_t k = 0; k < entries->n; k++)
            instance->flows[instance->rows[k]] +=
                entries->buffer[k] * (instance->columns[k] < 0 ? 1 : efforts[instance->columns[k]]);
        TRY(get_values(loop, instance, entries, entries->buffer));
        for (int64_t k = 0; k < entries->n; k++)
            if (instance->columns[k] >= 0)
                instance->flows[instance->rows[k]] -=
                    entries->buffer[k] * efforts[instance->columns[k]];
    }
    const double left =
        (double)(instance->end - loop->end) / (double)(instance->end - instance->begin);
    for (int64_t k = 0; k < entries->n; k++) {
        const double value = entries->buffer[k];
        loop->network.matrix[entries->places[k]] +=
            instance->columns[k] < 0 ? value + left * (instance->flows[instance->rows[k]] - value)
                                     : value;
    }
    return OK;
}

/* Add an instance's companion model to the nodal equations. */
static inline Status stamp(Loop *loop, Instance *instance) {
    const Variables *entries = &instance->companion;
    TRY(get_values(loop, instance, entries, entries->buffer));
#pragma GCC unroll 4
    for (int64_t k = 0; k < entries->n; k++)
        loop->network.matrix[entries->places[k]] += entries->buffer[k];
    return OK;
}

/* Solve the nodal equations repeatedly, until every instance reports that it has converged. */
static Status step_coupled(Loop *loop, Instance *first, const Instance *end, bool with_inputs) {
    Network *network = &loop->network;
    for (Instance *instance = first; with_inputs && instance < end; instance++)
        TRY(set_inputs(loop, instance));
    for (int pass = 0, converged = false; !converged; pass++) {
        if (pass == MAX_PASSES) return NO_CONVERGENCE;
        memset(network->matrix, 0, (size_t)network->n_entries * sizeof *network->matrix);
        for (Instance *instance = first; instance < end; instance++)
            TRY(instance->end == loop->end ? stamp(loop, instance)
                                           : stamp_slow(loop, instance, pass == 0));
        loop->failed_index = solve_network(network);
        if (loop->failed_index >= 0) return NODE_UNDETERMINED;

        converged = true;
        for (Instance *instance = first; instance < end; instance++) {
            if (instance->end != loop->end) continue;
            TRY(set_efforts(loop, instance));
            double unconverged = 0;
            if (!instance->linear)
                TRY(get_one(loop, instance, &instance->unconverged, &unconverged));
            if (unconverged != 0)
                converged = false, loop->failed_index = instance - loop->instances;
        }
    }
    for (Instance *instance = first; instance < end; instance++)
        if (instance->end == loop->end) TRY(do_step(loop, instance));
    return OK;
}

/* The range must hold all of the coupled instances, or none of them. */
static inline Status step_range(Loop *loop, int64_t first, int64_t end, bool with_inputs) {
    Instance *instances = loop->instances;
    if (first <= loop->first_coupled && loop->first_coupled < loop->end_coupled &&
        loop->end_coupled <= end) {
        TRY(step_uncoupled(loop, instances + first, instances + loop->first_coupled, with_inputs));
        TRY(step_coupled(loop, instances + loop->first_coupled, instances + loop->end_coupled,
                         with_inputs));
        first = loop->end_coupled;
    }
    return step_uncoupled(loop, instances + first, instances + end, with_inputs);
}

EXPORT Status gauss_seidel_pass(Loop *loop, int64_t first, int64_t end) {
    return step_range(loop, first, end, true);
}

Status jacobi_pass(Loop *loop) {
    for (Instance *instance = loop->instances; instance < loop->instances + loop->n_instances;
         instance++)
        if ((instance->end == loop->end && !instance->ahead) || instance->efforts.n)
            TRY(set_inputs(loop, instance));
    if (loop->thread_pool) parallel_do_step(loop);
    return step_range(loop, 0, loop->n_instances, false);
}

EXPORT Status end_step_early(Loop *loop, int64_t index) {
    Instance *first = loop->instances + index, *end = first + first->n_together;
    if (first->end <= loop->now || first->ahead) return OK;
    for (Instance *instance = first; instance < end; instance++) {
        TRY(move_step_end(loop, instance, loop->now));
        TRY(apply_trajectories(loop, instance));
        TRY(set_inputs(loop, instance));
        if (instance->efforts.n) TRY(set_efforts(loop, instance));
    }
    for (Instance *instance = first; instance < end; instance++) TRY(do_step(loop, instance));
    return OK;
}

Status step_ahead(Loop *loop, Instance *first) {
    const Instance *end = first + first->n_together;
    for (Instance *instance = first; instance < end; instance++) TRY(set_inputs(loop, instance));
    for (Instance *instance = first; instance < end; instance++) {
        const fmi2Status status = call_do_step(instance);
        if (status != fmi2Discard) TRY(check_status(loop, instance, status));
        instance->ahead = 1 + status;
    }
    return OK;
}

Status step_in_place(Loop *loop, Instance *first) {
    const double now = loop->origin + seconds(loop, loop->now);
    for (Instance *instance = first; instance < first + first->n_together; instance++) {
        const fmi2Status status = instance->do_step(instance->handle, now, 0, fmi2False);
        if (status == fmi2Discard) loop->ended = instance - loop->instances + 1;
        else TRY(check_status(loop, instance, status));
        if (loop->ended) loop->ended_at = loop->now;
        TRY(read_into_signals(loop, instance, &instance->outputs));
    }
    return OK;
}
