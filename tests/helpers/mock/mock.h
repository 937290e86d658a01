/* One model behind FMI 1, 2 and 3. Its equations are string parameters, such as f1 = "u1 - x1".
 *
 * `checker.h` has the rules by which it refuses calls. Its GUID lists the flags of its description,
 * and `../mock_fmu.py` describes its variables.
 */
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "checker.h"

#ifdef _WIN32
#define EXPORT __declspec(dllexport)
#else
#define EXPORT __attribute__((visibility("default")))
#endif

/* Value references. The output that echoes an input of each type comes just after that input. */
enum { T, U, X = U + 3, DX = X + 3, Y = DX + 3, P = Y + 3, K, PERIOD, FAULT_TIME, RESOURCE, Z, TICKS,
       HELD, N_REALS };
enum { F = 30, G = F + 3, JUMP = G + 3, FIRST = JUMP + 3, H = FIRST + 3, FAULT, END_TEXTS };
enum { ECHOES = 100, SIZE = 200, VECTOR, DOUBLED, MATRIX, WEIGHED, SAMPLE = 210, TRIGGER, JUMPED };

typedef struct {
    double r[N_REALS], first_derivatives[3], second_derivatives[3], vector[8], matrix[6], z_before, next_period;
    char texts[END_TEXTS - F][120], echoes[16][64];
    uint64_t size, binary_size;
    int phase;
    Record record;
} State;

struct Mock {
    State s;
    int version;
    char flags[100], name[100];
    void *environment, (*logger)(void), (*clock_update)(void *);
    Checker checker;
};

Mock *make(const Mock *given, const char *name, const char *flags, const char *resources);
void log_message(Mock *m, int status, const char *text);
int fail(Mock *m, const char *why); /* An error of the model, for which the importer is blameless. */
bool has(const Mock *m, const char *flag);
void evaluate(Mock *m);
int get(Mock *m, const unsigned *at, size_t n, void *values, size_t width, bool text);
int set(Mock *m, const unsigned *at, size_t n, const void *values, size_t width, bool text);
int inject_fault(Mock *m, double time);
int do_step(Mock *m, double time, double dt);
bool update(Mock *m, double *next); /* It returns whether the states have jumped. */
void update_clocks(Mock *m);
void tick_at_jump(Mock *m);
