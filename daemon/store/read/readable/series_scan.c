#include "store/read/readable/series_scan.h"

#include "base/text.h"
#include "store/read/catalog.h"
#include "store/read/readable/read_error.h"

#define RETRY_MS 250

/* The keys that a series can have in the table. */
struct key_extent {
    int64_t first, last;
    int64_t spacing;
    char device[SITE_MAX_NAME + 1];
};

/* The nearest readable row on one side of a key. */
struct damage_edge {
    struct walk_row row;
    bool found;
    bool blocked; /* something unreadable comes before it, or before the series' end */
};

static int64_t first_key(int64_t ts_ms)
{
    return MAX(PERIOD_ALL.from_ms, MIN(ts_ms, PERIOD_ALL.to_ms)) * WALK_KEYS_PER_MS;
}

static int64_t last_key(const struct scan *scan, int64_t ts_ms)
{
    return first_key(ts_ms) + (scan->walk.hourly ? WALK_KEYS_PER_MS - 1 : 0);
}

/* From a row's key to the least that the next can have. */
static int64_t key_step(const struct scan *scan)
{
    return scan->walk.hourly ? 1 : WALK_KEYS_PER_MS;
}

void scan_start(struct scan *scan, int64_t series_id, int direction, int64_t first_ms,
                int64_t last_ms)
{
    const int64_t first = first_key(first_ms), last = last_key(scan, last_ms);

    scan->series_id = series_id;
    scan->direction = direction;
    scan->next = direction > 0 ? first : -last;
    scan->last = direction > 0 ? last : -first;
    scan->walking = false;
}

static int read_extent(const struct scan *scan, struct key_extent *extent, struct error *err)
{
    AUTO_ROWS sqlite3_stmt *rows = NULL;
    int r = sql_select(scan->walk.db,
                       "SELECT first_ms, ifnull((SELECT min(ts_ms) - 1 FROM inbox"
                       "  WHERE series_id = ?1), last_ms), interval_ms, name"
                       " FROM series s JOIN series_end ON series_id = s.id"
                       " JOIN device d ON d.id = device_id WHERE s.id = ?1",
                       SQL_ARGS(SQL_INT(scan->series_id)), &rows, err);
    if (r < 0 || (r = sql_next(scan->walk.db, rows, err)) < 0)
        return r;
    if (r == 0 || sql_is_null(rows, 3))
        return error_set(err, -EUCLEAN, "the database is damaged, and has lost a series");

    const int64_t grain_ms = scan->walk.hourly ? MS_PER_HOUR : 1;
    const int64_t interval_ms = MIN(sqlite3_column_int64(rows, 2), MS_PER_DAY);
    extent->first = first_key(period_floor(sqlite3_column_int64(rows, 0), grain_ms));
    extent->last = last_key(scan, period_floor(sqlite3_column_int64(rows, 1), grain_ms));
    extent->spacing = first_key(MAX(interval_ms, grain_ms));
    text_copy(extent->device, sizeof(extent->device), sql_text(rows, 3));
    return 0;
}

/* Walks from `from` back to `to`, against the direction, in a series that has no row before
 * `start`. All three are keys times the direction. */
static int walk_back(struct scan *scan, int direction, int64_t from, int64_t to, int64_t start,
                     struct damage_edge *edge, struct error *err)
{
    struct walk_row row;

    int r = walk_start(&scan->walk, scan->series_id, -direction, direction * from, err);
    while (r >= 0 && (r = walk_next(&scan->walk, &row, err)) > 0 && direction * row.key >= to) {
        edge->row = row;
        edge->found = true;
        if (direction * row.key == to)
            break;
    }
    /* A damaged row can pass for the end of the series. */
    edge->blocked = r < 0 || (r == 0 && to > start);
    return r == -EUCLEAN ? 0 : MIN(r, 0);
}

/* Tries ever further beyond `key` until a search succeeds, and walks back from there. That also
 * finds the row which the page above keeps between two leaves, where a search for it would enter
 * the damaged one. The distance grows by halves, so as not to pass over a sound leaf. */
static int find_edge(struct scan *scan, const struct key_extent *extent, int direction, int64_t key,
                     int64_t distance, struct damage_edge *edge, struct error *err)
{
    const int64_t start = direction > 0 ? extent->first : -extent->last;
    const int64_t end = direction > 0 ? extent->last : -extent->first;
    const int64_t near = MAX(direction * key, start);
    int r = 0;

    *edge = (struct damage_edge){0};
    for (int64_t far = near - 1; r >= 0 && !edge->found && far < end; distance += distance / 2) {
        far = near + MIN(distance, end - near);
        r = walk_back(scan, direction, far, near, start, edge, err);
    }
    return r;
}

static int note_skipped(struct scan *scan, const struct key_extent *extent,
                        const struct damage_edge *before, const struct damage_edge *after,
                        struct error *err)
{
    const bool hourly = scan->walk.hourly;
    /* The slots of an hour may be on both sides of an edge. */
    struct damaged_range range = {
        .series_id = scan->series_id,
        .hourly = hourly,
        .from_ms =
            before->found ? walk_key_ms(before->row.key) + !hourly : walk_key_ms(extent->first),
        .to_ms = after->found ? walk_key_ms(after->row.key) : walk_key_ms(extent->last) + !hourly,
    };

