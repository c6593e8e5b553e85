/* One short read of all that a `notify` destination needs from the database. */
#pragma once

#include "alarm/alarm_rows.h"
#include "alarm/shelf.h"
#include "delivery/checksums.h"
#include "delivery/log_uuid.h"

/* How far the `alarm` table has been read. Zeroed, it never has been. */
struct alarm_cursor {
    struct log_uuid log;
    struct checksums seen;
};

struct alarm_query {
    struct alarm_cursor cursor;
    size_t max_rows; /* past the cursor */
    int64_t *ids;    /* of rows to read again */
    size_t id_count;
};

struct unsent_alarms {
    struct alarm_cursor cursor; /* past `added` */
    struct alarm_rows again;    /* what now has the query's ids, which may be other rows */
    struct alarm_rows added;    /* past the query's cursor, oldest first; none at the first read */
    struct alarm_rows open;
    int64_t start_id; /* `added` begins after this; it goes back if the database was restored */
    bool more;        /* there are rows past `added` */
    struct shelf *shelves;
    size_t shelf_count;
};

/* Fills a zeroed result, which the caller clears even after a failure. */
int unsent_alarms_read(const char *path, const struct alarm_query *query,
                       struct unsent_alarms *unsent, struct error *err);
void unsent_alarms_clear(struct unsent_alarms *unsent);
