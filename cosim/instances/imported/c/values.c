/* Variables of every type, between the FMU and the guest's doubles; and the log. */
#include <math.h>
#include <stdarg.h>
#include <stdio.h>

#include "adapter.h"

enum { OUR_ERROR = -1, OUR_WARNING = -2 };

/* The watch of the calling thread says whose message it is. */
static void (*listener)(int status, const char *text);
EXPORT void listen_with(void (*given)(int, const char *)) { listener = given; }

static void say(int status, const char *format, va_list arguments) {
    char text[2000];
    vsnprintf(text, sizeof text, format ? format : "", arguments);
    listener(status, text);
}

/* The logger of FMI 1 and 2, whose message is a format. */
EXPORT void log_formatted(void *environment, const char *name, int status, const char *category,
                          const char *format, ...) {
    (void)environment, (void)name, (void)category;
    va_list arguments;
    va_start(arguments, format);
    say(status, format, arguments);
    va_end(arguments);
}

EXPORT void log_plain(void *environment, int status, const char *category, const char *text) {
    log_formatted(environment, NULL, status, category, "%s", text ? text : "");
}

bool complain(const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    say(OUR_ERROR, format, arguments);
    va_end(arguments);
    return false;
}

bool passed(int status, const char *doing) {
    if (status == fmi2OK || status == fmi2Warning) return true;
    return complain("it %s %s", status == fmi2Discard ? "gave up" : "returned an error", doing);
}

bool unreadable(const Variable *v) {
    return complain("it returned an error when %s was read", v->name);
}

static int call(const Guest *g, void *function, int64_t first, int64_t n, void *values, int64_t size) {
    const uint32_t *at = g->references + first;
    if (g->version < 3)
        return ((int (*)(void *, const uint32_t *, size_t, void *))function)(g->instance, at,
                                                                            (size_t)n, values);
    if (g->variables[first].type == BINARY) /* The lengths follow the addresses. */
        return ((int (*)(void *, const uint32_t *, size_t, size_t *, void *, size_t))function)(
            g->instance, at, (size_t)n, (size_t *)values + size, values, (size_t)size);
    return ((int (*)(void *, const uint32_t *, size_t, void *, size_t))function)(
        g->instance, at, (size_t)n, values, (size_t)size);
}

#define EACH_INTEGER(DO)                                                                        \
    DO(INT8, int8_t, INT8_MIN, INT8_MAX) DO(UINT8, uint8_t, 0, UINT8_MAX)                       \
    DO(INT16, int16_t, INT16_MIN, INT16_MAX) DO(UINT16, uint16_t, 0, UINT16_MAX)                \
    DO(INT32, int32_t, INT32_MIN, INT32_MAX) DO(UINT32, uint32_t, 0, UINT32_MAX)                \
    DO(INT64, int64_t, INT64_MIN, INT64_MAX) DO(UINT64, uint64_t, 0, UINT64_MAX)

static double unpack(const Guest *g, const Variable *v, const void *from, int64_t k) {
    switch (v->type) {
#define UNPACK(code, type, least, most) case code: return (double)((const type *)from)[k];
        EACH_INTEGER(UNPACK)
    case FLOAT64: return ((const double *)from)[k] * v->factor + v->offset;
    case FLOAT32: return ((const float *)from)[k] * v->factor + v->offset;
    case BOOL8: return ((const char *)from)[k] != 0;
    case BOOL32: return ((const int *)from)[k] != 0;
    default:
        return g->number_of(((const void *const *)from)[k],
                            v->type == BINARY ? ((const size_t *)from)[v->size + k] : SIZE_MAX);
    }
}

static bool pack(const Guest *g, const Variable *v, double value, void *to, int64_t k) {
    switch (v->type) {
#define PACK(code, type, least, most)                                            \
    case code:                                                                   \
        if (!((value = round(value)) >= (double)least && value <= (double)most)) \
            return complain("%s cannot hold %.15g", v->name, value);             \
        ((type *)to)[k] = value == (double)most ? most : (type)value;            \
        break;
        EACH_INTEGER(PACK)
    case FLOAT64: ((double *)to)[k] = (value - v->offset) / v->factor; break;
    case FLOAT32: ((float *)to)[k] = (float)((value - v->offset) / v->factor); break;
    case BOOL8: ((char *)to)[k] = value != 0; break;
    case BOOL32: ((int *)to)[k] = value != 0; break;
    default: ((const void **)to)[k] = g->text_of(value, (size_t *)to + v->size + k);
    }
    return true;
}

