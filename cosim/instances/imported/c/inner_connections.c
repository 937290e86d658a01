#include "inner_connections.h"

#include <math.h>
#include <string.h>

#include "dense.h"
#include "log.h"
#include "values.h"

/* Residuals of an algebraic loop, as fractions of its signals. The integrator differentiates the
 * solution numerically, so it must be far more exact than the integration. An FMU that iterates
 * inside, or computes in single precision, may allow no less than NOISE. */
static const double ROUNDING = 1e-14, CONVERGED = 1e-11, NOISE = 1e-6;
static const double FINE_PERTURBATION = 1e-7, WIDE_PERTURBATION = 1e-3, SMALLEST_DAMPING = 1e-3;
enum { MOST_NEWTON_TRIALS = 200 };

static bool send_inputs(JointSystem *system, Member *member) {
    Adapter *fmu = turn_to(system, member);
    if (!member->unsent) return true;
    member->unsent = false;
    NEED(check_at_point(system, set_reals(fmu, system->time - system->began), WHEN_SET));
    return send_flagged(fmu, FOLLOWS_A_MEMBER) || (system->rejected = false);
}

/* The value that the connection's input should have. `array` is the one that was last read. */
static bool read_source(JointSystem *system, const InnerConnection *connection,
                        const Variable **array, double *value) {
    const int64_t at = connection->output;
    if (connection->source->unsent) *array = NULL;
    NEED(send_inputs(system, connection->source));
    Adapter *fmu = connection->source->fmu;
    Variable *v = fmu->variables + at;
    if (at >= fmu->n_inputs && *array != v - v->element &&
        (is_integrated(fmu) || v->flags & READABLE_IN_INITIALISATION)) {
        *array = v - v->element;
        NEED(check_at_point(system, get_unchecked(fmu, at - v->element, v->size),
                            "when its outputs were read"));
    }
    double found = at < fmu->n_reals ? fmu->sent_cache[SENT + at] : fmu->m[VALUES + at];
    if (!isfinite(found))
        return reject(system, "%s is not a finite number at t = %.6g s", v->name, system->time);
    if (v->type > FLOAT32 && !check_value(v, found)) return system->rejected = false;
    for (int64_t k = 0; k < connection->n_pairs; k++) {
        if (connection->pairs[2 * k] != found) continue;
        found = connection->pairs[2 * k + 1];
        break;
    }
    *value = connection->gain * found + connection->offset;
    return true;
}

/* The FMU gets the value when it is next read, together with its other new inputs. */
static inline void note_input(const InnerConnection *connection, double value) {
    connection->target->unsent |= *input_of(connection) != value;
    *input_of(connection) = value;
}

static bool pass_in_order(JointSystem *system, int64_t first, int64_t end) {
    const Variable *array = NULL;
    for (int64_t k = first; k < end; k++) {
        double value;
        NEED(read_source(system, system->connections + k, &array, &value));
        note_input(system->connections + k, value);
    }
    return true;
}

/* Go once around the loop from the unknowns `z`. `r` gets their new values minus `z`. */
static bool loop_residual(JointSystem *system, const Block *loop, const double *z, double *r) {
    const InnerConnection *tears = system->connections + loop->first;
    for (int64_t k = 0; k < loop->n_tears; k++) note_input(tears + k, z[k]);
    NEED(pass_in_order(system, loop->first + loop->n_tears, loop->end));
    const Variable *array = NULL;
    for (int64_t k = 0; k < loop->n_tears; k++) {
        NEED(read_source(system, tears + k, &array, r + k));
        r[k] -= z[k];
    }
    return true;
}

static inline double size_of(const InnerConnection *tear, double z, double r, bool with_peak) {
    return tear->floor + fmax(fmax(fabs(z), fabs(z + r)), with_peak ? tear->peak : 0);
}

/* The largest entry of `measured`, against the size that its unknown has at `z` and `r`. */
static double loop_norm(const InnerConnection *tears, int64_t n, const double *z, const double *r,
                        const double *measured, bool with_peak) {
    double norm = 0;
    for (int64_t k = 0; k < n; k++)
        norm = fmax(norm, fabs(measured[k]) / size_of(tears + k, z[k], r[k], with_peak));
    return norm;
}

