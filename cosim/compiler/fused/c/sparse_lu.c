/* The LU factors of the Jacobian, by Gilbert and Peierls' method. stepper.c includes this file.
 *
 * The order of the columns is fixed. Each pivot is chosen when its column is reached, and entries
 * that are exactly zero, as behind an open breaker, cost nothing. A column with no pivot belongs to
 * an unknown that nothing determines, which then keeps its value.
 */
static const int column_starts[] = {COLUMN_STARTS}, row_numbers[] = {ROW_NUMBERS -1};
static const int row_lengths[] = {ROW_LENGTHS -1}, order[] = {ORDER -1};

static const double ACCEPTABLE_PIVOT = 0.01, ROUNDING = 1e-15;
enum { N = N_W + 1, WORDS = N_W / 64 + 1 };

/* It lies within the array of doubles, so that a saved state includes it. */
typedef struct __attribute__((may_alias)) {
    double matrix[N_MATRIX + 1], values[MOST_FILL + 1], inverses[N], row_scales[N], work[N];
    double residuals[N], move[N], last_move[N], predicted[N], weights[N];
    uint64_t waiting[WORDS]; /* The earlier steps of elimination that the column still needs. */
    /* Step k has its column of U from starts[k], and then its column of L from middles[k]. */
    int32_t indices[MOST_FILL + 1], starts[N], middles[N];
    int32_t pivot_rows[N], steps[N], candidates[N], is_candidate[N];
} Solver;
_Static_assert(sizeof(Solver) <= N_SOLVER * sizeof(double), "the SOLVER segment is too small");

static inline void note_entry(Solver *s, int row, int *n_candidates) {
    const int step = s->steps[row];
    if (step >= 0) s->waiting[step >> 6] |= 1ULL << (step & 63);
    else if (!s->is_candidate[row]) s->is_candidate[row] = true, s->candidates[(*n_candidates)++] = row;
}

/* Of the rows whose entries are large enough, the shortest causes the least fill. */
static int choose_pivot(const Solver *s, int n_candidates, double noise) {
    double largest = 0;
    for (int k = 0; k < n_candidates; k++) {
        const int row = s->candidates[k];
        largest = larger(largest, fabs(s->work[row]) * s->row_scales[row]);
    }
    int pivot = -1;
    for (int k = 0; largest > noise && k < n_candidates; k++) {
        const int row = s->candidates[k];
        if (fabs(s->work[row]) * s->row_scales[row] < ACCEPTABLE_PIVOT * largest) continue;
        if (pivot < 0 || row_lengths[row] < row_lengths[pivot]) pivot = row;
    }
    return pivot;
}

/* `weights` has the inverse of each unknown's size, by which the rows are compared. */
static void factorise(Solver *s) {
    for (int row = 0; row < N_W; row++) s->row_scales[row] = s->work[row] = 0, s->steps[row] = -1;
    for (int column = 0; column < N_W; column++) {
        const double size = 1 / s->weights[column];
        for (int k = column_starts[column]; k < column_starts[column + 1]; k++) {
            double *scale = s->row_scales + row_numbers[k];
            *scale = larger(*scale, fabs(s->matrix[k]) * size);
        }
    }
    for (int row = 0; row < N_W; row++) s->row_scales[row] = 1 / larger(s->row_scales[row], 1e-100);

    int used = 0;
    for (int step = 0; step < N_W; step++) {
        int n_candidates = 0;
        double noise = 0;
        for (int k = column_starts[order[step]]; k < column_starts[order[step] + 1]; k++) {
            if (!s->matrix[k]) continue;
            const int row = row_numbers[k];
            s->work[row] = s->matrix[k];
            noise = larger(noise, ROUNDING * fabs(s->matrix[k]) * s->row_scales[row]);
            note_entry(s, row, &n_candidates);
        }
        s->starts[step] = used;
        for (int word = 0; word <= step >> 6; word++) {
            while (s->waiting[word]) {
                const int earlier = 64 * word + __builtin_ctzll(s->waiting[word]);
                s->waiting[word] &= s->waiting[word] - 1;
                const int row = s->pivot_rows[earlier];
                const double value = s->work[row];
                s->work[row] = 0;
                if (!value || used == MOST_FILL) continue;
                s->indices[used] = row, s->values[used++] = value;
                for (int k = s->middles[earlier]; k < s->starts[earlier + 1]; k++) {
                    s->work[s->indices[k]] -= s->values[k] * value;
                    note_entry(s, s->indices[k], &n_candidates);
                }
            }
        }
        s->middles[step] = used;
        const int pivot = s->pivot_rows[step] = choose_pivot(s, n_candidates, noise);
        s->inverses[step] = pivot < 0 ? 0 : 1 / s->work[pivot];
        if (pivot >= 0) s->steps[pivot] = step;
        for (int k = 0; k < n_candidates; k++) {
            const int row = s->candidates[k];
            if (pivot >= 0 && row != pivot && s->work[row] && used < MOST_FILL)
                s->indices[used] = row, s->values[used++] = s->work[row] * s->inverses[step];
            s->work[row] = 0, s->is_candidate[row] = false;
        }
        s->starts[step + 1] = used;
    }
}

/* Solve for `move`. Each row that has no pivot is left in `residuals`, and the others are spoilt. */
static void solve(Solver *s) {
    double *restrict b = s->residuals;
    const double *restrict values = s->values;
    const int32_t *restrict indices = s->indices;
    for (int step = 0; step < N_W; step++) {
        if (s->pivot_rows[step] < 0) continue;
        const double value = b[s->pivot_rows[step]];
        for (int k = s->middles[step], end = s->starts[step + 1]; k < end; k++)
            b[indices[k]] -= values[k] * value;
    }
    for (int step = N_W - 1; step >= 0; step--) {
        const int row = s->pivot_rows[step];
        const double value = s->move[order[step]] = row < 0 ? 0 : b[row] * s->inverses[step];
        for (int k = s->starts[step], end = s->middles[step]; k < end; k++)
            b[indices[k]] -= values[k] * value;
    }
}
