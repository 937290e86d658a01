#include "values.h"

#include <math.h>

#include "log.h"

static int call(const Adapter *self, void *function, int64_t first, int64_t n, void *values,
                int64_t size) {
    const uint32_t *at = self->references + first;
    if (self->version < 3)
        return ((int (*)(void *, const uint32_t *, size_t, void *))function)(self->instance, at,
                                                                             (size_t)n, values);
    if (self->variables[first].type == BINARY) /* The lengths follow the addresses. */
        return ((int (*)(void *, const uint32_t *, size_t, size_t *, void *, size_t))function)(
            self->instance, at, (size_t)n, (size_t *)values + size, values, (size_t)size);
    return ((int (*)(void *, const uint32_t *, size_t, void *, size_t))function)(
        self->instance, at, (size_t)n, values, (size_t)size);
}

#define EACH_INTEGER(DO)                     \
    DO(INT8, int8_t, INT8_MIN, INT8_MAX)     \
    DO(UINT8, uint8_t, 0, UINT8_MAX)         \
    DO(INT16, int16_t, INT16_MIN, INT16_MAX) \
    DO(UINT16, uint16_t, 0, UINT16_MAX)      \
    DO(INT32, int32_t, INT32_MIN, INT32_MAX) \
    DO(UINT32, uint32_t, 0, UINT32_MAX)      \
    DO(INT64, int64_t, INT64_MIN, INT64_MAX) \
    DO(UINT64, uint64_t, 0, UINT64_MAX)

static double unpack(const Adapter *self, const Variable *v, const void *from, int64_t k) {
    switch (v->type) {
#define UNPACK(code, type, least, most) \
    case code: return (double)((const type *)from)[k];
        EACH_INTEGER(UNPACK)
    case FLOAT64: return ((const double *)from)[k] * v->factor + v->offset;
    case FLOAT32: return ((const float *)from)[k] * v->factor + v->offset;
    case BOOL8: return ((const char *)from)[k] != 0;
    case BOOL32: return ((const int *)from)[k] != 0;
    default:
        return self->number_of(((const void *const *)from)[k],
                               v->type == BINARY ? ((const size_t *)from)[v->size + k] : SIZE_MAX);
    }
}

static bool pack(const Adapter *self, const Variable *v, double value, void *to, int64_t k) {
    switch (v->type) {
#define PACK(code, type, least, most)                                            \
    case code:                                                                   \
        if (!((value = round(value)) >= (double)least && value <= (double)most)) \
            return log_error("%s cannot hold %.15g", v->name, value);            \
        ((type *)to)[k] = value == (double)most ? most : (type)value;            \
        break;
        EACH_INTEGER(PACK)
    case FLOAT64: ((double *)to)[k] = (value - v->offset) / v->factor; break;
    case FLOAT32: ((float *)to)[k] = (float)((value - v->offset) / v->factor); break;
    case BOOL8: ((char *)to)[k] = value != 0; break;
    case BOOL32: ((int *)to)[k] = value != 0; break;
    default: ((const void **)to)[k] = self->text_of(value, (size_t *)to + v->size + k);
    }
    return true;
}

bool check_value(Variable *v, double value) {
    if (v->type == INT64 || v->type == UINT64) {
        if (fabs(value) > 0x1p53 && !(v->flags & ROUNDED))
            log_formatted(NULL, NULL, ADAPTER_WARNING, NULL,
                          "%s is beyond 2^53, so its last digits are lost", v->name);
        v->flags |= fabs(value) > 0x1p53 ? ROUNDED : 0;
        return true;
    }
    if (v->type >= STRING)
        return value >= 0 || log_error("it has produced more text than can be kept");
    if (fabs(value) < (v->flags & FEEDS_AN_INPUT ? 0x1p66 : INFINITY)) return true;
    return log_error(value != value ? "%s is not a number" : "%s has diverged", v->name);
}

bool read_now(Adapter *self, int64_t first, int64_t count) {
    Variable *v = self->variables + first;
    const int status =
        call(self, self->getters[v->type], first, v->size > 1 ? 1 : count, self->scratch, count);
    if (status > fmi2Warning) return log_read_error(v, status);
    double *values = self->m + VALUES + first;
    for (int64_t k = 0; k < count; k++) {
        values[k] = unpack(self, v + k, self->scratch, k);
        if (!(fabs(values[k]) < 0x1p53) || v->type >= STRING) NEED(check_value(v + k, values[k]));
    }
    return true;
}

