/* The steps of a fused FMU: BDF2 on all its members at once, with steps of its own choosing within
 * each communication step. It offers fmi2.c the same functions as the stepper of a single model.
 *
 * The whole state of an instance is one array of doubles, m. The segments that a single model has
 * too are listed in its stepper.c. The others are:
 *
 *   W_OLDER                W two steps earlier, for the estimate of the error
 *   PAST                   what BDF2 makes of Q's history, so that a derivative is A0 * (q - PAST)
 *   FROZEN                 whether the comparisons are taken from RELATIONS
 *   SLOPES                 the rate of each input during the next communication step
 *   UNCONCLUDED, QUOTED_AT_END  as INVALID and QUOTED, for the conditions of the end of the run
 *   PERIODS, CHANGES       the sampling periods, and whether a scheduled sample is about to change
 *   WANTED_DT, LONGEST     the step that error control asks for, and the longest that the models allow
 *   POINT, ROWS, ENTRIES   the unknowns, equations and Jacobian of one member (see members.c)
 *   SIZES, PEAKS           the size of each group of unknowns, now and at its largest
 *   SOLVER                 the factors of the Jacobian, and Newton's vectors (see sparse_lu.c)
 */
#include "numerics.c"

#include "members.c"
#include "sparse_lu.c"

enum { NOW = CONTROL, LEFT, LAST_DT, OLDER_DT, SMOOTH_STEPS, STAGE, HAS_OUTPUTS,
       RUN_START, FACTORED_A0, RATE, WORST, TAKEN, JUMPED, DEFERS_JUMP, PASSES, IS_SOLVED, CONTROL_END };
_Static_assert(CONTROL_END <= SOLVER, "the CONTROL segment is too small");
enum { PREDICT, LINEARISED, TRIED };

#include "delays.c"
#include "newton.c"

/* A second run in which every step is halved shows the error of the first. */
#define FINENESS (m[HALVED] ? 0.5 : 1)
/* Events are located to within SHORT_STEP, and a small disturbance gets no shorter steps. A large
 * one leaves an offset in the currents, which turns at the supply's frequency in a phasor's frame.
 * It brakes a motor, so it is followed with steps down to SHORTEST_STEP, at a coarse tolerance. */
#define SHORTEST_STEP (5e-3 / 8 * FINENESS)
#define SHORT_STEP (5e-3 * FINENESS)
#define LONG_STEP (1 * FINENESS)
#define STEPS_IN_A_DELAY (4 / FINENESS)
/* The error of one step, as a fraction of an unknown's size plus a tenth of its peak. */
#define TOLERANCE (1e-4 * FINENESS * FINENESS * FINENESS)
#define COARSE_TOLERANCE (20 * TOLERANCE)
static const double LARGE_DISTURBANCE = 0.25; /* The relative change in the first step after it. */
/* The relative change in one step below which the search for the steady state doubles its step. */
static const double SMALL_CHANGE = 0.1, SLIDING_CHANGE = 1e-3;
static const double LARGEST_RATIO = 50, NOISE = 1e-9, NEGLIGIBLE = 1e-30;
enum { EULER_STEPS = 2, MOST_HALVINGS = 20, MOST_STEPS_WITH_TIME_HELD = 20000 };

typedef struct { int member, is_scheduled; } Clock;
static const Clock clocks[] = {CLOCKS {-1, 0}};
static const int change_meanings[] = {CHANGE_MEANINGS 0}, limiting_delays[] = {LIMITING_DELAYS 0};
static const double least_peaks[] = {LEAST_PEAKS 0};
static const char *const w_owners[] = {W_OWNERS NULL};
static const char *const output_owners[] = {OUTPUT_OWNERS NULL};
static const char *const warning_owners[] = {WARNING_OWNERS NULL};

/* The member to name in a message about an entry of a segment, or NULL. */
static const char *owner_of(const double *m, int segment, int k) {
    if (segment == OUTPUTS) return output_owners[k];
    return segment == W_NEW ? w_owners[k < 0 ? (int)m[WORST] : k] : warning_owners[k];
}

static void invalidate(double *m) { m[HAS_OUTPUTS] = false, m[STAGE] = PREDICT; }

