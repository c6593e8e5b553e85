#include "delivery/checksums.h"

#include <string.h>

bool checksums_equal(const struct checksums *a, const struct checksums *b)
{
    return a->count == b->count && memcmp(a->rows, b->rows, a->count * sizeof(a->rows[0])) == 0;
}

json_t *checksums_to_json(const struct checksums *checksums)
{
    AUTO_JSON json_t *array = json_array();
    for (size_t i = 0; i < checksums->count; i++) {
        const struct checksum *row = &checksums->rows[i];
        if (json_array_append_new(
                array, json_pack("[II]", (json_int_t)row->id, (json_int_t)row->digest)) < 0)
            return NULL;
    }
    return TAKE(array);
}

void checksums_from_json(const json_t *array, struct checksums *checksums)
{
    checksums->count = MIN(json_array_size(array), (size_t)CHECKSUMS_MAX);
    for (size_t i = 0; i < checksums->count; i++) {
        const json_t *row = json_array_get(array, i);
        checksums->rows[i] = (struct checksum){json_integer_value(json_array_get(row, 0)),
                                               json_integer_value(json_array_get(row, 1))};
    }
}
