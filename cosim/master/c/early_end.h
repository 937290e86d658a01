/* An imported FMU may end the run in the middle of a step. */
#ifndef COSIM_EARLY_END_H
#define COSIM_EARLY_END_H

#include "plan.h"

/* Note when `instance` ended the run. The instances after it in a Gauss-Seidel pass then step only
 * as far as that time. */
Status note_early_end(Loop *loop, Instance *instance);

#endif
