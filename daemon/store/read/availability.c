#include "store/read/availability.h"

#include <math.h>

#include "base/text.h"
#include "store/read/column_copy.h"
#include "store/read/paces.h"
#include "store/read/row_cursor.h"

/* The polls of an absence are evenly spaced. Gives how many of them were due before ts_ms. */
static int64_t missed_before(const struct absence *absence, int64_t ts_ms, int64_t step_ms)
{
    int64_t polls = period_ceil(ts_ms - absence->period.from_ms, step_ms) / step_ms;
    return MAX(0, MIN(polls, absence->missed));
}

static struct absence cut_absence(const struct absence *absence, struct period period)
{
    int64_t start_ms = absence->period.from_ms;
    int64_t step_ms = absence->interval_ms;
    int64_t first = missed_before(absence, period.from_ms, step_ms);
    int64_t end = missed_before(absence, period.to_ms, step_ms);
    struct absence cut = *absence;
    cut.period = (struct period){start_ms + first * step_ms, start_ms + end * step_ms};
    /* A change of pace moves the poll that follows the last. */
    if (end == absence->missed)
        cut.period.to_ms = MAX(absence->period.to_ms, cut.period.from_ms);
    cut.missed = end - first;
    return cut;
}

static int count_rows(struct db *db, int64_t series_id, struct period period, int64_t *rows,
                      struct error *err)
{
    return row_count(db, series_id, period.from_ms, period.to_ms - 1, rows, err);
}

/* Overruns close together share one outage, with readings between them. Those in the period are the
 * polls that it has no reading for. */
static int cut_overruns(struct db *db, const struct catalog *catalog, const struct absence *whole,
                        int64_t interval_ms, struct period period, struct absence *cut,
                        struct error *err)
{
    const struct series *series = NULL;
    for (size_t i = 0; i < catalog->series_count; i++)
        if (catalog->series[i].part == 0 && series_overlaps(&catalog->series[i], whole->period))
            series = &catalog->series[i];
    if (!series)
        return 0;

    struct absence all = *whole;
    all.interval_ms = interval_ms > 0 ? interval_ms : series->interval_ms;
    all.missed =
        period_ceil(whole->period.to_ms - whole->period.from_ms, all.interval_ms) / all.interval_ms;
    if (all.missed <= whole->missed)
        return 0;
    all.share = (double)whole->missed / (double)all.missed;
    *cut = cut_absence(&all, period);
    int64_t rows = all.missed - whole->missed;
    int r = cut->missed < all.missed ? count_rows(db, series->id, cut->period, &rows, err) : 0;
    cut->missed = MIN(cut->missed - rows, whole->missed);
    return r;
}

static enum cause cause_named(const char *name)
{
    enum cause cause = 0;
    while (cause < CAUSE_COUNT && !text_equal(cause_name(cause), name))
        cause++;
    return cause;
}

/* An outage that has not ended has reached the device's next poll. ?4 is NULL while a daemon runs.
 */
static const char absences_sql[] =
    "SELECT start_ms, ifnull(end_ms, due_ms), missed, cause, outage.interval_ms "
    "FROM outage LEFT JOIN progress USING (device_id) "
    "WHERE device_id = ?1 AND start_ms < ?3 AND (end_ms IS NULL OR end_ms > ?2) "
    "UNION ALL "
    "SELECT due_ms, due_ms + missed * interval_ms, missed, 'stopped', interval_ms "
    "FROM (SELECT *, (?4 - due_ms) / interval_ms + 1 AS missed FROM progress"
    "      WHERE device_id = ?1 AND due_ms <= ?4) "
    "ORDER BY 1";

