/* The companion model of a fused FMU, on the nodes that it shares with other FMUs. stepper.c
 * includes this file. The master solves those nodes once in each communication step, so an FMU
 * that has any takes no steps of its own. The master reads WANTED_DT instead, and shortens the
 * plant's next step to it. No step is rejected, so the first after a discontinuity is the shortest.
 *
 * EFFORTS holds the master's effort e of each node, and then the flow f into this FMU at each. A
 * member on the node (see fusing/outer_nodes.py) feeds it with f + Y (e - w), where w is the effort
 * among the unknowns here. So the step has a solution whether the other members set the node's
 * effort or its flow. The master has one constraint row for each node, which says that w = e.
 */
enum { N_OUTER = N_EFFORTS / 2, WIDTH = N_EFFORTS + 1, PLAIN_PASSES = 3 };

/* `inputs` is the index in memory of the member's inputs, which are e and f. */
typedef struct { int unknown, inputs; double admittance; } OuterNode;
static const OuterNode outer_nodes[] = {OUTER_NODES {-1, -1, 0}};
#define EACH_OUTER(k) (int k = 0; outer_nodes[k].unknown >= 0; k++)

/* The largest relative difference between w and e, in the run and before it. */
static const double RUNNING_MISMATCH = 1e-6, STARTING_MISMATCH = 1e-10, LARGEST_MISMATCH = 1e-4;

static void take_efforts(double *m) {
    for EACH_OUTER(k) {
        m[outer_nodes[k].inputs] = m[EFFORTS + k];
        m[outer_nodes[k].inputs + 1] = m[EFFORTS + N_OUTER + k];
    }
}

static void give_guesses(double *m) {
    for EACH_OUTER(k) m[EFFORT_GUESSES + k] = m[W + outer_nodes[k].unknown];
}

static void begin_step(double *m) {
    m[DT] = m[LEFT] = m[STEP];
    m[TIME] = m[MODE] == MODE_RUNNING ? m[NOW] + m[DT] : m[NOW];
    m[PASSES] = 0;
    predict(m);
    take_efforts(m);
}

/* One Newton step gives w, and one more solution for each node gives w as a function of e and f.
 * Each row of COMPANION has an entry for each of EFFORTS, and then the source term. */
static void update_companion(double *m) {
    if (!N_OUTER) return;
    if (m[STAGE] == PREDICT) begin_step(m);
    else if (m[STAGE] == TRIED && m[UNCONVERGED]) m[PASSES]++;
    else return;
    Solver *s = solver_in(m);
    find_residuals(m, s->residuals);
    if (m[PASSES] || !(fabs(m[A0] / m[FACTORED_A0] - 1) < MOST_CHANGE_OF_A0)) renew_factors(m);
    solve(s);
    double *rows = m + COMPANION + N_OUTER * WIDTH;
    for EACH_OUTER(k) {
        m[COMPANION + k * WIDTH + N_OUTER + k] = 1;
        rows[k * WIDTH + N_EFFORTS] = m[W_NEW + outer_nodes[k].unknown] - s->move[outer_nodes[k].unknown];
    }
    for EACH_OUTER(j) {
        const OuterNode *fed = outer_nodes + j;
        memset(s->residuals, 0, sizeof s->residuals);
        s->residuals[fed->unknown] = 1;
        solve(s);
        for EACH_OUTER(k) {
            double *row = rows + k * WIDTH;
            const double impedance = s->move[outer_nodes[k].unknown];
            row[j] = impedance * fed->admittance - (j == k), row[N_OUTER + j] = impedance;
            row[N_EFFORTS] -= impedance * (fed->admittance * m[fed->inputs] + m[fed->inputs + 1]);
        }
    }
    m[STAGE] = LINEARISED;
}

/* If the equations have no solution, the passes end, and the step itself reports that. Rounding and
 * kinks leave a mismatch that no pass removes, so the tolerance widens. */
static void try_step(double *m) {
    if (!N_OUTER || m[STAGE] == TRIED) return;
    if (m[STAGE] == PREDICT) update_companion(m);
    take_efforts(m);
    m[IS_SOLVED] = iterate(m);
    const double least = m[MODE] == MODE_RUNNING ? RUNNING_MISMATCH : STARTING_MISMATCH;
    const double widened = least * pow(4, larger(m[PASSES] - PLAIN_PASSES, 0));
    m[UNCONVERGED] = false;
    for EACH_OUTER(k) {
        const double effort = m[EFFORTS + k], own = m[W_NEW + outer_nodes[k].unknown];
        const double least = least_peaks[groups[outer_nodes[k].unknown]];
        if (fabs(own - effort) > smaller(widened, LARGEST_MISMATCH) * (fabs(effort) + least))
            m[UNCONVERGED] = m[IS_SOLVED];
    }
    m[STAGE] = TRIED;
}

static void finish_members(double *m) {
    for EACH(member) call(m, member, member->kind->finish, m + W_NEW);
}

/* The step cannot end at each sampling instant within it. So those samples are taken in turn from
 * the values at its end, and act from the next step on. */
static void take_samples_within_step(double *m) {
    const double now = m[NOW], dt = m[DT];
    double first[N_Z + 1], last[N_Z + 1];
    copy(first, m + Z, N_Z);
    for (double left = dt; left > 1e-9 * dt; left -= m[DT]) {
        m[DT] = until_next_sample(m, left);
        m[NOW] = m[TIME] = m[NOW] + m[DT];
        finish_members(m);
        copy(m + Z, m + Z_NEW, N_Z);
        if (m[DT] == dt) break;
    }
    const bool was_divided = m[DT] != dt;
    copy(last, m + Z, N_Z), copy(m + Z, first, N_Z);
    m[NOW] = now, m[DT] = dt, m[TIME] = now + dt;
    if (was_divided) finish_members(m), copy(m + Z_NEW, last, N_Z);
}

/* Complete the step that the master has settled on. */
static bool converge_on_outer_nodes(double *m) {
    try_step(m);
    m[STAGE] = PREDICT;
    if (!m[IS_SOLVED]) return false;
    if (m[MODE] != MODE_RUNNING) return finish_members(m), true;
    take_samples_within_step(m);
    control_step(m);
    m[WANTED_DT] = smaller(m[WANTED_DT], m[LONGEST]);
    return true;
}
