/* The limit for any master: set, step, get and record, through pointers, with no checks. */
#include <stdlib.h>

#include "fmi2FunctionTypes.h"

typedef struct {
    fmi2Component instance;
    fmi2SetRealTYPE *set;
    fmi2DoStepTYPE *step;
    fmi2GetRealTYPE *get;
    fmi2ValueReference u, y;
} Link;

__attribute__((visibility("default"))) void run(const Link *links, int count, int steps, double h,
                                                double *rows) {
    for (int n = 0; n < steps; n++)
        for (const Link *link = links; link < links + count; link++, rows++) {
            if (link > links) link->set(link->instance, &link->u, 1, rows - 1);
            link->step(link->instance, n * h, h, fmi2True);
            link->get(link->instance, &link->y, 1, rows);
        }
}
