/* This file is compiled by itself, since the names in the system's headers clash with others. */
#include "libraries.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#ifdef _WIN32
#define WIN32_LEAN_AND_MEAN
#include <windows.h>

enum { LONGEST_PATH = 4096 };

static wchar_t *widened(const char *path, wchar_t *to) {
    if (!MultiByteToWideChar(CP_UTF8, MB_ERR_INVALID_CHARS, path, -1, to, LONGEST_PATH) &&
        !MultiByteToWideChar(CP_ACP, 0, path, -1, to, LONGEST_PATH))
        *to = 0;
    for (wchar_t *c = to; *c; c++) *c = *c == L'/' ? L'\\' : *c;
    return to;
}

static void *open_library(const char *path, char *why) {
    wchar_t wide[LONGEST_PATH];
    void *handle = LoadLibraryExW(widened(path, wide), NULL, LOAD_WITH_ALTERED_SEARCH_PATH);
    if (!handle) snprintf(why, LONGEST_REASON, "%s: Windows error %lu", path, GetLastError());
    return handle;
}

static void close_library(void *handle) { FreeLibrary(handle); }

static bool copy_file(const char *from, const char *to) {
    wchar_t source[LONGEST_PATH], target[LONGEST_PATH];
    return CopyFileW(widened(from, source), widened(to, target), TRUE);
}

static void remove_file(const char *path) {
    wchar_t wide[LONGEST_PATH];
    DeleteFileW(widened(path, wide));
}

#else
#include <dlfcn.h>

/* If the importer has made some FMU's functions global, an inner FMU's calls of its own FMI
 * functions would reach those. Deep binding prevents that, but has faults of its own. */
static int binding_flags(void) {
    int flags = RTLD_NOW | RTLD_LOCAL;
#ifdef RTLD_DEEPBIND
    void *program = dlopen(NULL, RTLD_NOW);
    if (program && (dlsym(program, "fmi2GetVersion") || dlsym(program, "fmi3GetVersion")))
        flags |= RTLD_DEEPBIND;
    if (program) dlclose(program);
#endif
    return flags;
}

static void *open_library(const char *path, char *why) {
    void *handle = dlopen(path, binding_flags());
    const char *reason = handle ? NULL : dlerror();
    if (!handle) snprintf(why, LONGEST_REASON, "%s", reason ? reason : path);
    return handle;
}

static void close_library(void *handle) { dlclose(handle); }

static bool copy_file(const char *from, const char *to) {
    FILE *source = fopen(from, "rb"), *target = source ? fopen(to, "wbx") : NULL;
    char block[8192];
    bool ok = target;
    for (size_t n; ok && (n = fread(block, 1, sizeof block, source));)
        ok = fwrite(block, 1, n, target) == n;
    ok = ok && !ferror(source);
    if (source) fclose(source);
    if (target && (fclose(target) || !ok)) return remove(to), false;
    return ok;
}

static void remove_file(const char *path) { remove(path); }
#endif

/* The copy lies beside the file, so that it finds the same libraries. Its name is never used twice,
 * since the system may keep a library loaded, and knows it by its name. */
static char *make_copy(const char *path) {
    static _Atomic unsigned long made;
    const size_t size = strlen(path) + 60;
    char *copy = malloc(size);
    for (int tries = 0; copy && tries < 1000; tries++) {
        snprintf(copy, size, "%s.%p-%lu", path, (void *)&made, ++made);
        if (copy_file(path, copy)) return copy;
    }
    free(copy);
    return NULL;
}

bool load_library(Library *library, const char *path, bool as_copy, char why[LONGEST_REASON]) {
    unload_library(library);
    if (as_copy && !(library->copy = make_copy(path))) {
        snprintf(why, LONGEST_REASON, "%s serves only one instance, and cannot be copied", path);
        return false;
    }
    library->handle = open_library(as_copy ? library->copy : path, why);
    return library->handle;
}

void unload_library(Library *library) {
    if (library->handle) close_library(library->handle);
    if (library->copy) remove_file(library->copy);
    free(library->copy);
    *library = (Library){0};
}
