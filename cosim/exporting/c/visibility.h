/* What is declared from here to the next `pop` stays within the binary, whoever compiles it.
 * Otherwise a call of `advance` would reach the C library's function of that name. */
#include <math.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "fmi2FunctionTypes.h"

#define EMBEDDED
#pragma GCC visibility push(hidden)