static void restart(double *m) {
    m[SMOOTH_STEPS] = m[FACTORED_A0] = 0, m[STAGE] = PREDICT;
    if (m[MODE] != MODE_STEADY_STATE) m[WANTED_DT] = (N_EFFORTS ? SHORTEST_STEP : SHORT_STEP) / 2;
}

static void set_step(double *m, double dt) { (void)m, (void)dt; }
static void ensure_constants(double *m) { (void)m; }
static void take_efforts(double *m), give_guesses(double *m); /* They are in outer_nodes.c. */

static inline bool set_slope(double *m, unsigned input, double slope) {
    return m[SLOPES + input - INPUTS] = slope, true;
}

static void set_start_values(double *m) {
    for EACH(member) member->kind->constants(m, member->at);
    take_efforts(m);
    find_start_values(m);
    give_guesses(m);
    for (int k = 0; k < N_PEAKS; k++) m[PEAKS + k] = least_peaks[k];
    m[LONGEST] = FOLLOWS_TIME ? SHORT_STEP : LONG_STEP;
    for (int k = 0; k < N_DELAYS; k++) {
        const double step = larger(m[DELAYS + k] / STEPS_IN_A_DELAY, SHORT_STEP / 10);
        if (limiting_delays[k]) m[LONGEST] = smaller(m[LONGEST], step);
    }
    invalidate(m);
    restart(m);
    m[WANTED_DT] = SHORT_STEP / 2;
}

/* The length of a step of up to `dt` that ends at the first instant at which a sample changes. */
static double until_next_sample(double *m, double dt) {
    for (int k = 0; k < N_PERIODS; k++) {
        const Member *member = members + clocks[k].member;
        const double period = m[PERIODS + k], margin = TICK_TOLERANCE * period / 2;
        for (double tick = floor(m[NOW] / period + TICK_TOLERANCE) + 1;
             tick * period < m[NOW] + dt - margin; tick++) {
            m[TIME] = tick * period, m[CHANGES] = true;
            if (clocks[k].is_scheduled) member->kind->look_ahead(m, member->at);
            if (m[CHANGES]) dt = m[TIME] - m[NOW];
        }
    }
    return dt;
}

/* The step that holds a discontinuity may hold an impulse. That is not the last of a long
 * communication step, or a row of results would take it for the value over all that time. */
static inline bool hides_impulses(const double *m) { return !N_EFFORTS && m[STEP] > SHORTEST_STEP; }

/* What is left of the communication step is divided evenly, so that no step is very short. */
static void choose_step(double *m) {
    const bool running = m[MODE] == MODE_RUNNING;
    double wanted = running ? smaller(m[WANTED_DT], m[LONGEST]) : m[WANTED_DT];
    if (running && !m[SMOOTH_STEPS] && hides_impulses(m)) wanted = smaller(wanted, m[LEFT] / 2);
    const double even = m[LEFT] <= 1.001 * wanted ? m[LEFT] : m[LEFT] / ceil(m[LEFT] / wanted - 1e-3);
    m[DT] = running ? until_next_sample(m, even) : even;
    m[TIME] = running ? m[NOW] + m[DT] : m[NOW];
}

static void move_inputs(double *m, double dt) {
    for (int k = 0; k < N_INPUTS; k++) m[INPUTS + k] += m[SLOPES + k] * dt;
}

/* Variable-step BDF2, or backward Euler after a discontinuity and before the run. The unknowns are
 * extrapolated through as many points as are known to lie on a smooth curve. */
static void predict(double *m) {
    const double h = m[DT], h1 = m[LAST_DT], h2 = m[OLDER_DT];
    const bool is_smooth = m[MODE] == MODE_RUNNING && h < LARGEST_RATIO * h1;
    const double r = is_smooth && m[SMOOTH_STEPS] >= EULER_STEPS ? h / h1 : 0;
    m[A0] = (1 + 2 * r) / ((1 + r) * h);
    const double reach = r * r / (1 + 2 * r);
    for (int k = 0; k < N_Q; k++) m[PAST + k] = m[Q + k] + reach * (m[Q + k] - m[Q_OLD + k]);

    const double curve = r && m[SMOOTH_STEPS] > EULER_STEPS + 1 ? h * (h + h1) / (h1 + h2) : 0;
    const double a = r && m[SMOOTH_STEPS] > EULER_STEPS ? r + curve / h1 : 0;
    const double b = curve ? curve / h2 : 0;
    double *restrict predicted = solver_in(m)->predicted;
    for (int k = 0; k < N_W; k++)
        predicted[k] = m[W + k] + a * (m[W + k] - m[W_OLD + k]) - b * (m[W_OLD + k] - m[W_OLDER + k]);
    copy(m + W_NEW, predicted, N_W);
    read_delays(m);
}

