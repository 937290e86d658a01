#define _POSIX_C_SOURCE 200809L
#include <math.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "mock.h"

#define TEXT(at) m->s.texts[(at) - F]

static _Thread_local bool made_here;
static _Atomic bool hanging;

void log_message(Mock *m, int status, const char *text) {
    if (m->version == 3)
        ((void (*)(void *, int, const char *, const char *))m->logger)(m->environment, status, "", text);
    else
        ((void (*)(void *, const char *, int, const char *, const char *, ...))m->logger)(
            m->environment, m->name, status, "", "%s (%d%%)", text, 100);
}

int fail(Mock *m, const char *why) { return log_message(m, FAILED, why), note_status(m, FAILED); }

bool has(const Mock *m, const char *flag) { return strstr(m->flags, flag); }

/* Formulae: + - * / and brackets, numbers, t p k n u1 x1 y1, and sin() root() abs() step(). */

static double sum(const double *r, const char **c);

static double factor(const double *r, const char **c) {
    while (**c == ' ') ++*c;
    const char *word = *c;
    while (**c >= 'a' && **c <= 'z') ++*c;
    double value;
    if (**c == '(') {
        ++*c, value = sum(r, c), ++*c;
        if (*word == 'r') value = sqrt(value);
        if (*word == 'a') value = fabs(value);
        if (*word == 's') value = word[1] == 'i' ? sin(value) : value > 0;
    } else if (*word == '-') {
        ++*c, value = -factor(r, c);
    } else if (*c == word) {
        value = strtod(word, (char **)c);
    } else if (strchr("uxy", *word)) {
        value = r[(*word == 'u' ? U : *word == 'x' ? X : Y) + *(*c)++ - '1'];
    } else {
        value = r[*word == 't' ? T : *word == 'p' ? P : *word == 'k' ? K : TICKS];
    }
    while (**c == ' ') ++*c;
    return value;
}

static double product(const double *r, const char **c) {
    double value = factor(r, c);
    while (**c == '*' || **c == '/') value = *(*c)++ == '*' ? value * factor(r, c) : value / factor(r, c);
    return value;
}

static double sum(const double *r, const char **c) {
    double value = product(r, c);
    while (**c == '+' || **c == '-') value += *(*c)++ == '+' ? product(r, c) : -product(r, c);
    return value;
}

static double formula(const Mock *m, int at, double otherwise) {
    const char *text = TEXT(at);
    return *text ? sum(m->s.r, &text) : otherwise;
}

void evaluate(Mock *m) {
    double *r = m->s.r;
    for (int k = 0; k < 3 && m->s.phase & (MADE | INITIALISING); k++)
        r[X + k] = formula(m, FIRST + k, r[X + k]);
    for (int k = 0; k < 3; k++) r[Y + k] = formula(m, G + k, 0);
    for (int k = 0; k < 3; k++) r[DX + k] = formula(m, F + k, 0);
    r[Z] = formula(m, H, 1);
}

/* Life cycle */

static void find_resource(char *path, int version, const char *where, const char *name) {
    if (version < 3) where += strlen("file://");
    for (unsigned code; *where; where++) {
        const bool escaped = version < 3 && *where == '%' && sscanf(where, "%%%2x", &code);
        *path++ = escaped ? (where += 2, (char)code) : *where;
    }
    sprintf(path, "%s%s", version == 1 ? "/resources/" : version == 2 ? "/" : "", name);
}

Mock *make(const Mock *given, const char *name, const char *flags, const char *resources) {
    char path[2000];
    made_here = true;
    Mock *m = memcpy(malloc(sizeof *m), given, sizeof *m);
    snprintf(m->flags, sizeof m->flags, "%s", flags);
    snprintf(m->name, sizeof m->name, "%s", name);
    find_resource(path, m->version, resources, "declarations");
    if (!may_instantiate(m, path)) return free(m), NULL;
    m->s.size = 3, m->s.r[RESOURCE] = -1;
    find_resource(path, m->version, resources, "value");
    FILE *file = fopen(path, "r");
    if (file && fscanf(file, "%lf", m->s.r + RESOURCE) >= 0) fclose(file);
    return m;
}

/* Do what `fault` says, once the time is past `fault_time`. */
int inject_fault(Mock *m, double time) {
    const char *fault = TEXT(FAULT);
    if (!*fault || time <= m->s.r[FAULT_TIME] + 1e-9) return OK;
    if (!strcmp(fault, "stop") || !strcmp(fault, "discard")) return DISCARD;
    if (!strcmp(fault, "warning")) return log_message(m, WARNING, "the oil is hot"), WARNING;
    puts("the bearing is glowing");
    log_message(m, FAILED, "the bearing has seized");
    while (!strcmp(fault, "crash beside a hang") && !hanging) continue;
    if (!strncmp(fault, "crash", 5)) raise(SIGSEGV);
    if (!strcmp(fault, "exit")) exit(0);
    while (!strcmp(fault, "hang")) hanging = true;
    return note_status(m, strcmp(fault, "fatal") ? FAILED : FATAL);
}