bool read_values(Adapter *self, int64_t first, int64_t count) {
    const int64_t flags = self->variables[first].flags;
    if (flags & IS_CLOCK || (flags & CLOCKED && self->life.initialised) ||
        (flags & WAITS_FOR_INSTANT && self->sent_cache[PENDING] && !self->life.event_mode_used))
        return true;
    return read_now(self, first, count);
}

int get_unchecked(Adapter *self, int64_t first, int64_t count) {
    const Variable *v = self->variables + first;
    const int status = call(self, self->getters[v->type], first, 1, self->scratch, count);
    for (int64_t k = 0; k < count && status <= fmi2Warning; k++)
        self->m[VALUES + first + k] = unpack(self, v + k, self->scratch, k);
    return status;
}

int set_reals(Adapter *self, double elapsed) {
    double *values = self->scratch, *sent = self->sent_cache + SENT;
    bool differ = self->resend;
    for (int64_t k = 0; k < self->n_reals; k++) {
        const double value =
            self->m[VALUES + k] +
            elapsed * (self->first_derivatives[k] + elapsed / 2 * self->second_derivatives[k]);
        differ |= value != sent[k];
        sent[k] = value;
        values[k] = (value - self->variables[k].offset) / self->variables[k].factor;
    }
    if (!differ || !self->n_reals) return fmi2OK;
    const int status = call(self, self->setters[FLOAT64], 0, self->n_reals, values, self->n_reals);
    if (status == fmi2Discard) self->resend = true;
    return status;
}

bool send_reals(Adapter *self, double elapsed) {
    return check_status(set_reals(self, elapsed), WHEN_SET);
}

bool send_derivatives(Adapter *self, double elapsed) {
    double *values = self->scratch;
    int *orders = (int *)(values + self->n_reals);
    bool second_order = self->m[HAD_SECOND_DERIVATIVES];
    self->m[HAD_SECOND_DERIVATIVES] = false;
    for (int64_t k = 0; k < self->n_reals; k++)
        if (self->second_derivatives[k] != 0) self->m[HAD_SECOND_DERIVATIVES] = second_order = true;
    /* Many FMUs refuse a second derivative, so it is sent only when it is needed. */
    for (int order = 1; order <= 1 + second_order; order++) {
        for (int64_t k = 0; k < self->n_reals; k++) {
            const double second = self->second_derivatives[k];
            values[k] = (order == 1 ? self->first_derivatives[k] + elapsed * second : second) /
                        self->variables[k].factor;
            orders[k] = order;
        }
        NEED(check_status(
            self->set_derivatives(self->instance, self->references, (size_t)self->n_reals, orders,
                                  values),
            "when given the derivatives of its inputs (set simulation.extrapolation = 0)"));
    }
    return true;
}

bool others_differ(const Adapter *self) {
    for (int64_t k = self->n_reals; k < self->n_inputs; k++)
        if (self->m[VALUES + k] != self->sent_cache[SENT + k]) return true;
    return false;
}

bool discrete_inputs_differ(const Adapter *self) {
    for (int64_t k = self->n_reals; k < self->n_inputs; k++)
        if (self->m[VALUES + k] != self->sent_cache[SENT + k] &&
            !(self->variables[k].flags & SET_BETWEEN_EVENTS))
            return true;
    return false;
}

bool send_variable(Adapter *self, int64_t first) {
    const Variable *v = self->variables + first;
    for (int64_t k = 0; k < v->size; k++)
        NEED(pack(self, v + k, self->m[VALUES + first + k], self->scratch, k));
    const int status = call(self, self->setters[v->type], first, 1, self->scratch, v->size);
    return status <= fmi2Warning || log_write_error(v, status);
}

bool send_flagged(Adapter *self, int64_t flag) {
    for (int64_t first = self->n_reals; first < self->n_inputs;
         first += self->variables[first].size)
        if (self->variables[first].flags & flag) NEED(send_if_changed(self, first));
    return true;
}

bool send_if_changed(Adapter *self, int64_t first) {
    double *values = self->m + VALUES + first, *sent = self->sent_cache + SENT + first;
    bool differs = false;
    for (int64_t k = 0; k < self->variables[first].size; k++)
        differs |= values[k] != sent[k], sent[k] = values[k];
    return !differs || send_variable(self, first);
}

bool send_others(Adapter *self) {
    for (int64_t first = self->n_reals; first < self->n_inputs;
         first += self->variables[first].size)
        NEED(send_if_changed(self, first));
    return true;
}
