#include "co_simulation.h"

#include "log.h"
#include "values.h"

bool check_step_status(Adapter *self, int status) {
    if (self->version < 3) {
        int ended = 0;
        if (status == fmi2Discard && self->get_flag &&
            self->get_flag(self->instance, fmi2Terminated, &ended))
            ended = 0;
        self->sent_cache[ENDED] = ended;
    }
    if (status == fmi2OK || self->sent_cache[ENDED]) return true;
    return check_status(status,
                        status == fmi2Discard ? "in a step; try a shorter one" : "in a step");
}

bool call_step(Adapter *self, double now, double dt) {
    if (self->version < 3) {
        /* The last argument is newStep in FMI 1, and promises no rollback in FMI 2. */
        const int last = self->version == 1 || !self->rolls_back;
        return check_step_status(self,
                                 ((fmi2DoStepTYPE *)self->do_step)(self->instance, now, dt, last));
    }
    bool events = false, ended = false, early = false;
    double reached = now + dt;
    const int status =
        ((int (*)(void *, double, double, bool, bool *, bool *, bool *, double *))self->do_step)(
            self->instance, now, dt, !self->rolls_back, &events, &ended, &early, &reached);
    self->sent_cache[ENDED] = ended && status <= fmi2Discard;
    return check_step_status(self, status);
}

bool cosimulate(Adapter *self) {
    NEED(send_all(self));
    self->resend = false;
    if (self->interpolates && self->m[HAS_DERIVATIVES]) {
        NEED(send_derivatives(self));
        self->resend = true; /* The FMU will extrapolate its inputs away from the values sent. */
    }
    return call_step(self, self->m[NOW], self->m[STEP]);
}
