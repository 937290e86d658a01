/* Estimates of a step's error, and the controller that chooses the next step from them. */
#include <math.h>

#include "loop.h"

static const double SAFETY = 0.9, LEAST_CHANGE = 0.2, MOST_CHANGE = 2, REJECTED_ABOVE = 2;

/* A signal at the start, middle and end of the step. A straight line would be as far from it as
 * the extrapolation is whose error is sought, so the middle is on a parabola. */
static void course(const Loop *loop, const Wire *wire, double first, double last, double at[3]) {
    at[0] = first, at[1] = (first + last) / 2, at[2] = last;
    History history = wire->history;
    if (!history.order || *wire->stamp != loop->end) return;
    note(&history, loop->end, last);
    history.order = 2;
    if (history.times[1] == loop->now && loop->now > loop->broken)
        at[1] = expected(loop, &history, (loop->now + loop->end) / 2);
}

/* Add up the energy that each bond made: what one side took, less what the other gave. Each sees
 * its own output and a guess at the other's. Returns the largest part of it in this step, as a
 * share of what the bond's peak power would carry in the longest step. */
double account(Loop *loop) {
    const double dt = seconds(loop, loop->end - loop->now), weights[] = {1. / 6, 4. / 6, 1. / 6};
    double worst = 0;
    for (Bond *b = loop->bonds; b < loop->bonds + loop->n_bonds; b++) {
        const double in = loop->signals[b->in_slot], out = loop->signals[b->out_slot];
        double taken = 0, given = 0, true_in[3], true_out[3];
        course(loop, b->in, b->in_was, in, true_in), course(loop, b->out, b->out_was, out, true_out);
        for (int k = 0; k < 3; k++) {
            taken += weights[k] * (b->gain * b->in->seen[k] + b->offset) * true_out[k];
            given += weights[k] * (b->gain * true_in[k] + b->offset) * b->out->seen[k];
        }
        b->in_was = in, b->out_was = out;
        b->made += dt * (taken - given);
        b->passed += dt * fabs(taken + given) / 2;
        b->peak = fmax(b->peak, fmax(fabs(taken), fabs(given)));
        if (b->peak > 0) worst = fmax(worst, dt * fabs(taken - given) / (b->peak * loop->step));
    }
    return worst;
}

/* How far the signals came out from where their histories pointed. */
static double surprise(Loop *loop) {
    double worst = 0;
    for (Gauge *g = loop->gauges; g < loop->gauges + loop->n_gauges; g++) {
        const double value = loop->signals[g->slot];
        g->peak = fmax(g->peak, fabs(value));
        if (loop->broken < loop->now) /* An event may make a signal jump, however short the step. */
            worst = fmax(worst, fabs(value - expected(loop, &g->history, loop->end)) /
                                    (g->nominal + g->peak));
        note(&g->history, loop->end, value);
    }
    return worst;
}

static Ticks bounded(const Control *control, double span) {
    return (Ticks)fmin(fmax(span, (double)control->shortest), TICKS_PER_STEP);
}

/* A PI law for the logarithm of the step. `error` is over the tolerance. */
static Ticks next_span(const Control *control, Ticks taken, double error) {
    const double k = (double)control->order;
    const double change = error > REJECTED_ABOVE
                              ? pow(error, -1 / k)
                              : pow(error, -0.7 / k) * pow(control->last_error, 0.4 / k);
    return bounded(control, (double)taken * fmin(fmax(SAFETY * change, LEAST_CHANGE), MOST_CHANGE));
}

/* A step that proves too long is taken again if every unit can go back, and is kept if not. */
Status take_adaptive_step(Loop *loop) {
    Control *control = &loop->control;
    const Ticks way = next_stop(loop) - loop->now;
    if (loop->restart) control->span = bounded(control, (double)control->span / 8);
    for (;;) {
        if (loop->rewinds) TRY(checkpoint(loop, 0, loop->n_units));
        /* Equal parts of the way to the next row or event leave no sliver before it. */
        const Ticks parts = (way - 1) / control->span + 1;
        TRY(take_step(loop, loop->now + (way - 1) / parts + 1));

        const Ticks taken = loop->end - loop->now;
        const double by_energy = account(loop);
        const double error =
            fmax((control->kind == BY_ENERGY ? by_energy : surprise(loop)) / loop->tolerance, 1e-4);
        Ticks span = next_span(control, taken, error);
        if (parts == 1 && error < 1 && span < control->span) span = control->span; /* Cut short. */
        if (error > REJECTED_ABOVE && loop->rewinds && taken > control->shortest) {
            TRY(rewind_to_checkpoint(loop, 0, loop->n_units));
            control->span = span, control->rejected++;
            continue;
        }
        /* A signal that sets out from zero has no size yet, against which any step would do. */
        const bool outset = taken <= control->shortest && loop->now - loop->broken < TICKS_PER_STEP;
        if (error > 5 * REJECTED_ABOVE && !outset && !control->misses++)
            control->first_miss = loop->end;
        control->span = span, control->last_error = fmin(error, REJECTED_ABOVE);
        return FINE;
    }
}
