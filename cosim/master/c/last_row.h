/* The last row of a run that an imported FMU has ended. */
#ifndef COSIM_LAST_ROW_H
#define COSIM_LAST_ROW_H

#include "plan.h"

/* Keep a copy of the newest row, since the caller may take the rows away. */
void remember_row(Loop *loop, const double *rows);

/* Make `loop->ended_at` the stop time, and add its row. The values of an instance that has stepped
 * past that time are interpolated. No row is taken back, so that time may be put off. */
Status finish_ended_run(Loop *loop, double *rows);

#endif