/* The largest relative distance of the solution from the prediction. */
static double distance_from_prediction(double *m) {
    Solver *s = solver_in(m);
    for (int k = 0; k < N_SIZES; k++) s->work[k] = 1 / (m[SIZES + k] + 0.1 * m[PEAKS + k]);
    double largest = 0;
    for (int k = 0; k < N_W; k++) {
        const double distance = fabs(m[W_NEW + k] - s->predicted[k]) * s->work[groups[k]];
        largest = distance > largest ? distance : largest;
    }
    return largest;
}

/* Those of the CHANGE_ meanings that apply to the step that was tried. */
static int changes_of_samples(const double *m) {
    int found = 0;
#pragma GCC unroll 128
    for (int k = 0; k < N_Z; k++) {
        const double before = m[Z + k], after = m[Z_NEW + k];
        if (!change_meanings[k] || before == after) continue;
        found |= change_meanings[k] & CHANGE_RESTARTS;
        if (fabs(after - before) > TOLERANCE * fabs(before) + NOISE)
            found |= change_meanings[k] & CHANGE_NEEDS_SHORT_STEP;
        if ((fabs(before) < NOISE) != (fabs(after) < NOISE))
            found |= change_meanings[k] & CHANGE_STARTS_TIMER;
    }
    return found;
}

/* Whether a comparison has changed and made the unknowns jump. BDF2 would ring after that.
 * With steps as short as those of waveforms it does not matter, and a single model ignores it. */
static bool has_jumped(double *m) {
    if (m[STEP] <= SHORTEST_STEP) return false;
    bool has_changed = false;
    for (int k = 0; k < N_RELATIONS; k++) has_changed |= m[RELATIONS + k] != m[RELATIONS_NEW + k];
    return has_changed && !m[FROZEN] && distance_from_prediction(m) > 5 * COARSE_TOLERANCE;
}

/* Choose the length of the next step. Returns whether the step that was tried may stand. */
static bool control_step(double *m) {
    const double dt = m[DT], wanted = m[WANTED_DT];
    if (m[MODE] != MODE_RUNNING) {
        /* This is pseudo-transient continuation. A step always grows, so that the search ends. But
         * with its comparisons frozen, a long step would run far past a sliding limit. */
        const double change = distance_from_prediction(m);
        if (m[FROZEN] && change > SLIDING_CHANGE && dt > SHORTEST_STEP / 16)
            return m[WANTED_DT] = dt / 4, false;
        if (dt > wanted / 2) m[WANTED_DT] *= change < SMALL_CHANGE ? 2 : 1.03;
        return true;
    }
    const bool is_short = dt < 1.01 * SHORT_STEP, is_shortest = dt < 1.01 * SHORTEST_STEP;
    m[JUMPED] = has_jumped(m);
    if (!is_short && (m[FROZEN] || m[JUMPED] || changes_of_samples(m) & ~CHANGE_RESTARTS))
        return m[WANTED_DT] = larger(dt / 4, SHORT_STEP), false;
    if (m[JUMPED] && m[LEFT] < 1.001 * dt && hides_impulses(m))
        return m[DEFERS_JUMP] = true, false;
    if (m[JUMPED] && m[SMOOTH_STEPS] >= EULER_STEPS) return restart(m), false;
    if (m[SMOOTH_STEPS] == 0 && !is_shortest && distance_from_prediction(m) > LARGE_DISTURBANCE)
        return m[WANTED_DT] = SHORTEST_STEP / 2, false;
    if (m[SMOOTH_STEPS] <= EULER_STEPS + 1) {
        if (m[SMOOTH_STEPS] == EULER_STEPS - 1) m[WANTED_DT] = smaller(2 * wanted, SHORT_STEP);
        return true;
    }
    /* The error of BDF2 grows with the cube of the step. */
    const double error = 2. / 11 * distance_from_prediction(m);
    const double excess = error / (is_short ? COARSE_TOLERANCE : TOLERANCE);
    const double if_doubled = 8 * error / (2 * dt < 1.01 * SHORT_STEP ? COARSE_TOLERANCE : TOLERANCE);
    if (wanted < SHORTEST_STEP || if_doubled < 0.7)
        m[WANTED_DT] = larger(wanted, smaller(2 * dt, m[LONGEST]));
    else if (excess > 1)
        m[WANTED_DT] = larger(dt * (excess > 8 ? 0.25 : 0.5), is_short ? SHORTEST_STEP : SHORT_STEP);
    return is_shortest || excess < 2;
}

