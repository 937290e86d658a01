/* Finding a function in a shared library that has been loaded. */
#ifndef COSIM_SYMBOLS_H
#define COSIM_SYMBOLS_H

#ifdef _WIN32 /* <windows.h> would clash with the names of the types in types.h. */
__declspec(dllimport) void *__stdcall GetProcAddress(void *, const char *);
#define find_symbol GetProcAddress
#else
#include <dlfcn.h>
#define find_symbol dlsym
#endif

#endif
