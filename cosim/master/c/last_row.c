#include "last_row.h"

#include <string.h>

#include "passes.h"

void remember_row(Loop *loop, const double *rows) {
    const int64_t width = 1 + loop->n_columns;
    if (loop->rows)
        memcpy(loop->last_row, rows + (loop->rows - 1) * width, (size_t)width * sizeof *rows);
}

static bool holds_slot(const Variables *signals, int32_t slot) {
    return signals->n && slot >= signals->places[0] && slot < signals->places[0] + signals->n;
}

/* A discrete signal takes the value that is nearer in time. */
static void interpolate_back(Loop *loop, const Instance *instance, Ticks last, double *row) {
    const double part = (double)(loop->now - last) / (double)(instance->output_time - last);
    for (int64_t k = 0; k < loop->n_columns; k++) {
        const int32_t slot = loop->columns[k];
        if (!holds_slot(&instance->outputs, slot) && !holds_slot(&instance->recorded, slot))
            continue;
        const double before = loop->last_row[1 + k];
        if (loop->continuous_columns[k]) row[1 + k] = before + part * (row[1 + k] - before);
        else if (part < 0.5) row[1 + k] = before;
    }
}

Status finish_ended_run(Loop *loop, double *rows) {
    remember_row(loop, rows);
    const Ticks last = rows ? nearest_tick(loop, loop->last_row[0]) : -1;
    const Ticks end = loop->ended_at > last ? loop->ended_at : last;
    Instance *ending = loop->instances + loop->ended - 1;
    while (!ending->n_together) ending--; /* All the members of a joint system stop together. */
    loop->now = loop->end = loop->until = loop->stop = end;
    for (int64_t k = 0; k < loop->n_instances; k++) {
        Instance *instance = loop->instances + k;
        if (instance >= ending && instance < ending + ending->n_together) {
            instance->output_time = loop->ended_at;
            TRY(read_into_signals(loop, instance, &instance->outputs));
        } else if (instance->ahead) {
            instance->output_time = instance->end;
            TRY(read_into_signals(loop, instance, &instance->outputs));
        } else if (!instance->fixed_step && instance->output_time <= instance->begin &&
                   instance->begin < end) {
            TRY(end_step_early(loop, k));
        }
        TRY(read_into_signals(loop, instance, &instance->recorded));
    }
    if (!rows || end == last) return OK;
    add_row(loop, rows);
    for (int64_t k = 0; k < loop->n_instances; k++)
        if (loop->instances[k].output_time > end)
            interpolate_back(loop, loop->instances + k, last,
                             rows + (loop->rows - 1) * (1 + loop->n_columns));
    return OK;
}
