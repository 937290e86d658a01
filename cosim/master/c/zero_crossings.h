/* The detector of rising zero crossings, by which every cycle of a sampled wave is timed. */
#ifndef COSIM_ZERO_CROSSINGS_H
#define COSIM_ZERO_CROSSINGS_H

#include "plan.h"

/* A rise through zero counts only if the wave has been below -`hysteresis` since the last one. */
typedef struct {
    double hysteresis, previous;
    bool armed;
} CrossingDetector;

/* Take the next sample. Returns the fraction of the last interval at which the wave rose through
 * zero, or -1 if it did not. */
double detect_crossing(CrossingDetector *detector, double sample);

/* Write the fractional index of each crossing in `wave` to `found`, and return their number. */
EXPORT int64_t find_crossings(const double *wave, int64_t n, double hysteresis, double *found);

#endif
