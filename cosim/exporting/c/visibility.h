/* Whatever is declared between this header and the next `#pragma GCC visibility pop` stays private
 * to the binary, whichever flags the sources are compiled with. Otherwise a call of `advance` would
 * reach the C library's function of that name, or another FMU's.
 *
 * The C library's functions must stay public, so every system header in use is included here first.
 */
#ifndef COSIM_VISIBILITY_H
#define COSIM_VISIBILITY_H

#include <math.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "fmi2FunctionTypes.h"

#define EMBEDDED /* This tells the master's files that they are inside an exported FMU. */
#pragma GCC visibility push(hidden)

#endif
