#include "step_control.h"

#include <math.h>

#include "extrapolation.h"
#include "rollback.h"
#include "step.h"

static const double SAFETY = 0.9, LEAST_CHANGE = 0.2, MOST_CHANGE = 2, REJECTED_ABOVE = 2;

/* A signal at the start, middle and end of the step. The middle is interpolated on a parabola,
 * because the error of a straight line would be as large as the extrapolation error that is being
 * measured. */
static void sample_step(const Loop *loop, const Connection *connection, double first, double last,
                        double at[3]) {
    at[0] = first, at[1] = (first + last) / 2, at[2] = last;
    History history = connection->history;
    if (!history.order || *connection->output_time != loop->end) return;
    add_to_history(&history, loop->end, last);
    history.order = 2;
    if (history.times[1] == loop->now && loop->now > loop->last_discontinuity)
        at[1] = extrapolate(loop, &history, (loop->now + loop->end) / 2);
}

double integrate_bond_energy(Loop *loop) {
    const double dt = seconds(loop, loop->end - loop->now), weights[] = {1. / 6, 4. / 6, 1. / 6};
    double worst = 0;
    for (Bond *b = loop->bonds; b < loop->bonds + loop->n_bonds; b++) {
        const double in = loop->signals[b->in_slot], out = loop->signals[b->out_slot];
        if (!b->into) { /* Both sides see the same signals at every point, so nothing is lost. */
            const double was = (b->gain * b->in_was + b->offset) * b->out_was;
            b->transferred_energy += dt * fabs(was + (b->gain * in + b->offset) * out) / 2;
            b->in_was = in, b->out_was = out;
            continue;
        }
        double taken = 0, given = 0, true_in[3], true_out[3];
        sample_step(loop, b->into, b->in_was, in, true_in),
            sample_step(loop, b->out, b->out_was, out, true_out);
        for (int k = 0; k < 3; k++) {
            taken += weights[k] * (b->gain * b->into->seen[k] + b->offset) * true_out[k];
            given += weights[k] * (b->gain * true_in[k] + b->offset) * b->out->seen[k];
        }
        b->in_was = in, b->out_was = out;
        b->residual_energy += dt * (taken - given);
        b->transferred_energy += dt * fabs(taken + given) / 2;
        b->peak = fmax(b->peak, fmax(fabs(taken), fabs(given)));
        if (b->peak > 0) worst = fmax(worst, dt * fabs(taken - given) / (b->peak * loop->step));
    }
    return worst;
}

/* The largest relative difference between a signal and its extrapolation. */
static double extrapolation_error(Loop *loop) {
    double worst = 0;
    for (MonitoredSignal *signal = loop->monitored; signal < loop->monitored + loop->n_monitored;
         signal++) {
        const double value = loop->signals[signal->slot];
        signal->peak = fmax(signal->peak, fabs(value));
        /* An event may make a signal jump, however short the step. */
        if (loop->last_discontinuity < loop->now)
            worst = fmax(worst, fabs(value - extrapolate(loop, &signal->history, loop->end)) /
                                    (signal->nominal + signal->peak));
        add_to_history(&signal->history, loop->end, value);
    }
    return worst;
}

static Ticks bounded(const StepControl *control, double span) {
    return (Ticks)fmin(fmax(span, (double)control->shortest), TICKS_PER_STEP);
}

/* A PI controller of the logarithm of the step. `error` is a multiple of the tolerance. */
static Ticks next_span(const StepControl *control, Ticks taken, double error) {
    const double k = (double)control->order;
    const double change = error > REJECTED_ABOVE
                              ? pow(error, -1 / k)
                              : pow(error, -0.7 / k) * pow(control->last_error, 0.4 / k);
    return bounded(control, (double)taken * fmin(fmax(SAFETY * change, LEAST_CHANGE), MOST_CHANGE));
}

Status take_adaptive_step(Loop *loop) {
    StepControl *control = &loop->control;
    const Ticks distance = next_stop(loop) - loop->now;
    if (loop->restart) control->span = bounded(control, (double)control->span / 8);
    bool can_reject = loop->rolls_back, tentative = false;
    if (can_reject) TRY(begin_tentative(loop, 0, loop->n_instances, &tentative));
    for (;;) {
        if (can_reject) TRY(save_checkpoint(loop, 0, loop->n_instances));
        /* Equal steps up to the next row or event avoid a very short last step. */
        const Ticks n_steps = (distance - 1) / control->span + 1;
        TRY(take_step(loop, loop->now + (distance - 1) / n_steps + 1));

        const Ticks taken = loop->end - loop->now;
        const double by_energy = integrate_bond_energy(loop);
        const double error = fmax(
            (control->kind == BY_ENERGY ? by_energy : extrapolation_error(loop)) / loop->tolerance,
            1e-4);
        Ticks span = next_span(control, taken, error);
        /* A step that a row or an event cut short is no reason to shorten the next one. */
        const bool was_cut_short = n_steps == 1 || taken < (distance - 1) / n_steps + 1;
        if (was_cut_short && error < 1 && span < control->span) span = control->span;
        if (error > REJECTED_ABOVE && can_reject && taken > control->shortest) {
            TRY(roll_back(loop, 0, loop->n_instances));
            control->span = span, control->rejected++;
            continue;
        }
        if (tentative) {
            TRY(end_tentative(loop, 0, loop->n_instances));
            can_reject = tentative = false;
            continue;
        }
        /* A signal that starts from zero has no size yet, so any error would look large. */
        const bool just_started =
            taken <= control->shortest && loop->now - loop->last_discontinuity < TICKS_PER_STEP;
        if (error > 5 * REJECTED_ABOVE && !just_started && !control->tolerance_misses++)
            control->first_miss = loop->end;
        control->span = span, control->last_error = fmin(error, REJECTED_ABOVE);
        return OK;
    }
}
