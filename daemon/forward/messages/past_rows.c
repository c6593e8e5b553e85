#include "forward/messages/past_rows.h"

#include <inttypes.h>

#include "alarm/alarm_rows.h"
#include "alarm/transitions.h"
#include "base/array.h"
#include "store/read/unsent/digest.h"

/* All that the daemon can hold unstored, and as many again for a socket that lags. */
#define MAX_ROWS ((size_t)2 * TRANSITIONS_MAX_ROWS)
/* A new subscription repeats the few stored rows that the daemon keeps, in another order. */
#define SAVED_AFTER_STORING ((size_t)2 * TRANSITIONS_KEPT_ROWS)

enum {
    FLAG_STORED = 1,
    FLAG_ENDED_LIVE = 2,
    FLAG_ENDED_STORED = 4,
};

int64_t past_row_digest(const struct alarm_row *row)
{
    if (!alarm_row_is_named_by_id(row))
        return digest_text(row->uid);
    char text[sizeof(row->uid) + sizeof(row->name) + 32];
    snprintf(text, sizeof(text), "%s %s %d %" PRId64, row->uid, row->name, (int)row->level,
             row->raised_ms);
    return digest_text(text);
}

struct past_row *past_rows_find(const struct past_rows *past, const struct alarm_row *row)
{
    const int64_t digest = past_row_digest(row);
    for (size_t i = past->count; i-- > 0;)
        if (past->each[i].digest == digest)
            return &past->each[i];
    return NULL;
}

static const struct past_row *least_needed(const struct past_rows *past)
{
    for (size_t i = 0; i < past->count / 2; i++)
        if (past->each[i].ended_stored)
            return &past->each[i];
    return past->each;
}

static struct past_row *add(struct past_rows *past, int64_t digest)
{
    if (past->count >= MAX_ROWS)
        past_rows_remove(past, least_needed(past));
    struct past_row *added = ARRAY_ADD(past->each, past->count);
    if (added)
        added->digest = digest;
    return added;
}

struct past_row *past_rows_add(struct past_rows *past, const struct alarm_row *row)
{
    struct past_row *found = past_rows_find(past, row);
    return found ? found : add(past, past_row_digest(row));
}

void past_rows_remove(struct past_rows *past, const struct past_row *member)
{
    const size_t index = (size_t)(member - past->each);
    past->count--;
    memmove(&past->each[index], member + 1, (past->count - index) * sizeof(*member));
}

void past_rows_clear(struct past_rows *past)
{
    free(past->each);
    *past = (struct past_rows){0};
}

json_t *past_rows_to_json(const struct past_rows *past)
{
    AUTO_JSON json_t *array = json_array();
    for (size_t i = 0; i < past->count; i++) {
        const struct past_row *row = &past->each[i];
        if (row->ended_stored && past->count - i > SAVED_AFTER_STORING)
            continue;
        const int flags = (row->stored ? FLAG_STORED : 0) |
                          (row->ended_live ? FLAG_ENDED_LIVE : 0) |
                          (row->ended_stored ? FLAG_ENDED_STORED : 0);
        if (json_array_append_new(array, json_pack("[Ii]", (json_int_t)row->digest, flags)) < 0)
            return NULL;
    }
    return TAKE(array);
}

int past_rows_from_json(const json_t *array, struct past_rows *past, struct error *err)
{
    for (size_t i = 0; i < json_array_size(array); i++) {
        const json_t *pair = json_array_get(array, i);
        const json_int_t flags = json_integer_value(json_array_get(pair, 1));
        struct past_row *row = add(past, json_integer_value(json_array_get(pair, 0)));
        if (!row)
            return error_no_memory(err);
        row->stored = flags & FLAG_STORED;
        row->ended_live = flags & FLAG_ENDED_LIVE;
        row->ended_stored = flags & FLAG_ENDED_STORED;
    }
    return 0;
}
