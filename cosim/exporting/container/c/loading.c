#include "loading.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "co_simulation.h"
#include "locations.h"

static const char *name_of_inner(int k) {
    return model.components[contents.fmus[k].component].name;
}

static void log_inner_message(void *fmu, int64_t index, fmi2Status status, const char *text) {
    int k = 0;
    while (k < contents.n_fmus - 1 && contents.fmus[k].index != index) k++;
    log_from(fmu, name_of_inner(k), status, text);
}

static const char *const *paths_here(const Binaries *binaries) {
    while (binaries->platform && strcmp(binaries->platform, PLATFORM)) binaries++;
    return binaries->paths;
}

static int count_paths(const char *const *paths) {
    int n = 0;
    while (paths && paths[n]) n++;
    return n;
}

static bool load_resource(const Fmu *self, Library *library, const char *name, bool as_copy,
                          char *why) {
    char *path = joined(self->container->resources, name, "");
    const bool loaded = path && load_library(library, path, as_copy, why);
    free(path);
    return loaded;
}

/* A binary may be unable to find the libraries beside it. Those are then loaded first. */
static bool load_own_binary(Fmu *self, int k, char *why) {
    const InnerFmu *inner = &contents.fmus[k];
    const char *const *paths = paths_here(inner->binaries);
    LoadedFmu *loaded = &self->container->fmus[k];
    char ignored[LONGEST_REASON];
    while (!load_resource(self, loaded->libraries, paths[0], inner->once_per_process, why)) {
        bool has_more = false;
        for (int j = 1; j < loaded->n_libraries; j++)
            has_more |= !loaded->libraries[j].handle &&
                        load_resource(self, loaded->libraries + j, paths[j], false, ignored);
        REQUIRE(has_more);
    }
    return true;
}

static bool bind_binary(Fmu *self, int k) {
    LoadedFmu *loaded = &self->container->fmus[k];
    char why[LONGEST_REASON] = "there is no memory left";
    if (!load_own_binary(self, k, why))
        return log_error(self,
                         "%s: its binary cannot be loaded (%s); check that the whole FMU was "
                         "unpacked, and that this machine has the libraries that it needs",
                         name_of_inner(k), why);
    const char *missing = bind_inner(adapter_of(self, k), loaded->libraries->handle,
                                     loaded->location, &loaded->environment);
    return !missing ||
           log_error(self, "%s: its binary lacks the function %s", name_of_inner(k), missing);
}

static bool load_inner(Fmu *self, int k) {
    const InnerFmu *inner = &contents.fmus[k];
    Container *container = self->container;
    LoadedFmu *loaded = &container->fmus[k];
    const int count = count_paths(paths_here(inner->binaries));
    if (!count)
        return log_error(self, "%s has no binary for " PLATFORM " in this FMU", name_of_inner(k));
    char *folder = joined(container->resources, inner->folder, "");
    loaded->location = folder ? location_for(folder, inner->version) : NULL;
    free(folder);
    if (!loaded->location || !(loaded->libraries = calloc((size_t)count, sizeof(Library))))
        return log_error(self, "there is no memory left");
    loaded->n_libraries = count;
    loaded->environment = (Environment){self, log_inner_message, inner->index, &container->texts};
    return bind_binary(self, k);
}

static bool load_sundials(Fmu *self) {
    const char *const *paths = paths_here(contents.sundials);
    const int count = count_paths(paths);
    if (!count) return log_error(self, "this FMU has no CVODE for " PLATFORM);
    Library *libraries = self->container->sundials = calloc((size_t)count, sizeof(Library));
    void **handles = calloc((size_t)count, sizeof *handles);
    char why[LONGEST_REASON] = "there is no memory left";
    bool ok = libraries && handles;
    for (int k = 0; ok && k < count; k++) {
        ok = load_resource(self, libraries + k, paths[k], false, why);
        handles[k] = libraries[k].handle;
    }
    for (int k = 0; ok && k < contents.n_solvers; k++)
        ok = create_inner_cvode((uint64_t *)self->loop + contents.solvers[k], handles);
    free(handles);
    return ok || log_error(self, "CVODE cannot be loaded (%s)", why);
}

bool load_binaries(Fmu *self) {
    for (int k = 0; k < contents.n_fmus; k++) REQUIRE(load_inner(self, k));
    return !contents.n_solvers || load_sundials(self);
}

void unload_binaries(Fmu *self) {
    Container *container = self->container;
    for (int k = 0; k < contents.n_solvers; k++)
        free_inner_cvode((uint64_t *)self->loop + contents.solvers[k]);
    for (int k = container->sundials ? count_paths(paths_here(contents.sundials)) : 0; k-- > 0;)
        unload_library(container->sundials + k);
    free(container->sundials);
    for (int k = 0; container->fmus && k < contents.n_fmus; k++) {
        LoadedFmu *loaded = &container->fmus[k];
        for (int j = 0; j < loaded->n_libraries; j++) unload_library(loaded->libraries + j);
        free(loaded->libraries), free(loaded->location);
    }
}

bool renew_inner(Fmu *self, int k, double shift, double longer) {
    LoadedFmu *loaded = &self->container->fmus[k];
    adapter_free_instance(adapter_of(self, k));
    if (loaded->is_used && contents.fmus[k].once_per_process) REQUIRE(bind_binary(self, k));
    loaded->is_used = true;
    /* The export may move the importer's times a little, onto the plant's grid. */
    const double stop = self->container->stop + GRID_TOLERANCE * self->loop->step;
    return adapter_renew(adapter_of(self, k), self->loop->origin + shift, stop + shift + longer) ==
           fmi2OK;
}
