#include "trajectories.h"

#include "extrapolation.h"

/* The value at `time`, after moving past every point before `limit`. */
static inline double value_at(Trajectory *trajectory, Ticks time, Ticks limit) {
    while (trajectory->times[1] < limit)
        trajectory->times++, trajectory->values++, trajectory->passed++;
    const double before = trajectory->values[0], after = trajectory->values[1];
    if (after == before) return before;
    const double left = (double)(trajectory->times[1] - time);
    return after +
           (before - after) * (left / (double)(trajectory->times[1] - trajectory->times[0]));
}

/* An implicit step needs the value that the input has just before the step's end. */
Status apply_trajectory(Loop *loop, Trajectory *trajectory) {
    Instance *instance = trajectory->instance;
    if (trajectory->sampling != AT_END && instance->begin == loop->now)
        trajectory->first = value_at(trajectory, loop->now, loop->now + 1);
    double value = value_at(trajectory, loop->end, loop->end);
    if (trajectory->sampling != AT_END && instance->end != loop->end) return OK;
    if (trajectory->sampling == AT_MIDDLE) value = (trajectory->first + value) / 2;
    if (trajectory->sampling == WITH_DERIVATIVES) {
        const fmi2ValueReference at = (fmi2ValueReference)trajectory->reference;
        TRY(set_derivatives(loop, instance, at, (value - trajectory->first) / instance->dt, 0));
        return set_one(loop, instance, at, trajectory->first);
    }
    return value == trajectory->last
               ? OK
               : set_one(loop, instance, trajectory->reference, trajectory->last = value);
}

Status apply_trajectories(Loop *loop, const Instance *instance) {
    for (int64_t k = 0; k < loop->n_trajectories; k++)
        if (loop->trajectories[k].instance == instance)
            TRY(apply_trajectory(loop, &loop->trajectories[k]));
    return OK;
}

void rewind_trajectories(Loop *loop, const Instance *instance) {
    for (Trajectory *trajectory = loop->trajectories;
         trajectory < loop->trajectories + loop->n_trajectories; trajectory++)
        while (trajectory->instance == instance && trajectory->passed &&
               trajectory->times[0] > loop->now)
            trajectory->times--, trajectory->values--, trajectory->passed--;
}

Status apply_present_values(Loop *loop, Instance *instance, bool after_changes) {
    for (Trajectory *trajectory = loop->trajectories;
         trajectory < loop->trajectories + loop->n_trajectories; trajectory++) {
        if (trajectory->instance != instance) continue;
        const double value = value_at(trajectory, loop->now, loop->now + after_changes);
        if (value != trajectory->last || trajectory->sampling == WITH_DERIVATIVES)
            TRY(set_one(loop, instance, trajectory->reference, trajectory->last = value));
    }
    return OK;
}
