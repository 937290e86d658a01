#include "zero_crossings.h"

double detect_crossing(CrossingDetector *detector, double sample) {
    const double before = detector->previous;
    detector->previous = sample;
    detector->armed |= sample < -detector->hysteresis;
    if (!(detector->armed && before < 0 && sample >= 0)) return -1;
    detector->armed = false;
    return before / (before - sample);
}

EXPORT int64_t find_crossings(const double *wave, int64_t n, double hysteresis, double *found) {
    CrossingDetector detector = {.hysteresis = hysteresis};
    int64_t count = 0;
    for (int64_t k = 0; k < n; k++) {
        const double fraction = detect_crossing(&detector, wave[k]);
        if (fraction >= 0) found[count++] = (double)(k - 1) + fraction;
    }
    return count;
}
