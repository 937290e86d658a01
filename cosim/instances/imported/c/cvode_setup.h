/* Making and freeing a CVODE solver: BDF, with a dense linear solver. */
#ifndef COSIM_CVODE_SETUP_H
#define COSIM_CVODE_SETUP_H

#include "types.h"

/* The fields of `cv` that state the problem must be set. `libraries` are the handles of SUNDIALS'
 * libraries. The result is false if they lack a function, or if there is no memory left. */
EXPORT bool create_cvode(Cvode *cv, void *const libraries[]);

/* It does nothing if there is no solver. */
EXPORT void free_cvode(Cvode *cv);

#endif
