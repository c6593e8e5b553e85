#include "store/read/values.h"

#include <math.h>

#include "store/sql.h"

#define ROWS_PER_READ 50000

/* Every query takes the same arguments. ?5 is the unit for a value, and the quantity otherwise. */
#define OF_SUBJECT "device = ?1 AND ts_ms >= ?3 AND ts_ms < ?4 AND "
#define QUANTITY(change, mm_per_m, displacement)                                                   \
    "CASE ?5 WHEN 'change' THEN " change " WHEN 'mm_per_m' THEN " mm_per_m " ELSE " displacement   \
    " END"
#define HOURLY(part) QUANTITY("change_" part, "mm_per_m_" part, "displacement_" part)

static const char value_sql[] =
    "SELECT ts_ms, value FROM readings "
    "WHERE " OF_SUBJECT "channel = ?2 AND unit = ?5 AND quality = 'good'";
static const char movement_sql[] = "SELECT ts_ms, " QUANTITY(
    "change", "mm_per_m", "displacement_mm") " FROM movement "
                                             "WHERE " OF_SUBJECT
                                             "channel = ?2 AND quality = 'good'";
static const char hourly_value_sql[] =
    "SELECT ts_ms, total / count, min, max, count FROM private_rollup "
    "WHERE " OF_SUBJECT "name = ?2 AND unit = ?5";
static const char hourly_movement_sql[] = "SELECT ts_ms, " HOURLY("mean") ", " HOURLY(
    "min") ", " HOURLY("max") ", count "
                              "FROM private_hourly_movement WHERE " OF_SUBJECT "channel = ?2";

struct value_reader {
    struct db *db;
    const struct subject *subject;
    tally_visitor *visit;
    void *context;
    struct period extent; /* of the channel's series, within the period */
    int64_t interval_ms;  /* the shortest of theirs */
};

static bool holds(const struct series *series, const struct subject *subject, struct period period)
{
    return series_overlaps(series, period) &&
           series_slot(series, subject->device, subject->channel) >= 0;
}

const struct series *subject_series(const struct catalog *catalog, const struct subject *subject,
                                    struct period period, int *slot)
{
    for (size_t i = catalog->series_count; i-- > 0;)
        if (holds(&catalog->series[i], subject, period)) {
            *slot = series_slot(&catalog->series[i], subject->device, subject->channel);
            return &catalog->series[i];
        }
    return NULL;
}

static void find_extent(struct value_reader *reader, const struct catalog *catalog,
                        struct period period)
{
    struct period all = {PERIOD_ALL.to_ms, PERIOD_ALL.from_ms};
    reader->interval_ms = MS_PER_DAY;
    for (size_t i = 0; i < catalog->series_count; i++) {
        const struct series *series = &catalog->series[i];
        if (!holds(series, reader->subject, period))
            continue;
        all.from_ms = MIN(all.from_ms, series->first_ms);
        all.to_ms = MAX(all.to_ms, series->last_ms + 1);
        reader->interval_ms = MIN(reader->interval_ms, series->interval_ms);
    }
    /* Whole hours, so that the first and the last may come from their rollups too. */
    reader->extent.from_ms = MAX(period.from_ms, period_floor(all.from_ms, MS_PER_HOUR));
    reader->extent.to_ms = MIN(period.to_ms, period_ceil(all.to_ms, MS_PER_HOUR));
}

static int read_once(const struct value_reader *reader, bool hourly, struct period period,
                     struct error *err)
{
    const struct subject *subject = reader->subject;
    bool plain = subject->of == ALARM_OF_VALUE;
    const char *sql = hourly ? (plain ? hourly_value_sql : hourly_movement_sql)
                             : (plain ? value_sql : movement_sql);
    AUTO_ROWS sqlite3_stmt *rows = NULL;
    int r = sql_select(reader->db, sql,
                       SQL_ARGS(SQL_STR(subject->device), SQL_STR(subject->channel),
                                SQL_INT(period.from_ms), SQL_INT(period.to_ms),
                                SQL_STR(plain ? subject->unit : alarm_quantity_name(subject->of))),
                       &rows, err);
    while (r >= 0 && (r = sql_next(reader->db, rows, err)) > 0) {
        int64_t ts_ms = sqlite3_column_int64(rows, 0);
        double mean = sql_number(rows, 1);
        struct tally tally = {ts_ms, ts_ms, 1, mean, mean, mean};
        if (hourly) {
            /* Past 90 degrees, a larger angle is a smaller displacement. */
            double a = sql_number(rows, 2), b = sql_number(rows, 3);
            tally = (struct tally){
                ts_ms,     ts_ms + MS_PER_HOUR - 1, sqlite3_column_int64(rows, 4), fmin(a, b), mean,
                fmax(a, b)};
        }
        if (isfinite(mean) && isfinite(tally.min) && isfinite(tally.max))
            reader->visit(reader->context, &tally);
    }
    return r;
}

