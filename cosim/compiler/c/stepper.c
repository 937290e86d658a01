/* One implicit step of any model. It knows nothing of FMI.
 *
 * All that an instance knows is in one array of doubles, m, so saving its state is a copy.
 * model.h says where each segment starts (NAME) and how long it is (N_NAME):
 *
 *   PARAMETERS .. EFFORTS  what the host sets
 *   COMPANION .. ENERGY    what the host reads; computed when it is asked for
 *   W, Q, Z, D             unknowns then efforts; what is differentiated; sampled values; dQ/dt
 *   POWER, CASES           the terms of the energy balance; the conditions that the step assumed
 *   *_OLD, *_NEW           the same one step earlier, and as tried for the coming step
 *   POINT, MOVE, GAINS     where the equations are linearised; its last change; W as a function of
 *                          the efforts
 *   GROWTH                 how poor the pivots of the quick linearisation were
 *   CONSTANTS              terms that change only with settings, switches and the step's length
 *   LATE, DELAYS, RINGS    what each delay gives in the coming step; its length; its samples
 *   A0, A1, DT, TIME       the difference formula; the length and the end of the coming step
 *
 * A step goes PREDICT -> LINEARISED -> TRIED, and back to LINEARISED while there is a unconverged.
 */
#include <math.h>
#include <stdbool.h>
#include <stdint.h>
#include <string.h>

#include "model.h"

/* Unlike the library's, these are inlined and let a NaN through to be reported. */
static inline double smaller(double a, double b) { return a < b || a != a ? a : b; }
static inline double larger(double a, double b) { return a > b || a != a ? a : b; }
#define fmin smaller
#define fmax larger
#define CASADI_SYMBOL_EXPORT static inline __attribute__((unused))
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wunused-parameter"
#include "kernels.c"
#pragma GCC diagnostic pop

