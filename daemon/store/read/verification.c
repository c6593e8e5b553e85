#include "store/read/verification.h"

#include <string.h>

#include "base/text.h"
#include "store/read/integrity.h"
#include "store/read/readable/read_error.h"
#include "store/read/readable/series_scan.h"

#define SECOND_LOOK_MS 200 /* where the card gave the bytes, and they were wrong */
#define MOST_LOOKS 4       /* at a card that fails somewhere else each time */
#define ROWS_WORTH_A_SEARCH 50
#define SERIES_START INT64_MIN

/* One attempt at a step. */
struct look {
    const struct verification *verification;
    struct db *db;
    struct verification_place place;
    struct damage_findings found;
    int64_t rows_left;
};

static void note_fault(struct look *look, const char *part, const struct error *fault)
{
    error_write(&look->found.elsewhere, "%s (%s)", part, fault->text);
}

static int check_table(struct look *look, struct error *err)
{
    AUTO_ROWS sqlite3_stmt *rows = NULL;
    char part[128] = "the list of tables or of free pages";

    int r = sql_select(look->db,
                       "SELECT 0, 'sqlite_schema' WHERE ?1 = 0 UNION ALL"
                       " SELECT rowid, name FROM main.sqlite_schema WHERE rowid >= ?1"
                       " AND type = 'table' AND name NOT IN ('history', 'rollup') ORDER BY 1",
                       SQL_ARGS(SQL_INT(look->place.id)), &rows, err);
    if (r < 0 || (r = sql_next(look->db, rows, err)) < 0)
        return r;
    if (r == 0) {
        look->place = (struct verification_place){VERIFYING_ROLLUP, INT64_MIN, SERIES_START};
        return 0;
    }

    if (look->place.id > 0)
        snprintf(part, sizeof(part), "the table %s", sql_text(rows, 1));
    look->place.id = sqlite3_column_int64(rows, 0) + 1;
    r = integrity_check(look->db, sql_text(rows, 1), look->verification->progress,
                        "checking the tables", err);
    if (r == -EUCLEAN)
        note_fault(look, part, err);
    return r == -EUCLEAN ? 0 : r;
}

/* Reads on in the series and table that `place` names. */
static int scan_series(struct look *look, struct scan *scan, struct error *err)
{
    struct verification_place *place = &look->place;
    struct walk_row row;
    int r;

    scan_start(scan, place->id, 1, place->from_ms, INT64_MAX);
    while ((r = scan_next(scan, &row, err)) > 0) {
        const int64_t ts_ms = walk_key_ms(row.key);
        if (--look->rows_left < 0 && ts_ms > place->from_ms) {
            place->from_ms = ts_ms;
            return 0;
        }
        place->from_ms = ts_ms;
    }
    look->rows_left -= ROWS_WORTH_A_SEARCH;
    *place = scan->walk.hourly
                 ? (struct verification_place){VERIFYING_HISTORY, place->id, SERIES_START}
                 : (struct verification_place){VERIFYING_ROLLUP, place->id + 1, SERIES_START};
    return r;
}

static int report_progress(const struct look *look, struct error *err)
{
    AUTO_ROWS sqlite3_stmt *rows = NULL;

    int r = sql_select(look->db,
                       "SELECT total(CASE WHEN id < ?1 THEN last_ms - first_ms WHEN id = ?1"
                       "  THEN max(min(?2, last_ms), first_ms) - first_ms END / interval_ms)"
                       " / (total((last_ms - first_ms) / interval_ms) + 1)"
                       " FROM series JOIN series_end ON series_id = id",
                       SQL_ARGS(SQL_INT(look->place.id),
                                SQL_INT(look->place.stage == VERIFYING_HISTORY ? look->place.from_ms
                                                                               : SERIES_START)),
                       &rows, err);
    if (r < 0 || (r = sql_next(look->db, rows, err)) < 0)
        return r;
    return progress_report(look->verification->progress, "checking the readings",
                           sql_number(rows, 0), err);
}

static int check_series(struct look *look, struct error *err)
{
    struct skipped skipped = {.db = look->db};
    struct scan scans[] = {{.walk = {.db = look->db}, .skipped = &skipped},
                           {.walk = {.db = look->db, .hourly = true}, .skipped = &skipped}};
    struct verification_place *place = &look->place;

    int r = report_progress(look, err);
    while (r >= 0 && look->rows_left > 0 &&
           (r = sql_get_int(look->db, "SELECT min(id) FROM series WHERE id >= ?1",
                            SQL_ARGS(SQL_INT(place->id)), &place->id, err)) > 0)
        r = scan_series(look, &scans[place->stage == VERIFYING_ROLLUP], err) ?: 1;
    if (r == 0 && look->rows_left > 0)
        place->stage = VERIFYING_PAGES;

    for (size_t i = 0; i < ARRAY_SIZE(scans); i++)
        walk_destroy(&scans[i].walk);
    look->found.ranges = skipped.ranges;
    return MIN(r, 0);
}

