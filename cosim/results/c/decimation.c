/* Min-max decimation: the extremes of each bucket of rows, for `decimation.py`. */
#include "results.h"

/* A bucket is four vectors of `n`: the least values negated, the greatest, and the time of each.
 * `seen` rows came before these. If two values are equal, the first is kept. */
EXPORT void add_peaks(const double *rows, int64_t count, int64_t n, int64_t seen,
                      int64_t per_bucket, double *buckets) {
    for (int64_t at = seen; at < seen + count;) {
        double *restrict low = buckets + at / per_bucket * 4 * n, *restrict high = low + n;
        double *restrict low_time = high + n, *restrict high_time = low_time + n;
        for (int64_t k = 0; at % per_bucket == 0 && k < n; k++)
            low[k] = -rows[1 + k], high[k] = rows[1 + k], low_time[k] = high_time[k] = rows[0];
        const int64_t full = (at / per_bucket + 1) * per_bucket;
        for (; at < full && at < seen + count; at++, rows += 1 + n) {
            for (int64_t k = 0; k < n; k++) {
                const double value = rows[1 + k];
                if (-value > low[k]) low[k] = -value, low_time[k] = rows[0];
                if (value > high[k]) high[k] = value, high_time[k] = rows[0];
            }
        }
    }
}
