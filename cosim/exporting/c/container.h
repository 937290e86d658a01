/* The places at which an export that holds imported FMUs does more than others. Such an export is
 * compiled with CONTAINER defined, and with the files of `../container/c`. In any other export
 * these functions are empty. */
#ifndef COSIM_CONTAINER_H
#define COSIM_CONTAINER_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef struct Fmu Fmu;

/* The inner FMUs' part of a saved state. It is NULL if the instance had not started. */
typedef struct InnerStates InnerStates;

#ifdef CONTAINER
enum { IS_CONTAINER = true };
#pragma GCC visibility push(hidden)

/* Load the inner FMUs from `location`. On failure `self` is freed, and the result is NULL. */
Fmu *open_container(Fmu *self, const char *location);
void reset_container(Fmu *self);
void close_container(Fmu *self);
void set_stop_time(Fmu *self, bool is_defined, double stop);
bool is_inner_fmu(int component);

/* These come before and after an image is loaded. */
void keep_process_words(Fmu *self);
void restore_process_words(Fmu *self);

/* Pass the inputs' trajectories on to all their targets, and scale the values of the outputs. */
void route_inputs(Fmu *self);
void route_outputs(Fmu *self);

bool get_texts(Fmu *self, const uint32_t *references, size_t n, const char **texts);
bool set_texts(Fmu *self, const uint32_t *references, size_t n, const char *const *texts);

bool save_inner_states(Fmu *self, InnerStates **states);
bool prepare_inner_states(Fmu *self, const InnerStates *states);
bool restore_inner_states(Fmu *self, const InnerStates *states);
void free_inner_states(InnerStates **states);
bool add_inner_states_size(Fmu *self, const InnerStates *states, size_t *total);
bool serialise_inner_states(Fmu *self, const InnerStates *states, char *bytes);
bool deserialise_inner_states(Fmu *self, const char *bytes, size_t size, InnerStates **states);

#pragma GCC visibility pop
#else
enum { IS_CONTAINER = false };
#define open_container(self, location) (self)
#define reset_container(self) ((void)0)
#define close_container(self) ((void)0)
#define set_stop_time(self, is_defined, stop) ((void)0)
#define is_inner_fmu(component) false
#define keep_process_words(self) ((void)0)
#define restore_process_words(self) ((void)0)
#define route_inputs(self) ((void)0)
#define route_outputs(self) ((void)0)
#define save_inner_states(self, states) true
#define prepare_inner_states(self, states) true
#define restore_inner_states(self, states) true
#define free_inner_states(states) ((void)0)
#define add_inner_states_size(self, states, total) true
#define serialise_inner_states(self, states, bytes) true
#define deserialise_inner_states(self, bytes, size, states) true
#endif

#endif