bool is_sound(Variable *v, double value) {
    if (v->type == INT64 || v->type == UINT64) {
        if (fabs(value) > 0x1p53 && !(v->flags & ROUNDED))
            log_formatted(NULL, NULL, OUR_WARNING, NULL,
                          "%s is beyond 2^53, so its last digits are lost", v->name);
        v->flags |= fabs(value) > 0x1p53 ? ROUNDED : 0;
        return true;
    }
    if (v->type >= STRING) return value >= 0 || complain("it has made too much text to keep");
    if (fabs(value) < (v->flags & WIRED ? 0x1p66 : INFINITY)) return true;
    return complain(value != value ? "%s is not a number"
                                   : "%s has diverged; if the coupling is stiff, try a shorter "
                                     "step or algorithm = \"iterative\"",
                    v->name);
}

/* Several Float64 scalars, or the whole of one variable. */
bool read_values(Guest *g, int64_t first, int64_t count) {
    Variable *v = g->variables + first;
    const int status = call(g, g->getters[v->type], first, v->size > 1 ? 1 : count, g->scratch, count);
    if (status > fmi2Warning) return unreadable(v);
    double *values = g->m + VALUES + first;
    for (int64_t k = 0; k < count; k++) {
        values[k] = unpack(g, v + k, g->scratch, k);
        if (!(fabs(values[k]) < 0x1p53) || v->type >= STRING) NEED(is_sound(v + k, values[k]));
    }
    return true;
}

/* The continuous inputs, as they are `elapsed` seconds into the step. */
bool send_reals(Guest *g, double elapsed) {
    double *values = g->scratch, *sent = g->mirror + SENT;
    bool differ = g->resend;
    for (int64_t k = 0; k < g->n_reals; k++) {
        const double value = g->m[VALUES + k] + elapsed * (g->slopes[k] + elapsed / 2 * g->bends[k]);
        differ |= value != sent[k];
        sent[k] = value;
        values[k] = (value - g->variables[k].offset) / g->variables[k].factor;
    }
    if (!differ || !g->n_reals) return true;
    return passed(call(g, g->setters[FLOAT64], 0, g->n_reals, values, g->n_reals), WHEN_SET);
}

bool send_slopes(Guest *g) {
    double *values = g->scratch;
    int *orders = (int *)(values + g->n_reals);
    bool bent = g->m[WAS_BENT];
    g->m[WAS_BENT] = false;
    for (int64_t k = 0; k < g->n_reals; k++)
        if (g->bends[k] != 0) bent = g->m[WAS_BENT] = true;
    for (int order = 1; order <= 1 + bent; order++) { /* Many FMUs refuse a second derivative. */
        for (int64_t k = 0; k < g->n_reals; k++) {
            values[k] = (order == 1 ? g->slopes : g->bends)[k] / g->variables[k].factor;
            orders[k] = order;
        }
        NEED(passed(g->set_slopes(g->instance, g->references, (size_t)g->n_reals, orders, values),
                    "when given the slopes of its inputs (set simulation.extrapolation = 0)"));
    }
    return true;
}

bool others_differ(const Guest *g) {
    for (int64_t k = g->n_reals; k < g->n_inputs; k++)
        if (g->m[VALUES + k] != g->mirror[SENT + k]) return true;
    return false;
}

/* The other inputs, each only if it has changed. */
bool send_others(Guest *g) {
    for (int64_t first = g->n_reals; first < g->n_inputs; first += g->variables[first].size) {
        const Variable *v = g->variables + first;
        double *values = g->m + VALUES + first, *sent = g->mirror + SENT + first;
        bool differs = false;
        for (int64_t k = 0; k < v->size; k++) differs |= values[k] != sent[k];
        if (!differs) continue;
        for (int64_t k = 0; k < v->size; k++) NEED(pack(g, v + k, sent[k] = values[k], g->scratch, k));
        if (call(g, g->setters[v->type], first, 1, g->scratch, v->size) > fmi2Warning)
            return complain("it returned an error when %s was set", v->name);
    }
    return true;
}
