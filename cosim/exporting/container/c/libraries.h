/* Loading shared libraries, by their paths in UTF-8. */
#ifndef COSIM_LIBRARIES_H
#define COSIM_LIBRARIES_H

#include <stdbool.h>

#if defined(__aarch64__)
#define PROCESSOR "aarch64"
#else
#define PROCESSOR "x86_64"
#endif
#if defined(_WIN32)
#define PLATFORM PROCESSOR "-windows"
#elif defined(__APPLE__)
#define PLATFORM PROCESSOR "-darwin"
#else
#define PLATFORM PROCESSOR "-linux"
#endif

typedef struct {
    void *handle;
    char *copy; /* The path of the file that was made to load it from, or NULL. */
} Library;

/* If `as_copy`, the library shares its global variables with no other use of the same file. After
 * a failure, `why` has the system's reason. */
enum { LONGEST_REASON = 600 };
__attribute__((visibility("hidden"))) bool load_library(Library *library, const char *path,
                                                        bool as_copy, char why[LONGEST_REASON]);

/* It does nothing if the library is not loaded. */
__attribute__((visibility("hidden"))) void unload_library(Library *library);

#endif
