#include "cvode_setup.h"

#include <string.h>

#include "symbols.h"

enum { CV_BDF = 2 };

static void *sundials_function(const Cvode *cv, const char *name) {
    void *found = NULL;
    for (int k = 0; !found && k < N_SUNDIALS_LIBRARIES; k++)
        found = find_symbol(cv->libraries[k], name);
    return found;
}

/* The function `name`, which returns `result` and takes arguments of the other types. */
#define SUNDIALS(result, name, ...) ((result(*)(__VA_ARGS__))sundials_function(cv, #name))

EXPORT bool create_cvode(Cvode *cv, void *const libraries[]) {
    memcpy(cv->libraries, libraries, sizeof cv->libraries);
    cv->step = SUNDIALS(int, CVode, void *, double, void *, double *, int);
    cv->reinit = SUNDIALS(int, CVodeReInit, void *, double, void *);
    cv->set_stop = SUNDIALS(int, CVodeSetStopTime, void *, double);
    cv->set_tolerances = SUNDIALS(int, CVodeSVtolerances, void *, double, void *);
    cv->array = SUNDIALS(double *, N_VGetArrayPointer, void *);
    NEED(cv->step && sundials_function(cv, "SUNContext_ClearErrHandlers"));

    const int64_t n = cv->n_states ? cv->n_states : 1;
    NEED(!SUNDIALS(int, SUNContext_Create, int, void **)(0, &cv->context));
    SUNDIALS(int, SUNContext_ClearErrHandlers, void *)(cv->context);
    NEED(cv->states = SUNDIALS(void *, N_VNew_Serial, int64_t, void *)(n, cv->context));
    NEED(cv->tolerances = SUNDIALS(void *, N_VNew_Serial, int64_t, void *)(n, cv->context));
    SUNDIALS(void, N_VConst, double, void *)(0, cv->states);
    NEED(cv->matrix =
             SUNDIALS(void *, SUNDenseMatrix, int64_t, int64_t, void *)(n, n, cv->context));
    NEED(cv->solver = SUNDIALS(void *, SUNLinSol_Dense, void *, void *, void *)(
             cv->states, cv->matrix, cv->context));
    void *memory = cv->memory = SUNDIALS(void *, CVodeCreate, int, void *)(CV_BDF, cv->context);
    return memory &&
           !SUNDIALS(int, CVodeInit, void *, void *, double, void *)(memory, cv->derivatives, 0,
                                                                     cv->states) &&
           !SUNDIALS(int, CVodeSetUserData, void *, void *)(memory, cv->user_data) &&
           !SUNDIALS(int, CVodeSetLinearSolver, void *, void *, void *)(memory, cv->solver,
                                                                        cv->matrix) &&
           !SUNDIALS(int, CVodeSetMaxHnilWarns, void *, int)(memory, -1) &&
           !SUNDIALS(int, CVodeRootInit, void *, int, void *)(memory, (int)cv->n_roots, cv->roots);
}

EXPORT void free_cvode(Cvode *cv) {
    if (!cv->context) return;
    SUNDIALS(void, CVodeFree, void **)(&cv->memory);
    SUNDIALS(int, SUNLinSolFree, void *)(cv->solver);
    SUNDIALS(void, SUNMatDestroy, void *)(cv->matrix);
    SUNDIALS(void, N_VDestroy, void *)(cv->states);
    SUNDIALS(void, N_VDestroy, void *)(cv->tolerances);
    SUNDIALS(int, SUNContext_Free, void **)(&cv->context);
    cv->context = cv->memory = cv->solver = cv->matrix = cv->states = cv->tolerances = NULL;
}
