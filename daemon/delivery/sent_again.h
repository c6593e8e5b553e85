/* What a change to past readings means for whoever has had a series up to some instant: the rows
 * that it had of the changed range are to be sent again. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* A row of `changed_range`, as it bears on one series. */
struct series_change {
    int64_t id, series_id;
    int64_t first_ms;       /* of the series, now */
    int64_t from_ms, to_ms; /* exclusive; without the rows that retention has taken */
    int64_t shift_ms;       /* if the whole series has moved to here, by how much */
};

/* Zeroed, it is empty. */
struct sent_again {
    int64_t from_ms, to_ms; /* exclusive */
};

static inline bool sent_again_is_empty(struct sent_again again)
{
    return again.from_ms >= again.to_ms;
}

/* Brings up to date a place in the change's series: the series' first instant, the newest that was
 * sent, and what is to be sent again. Returns false if the place is not in the series as it was. */
bool sent_again_follow(const struct series_change *change, int64_t *first_ms, int64_t *sent_ms,
                       struct sent_again *again);
