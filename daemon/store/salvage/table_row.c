#include "store/salvage/table_row.h"

#include <sqlite3.h>
#include <string.h>

#include "base/macros.h"

/* The serial types of a record's header. Those between NULL and REAL are integers. */
enum {
    SERIAL_NULL = 0,
    SERIAL_REAL = 7,
    SERIAL_ZERO = 8,
    SERIAL_ONE = 9,
    SERIAL_FIRST_BLOB = 12,
};

bool varint_take(const uint8_t **at, const uint8_t *end, uint64_t *value)
{
    *value = 0;
    for (int i = 0; *at < end; i++) {
        const uint8_t byte = *(*at)++;
        *value = i == 8 ? *value << 8 | byte : *value << 7 | (byte & 0x7F);
        if (i == 8 || byte < 0x80)
            return true;
    }
    return false;
}

static bool take_field(uint64_t serial, const uint8_t **at, const uint8_t *end,
                       struct row_field *field)
{
    static const uint8_t sizes[] = {0, 1, 2, 3, 4, 6, 8, 8, 0, 0};

    if (serial >= ARRAY_SIZE(sizes) && serial < SERIAL_FIRST_BLOB)
        return false;
    const uint64_t size =
        serial < ARRAY_SIZE(sizes) ? sizes[serial] : (serial - SERIAL_FIRST_BLOB) / 2;
    if (size > (uint64_t)(end - *at))
        return false;
    const uint8_t *bytes = *at;
    *at += size;

    if (serial >= SERIAL_FIRST_BLOB) {
        *field = (struct row_field){.type = serial % 2 ? SQLITE_TEXT : SQLITE_BLOB,
                                    .text = (const char *)bytes,
                                    .size = (size_t)size};
        return true;
    }
    uint64_t bits = size > 0 && bytes[0] >= 0x80 ? UINT64_MAX : serial == SERIAL_ONE;
    for (size_t i = 0; i < size; i++)
        bits = bits << 8 | bytes[i];
    *field = (struct row_field){.type = serial == SERIAL_NULL   ? SQLITE_NULL
                                        : serial == SERIAL_REAL ? SQLITE_FLOAT
                                                                : SQLITE_INTEGER,
                                .integer = (int64_t)bits};
    memcpy(&field->real, &bits, sizeof(bits));
    return true;
}

bool table_row_decode(const uint8_t *bytes, size_t size, struct table_row *row)
{
    const uint8_t *header = bytes, *end = bytes + size;
    uint64_t header_size, serial;

    if (!varint_take(&header, end, &header_size) || header_size > size)
        return false;
    const uint8_t *header_end = bytes + header_size, *body = header_end;
    for (row->count = 0; header < header_end; row->count++)
        if (row->count == TABLE_ROW_MAX_FIELDS || !varint_take(&header, header_end, &serial) ||
            !take_field(serial, &body, end, &row->fields[row->count]))
            return false;
    return row->count > 0 && body == end;
}

bool table_row_integer(const struct table_row *row, size_t index, int64_t *value)
{
    if (index >= row->count || row->fields[index].type != SQLITE_INTEGER)
        return false;
    *value = row->fields[index].integer;
    return true;
}

bool table_row_text(const struct table_row *row, size_t index, char *text, size_t size)
{
    if (index >= row->count || row->fields[index].type != SQLITE_TEXT)
        return false;
    const size_t length = MIN(row->fields[index].size, size - 1);
    memcpy(text, row->fields[index].text, length);
    text[length] = '\0';
    return true;
}

void table_row_bind(const struct table_row *row, size_t index, struct sqlite3_stmt *statement,
                    int parameter)
{
    const struct row_field *field = &row->fields[index];

    switch (index < row->count ? field->type : SQLITE_NULL) {
    case SQLITE_INTEGER:
        sqlite3_bind_int64(statement, parameter, field->integer);
        break;
    case SQLITE_FLOAT:
        sqlite3_bind_double(statement, parameter, field->real);
        break;
    case SQLITE_TEXT:
        sqlite3_bind_text(statement, parameter, field->text, (int)field->size, SQLITE_STATIC);
        break;
    default: /* no table has a blob */
        sqlite3_bind_null(statement, parameter);
    }
}
