#include "fast_path.h"

#include <string.h>

#include "early_end.h"
#include "passes.h"

#define RARELY(condition) __builtin_expect(!!(condition), 0)
#define COLD __attribute__((cold, noinline))

static COLD Status handle_status(Loop *loop, const DirectCall *call, StatusHandler *handler,
                                 fmi2Status status) {
    const Instance *instance = call->instance;
    const fmi2ValueReference first = call->n_outputs ? call->read->references[0] : 0;
    status = handler(instance->handle, status, first);
    if (status != fmi2Discard) return check_status(loop, instance, status);
    loop->failed_index = instance - loop->instances;
    return LEFT_FAST_PATH;
}

static COLD Status read_again(Loop *loop, const DirectCall *call) {
    const Variables *of = call->read;
    const Instance *instance = call->instance;
    return check_status(
        loop, instance,
        instance->get(instance->handle, of->references, (size_t)of->n, call->output_values));
}

/* Whether the value is minus zero, NaN, or beyond 2^66, which the adapter treats as divergence. */
static inline bool is_unusual(const double *value) {
    uint64_t bits;
    memcpy(&bits, value, sizeof bits);
    return RARELY(bits << 1 >= (1023ULL + 66) << 53) || RARELY(bits == 1ULL << 63);
}

static inline Status read_outputs(Loop *loop, const DirectCall *call) {
    const fmi2Status status =
        call->get(call->fmu, call->outputs, (size_t)call->n_outputs, call->output_values);
    if (RARELY(status > fmi2Warning))
        return handle_status(loop, call, loop->fast_path->after_get, status);
    int64_t k = 0;
    do
        if (is_unusual(call->output_values + k)) return read_again(loop, call);
    while (RARELY(++k < call->n_outputs));
    return OK;
}

static inline Status step_fmu(Loop *loop, const DirectCall *call, double now, double dt) {
    fmi2Status status;
    if (call->n_inputs) {
        const double *given =
            call->input_values ? call->input_values : gather_inputs(loop, call->instance);
        status = call->set(call->fmu, call->inputs, (size_t)call->n_inputs, given);
        if (RARELY(status)) TRY(handle_status(loop, call, loop->fast_path->after_set, status));
    }
    status = call->do_step(call->fmu, now, dt, fmi2True);
    if (RARELY(status)) TRY(handle_status(loop, call, loop->fast_path->after_step, status));
    return call->n_outputs ? read_outputs(loop, call) : OK;
}

/* The time up to which no input changes other than by a signal. */
static Ticks next_input_change(const Loop *loop) {
    Ticks last = *loop->breakpoints < loop->until ? *loop->breakpoints : loop->until;
    for (const Trajectory *trajectory = loop->trajectories;
         trajectory < loop->trajectories + loop->n_trajectories; trajectory++) {
        if (trajectory->sampling != AT_END || trajectory->values[0] != trajectory->values[1])
            return loop->now;
        if (trajectory->times[1] < last) last = trajectory->times[1];
    }
    return last;
}

static inline Status run_direct_steps(Loop *loop, Ticks last, double *rows, int64_t capacity) {
    const FastPath *fast_path = loop->fast_path;
    const DirectCall *end = fast_path->steps + loop->n_instances;
    const DirectCall *end_of_readings = fast_path->readings + fast_path->n_readings;
    volatile int64_t *current_fmu = fast_path->current_fmu;
    do {
        const double now = *fast_path->time = loop->origin + seconds(loop, loop->now);
        loop->end = loop->now + TICKS_PER_STEP;
        ++*fast_path->calls;
        for (const DirectCall *call = fast_path->steps; call < end; call++) {
            *current_fmu = call->index;
            TRY(step_fmu(loop, call, now, loop->step));
        }
        if (!finish_step(loop)) continue;
        for (const DirectCall *call = fast_path->readings; call < end_of_readings; call++) {
            *current_fmu = call->index;
            TRY(read_outputs(loop, call));
        }
        add_row(loop, rows);
    } while (loop->now < last && loop->rows < capacity);
    return OK;
}

/* An FMU has ended the run, so an ordinary pass takes the rest of the step. */
static COLD Status finish_last_step(Loop *loop, int64_t ending) {
    for (int64_t k = 0; k < loop->n_instances; k++) {
        Instance *instance = loop->instances + k;
        instance->begin = loop->now, instance->now = loop->origin + seconds(loop, loop->now);
        instance->output_time = k < ending ? loop->end : loop->now;
        TRY(move_step_end(loop, instance, loop->end));
    }
    TRY(note_early_end(loop, loop->instances + ending));
    TRY(read_into_signals(loop, loop->instances + ending, &loop->instances[ending].outputs));
    TRY(gauss_seidel_pass(loop, ending + 1, loop->n_instances));
    finish_step(loop);
    return OK;
}

Status run_fast_path(Loop *loop, int64_t steps, double *rows, int64_t capacity) {
    const int64_t undisturbed = (next_input_change(loop) - loop->now) / TICKS_PER_STEP;
    if (undisturbed < steps) steps = undisturbed;
    if (steps <= 0 || loop->now % TICKS_PER_STEP || loop->rows == capacity) return OK;
    const Status status =
        run_direct_steps(loop, loop->now + steps * TICKS_PER_STEP, rows, capacity);
    *loop->fast_path->current_fmu = -1;
    for (int64_t k = 0; k < loop->n_instances; k++) *loop->fast_path->steps[k].resend = true;
    return status == LEFT_FAST_PATH ? finish_last_step(loop, loop->failed_index) : status;
}
