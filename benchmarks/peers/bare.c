/* The limit for any master: set, step, get and record, through pointers, with no checks. */
#include <stdlib.h>

#include "fmi2FunctionTypes.h"

__attribute__((visibility("default"))) void
run(fmi2SetRealTYPE *set, fmi2DoStepTYPE *step, fmi2GetRealTYPE *get, fmi2Component *links,
    int count, int steps, double h, double *rows) {
    const fmi2ValueReference u = 0, y = 1;
    for (int n = 0; n < steps; n++)
        for (int k = 0; k < count; k++, rows++) {
            if (k) set(links[k], &u, 1, rows - 1);
            step(links[k], n * h, h, fmi2True);
            get(links[k], &y, 1, rows);
        }
}