    range.to_ms += hourly ? MS_PER_HOUR : 0;
    text_copy(range.device, sizeof(range.device), extent->device);
    return damaged_ranges_add(&scan->skipped->ranges, &range, err);
}

/* Finds the first readable row from scan->next on, and notes what lies before it. */
static int cross_damage(struct scan *scan, struct damage_edge *far, struct error *err)
{
    const int direction = scan->direction;
    const int64_t key = direction * scan->next;
    struct key_extent extent;
    struct damage_edge near;

    *far = (struct damage_edge){0};
    int r = read_extent(scan, &extent, err);
    if (r < 0 || scan->last < (direction > 0 ? extent.first : -extent.last))
        return r;

    /* Each failed read may take a failing card seconds, so a stretch is measured only once. */
    const struct damaged_range *known = damaged_ranges_find(&scan->skipped->ranges, scan->series_id,
                                                            scan->walk.hourly, walk_key_ms(key));
    int64_t distance = extent.spacing;
    if (known)
        distance = MAX(distance, direction > 0 ? first_key(known->to_ms) - key
                                               : key - first_key(known->from_ms - 1));
    r = find_edge(scan, &extent, direction, key, distance, far, err);
    if (r < 0 || !far->blocked)
        return r;

    if (known && far->found && direction * far->row.key <= scan->next + distance)
        return 0;
    r = find_edge(scan, &extent, -direction, key - direction * key_step(scan), extent.spacing,
                  &near, err);
    if (r < 0)
        return r;
    return direction > 0 ? note_skipped(scan, &extent, &near, far, err)
                         : note_skipped(scan, &extent, far, &near, err);
}

/* Skips what comes before scan->next, which `row` may be the first of. */
static int catch_up(struct scan *scan, int result, struct walk_row *row, struct error *err)
{
    while (result > 0 && scan->direction * row->key < scan->next)
        result = walk_next(&scan->walk, row, err);
    return result;
}

static int search(struct scan *scan, int direction, int64_t key, struct walk_row *row,
                  struct error *err)
{
    const int r = walk_start(&scan->walk, scan->series_id, direction, key, err);
    return r < 0 ? r : walk_next(&scan->walk, row, err);
}

static int went_astray(struct error *err)
{
    return error_set(err, -EUCLEAN, "a search missed a row");
}

/* Checks from the other side that there is no row from scan->next up to a key. Returns 1 with the
 * row before those, or 0. */
static int check_gap(struct scan *scan, int64_t key, struct walk_row *before, struct error *err)
{
    const int r = search(scan, -scan->direction, key, before, err);
    return r > 0 && scan->direction * before->key >= scan->next ? went_astray(err) : r;
}

/* A damaged row can send a search astray with no error. So unless the search finds the very instant
 * that it wanted, the walk starts from the row before, where it cannot miss anything. */
static int begin_walk(struct scan *scan, struct walk_row *row, struct error *err)
{
    const int direction = scan->direction;
    const int64_t key = direction * scan->next;
    struct walk_row before;

    int r = catch_up(scan, search(scan, direction, key, row, err), row, err);
    if (r < 0 || (r > 0 && walk_key_ms(row->key) == walk_key_ms(key)))
        return r;
    r = check_gap(scan,
                  r > 0 ? first_key(walk_key_ms(row->key) - direction) : direction * scan->last,
                  &before, err);
    if (r <= 0)
        return r < 0 ? r : catch_up(scan, search(scan, direction, key, row, err), row, err);

    r = search(scan, direction, before.key, row, err);
    if (r == 0 || (r > 0 && direction * row->key > direction * before.key))
        return went_astray(err);
    return catch_up(scan, r, row, err);
}

static int walk_on(struct scan *scan, struct walk_row *row, struct error *err)
{
    const int r = scan->walking ? walk_next(&scan->walk, row, err) : begin_walk(scan, row, err);

    scan->walking = r > 0;
    return r;
}

/* Gives what walk_on() does once a read error has had time to pass. */
static int wait_out_read_error(struct scan *scan, struct walk_row *row, struct error *err)
{
    for (int ms = 0; scan->skipped->patient && ms < READ_ERROR_PATIENCE_MS; ms += RETRY_MS) {
        sqlite3_sleep(RETRY_MS);
        const int r = walk_on(scan, row, err);
        if (r != -EUCLEAN)
            return r;
    }
    scan->skipped->patient = false;
    return read_error_check_card(scan->walk.db, err) ?: -EUCLEAN;
}

int scan_next(struct scan *scan, struct walk_row *row, struct error *err)
{
    if (scan->next > scan->last)
        return 0;

    int r = walk_on(scan, row, err);
    if (r == -EUCLEAN && read_error_was_met(scan->walk.db))
        r = wait_out_read_error(scan, row, err);
    if (r == -EUCLEAN) {
        struct damage_edge far;
        r = cross_damage(scan, &far, err);
        if (r >= 0 && far.found) {
            *row = far.row;
            r = 1;
        }
    }
    if (r < 0)
        return r;
    const bool wanted = r > 0 && scan->direction * row->key <= scan->last;
    scan->next = wanted ? scan->direction * row->key + key_step(scan) : scan->last + 1;
    return wanted;
}
