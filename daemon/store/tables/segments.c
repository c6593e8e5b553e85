#include "store/tables/segments.h"

#include "store/sql.h"
#include "store/tables/baselines.h"
#include "store/tables/zero_changes.h"

struct destination_log {
    struct db *db;
    struct error *err;
};

static int insert_segment(void *context, const struct segment *segment)
{
    const struct destination_log *log = context;
    const struct calibration *scale = &segment->sensor->calibration;
    return sql_run(
        log->db,
        "INSERT INTO segment VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8, ?9, ?10, ?11, ?12, ?13, ?14)",
        SQL_ARGS(SQL_INT(segment->series->id), SQL_INT(segment->series->slot),
                 SQL_INT(segment->to_ms), SQL_INT(segment->from_ms), SQL_INT(segment->baseline_id),
                 SQL_STR(segment->sensor->unit), SQL_NUM(segment->zero.raw),
                 SQL_NUM(scale->multiplier), SQL_NUM(scale->divisor), SQL_NUM(segment->carried),
                 SQL_NUM(segment->drift), SQL_NUM(segment->zero.temperature_raw),
                 SQL_NUM(segment->angle_deg), SQL_NUM(segment->length_m)),
        log->err);
}

static int write_segments(struct db *db, struct channel_name name,
                          const struct movement_basis *basis, struct error *err)
{
    const struct sql_value *key = SQL_ARGS(SQL_CHANNEL(name));
    int r = sql_run(
        db,
        "DELETE FROM segment WHERE (series_id, slot) IN"
        " (SELECT series_id, slot FROM segmented_channel WHERE device = ?1 AND channel = ?2)",
        key, err);
    if (r >= 0)
        r = sql_run(db, "DELETE FROM segmented_channel WHERE device = ?1 AND channel = ?2", key,
                    err);
    if (r >= 0)
        r = segments_lay_out(basis, insert_segment, &(struct destination_log){db, err});
    if (r >= 0)
        r = sql_run(
            db,
            "INSERT INTO segmented_channel SELECT c.series_id, c.slot, ?1, ?2, s.interval_ms,"
            "    (SELECT slot FROM channel t"
            "     WHERE t.series_id = c.series_id AND t.name = '" TEMPERATURE_CHANNEL "')"
            " FROM channel c CROSS JOIN series s ON s.id = c.series_id"
            " WHERE c.device = ?1 AND c.name = ?2 AND EXISTS"
            "    (SELECT 1 FROM segment WHERE series_id = c.series_id AND slot = c.slot)",
            key, err);
    return MIN(r, 0);
}

static int refresh(struct db *db, struct channel_name name, bool always, struct error *err)
{
    AUTO_BASIS struct movement_basis basis = {0};
    int r = baseline_exists(db, name, err);
    if (r <= 0)
        return r;
    r = movement_basis_read(db, name, &basis, err);
    if (r >= 0)
        r = zero_change_measure(db, name, &basis, err);
    if (r < 0 || (r == 0 && !always))
        return r;
    r = write_segments(db, name, &basis, err);
    return r < 0 ? r : 1;
}

int segments_update(struct db *db, struct channel_name name, struct error *err)
{
    const int r = refresh(db, name, true, err);
    return MIN(r, 0);
}

int segments_settle(struct db *db, struct channel_name name, struct error *err)
{
    return refresh(db, name, false, err);
}

static int carry_channels(struct db *db, int64_t series_id, struct error *err)
{
    AUTO_ROWS sqlite3_stmt *rows = NULL;
    int r = sql_select(db, "SELECT device, name FROM channel WHERE series_id = ?1",
                       SQL_ARGS(SQL_INT(series_id)), &rows, err);
    while (r >= 0 && (r = sql_next(db, rows, err)) > 0) {
        const struct channel_name name = {sql_text(rows, 0), sql_text(rows, 1)};
        r = zero_change_add_if_due(db, name, series_id, err);
        if (r >= 0)
            r = segments_update(db, name, err);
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
        r = segments_update(db, (struct channel_name){sql_text(rows, 0), sql_text(rows, 1)}, err);
    return r;
}

int segments_series_opened(struct db *db, int64_t series_id, struct error *err)
{
    const int r = carry_channels(db, series_id, err);
    return r < 0 ? r : update_corrected(db, series_id, err);
}
