/* One implicit step of any model, by BDF2 and Newton's method. This file does not depend on FMI.
 *
 * The whole state of an instance is one array of doubles, m, so saving its state is a copy.
 * model.h says where each segment starts (NAME) and how long it is (N_NAME):
 *
 *   PARAMETERS .. EFFORTS  what the master sets
 *   COMPANION .. ENERGY    what the master reads, computed on demand
 *   W                      the unknowns, and then the efforts
 *   Q, D                   the quantities that are differentiated, and their derivatives
 *   Z                      the sampled values
 *   POWER                  the terms of the energy balance
 *   RELATIONS              the values of the comparisons that the step assumed
 *   *_OLD, *_NEW           the same segments one step earlier, and as tried for the next step
 *   POINT, MOVE            the point at which the equations are linearised, and its last change
 *   GAINS                  the unknowns as an affine function of the efforts
 *   GROWTH                 the growth that the static pivots caused in the last linearisation
 *   CONSTANTS              terms that change only with parameters, inputs, switches and step size
 *   INVALID, WARNED        which validity conditions fail, and which have been reported
 *   QUOTED                 three values for the format of each condition's warning
 *   DELAYED                the output of each delay line in the next step
 *   DELAYS, RINGS          the delay time and the samples of each delay line
 *   A0, A1                 the coefficients of BDF2
 *   DT, TIME               the length and the end of the next step
 *   CONTROL                this file's own variables, which the enum below names
 *
 * STAGE goes PREDICT -> LINEARISED -> TRIED, and back to LINEARISED while UNCONVERGED is set.
 */
#include "numerics.c"

#include "kernels.h"

