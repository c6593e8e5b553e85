#include "store/salvage/salvage.h"

#include <inttypes.h>
#include <math.h>

#include "base/clock.h"
#include "base/number.h"
#include "base/text.h"
#include "calc/round.h"
#include "store/salvage/lost_polls.h"
#include "store/sql.h"
#include "store/tables/events.h"
#include "store/write/db_file.h"

#define ROWS_PER_STEP 4000
/* Ending a series costs about as much as this many rows. */
#define ROWS_PER_SERIES 100
/* Logging needs room after the copy too: this part of the disk, or `min_free` if that is more. */
#define SPARE_ONE_IN 20

#define POLLS_LEFT                                                                                 \
    "(SELECT total(max(last_ms - next_ms, 0) / max(interval_ms, 1) + 1)"                           \
    " FROM salvage_series CROSS JOIN series s ON s.id = series_id WHERE salvage_id = ?1)"

/* A row of `salvage`, for the length of a step. */
struct salvage {
    struct db *db;
    const struct site *site;
    int64_t id, lost_polls;
    char file[PATH_MAX];
    bool rebuilt, lost_inbox, lost_outages;
    struct error problem;
};

void salvager_clear(struct salvager *salvager)
{
    source_db_close_cleanup(&salvager->copy.source);
    readings_copy_clear(&salvager->copy);
    *salvager = (struct salvager){0};
}

int salvage_begin(struct readings_copy *copy, int64_t id, struct error *err)
{
    int r = readings_copy_inbox(copy, id, err);
    if (r >= 0)
        r = sql_run(
            copy->db,
            "UPDATE salvage SET lost_inbox = ?2, added = ?3, lost_pages = ?4,"
            " polls = " POLLS_LEFT " WHERE id = ?1",
            SQL_ARGS(SQL_INT(id), SQL_INT(r), SQL_INT(copy->added), SQL_INT(copy->lost_pages)),
            err);
    return MIN(r, 0);
}

static void describe(sqlite3_stmt *row, struct salvage_progress *progress)
{
    struct error *summary = &progress->summary;

    error_write(summary, "%" PRId64 " rows were copied in from %s", progress->added,
                sql_text(row, 5));
    if (progress->given_up)
        text_append(summary->text, sizeof(summary->text), "; the rest was not, because %s",
                    sql_text(row, 6));
    else if (progress->lost_pages > 0)
        text_append(summary->text, sizeof(summary->text), "; some of its readings are damaged");
    if (progress->lost_polls > 0)
        text_append(summary->text, sizeof(summary->text),
                    "; %" PRId64 " polls are now a `storage` outage, and `plumbctl salvage FILE` "
                    "copies them in from any file that has them",
                    progress->lost_polls);
}

int salvage_read_progress(struct db *db, int64_t id, struct salvage_progress *progress,
                          struct error *err)
{
    AUTO_ROWS sqlite3_stmt *rows = NULL;

    int r = sql_select(db,
                       "SELECT finished_ms, max(1 - " POLLS_LEFT " / max(polls, 1), 0), added,"
                       " lost_pages, lost_polls, file, problem FROM salvage WHERE id = ?1",
                       SQL_ARGS(SQL_INT(id)), &rows, err);
    if (r >= 0)
        r = sql_next(db, rows, err);
    if (r <= 0)
        return r < 0 ? r : error_set(err, -ENOENT, "the log knows of no such salvage");

    *progress = (struct salvage_progress){.finished = !sql_is_null(rows, 0),
                                          .done = sql_number(rows, 1),
                                          .added = sqlite3_column_int64(rows, 2),
                                          .lost_pages = sqlite3_column_int64(rows, 3),
                                          .lost_polls = sqlite3_column_int64(rows, 4),
                                          .given_up = !sql_is_null(rows, 6)};
    describe(rows, progress);
    return 0;
}

/* The newest first: it has what the earlier ones had copied. */
static int read_salvage(struct salvage *salvage, struct error *err)
{
    AUTO_ROWS sqlite3_stmt *rows = NULL;

    int r = sql_select(salvage->db,
                       "SELECT id, file, rebuilt, lost_inbox, lost_outages, ifnull(problem, '')"
                       " FROM salvage WHERE finished_ms IS NULL ORDER BY rebuilt DESC, id DESC",
                       NULL, &rows, err);
    if (r >= 0)
        r = sql_next(salvage->db, rows, err);
    if (r <= 0)
        return r;
    salvage->id = sqlite3_column_int64(rows, 0);
    text_copy(salvage->file, sizeof(salvage->file), sql_text(rows, 1));
    salvage->rebuilt = sqlite3_column_int(rows, 2);
    salvage->lost_inbox = sqlite3_column_int(rows, 3);
    salvage->lost_outages = sqlite3_column_int(rows, 4);
    error_write(&salvage->problem, "%s", sql_text(rows, 5));
    return 1;
}

