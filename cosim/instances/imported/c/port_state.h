/* What the adapter of an FMU on nodes remembers. It lies in `m`, so it rolls back with the rest. */
#ifndef COSIM_PORT_STATE_H
#define COSIM_PORT_STATE_H

#include <math.h>

#include "types.h"

#define EACH(c) for (int64_t c = 0; c < self->n_pairs; c++)

/* One conductor, whose input is u and whose output is y. */
typedef struct {
    double u, y, u_old, y_old; /* At the end of the last step, and of the one before. */
    double u_trial, y_trial;   /* In the latest trial. */
    double u_point, y_point;   /* At the point of linearisation. */
    double y_start;            /* Before the trials, but after any event that was due then. */
    double overshoot;          /* How far u has gone beyond an event that it has caused. */
    double held_steps;         /* For so many more steps, u is constant within the step. */

    /* port_range.c */
    double peak;   /* The largest size that u has had. */
    double target; /* The value that the nodes last asked for. */
    double floor;  /* The least u in the first steps of the search for a steady state. */
    double asked_before, seeks_steady_state, steps_below_zero, has_been_negative, has_warned;

    /* prediction.c */
    double halvings, reversals, is_identified;
    double uses_chord, own_gain; /* See `predict_again`, which keeps the entry of D here. */
    double probe_step; /* The step of the responses, or zero if y does not integrate u. */
    double decay;      /* The factor by which `change` falls in such a step. */
    double change;     /* What the hidden states will add to y in such a step, if u is constant. */
    double gain;       /* A correction of the states' response. */
} PortState;

/* `port` holds a PortState for each conductor, then two square matrices for prediction.c, and then
 * the FMU's states and continuous inputs as they were before a trial. */
static inline PortState *port_states(const Adapter *self) { return (PortState *)self->port; }
static inline double *port_responses(const Adapter *self) {
    return (double *)(port_states(self) + self->n_pairs);
}
static inline double *before_trial(const Adapter *self) {
    return port_responses(self) + 2 * self->n_pairs * self->n_pairs;
}

/* A port of one phase takes no current in the other two, and the FMU has no variables for them. */
static inline bool is_absent(const Adapter *self, int64_t c) {
    return self->pairs[c].input >= self->n_variables;
}

/* The matrix D of the companion model, by rows. */
static inline double *port_gains(const Adapter *self) { return self->companion + self->n_pairs; }

/* The value of u that the master has solved for. */
static inline double solved_input(const Adapter *self, int64_t c) {
    return self->efforts[self->pairs[c].conductor];
}

/* Few models declare that a head or a speed must be positive, but many take its root or divide by
 * it. So it is kept from zero until the plant has shown that it does go below. */
static inline bool stays_positive(const Adapter *self, int64_t c) {
    return self->pairs[c].usually_positive && !port_states(self)[c].has_been_negative;
}

static inline double input_scale(const Adapter *self, int64_t c) {
    return fmax(port_states(self)[c].peak, self->pairs[c].nominal);
}

#endif