static int load_absences(struct db *db, const struct catalog *catalog, int64_t id,
                         struct period period, struct sql_value now, struct availability *device,
                         struct error *err)
{
    AUTO_ROWS sqlite3_stmt *rows = NULL;
    int r = sql_select(db, absences_sql,
                       SQL_ARGS(SQL_INT(id), SQL_INT(period.from_ms), SQL_INT(period.to_ms), now),
                       &rows, err);
    while (r >= 0 && (r = sql_next(db, rows, err)) > 0) {
        const int64_t interval_ms = sqlite3_column_int64(rows, 4); /* 0 if it is not known */
        struct absence whole = {
            .period = {sqlite3_column_int64(rows, 0), sqlite3_column_int64(rows, 1)},
            .missed = sqlite3_column_int64(rows, 2),
            .cause = cause_named(sql_text(rows, 3)),
            .share = 1,
        };
        const int64_t spread_ms =
            (whole.period.to_ms - whole.period.from_ms) / MAX(whole.missed, 1);
        whole.interval_ms = interval_ms > 0 ? interval_ms : MAX(spread_ms, 1);
        if (whole.cause == CAUSE_COUNT)
            return error_set(err, -EUCLEAN, "the log has an outage of no known cause");
        struct absence cut = cut_absence(&whole, period);
        if (whole.cause == CAUSE_OVERRUN &&
            (r = cut_overruns(db, catalog, &whole, interval_ms, period, &cut, err)) < 0)
            return r;
        if (cut.missed <= 0)
            continue;
        struct absence *absence = ARRAY_ADD(device->absences, device->absence_count);
        if (!absence)
            return error_no_memory(err);
        *absence = cut;
    }
    return r;
}

/* Counting a year's rows would take minutes. But an hour whose good readings are as many as its
 * polls less its outages has no other rows, so only the hours between such hours are counted. */
struct answer_count {
    struct db *db;
    const struct series *series;
    struct availability *device;
    struct pace pace;   /* as the hour in hand begins */
    size_t absence;     /* those before it end before the hour in hand */
    int64_t counted_ms; /* the rows before this are counted */
    int64_t rolled;     /* good readings since then, which outlive rows that retention took */
};

static int count_rows_until(struct answer_count *count, int64_t to_ms, struct error *err)
{
    int64_t rows = 0;
    int r = 0;
    if (to_ms > count->counted_ms)
        r = count_rows(count->db, count->series->id, (struct period){count->counted_ms, to_ms},
                       &rows, err);
    count->device->answered += MAX(rows, count->rolled);
    count->counted_ms = to_ms;
    count->rolled = 0;
    return r;
}

static int64_t answers_expected(struct answer_count *count, struct period hour)
{
    const struct availability *device = count->device;
    int64_t step_ms = count->pace.interval_ms;
    int64_t polls =
        (period_ceil(hour.to_ms, step_ms) - period_ceil(hour.from_ms, step_ms)) / step_ms;
    while (count->absence < device->absence_count &&
           device->absences[count->absence].period.to_ms <= hour.from_ms)
        count->absence++;
    for (size_t i = count->absence;
         i < device->absence_count && device->absences[i].period.from_ms < hour.to_ms; i++)
        polls -= cut_absence(&device->absences[i], hour).missed;
    return polls;
}

static int count_series(struct answer_count *count, struct period period, struct error *err)
{
    const struct series *series = count->series;
    count->counted_ms = MAX(period.from_ms, series->first_ms);

    AUTO_ROWS sqlite3_stmt *rows = NULL;
    int r = sql_select(
        count->db,
        "SELECT ts_ms, max(count) FROM rollup "
        "WHERE series_id = ?1 AND ts_ms >= ?2 AND ts_ms <= ?3 GROUP BY ts_ms",
        SQL_ARGS(SQL_INT(series->id), SQL_INT(period.from_ms), SQL_INT(period.to_ms - MS_PER_HOUR)),
        &rows, err);
    while (r >= 0 && (r = sql_next(count->db, rows, err)) > 0) {
        int64_t hour_ms = sqlite3_column_int64(rows, 0), good = sqlite3_column_int64(rows, 1);
        const struct period hour = {hour_ms, hour_ms + MS_PER_HOUR};
        if ((r = pace_find(count->db, series, hour_ms, &count->pace, err)) < 0)
            return r;
        if (hour.to_ms > MIN(series->last_ms, count->pace.period.to_ms) ||
            good != answers_expected(count, hour)) {
            count->rolled += good;
            continue;
        }
        r = count_rows_until(count, hour.from_ms, err);
        count->device->answered += good;
        count->counted_ms = hour.to_ms;
    }
    return r < 0 ? r : count_rows_until(count, MIN(period.to_ms, series->last_ms + 1), err);
}

