/* One model behind FMI 1, 2 and 3. Its equations are string parameters, such as f1 = "u1 - x1".
 *
 * It refuses any call that the standard, or its own capability flags, do not allow. Its GUID lists
 * those flags. `../mock_fmu.py` describes its variables.
 */
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef _WIN32
#define EXPORT __declspec(dllexport)
#else
#define EXPORT __attribute__((visibility("default")))
#endif

enum { OK, WARNING, DISCARD, FAILED };
enum { MADE = 1, CONFIGURING = 2, INITIALISING = 4, STEPPING = 8, EVENT = 16, CONTINUOUS = 32,
       ENDED = 64, BROKEN = 128, STARTED = STEPPING | EVENT | CONTINUOUS };

/* Value references. The output that echoes an input of each type comes just after that input. */
enum { T, U, X = U + 3, DX = X + 3, Y = DX + 3, P = Y + 3, K, PERIOD, FAULT_TIME, RESOURCE, Z, TICKS,
       N_REALS };
enum { F = 30, G = F + 3, JUMP = G + 3, FIRST = JUMP + 3, H = FIRST + 3, FAULT, END_TEXTS };
enum { ECHOES = 100, SIZE = 200, VECTOR, DOUBLED, MATRIX, WEIGHED };

typedef struct {
    double r[N_REALS], first_derivatives[3], second_derivatives[3], vector[8], matrix[6], z_before, step;
    char texts[END_TEXTS - F][120], echoes[16][64];
    uint64_t size, binary_size;
    int phase;
    bool unstepped;
} State;

typedef struct {
    State s;
    int version;
    bool exchange, has_stop;
    double stop;
    double no_rollback_before; /* The master has promised not to roll back past this time. */
    char flags[100], name[100];
    void *environment, (*logger)(void);
} Mock;

Mock *make(int version, bool exchange, const char *name, const char *flags, const char *resources,
           void *environment, void (*logger)(void));
int refuse(Mock *m, const char *why);
bool has(const Mock *m, const char *flag);
void evaluate(Mock *m);
int get(Mock *m, const unsigned *at, size_t n, void *values, size_t width, bool text);
int set(Mock *m, const unsigned *at, size_t n, const void *values, size_t width, bool text);
int inject_fault(Mock *m, double time);
int do_step(Mock *m, double time, double dt, bool no_rollback);
int update(Mock *m, double *next);

#define ONLY_IN(phases) \
    if (!(m->s.phase & (phases))) return refuse(m, __func__)
