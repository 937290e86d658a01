#include "step.h"

#include "algebraic_loops.h"
#include "fmu_events.h"
#include "passes.h"
#include "rollback.h"
#include "trajectories.h"

Status step_instances(Loop *loop) {
    if (loop->restart) {
        for (Instance *instance = loop->instances; instance < loop->instances + loop->n_instances;
             instance++)
            TRY(set_one(loop, instance, instance->restart, 1));
        loop->restart = false;
        if (loop->running) loop->last_discontinuity = loop->now;
    }
    if (loop->running && loop->python_algorithm) {
        if (loop->rolls_back) TRY(save_checkpoint(loop, 0, loop->n_instances));
        return loop->python_algorithm();
    }
    if (loop->running && loop->parallel) return jacobi_pass(loop);
    int64_t done = 0;
    for (IterationGroup *group = loop->iteration_groups;
         group < loop->iteration_groups + loop->n_iteration_groups; done = group++->end) {
        TRY(gauss_seidel_pass(loop, done, group->first));
        TRY(solve_algebraic_loop(loop, group));
    }
    return gauss_seidel_pass(loop, done, loop->n_instances);
}

static inline Ticks next_end(Ticks now, Ticks every, const Ticks **breakpoints) {
    while (**breakpoints <= now) ++*breakpoints;
    const Ticks regular = (now / every + 1) * every;
    return **breakpoints < regular ? **breakpoints : regular;
}

/* The end of the first of the equal steps up to `end` that are as short as `pacing` wants. */
static Ticks paced_end(Loop *loop, Ticks end) {
    const fmi2ValueReference at = (fmi2ValueReference)loop->wanted_step;
    double wanted = INFINITY;
    if (loop->restart) set_one(loop, loop->pacing, loop->pacing->restart, 1);
    get_one(loop, loop->pacing, &at, &wanted);
    const double steps = fmax(ceil(seconds(loop, end - loop->now) / wanted - 1e-3), 1);
    return steps > 1 ? loop->now + (Ticks)ceil((double)(end - loop->now) / steps) : end;
}

Ticks next_stop(Loop *loop) {
    if (*loop->breakpoints == loop->now) loop->restart = true;
    Ticks end = next_end(loop->now, TICKS_PER_STEP, &loop->breakpoints);
    if (loop->pacing) end = paced_end(loop, end);
    return end < loop->until ? end : loop->until;
}

Status take_step(Loop *loop, Ticks end) {
    loop->end = end;
    const double now = loop->origin + seconds(loop, loop->now), dt = seconds(loop, end - loop->now);
    for (Instance *instance = loop->instances; instance < loop->instances + loop->n_instances;
         instance++) {
        if (instance->end > loop->now) continue;
        instance->begin = loop->now, instance->now = now;
        instance->end = instance->breakpoints
                            ? next_end(loop->now, instance->every, &instance->breakpoints)
                            : end;
        TRY(set_step_size(
            loop, instance,
            instance->breakpoints ? seconds(loop, instance->end - instance->begin) : dt));
    }
    if (loop->n_timed) TRY(end_step_at_next_event(loop));
    for (int64_t k = 0; k < loop->n_trajectories; k++)
        TRY(apply_trajectory(loop, &loop->trajectories[k]));
    return step_instances(loop);
}