static int check_pages(struct look *look, struct error *err)
{
    const struct verification *verification = look->verification;

    look->place.stage = VERIFIED;
    if (!verification->thorough || damage_was_found(&verification->found))
        return 0;
    return integrity_check(look->db, NULL, verification->progress, "checking the pages", err);
}

static int take_look(struct look *look, struct error *err)
{
    const enum verification_stage stage = look->place.stage;

    int r = db_open_reading(look->verification->path, &look->db, err);
    if (r >= 0)
        r = sql_script(look->db, "PRAGMA cell_size_check = ON; PRAGMA cache_size = -200; BEGIN",
                       err);
    if (r >= 0)
        r = stage == VERIFYING_TABLES  ? check_table(look, err)
            : stage == VERIFYING_PAGES ? check_pages(look, err)
                                       : check_series(look, err);
    /* Without the schema or the list of series, the rest cannot be found. */
    if (r == -EUCLEAN) {
        note_fault(look, "the structure of the file", err);
        look->place.stage = VERIFIED;
        r = 0;
    }
    if (r >= 0 && look->db && read_error_was_met(look->db))
        r = read_error_check_card(look->db, err);
    return r;
}

static bool findings_agree(const struct damage_findings *a, const struct damage_findings *b)
{
    if (a->ranges.count != b->ranges.count || strcmp(a->elsewhere.text, b->elsewhere.text) != 0)
        return false;
    for (size_t i = 0; i < a->ranges.count; i++) {
        const struct damaged_range *range = &a->ranges.items[i];
        if (!damaged_ranges_find(&b->ranges, range->series_id, range->hourly, range->from_ms))
            return false;
    }
    return true;
}

static int keep_findings(struct damage_findings *kept, const struct damage_findings *found,
                         struct error *err)
{
    char *text = kept->elsewhere.text;
    int r = 0;

    if (found->elsewhere.text[0])
        text_append(text, sizeof(kept->elsewhere.text), "%s%s", *text ? "; " : "",
                    found->elsewhere.text);
    for (size_t i = 0; r >= 0 && i < found->ranges.count; i++)
        r = damaged_ranges_add(&kept->ranges, &found->ranges.items[i], err);
    return r;
}

int verification_step(struct verification *verification, struct error *err)
{
    struct look look = {.verification = verification,
                        .place = verification->place,
                        .rows_left = verification->rows_per_step};

    if (look.place.stage == VERIFIED)
        return 0;
    int r = take_look(&look, err);
    const bool may_pass = !look.db || read_error_was_met(look.db);
    db_close(look.db);

    const bool doubtful = r >= 0 && damage_was_found(&look.found) &&
                          !findings_agree(&look.found, &verification->suspected) &&
                          ++verification->looks < MOST_LOOKS;
    damage_findings_clear(&verification->suspected);
    if (doubtful) {
        verification->suspected = look.found;
        verification->wait_ms = may_pass ? READ_ERROR_PATIENCE_MS : SECOND_LOOK_MS;
        return 1;
    }

    verification->looks = 0;
    verification->wait_ms = 0;
    if (r >= 0)
        r = keep_findings(&verification->found, &look.found, err);
    damage_findings_clear(&look.found);
    if (r < 0)
        return r;
    verification->place = look.place;
    return look.place.stage != VERIFIED;
}

void verification_resume(struct verification *verification, struct verification_mark mark)
{
    if (mark.series_id > 0)
        verification->place = (struct verification_place){
            mark.from_ms == SERIES_START ? VERIFYING_ROLLUP : VERIFYING_HISTORY, mark.series_id,
            mark.from_ms};
}

struct verification_mark verification_mark(const struct verification *verification)
{
    const struct verification_place *place = &verification->place;

    if (place->stage == VERIFYING_TABLES)
        return (struct verification_mark){0};
    return (struct verification_mark){place->id, place->stage == VERIFYING_HISTORY ? place->from_ms
                                                                                   : SERIES_START};
}

void verification_clear(struct verification *verification)
{
    damage_findings_clear(&verification->found);
    damage_findings_clear(&verification->suspected);
}