int salvage_check_room(const struct site *site, int64_t bytes, struct error *err)
{
    int64_t capacity_bytes;
    const int64_t free_bytes = db_file_free_bytes(site->database, &capacity_bytes);
    const int64_t needed_bytes =
        bytes + MAX(site->retention.min_free_bytes, capacity_bytes / SPARE_ONE_IN);

    if (capacity_bytes <= 0 || free_bytes >= needed_bytes)
        return 0;
    return error_set(err, -ENOSPC,
                     "there is no room: the copy and further logging need %s, and %s is free",
                     size_describe(needed_bytes).text, size_describe(free_bytes).text);
}

/* What is wrong with the file or the room for it goes to salvage->problem. */
static int open_file(struct salvager *salvager, struct salvage *salvage, struct error *err)
{
    struct readings_copy *copy = &salvager->copy;
    struct salvage_progress progress = {.done = 1};
    struct error problem;
    int r = 0;

    if (salvager->id != salvage->id) {
        salvager_clear(salvager);
        *copy = (struct readings_copy){.db = salvage->db, .same_ids = salvage->rebuilt};
        salvager->id = salvage->id;
        if (!salvage->problem.text[0] &&
            source_db_open(salvage->file, PAGE_FILE_WHOLE_WAL, &copy->source, &problem) < 0)
            salvage->problem = problem;
        r = copy->source ? readings_copy_labels(copy, err) : 0;
        /* Another file may have little that the database lacks. */
        if (r >= 0 && salvage->rebuilt)
            r = salvage_read_progress(salvage->db, salvage->id, &progress, err);
    }
    if (r < 0 || !copy->source)
        return r;

    const double bytes = (double)db_file_size(salvage->file, "") * (1 - progress.done);
    if (salvage_check_room(salvage->site, llround(bytes), &salvage->problem) < 0)
        source_db_close(TAKE(copy->source));
    return 0;
}

/* What retention would have deleted by now is no loss. */
static int record_loss(const struct series_copy *series, int64_t first_ms, int64_t last_ms,
                       struct error *err)
{
    struct salvage *salvage = series->context;
    const int64_t kept_ms = salvage->site->retention.readings_ms;
    struct error detail;

    if (!salvage->rebuilt && series->series_id > 0)
        return 0;
    error_write(&detail, salvage->problem.text[0] ? "not copied from %s" : "damaged in %s",
                salvage->file);
    return lost_polls_record(salvage->db, series->series_id,
                             kept_ms > 0 ? MAX(first_ms, clock_utc_ms() - kept_ms) : first_ms,
                             last_ms, detail.text, &salvage->lost_polls, err);
}

/* For a run of rows with none between them: a destination replaces all that it has of the range. */
static int record_added(const struct salvage *salvage, struct series_copy *series,
                        struct error *err)
{
    struct db *db = salvage->db;
    const int64_t from_ms = series->added_from_ms, to_ms = series->added_to_ms;

    if (salvage->rebuilt || from_ms > to_ms)
        return 0;
    series->added_from_ms = INT64_MAX;
    series->added_to_ms = INT64_MIN;

    int r = readings_copy_extend(db, series->series_id, true, err);
    if (r >= 0)
        r = lost_polls_revise(db, series->series_id, from_ms, to_ms, err);
    if (r >= 0 && series->series_id > 0)
        r = sql_run(db,
                    "INSERT INTO changed_range (ts_ms, device, series_id, from_ms, to_ms, reason,"
                    " rolled_up) SELECT ?2, device, ?1, ?3, ?4 + 1, 'salvage', 1 FROM channel"
                    " WHERE series_id = ?1 LIMIT 1",
                    SQL_ARGS(SQL_INT(series->series_id), SQL_INT(clock_utc_ms()), SQL_INT(from_ms),
                             SQL_INT(to_ms)),
                    err);
    return MIN(r, 0);
}

static int end_series(struct salvage *salvage, struct series_copy *series, struct error *err)
{
    struct db *db = salvage->db;

    int r = readings_copy_extend(db, series->series_id, false, err);
    if (r >= 0)
        r = record_added(salvage, series, err);
    if (r >= 0 && (salvage->lost_inbox || salvage->problem.text[0]))
        r = record_loss(series, series->next_ms, series->last_ms, err);
    if (r >= 0)
        r = sql_run(db, "DELETE FROM salvage_series WHERE salvage_id = ?1 AND series_id = ?2",
                    SQL_ARGS(SQL_INT(salvage->id), SQL_INT(series->series_id)), err);
    return MIN(r, 0);
}

static int save_series(const struct salvage *salvage, const struct series_copy *series,
                       struct error *err)
{
    const int r =
        sql_run(salvage->db,
                "UPDATE salvage_series SET next_ms = ?3, added_from_ms = iif(?4 <= ?5, ?4,"
                " NULL), added_to_ms = iif(?4 <= ?5, ?5, NULL)"
                " WHERE salvage_id = ?1 AND series_id = ?2",
                SQL_ARGS(SQL_INT(salvage->id), SQL_INT(series->series_id), SQL_INT(series->next_ms),
                         SQL_INT(series->added_from_ms), SQL_INT(series->added_to_ms)),
                err);
    return MIN(r, 0);
}

