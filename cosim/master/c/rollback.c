#include "rollback.h"

#include <string.h>

Status save_checkpoint(Loop *loop, int64_t first, int64_t end) {
    for (Instance *instance = loop->instances + first; instance < loop->instances + end; instance++)
        TRY(check_status(loop, instance,
                         instance->get_state(instance->handle, &instance->checkpoint)));
    for (const RollbackRegion *region = loop->rollback_regions;
         region < loop->rollback_regions + loop->n_rollback_regions; region++)
        memcpy(region->copy, region->data, (size_t)region->bytes);
    return OK;
}

EXPORT Status roll_back(Loop *loop, int64_t first, int64_t end) {
    for (const RollbackRegion *region = loop->rollback_regions;
         region < loop->rollback_regions + loop->n_rollback_regions; region++)
        memcpy(region->data, region->copy, (size_t)region->bytes);
    for (Instance *instance = loop->instances + first; instance < loop->instances + end; instance++)
        TRY(check_status(loop, instance,
                         instance->set_state(instance->handle, instance->checkpoint)));
    return OK;
}

EXPORT void drop_checkpoint(Loop *loop) {
    for (Instance *instance = loop->instances; instance < loop->instances + loop->n_instances;
         instance++)
        if (instance->checkpoint) instance->free_state(instance->handle, &instance->checkpoint);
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