/* Variables. `width` is the size of one value. */

int get(Mock *m, const unsigned *at, size_t n, void *values, size_t width, bool text) {
    State *s = &m->s;
    evaluate(m);
    if (isnan(s->r[Y]) && has(m, "objects")) return fail(m, "y1 is out of range");
    if (isnan(s->r[Y]) && has(m, "discards") && m->s.phase != INITIALISING) return DISCARD;
    for (char *to = values; n--; at++, to += width) {
        double *reals = (double *)to;
        if (*at == DOUBLED || *at == VECTOR)
            for (size_t k = 0; k < s->size; k++) reals[k] = (*at == VECTOR ? 1 : 2) * s->vector[k];
        else if (*at == MATRIX) memcpy(to, s->matrix, sizeof s->matrix);
        else if (*at == WEIGHED)
            for (int k = 0; k < 6; k++) *reals = (k ? 10 * *reals : 0) + s->matrix[k];
        else if (*at == SIZE) memcpy(to, &s->size, width);
        else if (text) *(char **)to = *at < ECHOES ? TEXT(*at) : s->echoes[(*at - ECHOES) / 2];
        else memcpy(to, *at < ECHOES ? (char *)(s->r + *at) : s->echoes[(*at - ECHOES) / 2], width);
    }
    return OK;
}

int set(Mock *m, const unsigned *at, size_t n, const void *values, size_t width, bool text) {
    State *s = &m->s;
    for (const char *from = values; n--; at++, from += width) {
        const bool echo = *at >= ECHOES && *at < SIZE;
        if (*at == SIZE) memcpy(&s->size, from, width);
        else if (*at == VECTOR) memcpy(s->vector, from, s->size * width);
        else if (*at == MATRIX) memcpy(s->matrix, from, sizeof s->matrix);
        else if (text && echo) snprintf(s->echoes[(*at - ECHOES) / 2], 64, "%s", *(char **)from);
        else if (text) snprintf(TEXT(*at), sizeof *s->texts, "%s", *(char **)from);
        else memcpy(echo ? s->echoes[(*at - ECHOES) / 2] : (char *)(s->r + *at), from, width);
    }
    return OK;
}

/* Co-simulation, by Runge-Kutta in steps of at most 1 ms. The inputs follow their derivatives. */

static void rates(Mock *m, const double *from, double elapsed, const double *x, double *to) {
    State *s = &m->s;
    s->r[T] = from[T] + elapsed;
    for (int k = 0; k < 3; k++) {
        s->r[U + k] = from[U + k] + elapsed * (s->first_derivatives[k] + elapsed / 2 * s->second_derivatives[k]);
        s->r[X + k] = x[k];
    }
    evaluate(m);
    memcpy(to, s->r + DX, 3 * sizeof *to);
}

int do_step(Mock *m, double time, double dt) {
    State *s = &m->s;
    if (has(m, "heavy")) nanosleep(&(struct timespec){.tv_nsec = 1000000}, NULL);
    s->r[TICKS] += !made_here;
    const int status = inject_fault(m, time + dt);
    if (status >= FAILED) return status;
    s->r[T] = time;

    const int steps = *TEXT(F) ? (int)ceil(dt / 1.001e-3) : 1;
    const double h = dt / steps, nodes[] = {0, h / 2, h / 2, h}, weights[] = {1, 2, 2, 1};
    double from[N_REALS], x[3], slope[3] = {0};
    memcpy(from, s->r, sizeof from), memcpy(x, s->r + X, sizeof x);
    for (int step = 0; step < steps; step++) {
        double stage[3], change[3] = {0};
        for (int j = 0; j < 4; j++) {
            for (int k = 0; k < 3; k++) stage[k] = x[k] + nodes[j] * slope[k];
            rates(m, from, step * h + nodes[j], stage, slope);
            for (int k = 0; k < 3; k++) change[k] += h / 6 * weights[j] * slope[k];
        }
        for (int k = 0; k < 3; k++) x[k] += change[k];
    }
    rates(m, from, dt, x, slope);
    return status;
}

/* Events. The states jump when `h` falls through zero, and `ticks` counts the periods. */

bool update(Mock *m, double *next) {
    double *r = m->s.r, after[3];
    evaluate(m);
    const bool jumps = m->s.z_before > 0 && r[Z] <= 0;
    if (jumps) {
        for (int k = 0; k < 3; k++) after[k] = formula(m, JUMP + k, r[X + k]);
        memcpy(r + X, after, sizeof after);
    }
    const double slack = m->checker.kind == EXCHANGE ? 0 : TIME_TOLERANCE;
    if (r[PERIOD] && !m->s.next_period) m->s.next_period = fmax(1, floor(r[T] / r[PERIOD] + 1e-6) + 1);
    if (r[PERIOD] && r[T] + slack >= m->s.next_period * r[PERIOD]) r[TICKS]++, m->s.next_period++;
    *next = m->s.next_period * r[PERIOD];
    evaluate(m);
    m->s.z_before = r[Z];
    return jumps;
}
