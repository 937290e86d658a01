/* The members of a fused FMU, and the calls of their kernels. stepper.c includes this file.
 *
 * A kernel sees its member's own unknowns, followed by the efforts of its nodes, in POINT. It
 * writes its residuals, followed by its flows, to ROWS. `numbers` says where each of these belongs
 * in the whole system.
 */
#define SPREAD(...) __VA_ARGS__
#define KERNEL(name, kind, reads, writes)                                                     \
    static __attribute__((flatten, noinline)) void name##_##kind(double *m, const int *at) { \
        const double *from[] = {SPREAD reads};                                                \
        double *to[] = {SPREAD writes};                                                       \
        kernel_##name##_##kind(from, to, NULL, NULL, 0);                                      \
    }
#include "kernels.h"

typedef void Kernel(double *m, const int *at);

typedef struct {
    Kernel *start, *constants, *residuals, *jacobian, *finish, *outputs, *quote, *look_ahead;
    int n_own, n_columns, n_entries;
} Kind;

typedef struct {
    const Kind *kind;
    const int *numbers;
    int at[N_PARTS]; /* Where its part of each segment starts. */
} Member;

typedef struct { int source, target; double gain, offset; } Link;

static const Kind kinds[] = {KINDS};
static const int numbers[] = {NUMBERS -1}, places[] = {PLACES -1};
static const Member members[] = {MEMBERS};
static const Link links[] = {LINKS {-1, -1, 0, 0}};

#define EACH(member) (const Member *member = members; member < members + N_MEMBERS; member++)

static inline void call(double *m, const Member *member, Kernel *kernel, const double *w) {
    for (int k = 0; k < member->kind->n_columns; k++) m[POINT + k] = w[member->numbers[k]];
    kernel(m, member->at);
}

static void find_residuals(double *m, double *residuals) {
    memset(residuals, 0, N_W * sizeof *residuals);
    for EACH(member) {
        call(m, member, member->kind->residuals, m + W_NEW);
        for (int k = 0; k < member->kind->n_columns; k++)
            residuals[member->numbers[k]] += m[ROWS + k];
    }
}

/* An infinite slope, such as that of a square root at zero, is taken as none. */
static void find_jacobian(double *m, double *matrix) {
    memset(matrix, 0, N_MATRIX * sizeof *matrix);
    const int *place = places;
    for EACH(member) {
        call(m, member, member->kind->jacobian, m + W_NEW);
        for (int k = 0; k < member->kind->n_entries; k++, place++)
            if (isfinite(m[ENTRIES + k])) matrix[*place] += m[ENTRIES + k];
    }
}

/* A node starts from the first guess that is not zero. A guess may follow from another node's. */
static void find_start_values(double *m) {
    memset(m + W, 0, N_W * sizeof *m);
    for (bool is_new = true; is_new;) {
        is_new = false;
        for EACH(member) {
            call(m, member, member->kind->start, m + W);
            for (int k = 0; k < member->kind->n_columns; k++) {
                double *value = m + W + member->numbers[k];
                const bool is_guess = k >= member->kind->n_own && !*value && fabs(m[ROWS + k]) > 0;
                if (k < member->kind->n_own || is_guess) *value = m[ROWS + k];
                is_new |= is_guess;
            }
        }
    }
}

static inline void follow_links(double *m) {
    for (const Link *link = links; link->source >= 0; link++)
        m[link->target] = link->gain * m[link->source] + link->offset;
}