/* Afterwards `has_jacobian` says whether there is one. False is returned only for an error. */
static bool differentiate_loop(JointSystem *system, Block *loop, bool wide, double *z,
                               const double *r, double *perturbed) {
    const int64_t n = loop->n_tears;
    for (int64_t j = 0; j < n; j++) {
        const double was = z[j];
        const double size = size_of(system->connections + loop->first + j, was, r[j], wide);
        double change = size * (wide ? WIDE_PERTURBATION : FINE_PERTURBATION);
        z[j] = was + change;
        bool ok = loop_residual(system, loop, z, perturbed);
        if (!ok && system->rejected) /* It may be at the edge of an FMU's range. */
            z[j] = was + (change = -change), ok = loop_residual(system, loop, z, perturbed);
        z[j] = was;
        if (!ok) return system->rejected;
        for (int64_t i = 0; i < n; i++) loop->jacobian[i * n + j] = (perturbed[i] - r[i]) / change;
    }
    loop->has_jacobian = factorise(loop->jacobian, loop->pivots, n);
    return true;
}

/* A damped Newton method from `z`. The Jacobian is recomputed only when convergence is slow. */
static bool newton(JointSystem *system, Block *loop, double *z) {
    const int64_t n = loop->n_tears;
    const InnerConnection *tears = system->connections + loop->first;
    double *r = z + n, *move = r + n, *next = move + n, *r_next = next + n, damping = 1;
    NEED(loop_residual(system, loop, z, r));
    bool fresh = false, wide = false;
    double norm = loop_norm(tears, n, z, r, r, false);
    if (norm <= ROUNDING) return true;
    for (int trials = 0; trials < MOST_NEWTON_TRIALS; trials++) {
        if (!loop->has_jacobian) {
            NEED(differentiate_loop(system, loop, wide, z, r, r_next));
            fresh = true, damping = 1;
        }
        double progress = INFINITY;
        if (loop->has_jacobian) {
            memcpy(move, r, (size_t)n * sizeof *r);
            back_solve(loop->jacobian, loop->pivots, move, n);
            for (int64_t k = 0; k < n; k++) next[k] = z[k] - damping * move[k];
            if (loop_residual(system, loop, next, r_next))
                progress = loop_norm(tears, n, z, r, r_next, false) / norm;
            else NEED(system->rejected);
        }
        if (progress < 1 - damping / 100) {
            memcpy(z, next, (size_t)n * sizeof *z), memcpy(r, r_next, (size_t)n * sizeof *r);
            if ((norm = loop_norm(tears, n, z, r, r, false)) <= CONVERGED) return true;
            loop->has_jacobian = progress < 0.1, fresh = false, damping = 1;
        } else if (loop_norm(tears, n, z, r, r, true) <= (fresh ? NOISE : CONVERGED)) {
            return loop_residual(system, loop, z, r);
        } else if (!fresh) {
            loop->has_jacobian = false;
        } else if (!loop->has_jacobian || (damping /= 2) < SMALLEST_DAMPING) {
            loop->has_jacobian = false;
            if (wide) break;
            wide = true;
        }
    }
    turn_to(system, tears->source);
    return reject(system,
                  "the algebraic loop of %s has no solution at t = %.6g s, or none near its last "
                  "one; check these signals' equations, or break the loop with a lag",
                  loop->signals, system->time);
}

/* If there is no solution, the unknowns keep their last values as the next initial guess. */
static bool solve_inner_loop(JointSystem *system, Block *loop) {
    InnerConnection *tears = system->connections + loop->first;
    double *guess = loop->work, *z = guess + loop->n_tears;
    for (int64_t k = 0; k < loop->n_tears; k++) z[k] = guess[k] = *input_of(tears + k);
    const bool solved = newton(system, loop, z);
    for (int64_t k = 0; k < loop->n_tears; k++) {
        if (solved) tears[k].peak = fmax(tears[k].peak, fabs(z[k]));
        else note_input(tears + k, guess[k]);
    }
    return solved;
}

