#include "alarm/alarm_rows.h"

#include "base/array.h"
#include "base/text.h"

#define LOG_UUID_DIGITS 32

int alarm_rows_add(struct alarm_rows *rows, const struct alarm_row *row, struct error *err)
{
    struct alarm_row *added = ARRAY_ADD(rows->each, rows->count);
    if (!added)
        return error_no_memory(err);
    *added = *row;
    return 0;
}

void alarm_rows_remove(struct alarm_rows *rows, const struct alarm_row *member)
{
    const size_t index = (size_t)(member - rows->each);
    rows->count--;
    memmove(&rows->each[index], member + 1, (rows->count - index) * sizeof(*member));
}

void alarm_rows_clear(struct alarm_rows *rows)
{
    free(rows->each);
    *rows = (struct alarm_rows){0};
}

bool alarm_row_is_named_by_id(const struct alarm_row *row)
{
    return strcspn(row->uid, "-") == LOG_UUID_DIGITS;
}

bool alarm_row_is_same(const struct alarm_row *a, const struct alarm_row *b)
{
    if (!text_equal(a->uid, b->uid))
        return false;
    return !alarm_row_is_named_by_id(a) ||
           (text_equal(a->name, b->name) && a->level == b->level && a->raised_ms == b->raised_ms);
}

struct alarm_row *alarm_rows_find(const struct alarm_rows *rows, const struct alarm_row *row)
{
    for (size_t i = 0; i < rows->count; i++)
        if (alarm_row_is_same(&rows->each[i], row))
            return &rows->each[i];
    return NULL;
}
