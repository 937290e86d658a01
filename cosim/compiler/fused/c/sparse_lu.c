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

/* An entry of L or U, as the operation `b[row] -= value * b[pivot_row]` of a solution. */
typedef struct __attribute__((may_alias)) { int32_t row, pivot_row; double value; } Entry;

/* It lies within the array of doubles, so that a saved state includes it. */
typedef struct __attribute__((may_alias)) {
    double matrix[N_MATRIX + 1], inverses[N], row_scales[N], work[N];
    double residuals[N], move[N], last_move[N], predicted[N], weights[N];
    uint64_t waiting[WORDS]; /* The earlier steps of elimination that the column still needs. */
    /* L fills it from the front, and U from the back, so each is in the order of its use. */
    Entry entries[MOST_FILL + 1];
    int32_t n_without_pivot, end_of_l, start_of_u, starts[N]; /* Where each step has its column of L. */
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

    s->n_without_pivot = 0;
    int l = 0, u = MOST_FILL;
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
        const int column_of_u = u;
        for (int word = 0; word <= step >> 6; word++) {
            while (s->waiting[word]) {
                const int earlier = 64 * word + __builtin_ctzll(s->waiting[word]);
                s->waiting[word] &= s->waiting[word] - 1;
                const int row = s->pivot_rows[earlier];
                const double value = s->work[row];
                s->work[row] = 0;
                if (!value || l == u) continue;
                s->entries[--u] = (Entry){row, 0, value};
                for (int k = s->starts[earlier], end = s->starts[earlier + 1]; k < end; k++) {
                    s->work[s->entries[k].row] -= s->entries[k].value * value;
                    note_entry(s, s->entries[k].row, &n_candidates);
                }
            }
        }
        const int pivot = choose_pivot(s, n_candidates, noise);
        s->pivot_rows[step] = pivot < 0 ? N_W : pivot;
        s->n_without_pivot += pivot < 0;
        s->inverses[step] = pivot < 0 ? 0 : 1 / s->work[pivot];
        if (pivot >= 0) s->steps[pivot] = step;
        else u = column_of_u;
        for (int k = u; k < column_of_u; k++)
            s->entries[k].pivot_row = pivot, s->entries[k].value *= s->inverses[step];
        for (int k = 0; k < n_candidates; k++) {
            const int row = s->candidates[k];
            if (pivot >= 0 && row != pivot && s->work[row] && l < u)
                s->entries[l++] = (Entry){row, pivot, s->work[row] * s->inverses[step]};
            s->work[row] = 0, s->is_candidate[row] = false;
        }
        s->starts[step + 1] = l;
    }
    s->end_of_l = l, s->start_of_u = u;
}

/* Solve for `move`. Each row that has no pivot is left in `residuals`, and the others are spoilt. */
static void solve(Solver *s) {
    double *b = s->residuals;
    for (const Entry *e = s->entries, *end = e + s->end_of_l; e < end; e++)
        b[e->row] -= e->value * b[e->pivot_row];
    for (const Entry *e = s->entries + s->start_of_u; e < s->entries + MOST_FILL; e++)
        b[e->row] -= e->value * b[e->pivot_row];
    for (int step = 0; step < N_W; step++)
        s->move[order[step]] = s->inverses[step] * b[s->pivot_rows[step]];
}
