#include "co_simulation.h"

#include <math.h>

#include "log.h"
#include "rollback.h"
#include "values.h"

/* A step is divided into no more than MOST_PARTS. Parts of twice the length are tried after each
 * STEPS_BEFORE_GROWTH steps. */
enum { MOST_PARTS = 1 << 20, STEPS_BEFORE_GROWTH = 100 };

/* In FMI 2, an FMU that ends the run discards the step, and says how far it came. */
static void ask_whether_ended(Adapter *self, int status) {
    int ended = 0;
    if (status == fmi2Discard && self->get_flag &&
        self->get_flag(self->instance, fmi2Terminated, &ended))
        ended = 0;
    double *time = self->sent_cache + FMU_TIME;
    if (ended && (!self->get_time || self->get_time(self->instance, fmi2LastSuccessfulTime, time)))
        *time = INFINITY;
    self->sent_cache[ENDED] = ended != 0;
}

static bool check_outcome(Adapter *self, int status, double dt) {
    if (status == fmi2OK || self->sent_cache[ENDED]) return true;
    if (status != fmi2Discard) return check_status(status, "in a step");
    self->discards.failed = dt;
    return log_error("it returned the status Discard in a step of %.9g s", dt);
}

bool check_step_status(Adapter *self, int status) {
    ask_whether_ended(self, status);
    return check_outcome(self, status, self->m[STEP]);
}

static inline int call_old_step(Adapter *self, double now, double dt) {
    /* The last argument is newStep in FMI 1, and promises no rollback in FMI 2. */
    const int last = self->version == 1 || !self->rolls_back;
    return ((fmi2DoStepTYPE *)self->do_step)(self->instance, now, dt, last);
}

bool call_step(Adapter *self, double now, double dt) {
    return check_step_status(self, call_old_step(self, now, dt));
}

/* `*reached` is changed only if the FMU stops short of the end. */
static int call_any_step(Adapter *self, double now, double dt, double *reached, bool *event) {
    if (self->version < 3) {
        const int status = call_old_step(self, now, dt);
        ask_whether_ended(self, status);
        if (self->sent_cache[ENDED]) *reached = self->sent_cache[FMU_TIME];
        return status;
    }
    bool ended = false, early = false;
    double last = now + dt;
    const int status =
        ((int (*)(void *, double, double, bool, bool *, bool *, bool *, double *))self->do_step)(
            self->instance, now, dt, !self->rolls_back, event, &ended, &early, &last);
    self->sent_cache[ENDED] = ended && status <= fmi2Discard;
    *event = *event && self->life.event_mode_used && status <= fmi2Warning;
    if (ended || (early && self->life.early_return_allowed)) *reached = last;
    return status;
}

/* Send the inputs as they are `elapsed` seconds into the step. */
static bool send_inputs_of_part(Adapter *self, double elapsed) {
    NEED(send_reals(self, elapsed) && send_others(self));
    self->resend = false;
    if (!self->interpolates || !self->m[HAS_DERIVATIVES]) return true;
    self->resend = true; /* The FMU will extrapolate its inputs away from the values sent. */
    return send_derivatives(self, elapsed);
}

bool step_in_parts(Adapter *self, double *time, double dt, bool *event) {
    Discards *discards = &self->discards;
    double *longest = self->sent_cache + LONGEST_PART;
    const bool saves = discards->saves_state;
    const bool retries = saves || (self->version == 3 && !discards->fixed_step);
    if (*longest > 0 && ++self->sent_cache[STEPS_IN_PARTS] >= STEPS_BEFORE_GROWTH)
        *longest = *longest < self->m[STEP] ? 2 * *longest : 0,
        self->sent_cache[STEPS_IN_PARTS] = 0;
    for (double left = dt;; self->watchdog->calls++) {
        const double limit = *longest > 0 ? *longest : discards->longest;
        const double parts = limit > 0 ? ceil(left / limit * (1 - 1e-9)) : 1, part = left / parts;
        double reached = *time + part;
        if (saves) NEED(save_fmu(self, &discards->before));
        NEED(send_inputs_of_part(self, *time - self->m[NOW]));
        const int status = call_any_step(self, *time, part, &reached, event);
        if (status == fmi2Discard && !self->sent_cache[ENDED] && retries) {
            if (part * MOST_PARTS < self->m[STEP])
                return log_error("it returned the status Discard in a step of only %.2g s, so a "
                                 "shorter step will not help; check its inputs and parameters",
                                 part);
            if (saves) NEED(restore_fmu(self, discards->before));
            *longest = part / 2, self->sent_cache[STEPS_IN_PARTS] = 0;
            continue;
        }
        NEED(check_outcome(self, status, part));
        const bool stopped = reached != *time + part || *event || self->sent_cache[ENDED];
        *time = reached, left -= part;
        if (stopped || parts == 1) return true;
    }
}
