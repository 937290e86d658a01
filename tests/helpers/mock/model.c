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

static void log_message(Mock *m, int status, const char *text) {
    if (m->version == 3)
        ((void (*)(void *, int, const char *, const char *))m->logger)(m->environment, status, "", text);
    else
        ((void (*)(void *, const char *, int, const char *, const char *, ...))m->logger)(
            m->environment, m->name, status, "", "%s (%d%%)", text, 100);
}

int refuse(Mock *m, const char *why) {
    char text[200];
    snprintf(text, sizeof text, "not allowed: %s", why);
    log_message(m, FAILED, text);
    m->s.phase = BROKEN;
    return FAILED;
}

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

static double read_resource(int version, const char *where) {
    char path[2000], *to = path;
    if (version < 3) where += strlen("file://");
    for (unsigned code; *where; where++) {
        const bool escaped = version < 3 && *where == '%' && sscanf(where, "%%%2x", &code);
        *to++ = escaped ? (where += 2, (char)code) : *where;
    }
    strcpy(to, version == 1 ? "/resources/value" : version == 2 ? "/value" : "value");
    double value = -1;
    FILE *file = fopen(path, "r");
    if (file && fscanf(file, "%lf", &value) >= 0) fclose(file);
    return value;
}

Mock *make(int version, bool exchange, const char *name, const char *flags, const char *resources,
           void *environment, void (*logger)(void)) {
    static int made;
    if (strstr(flags, "once") && made++) return NULL;
    made_here = true;
    Mock *m = calloc(1, sizeof *m);
    *m = (Mock){.s = {.phase = MADE, .size = 3}, .version = version, .exchange = exchange,
                .no_rollback_before = -INFINITY, .environment = environment, .logger = logger};
    snprintf(m->flags, sizeof m->flags, "%s", flags);
    snprintf(m->name, sizeof m->name, "%s", name);
    m->s.r[RESOURCE] = read_resource(version, resources);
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
    m->s.phase = BROKEN;
    return FAILED;
}

/* Variables. `width` is the size of one value. */

int get(Mock *m, const unsigned *at, size_t n, void *values, size_t width, bool text) {
    State *s = &m->s;
    ONLY_IN(INITIALISING | STARTED | ENDED);
    if (s->unstepped) return refuse(m, "a get after a set, with no step between");
    evaluate(m);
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
        const bool smooth = (*at >= U && *at < X) || *at == VECTOR;
        const bool echo = *at >= ECHOES && *at < SIZE;
        const int early = m->version == 2 && (smooth || echo) ? INITIALISING : MADE | INITIALISING;
        if ((echo && *at % 2) || (*at >= DX && *at < P)) return refuse(m, "setting an output");
        ONLY_IN(*at == SIZE ? CONFIGURING
                : smooth    ? early | STARTED
                : echo || *at == K ? early | STEPPING | EVENT | (*at == ECHOES ? CONTINUOUS : 0)
                                   : early);
        s->unstepped |= s->phase == STEPPING && m->version > 1;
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

int do_step(Mock *m, double time, double dt, bool no_rollback) {
    State *s = &m->s;
    ONLY_IN(STEPPING);
    if (fabs(time - s->r[T]) > 1e-9 || !(dt > 0)) return refuse(m, "a step from another time");
    if (m->has_stop && time + dt > m->stop) return refuse(m, "a step past the stop time");
    if (has(m, "fixed") && s->step && fabs(dt - s->step) > 1e-9 * dt)
        return refuse(m, "a step of another length");
    if (has(m, "heavy")) nanosleep(&(struct timespec){.tv_nsec = 1000000}, NULL);
    s->r[TICKS] += !made_here;
    const int status = inject_fault(m, time + dt);
    if (status >= FAILED) return status;
    if (no_rollback) m->no_rollback_before = time;
    s->step = dt, s->unstepped = false, s->r[T] = time;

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

/* Model exchange. The states jump when `h` falls through zero, and `ticks` counts the periods. */

int update(Mock *m, double *next) {
    double *r = m->s.r, after[3];
    ONLY_IN(EVENT);
    evaluate(m);
    if (m->s.z_before > 0 && r[Z] <= 0) {
        for (int k = 0; k < 3; k++) after[k] = formula(m, JUMP + k, r[X + k]);
        memcpy(r + X, after, sizeof after);
    }
    if (r[PERIOD] && r[T] > (r[TICKS] + 1) * r[PERIOD] + 1e-9) return refuse(m, "a late time event");
    r[TICKS] += r[PERIOD] && r[T] >= (r[TICKS] + 1) * r[PERIOD];
    *next = (r[TICKS] + 1) * r[PERIOD];
    evaluate(m);
    m->s.z_before = r[Z];
    return OK;
}
