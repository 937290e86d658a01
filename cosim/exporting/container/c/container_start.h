/* The start of an export with inner FMUs. It repeats the last steps of `initialisation/start.py`.
 *
 * An image cannot hold the states inside an FMU. So each FMU is brought to them again: it is given
 * the same inputs and continuous states, or runs with the plant for as long as it did at export.
 */
#ifndef COSIM_CONTAINER_START_H
#define COSIM_CONTAINER_START_H

#include "instance.h"

/* Load the image, and the `memories` of the compiled models, or NULL for those of `model`. Then
 * apply the importer's values, and set `changed` if one is not as exported. */
typedef bool Loader(Fmu *self, const uint64_t *const *memories, bool *changed);

/* Leave every component ready for the first step. */
bool start_container(Fmu *self, Loader *load);

#endif
