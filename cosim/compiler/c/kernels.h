/* CasADi's generated functions. Each stepper.c includes this file. */
#define CASADI_SYMBOL_EXPORT static inline __attribute__((unused))
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wunused-parameter"
#include "kernels.c"
#pragma GCC diagnostic pop
