/* Delays, as rings of evenly spaced samples. It is part of stepper.c.
 *
 * The value to be delayed is one of Z. Sample j is its value at BEGAN + j * spacing, and sample 0
 * stands for all earlier times.
 */
enum { SAMPLES = 64, NEWEST = SAMPLES, SPACING, RING };
_Static_assert(N_RINGS == N_LATE * RING, "the RINGS segment has the wrong size");

static const int delayed[] = {DELAYED -1};

static inline double *sample(double *ring, double j) { return ring + (long long)j % SAMPLES; }

static void read_delays(double *m) {
    for (int k = 0; k < N_LATE; k++) {
        double *ring = m + RINGS + k * RING, *late = m + LATE + k;
        *late = m[Z + delayed[k]];
        if (m[MODE] != MODE_RUN) continue;
        const double at = larger(0, (m[TIME] - m[DELAYS + k] - m[BEGAN]) / ring[SPACING]);
        const double now = (m[NOW] - m[BEGAN]) / ring[SPACING];
        if (!(at < now)) continue;
        /* Past the newest sample, the line runs on to the value at the start of this step. */
        const double j = smaller((double)(long long)at, ring[NEWEST]), before = *sample(ring, j);
        *late = j < ring[NEWEST] ? before + (at - j) * (*sample(ring, j + 1) - before)
                                 : before + (at - j) / (now - j) * (*late - before);
    }
}

/* Take the samples that fall within the step that is being accepted. */
static void write_delays(double *m) {
    if (m[MODE] != MODE_RUN) m[BEGAN] = m[NOW];
    for (int k = 0; k < N_LATE; k++) {
        double *ring = m + RINGS + k * RING;
        const double before = m[Z + delayed[k]], after = m[Z_NEW + delayed[k]];
        if (m[MODE] != MODE_RUN) {
            ring[0] = m[LATE + k] = after;
            ring[SPACING] = larger(m[DELAYS + k] / (SAMPLES - 2), 1e-12);
            continue;
        }
        const double end = m[TIME] - m[BEGAN];
        if (end > (ring[NEWEST] + 2 * SAMPLES) * ring[SPACING]) /* Skip what would be overwritten. */
            ring[NEWEST] = floor(end / ring[SPACING]) - SAMPLES;
        while ((ring[NEWEST] + 1) * ring[SPACING] <= end) {
            const double early = end - ++ring[NEWEST] * ring[SPACING];
            *sample(ring, ring[NEWEST]) = after + early / m[DT] * (before - after);
        }
    }
}
