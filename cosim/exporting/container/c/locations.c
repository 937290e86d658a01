#include "locations.h"

#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#ifdef _WIN32
static const bool IS_WINDOWS = true;
#else
static const bool IS_WINDOWS = false;
#endif

char *joined(const char *first, const char *second, const char *third) {
    char *all = malloc(strlen(first) + strlen(second) + strlen(third) + 1);
    return all ? strcat(strcat(strcpy(all, first), second), third) : NULL;
}

/* Windows looks for a library's own libraries beside it only if its path has backslashes. */
static char *with_native_separators(char *path) {
    for (char *c = path; IS_WINDOWS && c && *c; c++) *c = *c == '/' ? '\\' : *c;
    return path;
}

static int hex_value(char c) {
    if (c >= '0' && c <= '9') return c - '0';
    return (c | 32) >= 'a' && (c | 32) <= 'f' ? (c | 32) - 'a' + 10 : -1;
}

/* Some importers do not escape their URIs, so a % that starts no escape stays as it is. */
static void unescape(char *text) {
    char *to = text;
    for (; *text; text++) {
        const bool is_escape = *text == '%' && hex_value(text[1]) >= 0 && hex_value(text[2]) >= 0;
        *to++ = is_escape ? (char)(16 * hex_value(text[1]) + hex_value(text[2])) : *text;
        text += 2 * is_escape;
    }
    *to = 0;
}

/* The path after "file:". Of "//host/path", the host is kept only if it is another machine. */
static const char *path_in_uri(const char *rest) {
    if (!strncmp(rest, "//localhost/", 12)) rest += 11;
    while (!strncmp(rest, "///", 3) || (!IS_WINDOWS && !strncmp(rest, "//", 2)))
        rest += rest[2] == '/' ? 2 : 1;
    const size_t slashes = strspn(rest, "/");
    return IS_WINDOWS && rest[slashes] && rest[slashes + 1] == ':' ? rest + slashes : rest;
}

char *folder_at(const char *location) {
    const bool is_uri = !strncmp(location, "file:", 5);
    if (!*location || (!is_uri && strstr(location, "://"))) return NULL;
    const char last = location[strlen(location) - 1];
    char *path = joined(is_uri ? path_in_uri(location + 5) : location,
                        last == '/' || (IS_WINDOWS && last == '\\') ? "" : "/", "");
    if (path && is_uri) unescape(path);
    return with_native_separators(path);
}

static char *uri_of(const char *path) {
    char *uri = malloc(3 * strlen(path) + sizeof "file:///"), *to = uri;
    if (!uri) return NULL;
    const bool is_share = IS_WINDOWS && !strncmp(path, "\\\\", 2);
    to += strlen(strcpy(uri, is_share ? "file:" : IS_WINDOWS ? "file:///" : "file://"));
    for (const unsigned char *c = (const unsigned char *)path; *c; c++) {
        const bool is_plain = (*c >= '0' && *c <= '9') || ((*c | 32) >= 'a' && (*c | 32) <= 'z') ||
                              strchr(IS_WINDOWS ? "/-._~:" : "/-._~", *c);
        if (IS_WINDOWS && *c == '\\') *to++ = '/';
        else if (is_plain) *to++ = (char)*c;
        else to += snprintf(to, 4, "%%%02X", *c);
    }
    *to = 0;
    return uri;
}

char *location_for(const char *folder, int version) {
    const char *within = version == 1 ? "" : version == 2 ? "/resources" : "/resources/";
    char *path = with_native_separators(joined(folder, within, ""));
    if (!path || version == 3) return path;
    char *uri = uri_of(path);
    free(path);
    return uri;
}
