/* Delay lines, as ring buffers of evenly spaced samples. stepper.c includes this file.
 *
 * A line's input is an entry of Z. Sample j is its value at RUN_START + j * spacing, and
 * sample 0 stands for all earlier times.
 */
enum { SAMPLES = 64, NEWEST = SAMPLES, SPACING, RING };
_Static_assert(N_RINGS == N_DELAYED * RING, "the RINGS segment has the wrong size");

static const int delay_sources[] = {DELAY_SOURCES -1};

static inline double *sample(double *ring, double j) { return ring + (long long)j % SAMPLES; }

static void read_delays(double *m) {
    for (int k = 0; k < N_DELAYED; k++) {
        double *ring = m + RINGS + k * RING, *output = m + DELAYED + k;
        *output = m[Z + delay_sources[k]];
        if (m[MODE] != MODE_RUNNING) continue;
        const double at = larger(0, (m[TIME] - m[DELAYS + k] - m[RUN_START]) / ring[SPACING]);
        const double now = (m[NOW] - m[RUN_START]) / ring[SPACING];
        if (!(at < now)) continue;
        /* After the newest sample, interpolate towards the input at the start of this step. */
        const double j = smaller((double)(long long)at, ring[NEWEST]), before = *sample(ring, j);
        *output = j < ring[NEWEST] ? before + (at - j) * (*sample(ring, j + 1) - before)
                                 : before + (at - j) / (now - j) * (*output - before);
    }
}

/* Take the samples that fall within the step that is being accepted. */
static void write_delays(double *m) {
    if (m[MODE] != MODE_RUNNING) m[RUN_START] = m[NOW];
    for (int k = 0; k < N_DELAYED; k++) {
        double *ring = m + RINGS + k * RING;
        const double before = m[Z + delay_sources[k]], after = m[Z_NEW + delay_sources[k]];
        if (m[MODE] != MODE_RUNNING) {
            ring[0] = m[DELAYED + k] = after;
            ring[SPACING] = larger(m[DELAYS + k] / (SAMPLES - 2), 1e-12);
            continue;
        }
        const double end = m[TIME] - m[RUN_START];
        /* Skip the samples that would be overwritten within this step. */
        if (end > (ring[NEWEST] + 2 * SAMPLES) * ring[SPACING])
            ring[NEWEST] = floor(end / ring[SPACING]) - SAMPLES;
        while ((ring[NEWEST] + 1) * ring[SPACING] <= end) {
            const double age = end - ++ring[NEWEST] * ring[SPACING];
            *sample(ring, ring[NEWEST]) = after + age / m[DT] * (before - after);
        }
    }
}
