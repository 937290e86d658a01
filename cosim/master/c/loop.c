#include "loop.h"

#include "extrapolation.h"
#include "fast_path.h"
#include "fmu_events.h"
#include "last_row.h"
#include "step.h"
#include "step_control.h"

static Status record(Loop *loop, double *rows) {
    for (Instance *instance = loop->instances; instance < loop->instances + loop->n_instances;
         instance++)
        TRY(read_into_signals(loop, instance, &instance->recorded));
    add_row(loop, rows);
    return OK;
}

EXPORT Status advance(Loop *loop, int64_t steps, double *rows, int64_t capacity) {
    if (!loop->running) {
        loop->running = true;
        TRY(begin_timing(loop));
        begin_histories(loop);
    }
    if (loop->next_row == 0) TRY(record(loop, rows));
    const int64_t first = loop->steps;
    while (loop->steps - first < steps && loop->now < loop->until && loop->rows < capacity &&
           !loop->ended) {
        if (loop->n_timed && (loop->restart || *loop->breakpoints == loop->now)) {
            TRY(handle_fmu_events(loop, true));
            if (loop->ended) break;
        }
        if (loop->control.kind != FIXED) {
            TRY(take_adaptive_step(loop));
        } else {
            TRY(take_step(loop, next_stop(loop)));
            if (loop->n_bonds) integrate_bond_energy(loop);
        }
        const bool row_is_due = finish_step(loop);
        if (loop->n_held) watch_held_signals(loop);
        if (loop->n_timed) TRY(handle_fmu_events(loop, false));
        if (loop->ended) break;
        if (row_is_due) TRY(record(loop, rows));
        if (loop->fast_path)
            TRY(run_fast_path(loop, steps - (loop->steps - first), rows, capacity));
    }
    if (loop->ended && loop->rows < capacity) return finish_ended_run(loop, rows);
    remember_row(loop, rows);
    return OK;
}
