/* Where the engine's results go: events at once, and rows into a list that keeps each until the
 * database has it, and a little longer for subscribers. */
#pragma once

#include <stddef.h>

#include "alarm/alarm_row.h"
#include "model/event.h"

/* Past this many rows, the oldest that began and ended without being stored is dropped. */
#define TRANSITIONS_MAX_ROWS 4096
/* Rows that have ended and are stored, but that a subscriber may not have had yet. */
#define TRANSITIONS_KEPT_ROWS 64

struct changed_row {
    struct alarm_row row;
    uint64_t version;   /* of its last change */
    bool begun_unsaved; /* the database has no state of it */
};

/* Set `events` and `seed`, and zero the rest. */
struct transitions {
    struct event_sink events;
    uint64_t seed; /* makes this run's uids unlike any other's */
    uint64_t uid_count;

    uint64_t version; /* rises with each change that is to be stored */
    uint64_t row_version, saved_version;
    uint64_t change_number;  /* rises with each change to a row that a subscriber is to hear of */
    uint64_t dropped_number; /* the newest of those that the list no longer has */
    bool changed;            /* some alarm's status has, since the owner last cleared this */

    struct changed_row *rows; /* in the order that they began */
    size_t count;
};

void transitions_free(struct transitions *transitions);

/* Gives a new row its uid, and adds it. */
void transitions_begin(struct transitions *transitions, struct alarm_row *row);
/* Adds a row's new state. If memory has run out it is not stored, and the alarm goes on. */
void transitions_update(struct transitions *transitions, struct alarm_row *row);
/* The same for a row that ends at that time, which may be before it began if the clock was wrong.
 * It leaves `row` with no level. */
void transitions_end(struct transitions *transitions, struct alarm_row *row, int64_t ts_ms);
/* An open row has changed in a way that only subscribers hear of. */
void transitions_touch(struct transitions *transitions, struct alarm_row *row);

/* NULL unless that row is in the list. */
struct changed_row *transitions_find(const struct transitions *transitions, const char *uid);

/* The database has every change up to that version. */
void transitions_saved(struct transitions *transitions, uint64_t version);