/* The newest first, since alarms and destinations wait for those. Returns 0 if none is left. */
static int read_series(struct salvage *salvage, struct series_copy *series, struct error *err)
{
    AUTO_ROWS sqlite3_stmt *rows = NULL;

    int r = sql_select(salvage->db,
                       "SELECT series_id, source_id, next_ms, last_ms, added_from_ms, added_to_ms"
                       " FROM salvage_series WHERE salvage_id = ?1 ORDER BY series_id DESC LIMIT 1",
                       SQL_ARGS(SQL_INT(salvage->id)), &rows, err);
    if (r >= 0)
        r = sql_next(salvage->db, rows, err);
    if (r <= 0)
        return r;
    const bool added = !sql_is_null(rows, 4);
    *series = (struct series_copy){
        .series_id = sqlite3_column_int64(rows, 0),
        .source_id = sqlite3_column_int64(rows, 1),
        .next_ms = sqlite3_column_int64(rows, 2),
        .last_ms = sqlite3_column_int64(rows, 3),
        .added_from_ms = added ? sqlite3_column_int64(rows, 4) : INT64_MAX,
        .added_to_ms = added ? sqlite3_column_int64(rows, 5) : INT64_MIN,
        .on_damage = record_loss,
        .context = salvage,
    };
    return 1;
}

/* Returns 1 if the series has more. */
static int copy_some(struct salvage *salvage, struct readings_copy *copy,
                     struct series_copy *series, struct error *err)
{
    const int64_t from_ms = series->next_ms;

    /* These came from the inbox. */
    int r = series->added_from_ms >= from_ms ? record_added(salvage, series, err) : 0;
    if (r < 0)
        return r;

    const int more = copy->source ? readings_copy_history(copy, series, ROWS_PER_STEP, err) : 0;
    if (more < 0)
        return more;
    series->last_ms = MAX(series->last_ms, series->next_ms - 1);

    const int64_t to_ms = more ? series->next_ms : series->last_ms + MS_PER_HOUR;
    r = readings_copy_rollups(copy, series, round_start_ms(from_ms, MS_PER_HOUR),
                              round_start_ms(to_ms, MS_PER_HOUR), err);
    if (r >= 0 && series->run_ended)
        r = record_added(salvage, series, err);
    if (r >= 0 && salvage->lost_outages)
        r = record_loss(series, from_ms, more ? series->next_ms - 1 : series->last_ms, err);
    if (r >= 0)
        r = more ? save_series(salvage, series, err) : end_series(salvage, series, err);
    return r < 0 ? r : more;
}

static int finish(const struct salvage *salvage, struct error *err)
{
    struct salvage_progress progress;

    int r = sql_run(salvage->db, "UPDATE salvage SET finished_ms = ?2 WHERE id = ?1",
                    SQL_ARGS(SQL_INT(salvage->id), SQL_INT(clock_utc_ms())), err);
    if (r >= 0)
        r = salvage_read_progress(salvage->db, salvage->id, &progress, err);
    if (r >= 0 && salvage->rebuilt && (progress.given_up || progress.lost_polls > 0))
        r = sql_run(salvage->db, "UPDATE log SET damage = ifnull(damage || '; ', '') || ?1",
                    SQL_ARGS(SQL_STR(progress.summary.text)), err);
    if (r >= 0)
        r = event_emit(db_events(salvage->db), (struct event){.kind = EVENT_SALVAGED}, err, "%s",
                       progress.summary.text);
    return r < 0 ? r : SALVAGE_FINISHED;
}

/* Returns 1 if some series is left. */
static int copy_rows(struct salvage *salvage, struct readings_copy *copy, struct error *err)
{
    struct series_copy series;
    int r = 1;

    copy->added = copy->lost_pages = 0;
    for (int64_t cost = 0; copy->added + cost < ROWS_PER_STEP; cost += ROWS_PER_SERIES) {
        r = read_series(salvage, &series, err);
        if (r <= 0)
            return r;
        r = copy_some(salvage, copy, &series, err);
        if (r != 0)
            return r;
    }
    return 1;
}

int salvage_step(struct salvager *salvager, struct db *db, const struct site *site,
                 struct error *err)
{
    struct salvage salvage = {.db = db, .site = site};
    const struct readings_copy *copy = &salvager->copy;

    int r = read_salvage(&salvage, err);
    if (r <= 0)
        return r;
    r = open_file(salvager, &salvage, err);
    const int more = r < 0 ? r : copy_rows(&salvage, &salvager->copy, err);
    if (more < 0)
        return more;

    r = sql_run(db,
                "UPDATE salvage SET added = added + ?2, lost_pages = lost_pages + ?3,"
                " lost_polls = lost_polls + ?4, problem = nullif(?5, '') WHERE id = ?1",
                SQL_ARGS(SQL_INT(salvage.id), SQL_INT(copy->added), SQL_INT(copy->lost_pages),
                         SQL_INT(salvage.lost_polls), SQL_STR(salvage.problem.text)),
                err);
    if (r < 0 || more)
        return r < 0 ? r : SALVAGE_GOING;
    salvager_clear(salvager);
    return finish(&salvage, err);
}
