#include "store/tables/segments.h"

#include "store/sql.h"
#include "store/tables/baselines.h"
#include "store/tables/zero_changes.h"

struct destination_log {
    struct db *db;
    struct error *err;
};

static int insert_span(void *context, const struct span *span)
{
    const struct destination_log *log = context;
    const struct calibration *scale = &span->sensor->calibration;
    return sql_run(
        log->db,
        "INSERT INTO span VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8, ?9, ?10, ?11, ?12, ?13, ?14)",
        SQL_ARGS(SQL_INT(span->series->id), SQL_INT(span->series->slot), SQL_INT(span->to_ms),
                 SQL_INT(span->from_ms), SQL_INT(span->baseline_id), SQL_STR(span->sensor->unit),
                 SQL_NUM(span->zero.raw), SQL_NUM(scale->multiplier), SQL_NUM(scale->divisor),
                 SQL_NUM(span->carried), SQL_NUM(span->drift), SQL_NUM(span->zero.temperature_raw),
                 SQL_NUM(span->angle_deg), SQL_NUM(span->length_m)),
        log->err);
}

static int write_spans(struct db *db, struct channel_name name, const struct channel_facts *facts,
                       struct error *err)
{
    const struct sql_value *key = SQL_ARGS(SQL_CHANNEL(name));
    int r = sql_run(db,
                    "DELETE FROM span WHERE (series_id, slot) IN"
                    " (SELECT series_id, slot FROM track WHERE device = ?1 AND channel = ?2)",
                    key, err);
    if (r >= 0)
        r = sql_run(db, "DELETE FROM track WHERE device = ?1 AND channel = ?2", key, err);
    if (r >= 0)
        r = spans_lay_out(facts, insert_span, &(struct destination_log){db, err});
    if (r >= 0)
        r = sql_run(db,
                    "INSERT INTO track SELECT c.series_id, c.slot, ?1, ?2, s.interval_ms,"
                    "    (SELECT slot FROM channel t"
                    "     WHERE t.series_id = c.series_id AND t.name = '" TEMPERATURE_CHANNEL "')"
                    " FROM channel c CROSS JOIN series s ON s.id = c.series_id"
                    " WHERE c.device = ?1 AND c.name = ?2 AND EXISTS"
                    "    (SELECT 1 FROM span WHERE series_id = c.series_id AND slot = c.slot)",
                    key, err);
    return MIN(r, 0);
}

static int refresh(struct db *db, struct channel_name name, bool always, struct error *err)
{
    AUTO_FACTS struct channel_facts facts = {0};
    int r = baseline_exists(db, name, err);
    if (r <= 0)
        return r;
    r = facts_read(db, name, &facts, err);
    if (r >= 0)
        r = splice_measure(db, name, &facts, err);
    if (r < 0 || (r == 0 && !always))
        return r;
    r = write_spans(db, name, &facts, err);
    return r < 0 ? r : 1;
}

int track_update(struct db *db, struct channel_name name, struct error *err)
{
    const int r = refresh(db, name, true, err);
    return MIN(r, 0);
}

int track_settle(struct db *db, struct channel_name name, struct error *err)
{
    return refresh(db, name, false, err);
}

static int carry_channels(struct db *db, int64_t series_id, struct error *err)
{
    /* An axis whose direction was set counts as another sensor, so that an `invert` which follows
     * does not reach back. */
    AUTO_ROWS sqlite3_stmt *rows = NULL;
    int r = sql_select(
        db,
        "SELECT c.device, c.name, s.zeroing <> old.zeroing,"
        "    s.zeroing <> old.zeroing AND EXISTS (SELECT 1 FROM event"
        "        WHERE ts_ms >= old.first_ms AND device = c.device AND kind = 'direction')"
        " FROM channel c CROSS JOIN series s ON s.id = c.series_id"
        " CROSS JOIN series old ON old.id = (SELECT max(series_id) FROM channel"
        "     WHERE device = c.device AND name = c.name AND series_id < ?1)"
        " WHERE c.series_id = ?1",
        SQL_ARGS(SQL_INT(series_id)), &rows, err);
    while (r >= 0 && (r = sql_next(db, rows, err)) > 0) {
        const struct channel_name name = {sql_text(rows, 0), sql_text(rows, 1)};
        if (sqlite3_column_int(rows, 2))
            r = splice_add_at_end(db, name, sqlite3_column_int(rows, 3), err);
        if (r >= 0)
            r = track_update(db, name, err);
    }
    return r;
}

/* A temperature's new scale bears on the channels that it corrects from another series. */
static int update_corrected(struct db *db, int64_t series_id, struct error *err)
{
    AUTO_ROWS sqlite3_stmt *rows = NULL;
    int r = sql_select(db,
                       "SELECT DISTINCT b.device, b.channel"
                       " FROM channel t CROSS JOIN baseline b ON b.device = t.device"
                       " WHERE t.series_id = ?1 AND t.name = '" TEMPERATURE_CHANNEL "'"
                       " AND b.channel NOT IN (SELECT name FROM channel WHERE series_id = ?1)",
                       SQL_ARGS(SQL_INT(series_id)), &rows, err);
    while (r >= 0 && (r = sql_next(db, rows, err)) > 0)
        r = track_update(db, (struct channel_name){sql_text(rows, 0), sql_text(rows, 1)}, err);
    return r;
}

int track_series_opened(struct db *db, int64_t series_id, struct error *err)
{
    const int r = carry_channels(db, series_id, err);
    return r < 0 ? r : update_corrected(db, series_id, err);
}
