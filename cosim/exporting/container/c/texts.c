#include "texts.h"

#include <stdlib.h>
#include <string.h>

static const size_t MOST_TEXT_BYTES = 500000000;

double number_of_text(TextTable *table, const void *bytes, size_t size) {
    if (!table->latest && !(table->latest = calloc(N_HASHES, sizeof *table->latest))) return -1;
    size_t hash = 0;
    for (size_t k = 0; k < size; k++) hash = 31 * hash + ((const unsigned char *)bytes)[k];
    size_t *latest = table->latest + hash % N_HASHES;
    for (size_t k = *latest; k; k = table->entries[k - 1].earlier)
        if (table->entries[k - 1].size == size && !memcmp(table->entries[k - 1].bytes, bytes, size))
            return (double)(k - 1);

    if ((table->total_bytes += size + 100) > MOST_TEXT_BYTES) return -1;
    if (table->count == table->room) {
        TextEntry *more = realloc(table->entries, (2 * table->room + 8) * sizeof *more);
        if (!more) return -1;
        table->entries = more, table->room = 2 * table->room + 8;
    }
    char *copy = calloc(size + 1, 1);
    if (!copy) return -1;
    table->entries[table->count] = (TextEntry){memcpy(copy, bytes, size), size, *latest};
    *latest = ++table->count;
    return (double)(table->count - 1);
}

const char *text_with_number(const TextTable *table, double number, size_t *size) {
    if (!(number >= 0 && number < (double)table->count)) return *size = 0, "";
    const TextEntry *entry = table->entries + (size_t)number;
    return *size = entry->size, entry->bytes;
}

void free_texts(TextTable *table) {
    for (size_t k = 0; k < table->count; k++) free(table->entries[k].bytes);
    free(table->entries), free(table->latest);
}
