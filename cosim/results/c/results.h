/* Work that is done for every recorded value, and so needs the speed of C. */
#ifndef COSIM_RESULTS_H
#define COSIM_RESULTS_H

#include <stdint.h>

#ifdef _WIN32
#define EXPORT __declspec(dllexport)
#else
#define EXPORT __attribute__((visibility("default")))
#endif

EXPORT int64_t format_rows(const double *values, int64_t rows, int64_t columns, char *text);
EXPORT void add_peaks(const double *rows, int64_t count, int64_t n, int64_t seen,
                      int64_t per_bucket, double *buckets);

#endif
