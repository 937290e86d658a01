/* The master holds a string or a binary as its number in a table, which only grows. */
#ifndef COSIM_TEXTS_H
#define COSIM_TEXTS_H

#include <stddef.h>

typedef struct {
    char *bytes; /* A zero byte follows them. */
    size_t size;
    size_t earlier; /* One more than the number of the last entry with the same hash, or 0. */
} TextEntry;

enum { N_HASHES = 4093 };

/* All zeros make an empty table. */
typedef struct {
    TextEntry *entries;
    size_t count, room, total_bytes;
    size_t *latest; /* For each hash, one more than the number of its last entry, or 0. */
} TextTable;

/* The number of a text, which is added if it is new. The result is -1 if there is no more room. */
double number_of_text(TextTable *table, const void *bytes, size_t size);

/* A number that no text has gives an empty one. */
const char *text_with_number(const TextTable *table, double number, size_t *size);

void free_texts(TextTable *table);

#endif
