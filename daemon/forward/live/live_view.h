/* How the alarms stood at one instant, as far as is known without the database. */
#pragma once

#include "alarm/alarm_rows.h"
#include "alarm/shelf.h"
#include "base/json.h"

enum live_stream {
    STREAM_DOWN,    /* nothing is known but what the daemon last said */
    STREAM_REFUSED, /* the daemon is too old for `subscribe` */
    STREAM_LATE,    /* it is open, but an item is overdue */
    STREAM_UP,
};

struct live_view {
    enum live_stream stream;
    uint64_t gaps;      /* rises whenever rows may have ended that only the database has */
    size_t ended_count; /* rows that ended before this instant, and wait to be taken */
    struct alarm_rows open;
    /* An array of the daemon's undecided names, and the subjects of the forwarder's undecided
     * faults. */
    json_t *undecided;
    bool has_shelves; /* the stream is open, and the daemon has read its database */
    struct shelf *shelves;
    size_t shelf_count;
};

void live_view_clear(struct live_view *view);

static inline bool live_view_is_subscribed(const struct live_view *view)
{
    return view->stream >= STREAM_LATE;
}

/* Whether it means nothing yet that this row, or one in its place, is open or not. */
bool live_view_is_undecided(const struct live_view *view, const struct alarm_row *row);

/* Whether the row is a fault that the forwarder finds, which the database never has. */
bool live_row_is_own(const struct alarm_row *row);

/* Whether the two have one place, in which only one row is open at a time. */
bool live_rows_share_place(const struct alarm_row *a, const struct alarm_row *b);

/* An array as in `subscribe`, which state files have too. NULL if memory ran out. */
json_t *live_shelves_to_json(const struct shelf *shelves, size_t count);
/* Adds to an array, which the caller frees even after a failure. */
int live_shelves_from_json(const json_t *array, struct shelf **shelves, size_t *count,
                           struct error *err);
