/* What one instance of the export has of its inner FMUs: their binaries and their instances. */
#ifndef COSIM_LOADING_H
#define COSIM_LOADING_H

#include "contents.h"
#include "inner_fmu.h"
#include "instance.h"
#include "libraries.h"

typedef struct {
    Library *libraries; /* One for each path of its Binaries. */
    int n_libraries;
    char *location;
    Environment environment;
    bool is_used; /* Whether its binary has made an instance. */
} LoadedFmu;

typedef struct Container {
    char *resources; /* The folder, with a separator at its end. */
    double stop;     /* The importer's stop time, or infinity. */
    LoadedFmu *fmus;
    Library *sundials;
    TextTable texts;
    uint64_t *process_words;  /* Room to keep them while an image is loaded. */
    struct InnerStates *saved; /* The newest of the saved states that have not been freed. */
} Container;

static inline void *adapter_of(const Fmu *self, int k) {
    return (uint64_t *)self->loop + contents.fmus[k].adapter;
}

/* Load every binary, and make the CVODE solvers. */
bool load_binaries(Fmu *self);
void unload_binaries(Fmu *self);

/* Make a new instance of the inner FMU `k`, which is left in initialisation mode. Its clock starts
 * `shift` seconds after the plant's, and may run `longer` than the importer's run. */
bool renew_inner(Fmu *self, int k, double shift, double longer);

#endif
