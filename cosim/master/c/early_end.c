#include "early_end.h"

#include "trajectories.h"

/* Whether every instance before this one has taken the step, and none after it. */
static bool divides_the_pass(const Loop *loop, int64_t index) {
    if (loop->parallel || loop->python_algorithm || loop->instances[index].efforts.n) return false;
    for (int64_t k = 0; k < loop->n_iteration_groups; k++)
        if (loop->iteration_groups[k].first <= index && index < loop->iteration_groups[k].end)
            return false;
    return true;
}

Status note_early_end(Loop *loop, Instance *instance) {
    const int64_t index = instance - loop->instances;
    Ticks at = instance->end;
    if (instance->reached && loop->running) {
        double time;
        TRY(get_one(loop, instance, &instance->reached, &time));
        const Ticks reached = nearest_tick(loop, time);
        if (reached >= instance->begin && reached < at) at = reached;
    }
    instance->output_time = at;
    if (!loop->ended || at < loop->ended_at) loop->ended = index + 1, loop->ended_at = at;
    if (at <= loop->now || at >= loop->end || !divides_the_pass(loop, index)) return OK;

    loop->end = at;
    for (Instance *later = instance + 1; later < loop->instances + loop->n_instances; later++) {
        if (later->fixed_step || later->ahead) continue;
        TRY(move_step_end(loop, later, at));
        rewind_trajectories(loop, later);
        TRY(apply_trajectories(loop, later));
    }
    return OK;
}
