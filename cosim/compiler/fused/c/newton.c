/* Newton's method on one step of the whole system. stepper.c includes this file.
 *
 * The factors of the Jacobian are kept from step to step, for as long as they converge quickly.
 */
static const int groups[] = {GROUPS -1}, angle_groups[] = {ANGLE_GROUPS -1};

/* The last correction of an unknown, as a fraction of its size. The search for a steady state takes
 * differences of results, so it needs far more digits than a run does. */
static const double RUNNING_TOLERANCE = 2e-5, STARTING_TOLERANCE = 1e-12, ROUNDING_NOISE = 1e-5;
/* An unknown's size is that of the largest in its group, plus this fraction of the group's peak. */
static const double SHARE_OF_PEAK = 1e-3;
static const double SLOW_RATE = 0.3, MOST_CHANGE_OF_A0 = 0.3;
enum { MAX_ITERATIONS = 40, KEPT_ITERATIONS = 4, RELATION_ITERATIONS = 6 };

static inline Solver *solver_in(double *m) { return (Solver *)(m + SOLVER); }

static void find_sizes(double *m, const double *w) {
    memset(m + SIZES, 0, N_SIZES * sizeof *m);
    for (int k = 0; k < N_W; k++) {
        double *size = m + SIZES + groups[k];
        *size = fabs(w[k]) > *size ? fabs(w[k]) : *size;
    }
    for (const int *group = angle_groups; *group >= 0; group++) m[SIZES + *group] = 1;
}

static void find_weights(double *m, const double *w) {
    Solver *s = solver_in(m);
    find_sizes(m, w);
    for (int k = 0; k < N_SIZES; k++) s->work[k] = 1 / (m[SIZES + k] + SHARE_OF_PEAK * m[PEAKS + k]);
    for (int k = 0; k < N_W; k++) s->weights[k] = s->work[groups[k]];
}

static void renew_factors(double *m) {
    Solver *s = solver_in(m);
    find_weights(m, m + W_NEW);
    find_jacobian(m, s->matrix);
    factorise(s);
    m[FACTORED_A0] = m[A0];
    m[RATE] = SLOW_RATE;
}

/* The root of the sum of the squares of the relative corrections. */
static double size_of_move(const Solver *s) {
    double sums[4] = {0};
    for (int k = 0; k < N_W; k += 4)
        for (int j = 0; j < 4 && k + j < N_W; j++) {
            const double size = s->move[k + j] * s->weights[k + j];
            sums[j] += size * size;
        }
    return sqrt(sums[0] + sums[1] + sums[2] + sums[3]);
}

/* The unknown with the largest correction. */
static int worst_unknown(double *m) {
    Solver *s = solver_in(m);
    int worst = 0;
    for (int k = 0; k < N_W; k++)
        if (fabs(s->move[k]) * s->weights[k] > fabs(s->move[worst]) * s->weights[worst]) worst = k;
    return worst;
}

/* Whether the equations that have no pivot hold. They do not if two ideal sources conflict. */
static bool is_consistent(double *m) {
    const Solver *s = solver_in(m);
    for (int row = 0; s->n_without_pivot && row < N_W; row++)
        if (s->steps[row] < 0 && !(fabs(s->residuals[row]) * s->row_scales[row] < 1e-3) &&
            !(fabs(s->residuals[row]) < 1e-9))
            return m[WORST] = row, false;
    return true;
}

/* A correction that reverses the last one is damped, as it must be across a sharp knee. */
static double next_damping(const Solver *s, double damping) {
    double along = 0, before = 0;
    for (int k = 0; k < N_W; k++) {
        const double last = s->last_move[k] * s->weights[k];
        along += s->move[k] * s->weights[k] * last, before += last * last;
    }
    return along < -0.5 * before ? damping / 2 : smaller(1, 1.2 * damping);
}

/* Iterate from W_NEW. Comparisons that keep changing have no consistent value, as on a sliding
 * limit. They are then frozen until the next step. */
static bool iterate(double *m) {
    Solver *s = solver_in(m);
    const double tolerance = m[MODE] == MODE_RUNNING ? RUNNING_TOLERANCE : STARTING_TOLERANCE;
    bool renews = !(fabs(m[A0] / m[FACTORED_A0] - 1) < MOST_CHANGE_OF_A0);
    double last = INFINITY, damping = 1;
    m[FROZEN] = m[DEFERS_JUMP];
    for (int iteration = 0, kept = 0, renewals = 0; iteration < MAX_ITERATIONS; iteration++) {
        find_residuals(m, s->residuals);
        const int bad = first_diverged(s->residuals, N_W);
        if (bad >= 0) return m[WORST] = bad, false;
        if (renews) renew_factors(m), kept = 0, renewals++;
        solve(s);
        const double size = size_of_move(s);
        if (size != size) break;
        if (kept++) m[RATE] = larger(0.3 * m[RATE], size / last);
        else if (!renews) m[RATE] = larger(m[RATE], 0.03);
        if (iteration && !renews && size > last) { /* The kept factors lead away. */
            if (size < ROUNDING_NOISE && renewals) return is_consistent(m);
            renews = true;
            continue;
        }
        if (renews && renewals > 1) damping = next_damping(s, damping);
        for (int k = 0; k < N_W; k++) m[W_NEW + k] -= damping * s->move[k];
        const double rate = smaller(m[RATE], 0.99);
        if (size * smaller(rate / (1 - rate), 10) < tolerance && size < 100 * tolerance)
            return is_consistent(m);
        if (renews && renewals > 1 && size < ROUNDING_NOISE && size > last / 2) return is_consistent(m);
        copy(s->last_move, s->move, N_W);
        renews = (kept > 1 && size > SLOW_RATE * last) || kept > KEPT_ITERATIONS || damping < 1;
        last = size;
        if (size > 0.1) find_weights(m, m + W_NEW), last = size_of_move(s);
        if (renewals == RELATION_ITERATIONS && !m[FROZEN]) {
            copy(m + RELATIONS, m + RELATIONS_NEW, N_RELATIONS);
            m[FROZEN] = true;
        }
    }
    return m[WORST] = worst_unknown(m), false;
}
