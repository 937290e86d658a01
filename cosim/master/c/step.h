/* One communication step, by whichever master algorithm the plan has. */
#ifndef COSIM_STEP_H
#define COSIM_STEP_H

#include "plan.h"

/* The next time on the grid or at an event, or `until` if that is sooner. */
Ticks next_stop(Loop *loop);

/* Step from `loop->now` to `end`, with the inputs that events give. An event of an imported FMU may
 * end the step sooner, at `loop->end`. */
Status take_step(Loop *loop, Ticks end);

/* Step every instance that is due, by the step size that it was last given. */
Status step_instances(Loop *loop);

#endif
