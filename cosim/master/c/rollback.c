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

Status begin_tentative(Loop *loop, int64_t first, int64_t end, bool *any) {
    *any = false;
    for (Instance *instance = loop->instances + first; instance < loop->instances + end; instance++)
        if (instance->tentative) TRY(set_one(loop, instance, instance->tentative, *any = true));
    return OK;
}

Status end_tentative(Loop *loop, int64_t first, int64_t end) {
    TRY(roll_back(loop, first, end));
    for (Instance *instance = loop->instances + first; instance < loop->instances + end; instance++)
        if (instance->tentative) TRY(set_one(loop, instance, instance->tentative, false));
    return OK;
}

EXPORT void drop_checkpoint(Loop *loop) {
    for (Instance *instance = loop->instances; instance < loop->instances + loop->n_instances;
         instance++)
        if (instance->checkpoint) instance->free_state(instance->handle, &instance->checkpoint);
}
