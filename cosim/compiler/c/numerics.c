/* What the steppers of a single model and of a fused FMU have in common. Each includes this file. */
#include <math.h>
#include <stdbool.h>
#include <stdint.h>
#include <string.h>

#include "model.h"

/* Unlike fmin and fmax, these are inlined and let a NaN through to be reported. */
static inline double smaller(double a, double b) { return a < b || a != a ? a : b; }
static inline double larger(double a, double b) { return a > b || a != a ? a : b; }
#define fmin smaller
#define fmax larger

/* The index of the first value that is not a number or is beyond 2^66 (7e19), or -1.
 * Such an exponent carries into the sign bit, a test that compiles to vector instructions. */
static inline int first_diverged(const double *values, int n) {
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

/* The trapezoid rule, unless the power at the step's start is from before a discontinuity. */
static inline void integrate_energy(double *m, bool is_after_discontinuity) {
    const double weight = is_after_discontinuity ? 1 : 0.5;
    for (int k = 0; k < N_POWER; k++)
        m[ENERGY + k] += m[DT] * (weight * m[POWER_NEW + k] + (1 - weight) * m[POWER + k]);
}