static bool pass_blocks(JointSystem *system) {
    for (Block *block = system->blocks; block < system->blocks + system->n_blocks; block++)
        NEED(block->n_tears ? solve_inner_loop(system, block)
                            : pass_in_order(system, block->first, block->end));
    for (int64_t k = 0; k < system->n_members; k++) NEED(send_inputs(system, system->members + k));
    return true;
}

/* The first continuous connection whose source has changed since its value was passed, or NULL. */
static bool find_outdated(JointSystem *system, const InnerConnection **outdated) {
    const Variable *array = NULL;
    for (int64_t k = 0; k < system->n_continuous; k++) {
        InnerConnection *c = system->connections + k;
        double value;
        NEED(read_source(system, c, &array, &value));
        *outdated = c, c->peak = fmax(c->peak, fabs(value));
        if (fabs(value - *input_of(c)) > 2 * NOISE * size_of(c, value, 0, true)) return true;
    }
    *outdated = NULL;
    return true;
}

bool pass_continuous_values(JointSystem *system) {
    if (!system->n_blocks) return true;
    NEED(pass_blocks(system));
    if (!system->order_is_wrong && system->time <= system->checked_until) return true;
    system->checked_until = INFINITY;
    for (int64_t rounds = 0;; rounds++) {
        const InnerConnection *outdated;
        NEED(find_outdated(system, &outdated));
        if (!outdated) return true;
        const char *name = outdated->source->fmu->variables[outdated->output].name;
        if (!system->order_is_wrong)
            log_formatted(NULL, NULL, ADAPTER_WARNING, NULL,
                          "%s depends directly on an input, though the model description denies "
                          "it; this is allowed for from now on, but the FMU should be corrected",
                          name);
        system->order_is_wrong = true;
        if (rounds > system->n_continuous + 100)
            return reject(system,
                          "%s is in an algebraic loop that its model description denies, and does "
                          "not converge at t = %.6g s; correct or remove its dependencies there",
                          name, system->time);
        NEED(pass_blocks(system));
    }
}

/* The first discrete connection from `first` on whose input should have another `value`. */
static bool next_discrete_change(JointSystem *system, int64_t *first, double *value) {
    const Variable *array = NULL;
    for (; *first < system->n_connections; ++*first) {
        NEED(read_source(system, system->connections + *first, &array, value));
        if (*value != *input_of(system->connections + *first)) break;
    }
    return true;
}

bool find_discrete_changes(JointSystem *system, bool *changed) {
    int64_t k = system->n_continuous;
    double value;
    NEED(next_discrete_change(system, &k, &value));
    *changed |= k < system->n_connections;
    return true;
}

bool pass_all_values(JointSystem *system) {
    /* Without a loop, each round settles at least one more connection. */
    for (int64_t rounds = 0;; rounds++) {
        NEED(pass_continuous_values(system));
        const InnerConnection *changed = NULL;
        for (int64_t k = system->n_continuous;; k++) {
            double value;
            NEED(next_discrete_change(system, &k, &value));
            if (k == system->n_connections) break;
            changed = system->connections + k;
            *input_of(changed) = value;
            Adapter *fmu = turn_to(system, changed->target);
            if (changed->input < fmu->n_reals) changed->target->unsent = true;
            else if (!send_if_changed(fmu, changed->input - fmu->variables[changed->input].element))
                return system->rejected = false;
        }
        if (!changed) return true;
        if (rounds < system->n_connections + 100) {
            for (int64_t k = 0; k < system->n_members; k++)
                NEED(send_inputs(system, system->members + k));
            continue;
        }
        return reject(system,
                      "%s keeps changing at t = %.6g s, because it is in an algebraic loop of "
                      "discrete signals that has no solution; break the loop with a delay",
                      turn_to(system, changed->source)->variables[changed->output].name,
                      system->time);
    }
}
