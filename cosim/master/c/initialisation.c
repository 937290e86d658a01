#include "initialisation.h"

#include <stddef.h>

#include "step.h"

/* A fraction of the step, so small that a few such steps show in no result. */
static const double VANISHING_STEP = 1e-5;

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
        TRY(step_frozen(loop, VANISHING_STEP * loop->step, 1, NULL, 0, NULL));
    }
    for (Instance *instance = loop->instances; instance < loop->instances + loop->n_instances;
         instance++)
        TRY(set_one(loop, instance, instance->restart, 1));
    return OK;
}

EXPORT Status step_frozen(Loop *loop, double dt, int64_t steps, const int32_t *probes,
                          int64_t n_probes, double *wave) {
    for (int64_t k = 0; k < loop->n_instances; k++)
        TRY(set_step_size(loop, &loop->instances[k], dt));
    for (; steps > 0; steps--) {
        TRY(step_instances(loop));
        for (int64_t k = 0; k < n_probes; k++) *wave++ = loop->network.efforts[probes[k]];
    }
    return OK;
}
