/* A link of a chain: the smallest FMI 2.0 co-simulation FMU that has a state. y' = 1 + u - 2 y.
 * Many SUBSTEPS make it heavy. */
#include <stdlib.h>

#include "fmi2Functions.h"

enum { U, Y };

const char *fmi2GetTypesPlatform(void) { return fmi2TypesPlatform; }
const char *fmi2GetVersion(void) { return fmi2Version; }

fmi2Component fmi2Instantiate(fmi2String name, fmi2Type type, fmi2String guid, fmi2String resources,
                              const fmi2CallbackFunctions *calls, fmi2Boolean visible,
                              fmi2Boolean logging) {
    return calloc(2, sizeof(double));
}

void fmi2FreeInstance(fmi2Component c) { free(c); }

fmi2Status fmi2GetReal(fmi2Component c, const fmi2ValueReference at[], size_t n, fmi2Real to[]) {
    for (size_t k = 0; k < n; k++) to[k] = ((double *)c)[at[k]];
    return fmi2OK;
}

fmi2Status fmi2SetReal(fmi2Component c, const fmi2ValueReference at[], size_t n,
                       const fmi2Real from[]) {
    for (size_t k = 0; k < n; k++) ((double *)c)[at[k]] = from[k];
    return fmi2OK;
}

fmi2Status fmi2DoStep(fmi2Component c, fmi2Real time, fmi2Real step, fmi2Boolean final) {
    double *x = c;
    for (int k = 0; k < SUBSTEPS; k++) x[Y] += step / SUBSTEPS * (1 + x[U] - 2 * x[Y]);
    return fmi2OK;
}
