#include "store/read/unsent/unsent_alarms.h"

#include "base/text.h"
#include "store/read/unsent/row_checksums.h"
#include "store/read/unsent/short_read.h"
#include "store/sql.h"
#include "store/tables/alarms.h"
#include "store/tables/shelves.h"

static int add_row(void *rows, const struct alarm_row *row, struct error *err)
{
    return alarm_rows_add(rows, row, err);
}

static int find_start(struct db *db, const struct alarm_cursor *cursor,
                      struct unsent_alarms *unsent, struct error *err)
{
    if (!cursor->log.text[0])
        return sql_get_int(db, "SELECT coalesce(max(id), 0) FROM alarm", NULL, &unsent->start_id,
                           err);
    if (!text_equal(cursor->log.text, unsent->cursor.log.text))
        return 0;
    return row_checksums_shared(db, CHECKSUMS_OF_ALARMS, &cursor->seen, &unsent->start_id, err);
}

static int read_again(struct db *db, const struct alarm_query *query, struct alarm_rows *rows,
                      struct error *err)
{
    int r = 0;
    for (size_t i = 0; r >= 0 && i < query->id_count; i++) {
        struct alarm_row row;
        r = alarm_next(db, query->ids[i] - 1, &row, err);
        if (r > 0)
            r = alarm_rows_add(rows, &row, err);
    }
    return r;
}

static int read_added(struct db *db, size_t max_rows, struct unsent_alarms *unsent,
                      struct error *err)
{
    int64_t last_id = unsent->start_id;
    struct alarm_row row;
    int r;
    while ((r = alarm_next(db, last_id, &row, err)) > 0 && unsent->added.count < max_rows) {
        last_id = row.id;
        r = alarm_rows_add(&unsent->added, &row, err);
        if (r < 0)
            break;
    }
    unsent->more = r > 0;
    return r < 0 ? r
                 : row_checksums_make(db, CHECKSUMS_OF_ALARMS, last_id, &unsent->cursor.seen, err);
}

int unsent_alarms_read(const char *path, const struct alarm_query *query,
                       struct unsent_alarms *unsent, struct error *err)
{
    AUTO_DB struct db *db = NULL;
    int r = short_read_open(path, &db, &unsent->cursor.log, err);
    if (r < 0)
        return r;
    r = find_start(db, &query->cursor, unsent, err);
    if (r >= 0)
        r = read_again(db, query, &unsent->again, err);
    if (r >= 0)
        r = read_added(db, query->max_rows, unsent, err);
    if (r >= 0)
        r = alarm_list_open(db, add_row, &unsent->open, err);
    if (r >= 0)
        r = shelves_read(db, clock_utc_ms(), &unsent->shelves, &unsent->shelf_count, err);
    return r < 0 ? error_prefix(err, r, "cannot read the alarms in %s", path) : 0;
}

void unsent_alarms_clear(struct unsent_alarms *unsent)
{
    alarm_rows_clear(&unsent->again);
    alarm_rows_clear(&unsent->added);
    alarm_rows_clear(&unsent->open);
    free(unsent->shelves);
    *unsent = (struct unsent_alarms){0};
}