#define KERNEL(name, use)                                 \
    static __attribute__((flatten, noinline, use)) void name(double *m) { \
        const double *reads[] = {READS_##name};        \
        double *writes[] = {WRITES_##name};            \
        kernel_##name(reads, writes, NULL, NULL, 0);   \
    }
KERNEL(start, cold)
KERNEL(constants, hot)
KERNEL(cases, hot)
KERNEL(linearise, hot)
KERNEL(linearise_carefully, cold)
KERNEL(finish, hot)
KERNEL(outputs, hot)

enum { NOW = CONTROL, LAST_DT, EULER_STEPS, STAGE, PASSES, DAMPING, RATIO, HAS_CONSTANTS,
       HAS_OUTPUTS, HAS_FORMULA, BEGAN, CONTROL_END };
_Static_assert(CONTROL_END == MEMORY, "the CONTROL segment has the wrong size");

enum { PREDICT, LINEARISED, TRIED };
enum { MAX_PASSES = 100, CASE_PASSES = 4 };
static const double TURN = 6.283185307179586, LARGEST_RATIO = 50;
static const double LARGEST_GROWTH = 1e10; /* Multipliers up to 1e5 cost five digits of sixteen. */

typedef struct { int w, q; } Integral;
static const Integral angles[] = {ANGLES {-1, -1}}, tallies[] = {TALLIES {-1, -1}};

/* The index of the first value that is not a number or is beyond 2^66 (7e19), or -1.
 * Such an exponent carries into the sign bit, a test that compiles to vector instructions. */
static inline int first_wild(const double *values, int n) {
    const uint64_t exponent = 0x7ffULL << 52, headroom = (2048ULL - 1023 - 66) << 52;
    uint64_t carries = 0;
    for (int k = 0; k < n; k++) {
        uint64_t bits;
        memcpy(&bits, values + k, sizeof bits);
        carries |= (bits & exponent) + headroom;
    }
    for (int k = 0; carries >> 63; k++)
        if (!(fabs(values[k]) < 0x1p66)) return k;
    return -1;
}

static inline void copy(double *restrict to, const double *restrict from, int n) {
    for (int k = 0; k < n; k++) to[k] = from[k];
}

#include "delays.c"

static void settings_changed(double *m) {
    m[STAGE] = PREDICT;
    m[HAS_CONSTANTS] = m[HAS_OUTPUTS] = false;
}

/* History is no guide across a discontinuity: the first step absorbs any impulse, and the second
 * gives the two clean points that BDF2 needs. */
static void restart(double *m) {
    m[EULER_STEPS] = 2;
    m[STAGE] = PREDICT;
    m[HAS_FORMULA] = false;
}

static void set_step(double *m, double dt) {
    if (dt == m[DT]) return;
    m[DT] = dt;
    m[HAS_FORMULA] = false;
    settings_changed(m);
}

/* Of the sampled values, only those that the outputs need are kept a step longer. */
static inline void remember(double *m) {
    static const int kept[] = {KEPT -1};
    copy(m + W_OLD, m + W, N_W + N_Q);
    for (int k = 0; k < N_Z_OLD; k++) m[Z_OLD + k] = m[Z + kept[k]];
}

static void begin(double *m) {
    start(m);
    remember(m);
    settings_changed(m);
    restart(m);
}

/* BDF2 for uneven steps. A ratio of zero makes it backward Euler. */
static void choose_formula(double *m) {
    double r = m[DT] / m[LAST_DT];
    if (m[EULER_STEPS] > 0 || r > LARGEST_RATIO) r = 0;
    m[RATIO] = r;
    m[A0] = (1 + 2 * r) / ((1 + r) * m[DT]);
    m[A1] = -r * r / ((1 + r) * m[DT]);
    m[HAS_FORMULA] = true;
    m[HAS_CONSTANTS] = false;
}

static void need_constants(double *m) {
    if (m[HAS_CONSTANTS]) return;
    constants(m);
    m[HAS_CONSTANTS] = true;
}

static void predict(double *m) {
    if (!m[HAS_FORMULA]) choose_formula(m);
    need_constants(m);
    m[TIME] = m[MODE] == MODE_RUN ? m[NOW] + m[DT] : m[NOW];
    for (int k = 0; k < N_W; k++) m[POINT + k] = m[W + k] + m[RATIO] * (m[W + k] - m[W_OLD + k]);
    read_delays(m);
    m[PASSES] = 0;
}

/* Newton's method, damped whenever it swings back, as it does across a sharp knee. */
static void correct(double *m) {
    double along = 0, before = 0;
    for (int k = 0; k < N_W; k++) {
        const double move = m[W_NEW + k] - m[POINT + k];
        along += move * m[MOVE + k];
        before += m[MOVE + k] * m[MOVE + k];
        m[MOVE + k] = move;
    }
    if (m[PASSES]++ == 0) m[DAMPING] = 1;
    else if (along < -0.5 * before) m[DAMPING] /= 2;
    else if (m[PASSES] > CASE_PASSES) m[DAMPING] = smaller(1, 1.2 * m[DAMPING]);
    for (int k = 0; k < N_W; k++) m[POINT + k] += m[DAMPING] * m[MOVE + k];
}

/* Make COMPANION current. */
static void prepare(double *m) {
    if (m[STAGE] == PREDICT) predict(m);
    else if (m[STAGE] == TRIED && m[UNCONVERGED]) correct(m);
    else return;
    if (N_CASES && m[PASSES] < CASE_PASSES) cases(m);
    linearise(m);
    if (!(m[GROWTH] < LARGEST_GROWTH)) linearise_carefully(m);
    m[STAGE] = LINEARISED;
}

/* Try the step with the efforts as they are. Conditions that keep flipping have no consistent
 * value, as on a sliding limit; they are then held, and may flip in the next step. */
static void attempt(double *m) {
    if (m[STAGE] == TRIED) return;
    if (m[STAGE] == PREDICT) prepare(m);
    finish(m);
    if (m[PASSES] < CASE_PASSES - 1) m[UNCONVERGED] += m[UNCONVERGED + 1];
    m[STAGE] = TRIED;
}

/* Solve the step alone, with the efforts held. */
static bool converge(double *m) {
    for (attempt(m); m[UNCONVERGED]; attempt(m)) {
        if (m[PASSES] >= MAX_PASSES) return false;
        prepare(m);
    }
    return true;
}

static void shift(double *m, Integral state, double by) {
    m[W + state.w] += by, m[W_OLD + state.w] += by;
    m[Q + state.q] += by, m[Q_OLD + state.q] += by;
}

static void integrate_energy(double *m) {
    /* Just after a discontinuity the power at the step's start belongs to the other side of it. */
    const double weight = m[EULER_STEPS] > 0 ? 1 : 0.5;
    for (int k = 0; k < N_POWER; k++)
        m[ENERGY + k] += m[DT] * (weight * m[POWER_NEW + k] + (1 - weight) * m[POWER + k]);
}

/* Accept the step that was tried. */
static void commit(double *m) {
    if (m[MODE] == MODE_RUN) integrate_energy(m);
    if (m[MODE] == MODE_CONSISTENT_START) copy(m + Z_NEW, m + Z, N_SAMPLED);
    write_delays(m);
    bool switched = false;
    for (int k = 0; k < N_SWITCHES; k++) switched |= m[Z_NEW + k] != m[Z + k];

    remember(m);
    copy(m + W, m + W_NEW, W_NEW - W);
    for (const Integral *a = angles; a->w >= 0; a++)
        if (fabs(m[Q + a->q]) > TURN / 2) shift(m, *a, -TURN * round(m[Q + a->q] / TURN));
    for (const Integral *t = tallies; t->w >= 0 && m[MODE] != MODE_RUN; t++)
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
    if (switched) settings_changed(m), restart(m);
}

static void need_outputs(double *m) {
    need_constants(m);
    outputs(m);
    m[HAS_OUTPUTS] = true;
}
