/* Small dense linear systems, stored by rows. */
#ifndef COSIM_DENSE_H
#define COSIM_DENSE_H

#include <math.h>
#include <stdbool.h>
#include <stdint.h>

/* Replace `a` by its LU factors. Returns false if it is singular. */
static bool factorise(double *a, int32_t *pivots, int64_t n) {
    for (int64_t k = 0; k < n; k++) {
        int64_t best = k;
        for (int64_t i = k + 1; i < n; i++)
            if (fabs(a[i * n + k]) > fabs(a[best * n + k])) best = i;
        if (!(fabs(a[best * n + k]) > 0)) return false;
        pivots[k] = (int32_t)best;
        for (int64_t j = k; j < n; j++) {
            const double kept = a[k * n + j];
            a[k * n + j] = a[best * n + j], a[best * n + j] = kept;
        }
        for (int64_t i = k + 1; i < n; i++) {
            const double factor = a[i * n + k] /= a[k * n + k];
            for (int64_t j = k + 1; factor != 0 && j < n; j++)
                a[i * n + j] -= factor * a[k * n + j];
        }
    }
    return true;
}

/* Replace the right side `x` by the solution. */
static void back_solve(const double *lu, const int32_t *pivots, double *x, int64_t n) {
    for (int64_t k = 0; k < n; k++) {
        const double kept = x[pivots[k]];
        x[pivots[k]] = x[k], x[k] = kept;
        for (int64_t i = k + 1; i < n; i++) x[i] -= lu[i * n + k] * kept;
    }
    for (int64_t k = n - 1; k >= 0; k--) {
        for (int64_t j = k + 1; j < n; j++) x[k] -= lu[k * n + j] * x[j];
        x[k] /= lu[k * n + k];
    }
}

#endif
