#include "store/tables/damage.h"

#include "base/array.h"
#include "base/clock.h"
#include "base/timetext.h"
#include "store/sql.h"

#define SQL_RANGE(range)                                                                           \
    SQL_INT((range)->series_id), SQL_INT((range)->hourly), SQL_INT((range)->from_ms),              \
        SQL_INT((range)->to_ms)

static struct damaged_range *find_overlap(const struct damaged_ranges *ranges,
                                          const struct damaged_range *range)
{
    for (size_t i = ranges->count; i-- > 0;) {
        struct damaged_range *other = &ranges->items[i];
        if (other->series_id == range->series_id && other->hourly == range->hourly &&
            other->from_ms < range->to_ms && range->from_ms < other->to_ms)
            return other;
    }
    return NULL;
}

int damaged_ranges_add(struct damaged_ranges *ranges, const struct damaged_range *range,
                       struct error *err)
{
    struct damaged_range *kept = find_overlap(ranges, range);

    if (kept) {
        kept->from_ms = MIN(kept->from_ms, range->from_ms);
        kept->to_ms = MAX(kept->to_ms, range->to_ms);
        return 0;
    }
    kept = ARRAY_ADD(ranges->items, ranges->count);
    if (!kept)
        return error_no_memory(err);
    *kept = *range;
    return 0;
}

void damaged_ranges_clear(struct damaged_ranges *ranges)
{
    free(ranges->items);
    *ranges = (struct damaged_ranges){0};
}

const struct damaged_range *damaged_ranges_find(const struct damaged_ranges *ranges,
                                                int64_t series_id, bool hourly, int64_t ts_ms)
{
    return find_overlap(ranges, &(struct damaged_range){series_id, hourly, ts_ms, ts_ms + 1, ""});
}

struct damage_text damaged_range_describe(const struct damaged_range *range)
{
    struct damage_text words;

    snprintf(words.text, sizeof(words.text), "the %s of %s from %s to %s",
             range->hourly ? "hourly summaries" : "readings", range->device,
             time_format(range->from_ms).text, time_format(range->to_ms).text);
    return words;
}

int damage_is_recorded(struct db *db, const struct damaged_range *range, struct error *err)
{
    int64_t found;

    return sql_get_int(db,
                       "SELECT 1 FROM damaged_range"
                       " WHERE series_id = ?1 AND hourly = ?2 AND from_ms <= ?3 AND to_ms >= ?4",
                       SQL_ARGS(SQL_RANGE(range)), &found, err);
}

void damage_findings_clear(struct damage_findings *found)
{
    damaged_ranges_clear(&found->ranges);
    found->elsewhere.text[0] = '\0';
}

/* What the note says already is kept, since it may tell where a damaged file went. */
static int announce(struct db *db, const char *device, const char *words, struct event_sink events,
                    struct error *err)
{
    const int r =
        sql_run(db,
                "UPDATE log SET damage = CASE WHEN damage IS NULL THEN ?1"
                " WHEN instr(damage, ?1) OR instr(damage, ?2) THEN damage"
                " ELSE damage || '; ' || iif(length(damage || ?1) < 400, ?1, ?2) END",
                SQL_ARGS(SQL_STR(words), SQL_STR("`plumbctl verify` lists more damage")), err);
    if (r < 0)
        return r;
    return event_emit(events, (struct event){.kind = EVENT_DAMAGE_FOUND, .device = device}, err,
                      "%s", words);
}

static int record_range(struct db *db, const struct damaged_range *range, struct event_sink events,
                        struct error *err)
{
    struct error words;

    int r = damage_is_recorded(db, range, err);
    if (r != 0)
        return r;
    r = sql_run(db,
                "REPLACE INTO damaged_range (series_id, hourly, from_ms, to_ms, found_ms)"
                " VALUES (?1, ?2, ?3, ?4, ?5)",
                SQL_ARGS(SQL_RANGE(range), SQL_INT(clock_utc_ms())), err);
    error_write(&words, "the database is damaged, and %s cannot be read",
                damaged_range_describe(range).text);
    return r < 0 ? r : announce(db, range->device, words.text, events, err);
}

int damage_record(struct db *db, const struct damage_findings *found, bool afresh,
                  struct event_sink events, struct error *err)
{
    struct error words;

    int r = afresh ? sql_run(db, "DELETE FROM damaged_range", NULL, err) : 0;
    if (r >= 0 && found->elsewhere.text[0]) {
        error_write(&words, "the database is damaged in %s", found->elsewhere.text);
        r = announce(db, NULL, words.text, events, err);
    }
    for (size_t i = 0; r >= 0 && i < found->ranges.count; i++)
        r = record_range(db, &found->ranges.items[i], events, err);
    return MIN(r, 0);
}

int damage_read_verification(struct db *db, int64_t *verified_ms, struct verification_mark *mark,
                             struct error *err)
{
    AUTO_ROWS sqlite3_stmt *rows = NULL;

    int r = sql_select(db, "SELECT verified_ms, verifying_series, verifying_ms FROM log", NULL,
                       &rows, err);
    if (r >= 0 && (r = sql_next(db, rows, err)) > 0) {
        *verified_ms = sqlite3_column_int64(rows, 0);
        *mark = (struct verification_mark){sqlite3_column_int64(rows, 1),
                                           sqlite3_column_int64(rows, 2)};
    }
    return MIN(r, 0);
}

int damage_save_mark(struct db *db, struct verification_mark mark, struct error *err)
{
    const int r = sql_run(db, "UPDATE log SET verifying_series = ?1, verifying_ms = ?2",
                          SQL_ARGS(SQL_INT(mark.series_id), SQL_INT(mark.from_ms)), err);
    return MIN(r, 0);
}

int damage_finish_verification(struct db *db, struct error *err)
{
    const int r =
        sql_run(db, "UPDATE log SET verified_ms = ?1, verifying_series = NULL, verifying_ms = NULL",
                SQL_ARGS(SQL_INT(clock_utc_ms())), err);
    return MIN(r, 0);
}

int damage_clear(struct db *db, struct error *err)
{
    return sql_run(db, "UPDATE log SET damage = NULL WHERE damage IS NOT NULL", NULL, err);
}
