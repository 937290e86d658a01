/* Variables of every type, converted between the FMU and the adapter's doubles. */
#ifndef COSIM_VALUES_H
#define COSIM_VALUES_H

#include "types.h"

/* Whether the master can use a value that was read. If not, an error is logged. */
bool check_value(Variable *v, double value);

/* Read several Float64 scalars, or the whole of one variable. `read_values` leaves a value that the
 * adapter holds as it is. */
bool read_now(Adapter *self, int64_t first, int64_t count);
bool read_values(Adapter *self, int64_t first, int64_t count);

/* Send the continuous inputs, as they are `elapsed` seconds into the step. */
bool send_reals(Adapter *self, double elapsed);
bool send_derivatives(Adapter *self, double elapsed);

/* Read one whole variable, or send the continuous inputs. These return FMI's status, and log
 * nothing, so that an integrator can try a shorter step. */
int get_unchecked(Adapter *self, int64_t first, int64_t count);
int set_reals(Adapter *self, double elapsed);

/* Send the whole of the variable that begins at `first`. */
bool send_variable(Adapter *self, int64_t first);

/* Send the other inputs, those with a flag, or the one at `first`, each only if it has changed. */
bool send_flagged(Adapter *self, int64_t flag);
bool send_if_changed(Adapter *self, int64_t first);
bool send_others(Adapter *self);
bool others_differ(const Adapter *self);
bool discrete_inputs_differ(const Adapter *self);

static inline bool send_all(Adapter *self) { return send_reals(self, 0) && send_others(self); }

#endif