#define KERNEL(name, use)                                 \
    static __attribute__((flatten, noinline, use)) void name(double *m) { \
        const double *reads[] = {READS_##name};        \
        double *writes[] = {WRITES_##name};            \
        kernel_##name(reads, writes, NULL, NULL, 0);   \
    }
KERNEL(start, cold)
KERNEL(constants, hot)
KERNEL(relations, hot)
KERNEL(linearise, hot)
KERNEL(linearise_with_pivoting, cold)
KERNEL(finish, hot)
KERNEL(outputs, hot)
KERNEL(quote, cold)

enum { NOW = CONTROL, LAST_DT, EULER_STEPS, STAGE, ITERATIONS, DAMPING, RATIO, HAS_CONSTANTS,
       HAS_OUTPUTS, HAS_FORMULA, RUN_START, CONTROL_END };
_Static_assert(CONTROL_END == MEMORY, "the CONTROL segment has the wrong size");

enum { PREDICT, LINEARISED, TRIED };
enum { MAX_ITERATIONS = 100, RELATION_ITERATIONS = 4 };
static const double TURN = 6.283185307179586, LARGEST_RATIO = 50;
static const double LARGEST_GROWTH = 1e10; /* Multipliers up to 1e5 cost five digits of sixteen. */

typedef struct { int w, q; } Integral; /* A state, by its indices in W and in Q. */
static const Integral angles[] = {ANGLES {-1, -1}};
static const Integral pure_integrators[] = {PURE_INTEGRATORS {-1, -1}};

#include "delays.c"

/* A model that is not fused has no members for messages to name, and takes no slopes of inputs. */
#define owner_of(m, segment, k) NULL
#define set_slope(m, input, slope) false

/* Mark all that was computed from the parameters, the inputs and the step size as out of date. */
static void invalidate(double *m) {
    m[STAGE] = PREDICT;
    m[HAS_CONSTANTS] = m[HAS_OUTPUTS] = false;
}

/* Take two backward Euler steps after a discontinuity. The first absorbs any impulse, and the
 * second gives the two smooth points that BDF2 needs. */
static void restart(double *m) {
    m[EULER_STEPS] = 2;
    m[STAGE] = PREDICT;
    m[HAS_FORMULA] = false;
}

static void set_step(double *m, double dt) {
    if (dt == m[DT]) return;
    m[DT] = dt;
    m[HAS_FORMULA] = false;
    invalidate(m);
}

/* Of the sampled values, only those that the outputs need are kept a step longer. */
static inline void save_old_values(double *m) {
    static const int kept[] = {Z_OLD_INDICES -1};
#if N_W + N_Q > 0 /* Otherwise the two segments have one address. */
    copy(m + W_OLD, m + W, N_W + N_Q);
#endif
    for (int k = 0; k < N_Z_OLD; k++) m[Z_OLD + k] = m[Z + kept[k]];
}

static void set_start_values(double *m) {
    start(m);
    save_old_values(m);
    invalidate(m);
    restart(m);
}

/* Variable-step BDF2. A step ratio of zero turns the formula into backward Euler. */
static void choose_formula(double *m) {
    double r = m[DT] / m[LAST_DT];
    if (m[EULER_STEPS] > 0 || r > LARGEST_RATIO) r = 0;
    m[RATIO] = r;
    m[A0] = (1 + 2 * r) / ((1 + r) * m[DT]);
    m[A1] = -r * r / ((1 + r) * m[DT]);
    m[HAS_FORMULA] = true;
    m[HAS_CONSTANTS] = false;
}

static void ensure_constants(double *m) {
    if (m[HAS_CONSTANTS]) return;
    constants(m);
    m[HAS_CONSTANTS] = true;
}

static void predict(double *m) {
    if (!m[HAS_FORMULA]) choose_formula(m);
    ensure_constants(m);
    m[TIME] = m[MODE] == MODE_RUNNING ? m[NOW] + m[DT] : m[NOW];
    for (int k = 0; k < N_W; k++) m[POINT + k] = m[W + k] + m[RATIO] * (m[W + k] - m[W_OLD + k]);
    read_delays(m);
    m[ITERATIONS] = 0;
}

/* One Newton step. It is damped when it reverses the last one, as happens across a sharp knee. */
static void correct(double *m) {
    double along = 0, before = 0;
    for (int k = 0; k < N_W; k++) {
        const double move = m[W_NEW + k] - m[POINT + k];
        along += move * m[MOVE + k];
        before += m[MOVE + k] * m[MOVE + k];
        m[MOVE + k] = move;
    }
    if (m[ITERATIONS]++ == 0) m[DAMPING] = 1;
    else if (along < -0.5 * before) m[DAMPING] /= 2;
    else if (m[ITERATIONS] > RELATION_ITERATIONS) m[DAMPING] = smaller(1, 1.2 * m[DAMPING]);
    for (int k = 0; k < N_W; k++) m[POINT + k] += m[DAMPING] * m[MOVE + k];
}

/* Linearise the equations, if COMPANION is out of date. */
static void update_companion(double *m) {
    if (m[STAGE] == PREDICT) predict(m);
    else if (m[STAGE] == TRIED && m[UNCONVERGED]) correct(m);
    else return;
    if (N_RELATIONS && m[ITERATIONS] < RELATION_ITERATIONS) relations(m);
    linearise(m);
    if (!(m[GROWTH] < LARGEST_GROWTH)) linearise_with_pivoting(m);
    m[STAGE] = LINEARISED;
}

/* Try the step with the present efforts. Relations that keep changing have no consistent value,
 * as on a sliding limit. They are then frozen until the next step. */
static void try_step(double *m) {
    if (m[STAGE] == TRIED) return;
    if (m[STAGE] == PREDICT) update_companion(m);
    finish(m);
    if (m[ITERATIONS] < RELATION_ITERATIONS - 1) m[UNCONVERGED] += m[UNCONVERGED + 1];
    m[STAGE] = TRIED;
}

/* Iterate to convergence with the efforts fixed. */
static bool converge(double *m) {
    for (try_step(m); m[UNCONVERGED]; try_step(m)) {
        if (m[ITERATIONS] >= MAX_ITERATIONS) return false;
        update_companion(m);
    }
    return true;
}

static void shift(double *m, Integral state, double by) {
    m[W + state.w] += by, m[W_OLD + state.w] += by;
    m[Q + state.q] += by, m[Q_OLD + state.q] += by;
}

/* Accept the step that was tried. Returns whether the communication step has more of them. */
static bool commit(double *m) {
    if (m[MODE] == MODE_RUNNING) integrate_energy(m, m[EULER_STEPS] > 0);
    if (m[MODE] == MODE_CONSISTENT_START) copy(m + Z_NEW, m + Z, N_SAMPLED);
    write_delays(m);
    bool switched = false;
    for (int k = 0; k < N_SWITCHES; k++) switched |= m[Z_NEW + k] != m[Z + k];

    save_old_values(m);
    copy(m + W, m + W_NEW, W_NEW - W);
    for (const Integral *a = angles; a->w >= 0; a++)
        if (fabs(m[Q + a->q]) > TURN / 2) shift(m, *a, -TURN * round(m[Q + a->q] / TURN));
    for (const Integral *t = pure_integrators; t->w >= 0 && m[MODE] != MODE_RUNNING; t++)
        shift(m, *t, m[Q_OLD + t->q] - m[Q + t->q]);

    if (m[EULER_STEPS] > 0 || m[LAST_DT] != m[DT]) {
        m[EULER_STEPS] = larger(0, m[EULER_STEPS] - 1);
        m[LAST_DT] = m[DT];
        m[HAS_FORMULA] = false;
    }
    m[NOW] = m[TIME];
    m[STAGE] = PREDICT;
    m[HAS_OUTPUTS] = false;
    m[SWITCHED] = switched;
    if (switched) invalidate(m), restart(m);
    return false;
}

static void ensure_outputs(double *m) {
    ensure_constants(m);
    outputs(m);
    m[HAS_OUTPUTS] = true;
}