#include "outer_nodes.c"

/* Find the next step that converges and is accurate enough. */
static bool converge(double *m) {
    if (N_OUTER) return converge_on_outer_nodes(m);
    if (m[LEFT] <= 0) m[LEFT] = m[STEP], m[TAKEN] = 0;
    for (int halvings = 0; halvings < MOST_HALVINGS;) {
        choose_step(m);
        move_inputs(m, m[DT]);
        predict(m);
        if (m[SMOOTH_STEPS] == 0) find_weights(m, m + W);
        if (iterate(m)) {
            for EACH(member) call(m, member, member->kind->finish, m + W_NEW);
            if (control_step(m)) return true;
        } else {
            halvings++;
            m[WANTED_DT] = m[DT] / 2;
            m[FACTORED_A0] = 0;
            m[SMOOTH_STEPS] = smaller(m[SMOOTH_STEPS], EULER_STEPS);
            find_weights(m, m + W);
        }
        move_inputs(m, -m[DT]);
    }
    return m[LEFT] = 0, false;
}

/* Accept the step that was tried. Returns whether the communication step has more of them. */
static bool commit(double *m) {
    const bool running = m[MODE] == MODE_RUNNING;
    if (running) integrate_energy(m, m[SMOOTH_STEPS] < EULER_STEPS);
    write_delays(m);
    const bool switched = changes_of_samples(m) & CHANGE_RESTARTS || (running && m[JUMPED]);
    m[DEFERS_JUMP] = false;
    if (!m[FROZEN]) copy(m + RELATIONS, m + RELATIONS_NEW, N_RELATIONS);

    copy(m + W_OLDER, m + W_OLD, N_W);
    copy(m + W_OLD, m + W, N_W);
    copy(m + Q_OLD, m + Q, N_Q);
    /* Arithmetic on subnormal numbers is very slow, and a decay would end in them. */
    for (int k = 0; k < N_W + N_Q + N_Z + N_POWER; k++)
        m[W + k] = fabs(m[W_NEW + k]) < NEGLIGIBLE ? 0 : m[W_NEW + k];
    follow_links(m);
    /* Sizes change little in a step that is easy. After a discontinuity they may hold an impulse. */
    if (m[WANTED_DT] < 1.5 * m[DT] || !running || (int64_t)m[SMOOTH_STEPS] % 8 < 1) {
        find_weights(m, m + W);
        for (int k = 0; running && m[SMOOTH_STEPS] >= EULER_STEPS && k < N_PEAKS; k++)
            m[PEAKS + k] = larger(m[PEAKS + k], m[SIZES + k]);
    }

    m[OLDER_DT] = m[LAST_DT], m[LAST_DT] = m[DT];
    m[SMOOTH_STEPS] = running ? m[SMOOTH_STEPS] + 1 : 0;
    m[NOW] = m[TIME];
    m[HAS_OUTPUTS] = false;
    if (switched) restart(m);
    const bool gives_up = !running && ++m[TAKEN] >= MOST_STEPS_WITH_TIME_HELD;
    if ((m[LEFT] -= m[DT]) > 1e-9 * m[STEP] && !gives_up) return true;
    memset(m + SLOPES, 0, N_SLOPES * sizeof *m);
    return m[LEFT] = 0, false;
}

static void ensure_outputs(double *m) {
    for EACH(member) call(m, member, member->kind->outputs, m + W);
    m[HAS_OUTPUTS] = true;
}

static void quote(double *m) {
    for EACH(member) call(m, member, member->kind->quote, m + W_NEW);
}
