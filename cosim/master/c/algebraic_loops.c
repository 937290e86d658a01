#include "algebraic_loops.h"

#include <string.h>

#include "dense.h"
#include "extrapolation.h"
#include "passes.h"
#include "rollback.h"

enum { MAX_TRIALS = 60 };
static const double PERTURBATION = 1e-5, LEAST_DAMPING = 1e-4;

/* An FMU's own solver adds noise to its outputs. If the iteration stalls, it continues with the
 * coarse perturbation, and may end with a residual of up to NOISE_ALLOWANCE tolerances. */
static const double COARSE_PERTURBATION = 1e-2, NOISE_ALLOWANCE = 1000;

static inline double scale(const MonitoredSignal *tear, double value) {
    return tear->nominal + fmax(tear->peak, fabs(value));
}

/* Step the group with the tear variables at `z`. `r` gets their new values minus `z`. */
static Status trial(Loop *loop, IterationGroup *group, const double *z, double *r, bool again) {
    if (again) TRY(roll_back(loop, group->first, group->end));
    for (int64_t k = 0; k < group->n_tears; k++) {
        const MonitoredSignal *tear = &group->tears[k];
        if (tear->source->end != loop->end) continue; /* A slow source keeps its value. */
        loop->signals[tear->slot] = z[k];
        tear->source->output_time = loop->end;
    }
    TRY(gauss_seidel_pass(loop, group->first, group->end));
    for (int64_t k = 0; k < group->n_tears; k++) r[k] = loop->signals[group->tears[k].slot] - z[k];
    return OK;
}

/* The largest residual of a continuous tear variable, as a multiple of the tolerance. */
static double residual_norm(const Loop *loop, const IterationGroup *group, const double *z,
                            const double *r) {
    double size = 0;
    for (int64_t k = 0; k < group->n_continuous; k++)
        size = fmax(size, fabs(r[k]) / (loop->tolerance * scale(&group->tears[k], z[k])));
    return size;
}

static Status differentiate(Loop *loop, IterationGroup *group, double fraction, double *z,
                            const double *r, double *perturbed) {
    const int64_t n = group->n_continuous;
    for (int64_t j = 0; j < n; j++) {
        const double was = z[j],
                     perturbation = fraction * scale(&group->tears[j], fabs(was) + fabs(r[j]));
        z[j] += perturbation;
        TRY(trial(loop, group, z, perturbed, true));
        z[j] = was;
        for (int64_t i = 0; i < n; i++)
            group->jacobian[i * n + j] = (perturbed[i] - r[i]) / perturbation;
    }
    return factorise(group->jacobian, group->pivots, n) ? OK : LOOP_UNSOLVED;
}

/* A damped Newton method. The Jacobian is recomputed only when convergence is slow. It starts as
 * minus the identity, which gives fixed-point iteration. Discrete variables always use fixed-point
 * iteration. */
static Status solve(Loop *loop, IterationGroup *group) {
    const int64_t all = group->n_tears, n = group->n_continuous;
    double *z = group->work, *r = z + all, *move = r + all, *next = move + all,
           *r_next = next + all;
    for (int64_t k = 0; k < all; k++) {
        MonitoredSignal *tear = &group->tears[k];
        z[k] = loop->signals[tear->slot];
        tear->peak = fmax(tear->peak, fabs(z[k]));
        if (!loop->running) continue;
        add_to_history(&tear->history, tear->source->output_time, z[k]);
        if (tear->source->end == loop->end) z[k] = extrapolate(loop, &tear->history, loop->end);
    }
    TRY(save_checkpoint(loop, group->first, group->end));
    TRY(trial(loop, group, z, r, false));

    bool stale = false, fresh = false;
    double damping = 1, perturbation = PERTURBATION;
    for (int trials = 0; trials < MAX_TRIALS && damping > LEAST_DAMPING; trials++) {
        bool flipped = false;
        for (int64_t k = n; k < all; k++) flipped |= r[k] != 0, z[k] += r[k];
        if (flipped) {
            TRY(trial(loop, group, z, r, true));
            continue;
        }
        const double size = residual_norm(loop, group, z, r);
        if (size <= 1) return OK;
        if (stale) TRY(differentiate(loop, group, perturbation, z, r, r_next));
        fresh |= stale;

        memcpy(move, r, (size_t)n * sizeof *r);
        back_solve(group->jacobian, group->pivots, move, n);
        for (int64_t k = 0; k < all; k++) next[k] = z[k] - (k < n ? damping * move[k] : 0);
        TRY(trial(loop, group, next, r_next, true));
        const double progress = residual_norm(loop, group, z, r_next) / size;
        if (progress < 1) {
            memcpy(z, next, (size_t)all * sizeof *z), memcpy(r, r_next, (size_t)all * sizeof *r);
            stale = progress > 0.1, fresh = false, damping = 1;
        } else if (fresh && damping < 0.3 && perturbation == PERTURBATION) {
            stale = true, damping = 1, perturbation = COARSE_PERTURBATION;
        } else {
            stale = !fresh;
            damping /= fresh ? 2 : 1;
        }
    }
    TRY(trial(loop, group, z, r, true));
    const double size = residual_norm(loop, group, z, r);
    for (int64_t k = n; k < all; k++)
        if (r[k] != 0) return LOOP_UNSOLVED;
    if (size > NOISE_ALLOWANCE) return LOOP_UNSOLVED;
    if (size > 10 && !loop->control.tolerance_misses++) loop->control.first_miss = loop->end;
    return OK;
}

Status solve_algebraic_loop(Loop *loop, IterationGroup *group) {
    bool tentative;
    TRY(begin_tentative(loop, group->first, group->end, &tentative));
    const Status status = solve(loop, group);
    if (status == LOOP_UNSOLVED) loop->failed_index = group - loop->iteration_groups;
    if (!tentative || (status != OK && status != LOOP_UNSOLVED)) return status;
    TRY(end_tentative(loop, group->first, group->end));
    return status == OK ? trial(loop, group, group->work, group->work + group->n_tears, false)
                        : status;
}