static int read_period(const struct value_reader *reader, bool hourly, struct period period,
                       struct error *err)
{
    int64_t step_ms = ROWS_PER_READ * (hourly ? MS_PER_HOUR : reader->interval_ms);
    int r = 0;
    for (int64_t from_ms = period.from_ms; r >= 0 && from_ms < period.to_ms; from_ms += step_ms)
        r = read_once(reader, hourly,
                      (struct period){from_ms, MIN(from_ms + step_ms, period.to_ms)}, err);
    return r;
}

int values_each(struct db *db, const struct catalog *catalog, const struct subject *subject,
                struct period period, tally_visitor *visit, void *context, struct error *err)
{
    struct value_reader reader = {.db = db, .subject = subject, .visit = visit, .context = context};
    find_extent(&reader, catalog, period);
    return read_period(&reader, false, reader.extent, err);
}

/* The first time from ?3 on that no rollup stands for: one in the inbox, or, for movement, one at
 * which the baseline or the zero changes. */
static const char unrolled_sql[] =
    "SELECT min(ts_ms) FROM ("
    " SELECT min(ts_ms) AS ts_ms FROM inbox WHERE ts_ms >= ?3"
    " UNION ALL SELECT from_ms FROM segmented_channel JOIN segment USING (series_id, slot)"
    "  WHERE ?4 AND device = ?1 AND channel = ?2 AND from_ms >= ?3"
    " UNION ALL SELECT to_ms FROM segmented_channel JOIN segment USING (series_id, slot)"
    "  WHERE ?4 AND device = ?1 AND channel = ?2 AND to_ms >= ?3)";

int values_each_hour(struct db *db, const struct catalog *catalog, const struct subject *subject,
                     struct period period, tally_visitor *visit, void *context, struct error *err)
{
    struct value_reader reader = {.db = db, .subject = subject, .visit = visit, .context = context};
    find_extent(&reader, catalog, period);
    const int64_t end_ms = reader.extent.to_ms;

    /* Turn about: single readings up to the next whole hour, then rollups for as long as they do.
     */
    for (int64_t from_ms = reader.extent.from_ms, hour_ms = period_ceil(from_ms, MS_PER_HOUR);
         from_ms < end_ms; hour_ms = from_ms + MS_PER_HOUR) {
        int r = read_period(&reader, false, (struct period){from_ms, MIN(hour_ms, end_ms)}, err);
        if (r < 0 || hour_ms >= end_ms)
            return r;
        int64_t unrolled_ms = end_ms;
        r = sql_get_int(db, unrolled_sql,
                        SQL_ARGS(SQL_STR(subject->device), SQL_STR(subject->channel),
                                 SQL_INT(hour_ms), SQL_INT(subject->of != ALARM_OF_VALUE)),
                        &unrolled_ms, err);
        from_ms = period_floor(MIN(unrolled_ms, end_ms), MS_PER_HOUR);
        if (r < 0 || (r = read_period(&reader, true, (struct period){hour_ms, from_ms}, err)) < 0)
            return r;
    }
    return 0;
}

int values_are_trimmed(struct db *db, const struct catalog *catalog, const struct subject *subject,
                       struct period period, struct error *err)
{
    int r = 0;
    for (size_t i = 0; r == 0 && i < catalog->series_count; i++) {
        int64_t ignored;
        if (holds(&catalog->series[i], subject, period))
            r = sql_get_int(
                db,
                "SELECT 1 FROM rollup WHERE series_id = ?1 AND ts_ms >= ?2"
                " AND ts_ms <= min(?3, ifnull((SELECT ts_ms FROM history"
                "  WHERE series_id = ?1 ORDER BY ts_ms LIMIT 1), ?3)) - 3600000 LIMIT 1",
                SQL_ARGS(SQL_INT(catalog->series[i].id), SQL_INT(period.from_ms),
                         SQL_INT(period.to_ms)),
                &ignored, err);
    }
    return r;
}
