/* A host with no Python. It steps several FMI 2.0 binaries side by side, and prints their outputs.
 *
 *   host STEP STEPS [BINARY GUID FIRST_OUTPUT OUTPUTS]...
 */
#include <dlfcn.h>
#include <stdio.h>
#include <stdlib.h>

#include "fmi2FunctionTypes.h"

#define CALL(k, name, ...) ((name##TYPE *)dlsym(libraries[k], #name))(__VA_ARGS__)
#define MUST(k, name, ...) \
    if (CALL(k, name, __VA_ARGS__) != fmi2OK) return 1

static void log_message(void *host, const char *name, fmi2Status status, const char *kind,
                        const char *text, ...) {
    fprintf(stderr, "%s: %s\n", name, text), (void)host, (void)status, (void)kind;
}

int main(int count, char **arguments) {
    const double step = atof(arguments[1]);
    const int steps = atoi(arguments[2]), n_fmus = (count - 3) / 4;
    const fmi2CallbackFunctions callbacks = {log_message, calloc, free, NULL, NULL};
    void *libraries[8], *instances[8];
    for (int k = 0; k < n_fmus; k++) {
        if (!(libraries[k] = dlopen(arguments[3 + 4 * k], RTLD_NOW | RTLD_GLOBAL))) return 2;
        instances[k] = CALL(k, fmi2Instantiate, "it", fmi2CoSimulation, arguments[4 + 4 * k], "",
                            &callbacks, 0, 0);
        if (!instances[k]) return 3;
        MUST(k, fmi2SetupExperiment, instances[k], 0, 0, 0, 0, 0);
        MUST(k, fmi2EnterInitializationMode, instances[k]);
        MUST(k, fmi2ExitInitializationMode, instances[k]);
    }
    for (int n = 0; n <= steps; n++, puts("")) {
        for (int k = 0; k < n_fmus; k++) {
            if (n) MUST(k, fmi2DoStep, instances[k], (n - 1) * step, step, 1);
            for (int j = 0; j < atoi(arguments[6 + 4 * k]); j++) {
                const fmi2ValueReference at = (fmi2ValueReference)(atoi(arguments[5 + 4 * k]) + j);
                double value;
                MUST(k, fmi2GetReal, instances[k], &at, 1, &value);
                printf("%.17g ", value);
            }
        }
    }
    for (int k = 0; k < n_fmus; k++) CALL(k, fmi2FreeInstance, instances[k]);
    return 0;
}
