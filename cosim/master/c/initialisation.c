#include "initialisation.h"

#include <stddef.h>
#include <string.h>

#include "step.h"

/* A fraction of the step, so small that a few such steps show in no result. */
static const double VERY_SHORT_STEP = 1e-5;

EXPORT Status set_mode(Loop *loop, int64_t mode) {
    for (Instance *instance = loop->instances; instance < loop->instances + loop->n_instances;
         instance++)
        TRY(set_one(loop, instance, instance->mode, (double)mode));
    return OK;
}

EXPORT Status read_signals(Loop *loop) {
    for (Instance *instance = loop->instances; instance < loop->instances + loop->n_instances;
         instance++)
        TRY(read_into_signals(loop, instance, &instance->outputs));
    return OK;
}

EXPORT Status initialise_algebraic(Loop *loop) {
    TRY(set_mode(loop, CONSISTENT_START));
    TRY(read_signals(loop));
    for (int64_t k = 0; k < loop->consistency_steps; k++) {
        loop->restart = true;
        TRY(step_with_time_held(loop, VERY_SHORT_STEP * loop->step, 1, NULL, 0, NULL));
    }
    for (Instance *instance = loop->instances; instance < loop->instances + loop->n_instances;
         instance++)
        TRY(set_one(loop, instance, instance->restart, 1));
    return OK;
}

EXPORT Status step_with_time_held(Loop *loop, double dt, int64_t steps, const int32_t *probes,
                                  int64_t n_probes, double *wave) {
    for (int64_t k = 0; k < loop->n_instances; k++)
        TRY(set_step_size(loop, &loop->instances[k], dt));
    for (; steps > 0; steps--) {
        TRY(step_instances(loop));
        for (int64_t k = 0; k < n_probes; k++) *wave++ = loop->network.efforts[probes[k]];
    }
    return OK;
}

EXPORT Status step_coarsely(Loop *loop, int64_t steps, int64_t stride) {
    for (; steps; stride = (stride + 1) / 2) {
        const int64_t count = (stride > 2 ? steps * 5 / 9 : steps) / stride;
        if (!count) continue;
        TRY(step_with_time_held(loop, (double)stride * loop->step, count, NULL, 0, NULL));
        steps -= count * stride;
    }
    return OK;
}

EXPORT Status step_window(Loop *loop, double dt, int64_t steps, int64_t first, int64_t end,
                          const int64_t *counts, const double *times) {
    for (int64_t k = 0; k < loop->n_instances; k++)
        TRY(set_step_size(loop, &loop->instances[k], dt * ((double)steps / (double)counts[k])));
    for (int64_t step = first; step < end; step++) {
        for (int64_t k = 0; k < loop->n_instances; k++) {
            Instance *instance = &loop->instances[k];
            const int64_t taken = counts[k] == steps ? step : step * counts[k] / steps;
            instance->end = loop->end + ((step + 1) * counts[k] < (taken + 1) * steps);
            instance->now =
                isnan(times[k]) ? loop->origin : times[k] + (double)taken * instance->dt;
        }
        TRY(step_instances(loop));
    }
    return OK;
}

EXPORT Status transfer_state(Loop *loop, double *state, int64_t restoring) {
    for (Instance *instance = loop->instances; instance < loop->instances + loop->n_instances;
         state += instance++->memory) {
        const size_t bytes = (size_t)instance->memory * sizeof *state;
        fmi2FMUstate saved = NULL;
        fmi2Status status =
            restoring ? instance->deserialize(instance->handle, (char *)state, bytes, &saved)
                      : instance->get_state(instance->handle, &saved);
        if (status == fmi2OK)
            status = restoring ? instance->set_state(instance->handle, saved)
                               : instance->serialize(instance->handle, saved, (char *)state, bytes);
        instance->free_state(instance->handle, &saved);
        instance->dt = 0;
        TRY(check_status(loop, instance, status));
    }
    const size_t bytes = (size_t)loop->n_signals * sizeof *state;
    memcpy(restoring ? loop->signals : state, restoring ? state : loop->signals, bytes);
    if (restoring) loop->restart = state[loop->n_signals] != 0;
    else state[loop->n_signals] = (double)loop->restart;
    return OK;
}
