/* Rollback, and the iteration of a step until the signals of a loop agree with themselves. */
#include <string.h>

#include "dense.h"
#include "loop.h"

enum { MAX_TRIALS = 60 };
static const double NUDGE = 1e-5, LEAST_DAMPING = 1e-4;

/* An FMU's own solver makes its outputs rough. If the iteration stalls, it goes on with this nudge,
 * and may end this many times outside the tolerance. */
static const double COARSE_NUDGE = 1e-2, ROUGHNESS = 1000;

Status checkpoint(Loop *loop, int64_t first, int64_t end) {
    for (Unit *unit = loop->units + first; unit < loop->units + end; unit++)
        TRY(checked(loop, unit, unit->get_state(unit->instance, &unit->held)));
    for (const Block *b = loop->blocks; b < loop->blocks + loop->n_blocks; b++)
        memcpy(b->spare, b->data, (size_t)b->bytes);
    return FINE;
}

EXPORT Status rewind_to_checkpoint(Loop *loop, int64_t first, int64_t end) {
    for (const Block *b = loop->blocks; b < loop->blocks + loop->n_blocks; b++)
        memcpy(b->data, b->spare, (size_t)b->bytes);
    for (Unit *unit = loop->units + first; unit < loop->units + end; unit++)
        TRY(checked(loop, unit, unit->set_state(unit->instance, unit->held)));
    return FINE;
}

EXPORT void drop_checkpoint(Loop *loop) {
    for (Unit *unit = loop->units; unit < loop->units + loop->n_units; unit++)
        if (unit->held) unit->free_state(unit->instance, &unit->held);
}

static inline double scale(const Gauge *tear, double value) {
    return tear->nominal + fmax(tear->peak, fabs(value));
}

/* Step the stage with the tears at `z`. `r` gets what they came out as, less `z`. */
static Status trial(Loop *loop, Stage *stage, const double *z, double *r, bool again) {
    if (again) TRY(rewind_to_checkpoint(loop, stage->first, stage->end));
    for (int64_t k = 0; k < stage->n_tears; k++) {
        const Gauge *tear = &stage->tears[k];
        if (tear->source->end != loop->end) continue; /* A slow source keeps its value. */
        loop->signals[tear->slot] = z[k];
        tear->source->stamp = loop->end;
    }
    TRY(sweep(loop, stage->first, stage->end));
    for (int64_t k = 0; k < stage->n_tears; k++) r[k] = loop->signals[stage->tears[k].slot] - z[k];
    return FINE;
}

/* The worst residual of a continuous tear, over the tolerance. */
static double worst(const Loop *loop, const Stage *stage, const double *z, const double *r) {
    double size = 0;
    for (int64_t k = 0; k < stage->n_continuous; k++)
        size = fmax(size, fabs(r[k]) / (loop->tolerance * scale(&stage->tears[k], z[k])));
    return size;
}

static Status differentiate(Loop *loop, Stage *stage, double share, double *z, const double *r,
                            double *nudged) {
    const int64_t n = stage->n_continuous;
    for (int64_t j = 0; j < n; j++) {
        const double was = z[j], nudge = share * scale(&stage->tears[j], fabs(was) + fabs(r[j]));
        z[j] += nudge;
        TRY(trial(loop, stage, z, nudged, true));
        z[j] = was;
        for (int64_t i = 0; i < n; i++) stage->jacobian[i * n + j] = (nudged[i] - r[i]) / nudge;
    }
    return factorise(stage->jacobian, stage->pivots, n) ? FINE : LOOP_UNSOLVED;
}

/* Newton's method, damped, with a Jacobian that is renewed only when it converges slowly. Before
 * that it is minus the identity, which is plain substitution. Discrete tears are substituted. */
static Status solve(Loop *loop, Stage *stage) {
    const int64_t all = stage->n_tears, n = stage->n_continuous;
    double *z = stage->work, *r = z + all, *move = r + all, *next = move + all, *r_next = next + all;
    for (int64_t k = 0; k < all; k++) {
        Gauge *tear = &stage->tears[k];
        z[k] = loop->signals[tear->slot];
        tear->peak = fmax(tear->peak, fabs(z[k]));
        if (!loop->running) continue;
        note(&tear->history, tear->source->stamp, z[k]);
        if (tear->source->end == loop->end) z[k] = expected(loop, &tear->history, loop->end);
    }
    TRY(checkpoint(loop, stage->first, stage->end));
    TRY(trial(loop, stage, z, r, false));

    bool stale = false, fresh = false;
    double damping = 1, nudge = NUDGE;
    for (int trials = 0; trials < MAX_TRIALS && damping > LEAST_DAMPING; trials++) {
        bool flipped = false;
        for (int64_t k = n; k < all; k++) flipped |= r[k] != 0, z[k] += r[k];
        if (flipped) {
            TRY(trial(loop, stage, z, r, true));
            continue;
        }
        const double size = worst(loop, stage, z, r);
        if (size <= 1) return FINE;
        if (stale) TRY(differentiate(loop, stage, nudge, z, r, r_next));
        fresh |= stale;

        memcpy(move, r, (size_t)n * sizeof *r);
        back_solve(stage->jacobian, stage->pivots, move, n);
        for (int64_t k = 0; k < all; k++) next[k] = z[k] - (k < n ? damping * move[k] : 0);
        TRY(trial(loop, stage, next, r_next, true));
        const double progress = worst(loop, stage, z, r_next) / size;
        if (progress < 1) {
            memcpy(z, next, (size_t)all * sizeof *z), memcpy(r, r_next, (size_t)all * sizeof *r);
            stale = progress > 0.1, fresh = false, damping = 1;
        } else if (fresh && damping < 0.3 && nudge == NUDGE) {
            stale = true, damping = 1, nudge = COARSE_NUDGE;
        } else {
            stale = !fresh;
            damping /= fresh ? 2 : 1;
        }
    }
    TRY(trial(loop, stage, z, r, true));
    const double size = worst(loop, stage, z, r);
    for (int64_t k = n; k < all; k++)
        if (r[k] != 0) return LOOP_UNSOLVED;
    if (size > ROUGHNESS) return LOOP_UNSOLVED;
    if (size > 10 && !loop->control.misses++) loop->control.first_miss = loop->end;
    return FINE;
}

Status iterate(Loop *loop, Stage *stage) {
    const Status status = solve(loop, stage);
    if (status == LOOP_UNSOLVED) loop->culprit = stage - loop->stages;
    return status;
}