static void add_up(struct availability *device, struct period period)
{
    struct period run = {PERIOD_ALL.from_ms, PERIOD_ALL.from_ms};
    device->due = device->answered;
    for (size_t i = 0; i < device->absence_count; i++) {
        const struct absence *absence = &device->absences[i];
        device->missed[absence->cause] += absence->missed;
        device->due += absence->missed;
        if (absence->share < 1) {
            /* Where they fell is not kept, so each counts as a gap of one poll. */
            double span_ms = (double)(absence->period.to_ms - absence->period.from_ms);
            device->longest_ms =
                MAX(device->longest_ms, llround(span_ms * absence->share) / absence->missed);
            continue;
        }
        if (absence->period.from_ms > run.to_ms)
            run = absence->period;
        run.to_ms = MAX(run.to_ms, absence->period.to_ms);
        device->longest_ms = MAX(device->longest_ms, MIN(run.to_ms, period.to_ms) - run.from_ms);
    }
}

/* Returns 1 with the first device past *id, or 0 if there is none. */
static int next_device(struct db *db, const char *name, int64_t *id, struct availability_list *list,
                       struct error *err)
{
    AUTO_ROWS sqlite3_stmt *rows = NULL;
    int r = sql_select(db,
                       "SELECT id, name, model, serial_number, description, configured FROM device "
                       "WHERE id > ?1 AND (?2 IS NULL OR name = ?2) ORDER BY id",
                       SQL_ARGS(SQL_INT(*id), SQL_STR(name)), &rows, err);
    if (r < 0 || (r = sql_next(db, rows, err)) <= 0)
        return r;
    struct availability *device = ARRAY_ADD(list->devices, list->count);
    if (!device || !row_copy(rows, 1, &device->device) || !row_copy(rows, 2, &device->model) ||
        !row_copy(rows, 3, &device->serial_number) || !row_copy(rows, 4, &device->description))
        return error_no_memory(err);
    device->configured = sqlite3_column_int(rows, 5);
    *id = sqlite3_column_int64(rows, 0);
    return 1;
}

static int load_device(struct db *db, int64_t id, struct period period, int64_t now_ms,
                       struct availability *device, struct error *err)
{
    bool stopped = device->configured && !db_has_writer(db);
    AUTO_CATALOG struct catalog *catalog = NULL;
    int r = catalog_load(db, device->device, &catalog, err);
    if (r < 0)
        return r;
    r = load_absences(db, catalog, id, period, stopped ? SQL_INT(now_ms) : SQL_NONE, device, err);
    for (size_t i = 0; r >= 0 && i < catalog->series_count; i++) {
        struct answer_count count = {.db = db, .series = &catalog->series[i], .device = device};
        if (count.series->part == 0 && series_overlaps(count.series, period))
            r = count_series(&count, period, err);
    }
    add_up(device, period);
    return r;
}

static void device_clear(struct availability *device)
{
    free(device->device);
    free(device->model);
    free(device->serial_number);
    free(device->description);
    free(device->absences);
}

int availability_load(struct db *db, const char *device, struct period period, int64_t now_ms,
                      struct availability_list *list, struct error *err)
{
    int r;
    for (int64_t id = 0; (r = next_device(db, device, &id, list, err)) > 0;) {
        struct availability *added = &list->devices[list->count - 1];
        /* A snapshot for each device: its readings and outages agree, and no read is long. */
        if ((r = db_begin(db, err)) < 0)
            return r;
        r = load_device(db, id, period, now_ms, added, err);
        db_rollback(db);
        if (r < 0)
            return r;
        if (!device && !added->configured && added->due == 0)
            device_clear(&list->devices[--list->count]);
    }
    return r;
}

void availability_clear(struct availability_list *list)
{
    for (size_t i = 0; i < list->count; i++)
        device_clear(&list->devices[i]);
    free(list->devices);
    *list = (struct availability_list){0};
}
