/* The constant tables that describe the inner FMUs. `../codegen.py` writes them into `model.c`. */
#ifndef COSIM_CONTENTS_H
#define COSIM_CONTENTS_H

#include "model.h"

/* The shared libraries for one platform, by their paths under resources/. The last path is NULL. */
typedef struct {
    const char *platform;
    const char *const *paths;
} Binaries;

/* What an inner FMU does while the plant comes to its steady state. One that STANDS stays in
 * initialisation mode, one that is HELD moves its states with its time held, and one that RUNS
 * steps on a clock of its own, which reaches the start time plus `time_offset` at the end. */
typedef enum { STANDS, HELD, RUNS } Part;

typedef struct {
    Part part;
    bool carries_states; /* Whether it is given the continuous states in its adapter's memory. */
    double time_offset;
    int64_t steps; /* For how many of the plant's steps it runs, if that is known. */
    int64_t coarse, stride; /* The arguments of `step_coarsely`, with which those steps begin. */
} InnerStart;

typedef struct {
    int component, version;
    int64_t index;      /* The adapter's own `index`. */
    size_t adapter;     /* The word of the image at which its Adapter begins. */
    const char *folder; /* It is unpacked there, under resources/. */
    /* The first path is its own binary, which may need the others. The last platform is NULL. */
    const Binaries *binaries;
    bool once_per_process;
    int64_t every; /* Its step, as a multiple of the plant's. */
    InnerStart as_exported, when_changed; /* The second is for other values than those exported. */
} InnerFmu;

/* A value is replaced if it is the first of one of the `pairs`, and is then scaled. */
typedef struct {
    double gain, offset;
    int n_pairs;
    const double *pairs;
} Scaling;

/* The way between a variable of the export and one of an inner FMU. A connector of an SSP may have
 * several. For an input, `index` is that of a trajectory. For a parameter, it is that of a start
 * value, whose `element` is set in the FMU's own unit: SI is that times `factor`, plus `offset`. */
typedef struct {
    int variable, component, index, element;
    int reference; /* The adapter's value reference, or -1 if it has no such input. */
    double factor, offset;
    Scaling scaling;
} Route;

/* A signal, as it is passed on in initialisation. */
typedef struct {
    int source, output, target, input; /* Two components, each with a value reference. */
    int loop_size; /* The number of links from this one on that make an algebraic loop, or 0. */
    bool is_continuous;
    double floor; /* Below this size, the error of the input is measured absolutely. */
    Scaling scaling;
} Link;

typedef struct {
    const char *bytes;
    size_t size;
} KnownText;

typedef struct {
    int n_fmus, n_routes, n_links, n_last_links, n_texts, n_solvers, n_process_words, n_functions;
    const InnerFmu *fmus; /* They are in the order in which they step. */
    const Route *routes;
    const Link *links;      /* Those into inner FMUs, in the order of their dependencies. */
    const Link *last_links; /* Those into and out of inner FMUs, in the order of their targets. */
    const KnownText *texts;
    const Binaries *sundials;
    const uint32_t *solvers; /* The words of the image at which a Cvode begins. */
    /* The words of the image that point outside it, and so keep their values when it is loaded. */
    const uint32_t *process_words;
    const uint32_t *functions; /* Pairs of such a word and an index into `adapter_functions`. */
    bool can_save, can_serialise;
    size_t plan_words; /* In the image, the adapters follow these words. */
    /* The memory of each component before the plant settled with FMUs running, or else after. */
    const uint64_t *const *origins;
    bool can_pause; /* Whether no FMU that runs is on an electrical node. */
} Contents;

extern const Contents contents;

#define EACH_ROUTE(r) \
    for (const Route *r = contents.routes; r < contents.routes + contents.n_routes; r++)

/* It stands for every inner FMU in `model.components`. */
extern const ModelVtable inner_vtable;

static inline double scaled(const Scaling *scaling, double value) {
    double replaced = value;
    for (int k = 0; k < scaling->n_pairs; k++)
        if (value == scaling->pairs[2 * k]) replaced = scaling->pairs[2 * k + 1];
    return scaling->gain * replaced + scaling->offset;
}

#endif
