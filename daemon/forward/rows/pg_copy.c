#include "forward/rows/pg_copy.h"

#include <endian.h>
#include <math.h>
#include <string.h>

#define COLUMNS 6
#define NULL_LENGTH UINT32_MAX
#define MAX_LABEL_BYTES 1024
#define MAX_ROW_BYTES (64 + MAX_LABEL_BYTES)

static void put(struct pg_copy *copy, const void *bytes, size_t size)
{
    memcpy(copy->bytes + copy->size, bytes, size);
    copy->size += size;
}

static void put16(struct pg_copy *copy, uint16_t value)
{
    put(copy, &(uint16_t){htobe16(value)}, sizeof(value));
}

static void put32(struct pg_copy *copy, uint32_t value)
{
    put(copy, &(uint32_t){htobe32(value)}, sizeof(value));
}

static void put_field64(struct pg_copy *copy, uint64_t value)
{
    put32(copy, sizeof(value));
    put(copy, &(uint64_t){htobe64(value)}, sizeof(value));
}

static void put_double(struct pg_copy *copy, double value)
{
    uint64_t bits;
    memcpy(&bits, &value, sizeof(bits));
    if (isnan(value))
        put32(copy, NULL_LENGTH);
    else
        put_field64(copy, bits);
}

void copy_begin(struct pg_copy *copy, const struct pg *pg)
{
    static const char signature[] = "PGCOPY\n\377\r\n"; /* and its NUL */
    copy->pg = pg;
    copy->size = 0;
    put(copy, signature, sizeof(signature));
    put32(copy, 0); /* flags */
    put32(copy, 0); /* the length of the header's extension */
}

int copy_reading(struct pg_copy *copy, int64_t channel_id, int64_t ts_ms,
                 const struct unsent_reading *reading, struct error *err)
{
    const size_t label_size = reading->label ? strlen(reading->label) : 0;
    if (label_size > MAX_LABEL_BYTES)
        return error_set(err, -EUCLEAN, "the log has a label of over %d bytes", MAX_LABEL_BYTES);

    put16(copy, COLUMNS);
    put_field64(copy, (uint64_t)channel_id);
    put_field64(copy, (uint64_t)ts_ms);
    put_double(copy, reading->value);
    put_double(copy, reading->raw);
    put32(copy, sizeof(uint16_t));
    put16(copy, (uint16_t)reading->quality);
    put32(copy, reading->label ? (uint32_t)label_size : NULL_LENGTH);
    if (reading->label)
        put(copy, reading->label, label_size);

    if (copy->size + MAX_ROW_BYTES <= sizeof(copy->bytes))
        return 0;
    const size_t size = copy->size;
    copy->size = 0;
    return pg_copy_data(copy->pg, copy->bytes, size, err);
}

int copy_end(struct pg_copy *copy, struct error *err)
{
    put16(copy, UINT16_MAX);
    const int r = pg_copy_data(copy->pg, copy->bytes, copy->size, err);
    return r < 0 ? r : pg_copy_end(copy->pg, err);
}
