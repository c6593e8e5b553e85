#include "store/read/readable/walk.h"

#include "store/read/catalog.h"

_Static_assert(WALK_KEYS_PER_MS >= SERIES_SLOTS, "a key has room for every slot");

#define WALK_SQL(table)                                                                            \
    {                                                                                              \
        "SELECT * FROM main." table " WHERE series_id = ?1 AND ts_ms <= ?2 ORDER BY ts_ms DESC",   \
            "SELECT * FROM main." table " WHERE series_id = ?1 AND ts_ms >= ?2 ORDER BY ts_ms"     \
    }

static const char *const queries[2][2] = {WALK_SQL("history"), WALK_SQL("rollup")};

/* The series of the next row, whichever that is. The comparison may pass over a row with an
 * impossible series, so before it comes a term that overflows for such a row and ends the query. */
#define BEYOND_SQL(table, comparison, order)                                                       \
    "SELECT series_id FROM main." table                                                            \
    " WHERE iif(series_id AND series_id BETWEEN -9e15 AND 9e15, 1, abs(-9223372036854775807 - 1))" \
    " AND (series_id, ts_ms) " comparison " (?1, ?2)"                                              \
    " ORDER BY series_id " order ", ts_ms " order " LIMIT 1"

static const char *const beyond_queries[2][2] = {
    {BEYOND_SQL("history", "<=", "DESC"), BEYOND_SQL("history", ">=", "ASC")},
    {BEYOND_SQL("rollup", "<=", "DESC"), BEYOND_SQL("rollup", ">=", "ASC")},
};

static int nonsense(struct error *err)
{
    return error_set(err, -EUCLEAN, "a page holds rows that make no sense");
}

static bool copy_column(sqlite3_stmt *rows, int index, struct sql_value *column)
{
    sqlite3_value *value = sqlite3_column_value(rows, index);
    const int type = sqlite3_value_type(value);

    if (type == SQLITE_INTEGER)
        *column = SQL_INT(sqlite3_value_int64(value));
    else if (type == SQLITE_FLOAT)
        *column = SQL_NUM(sqlite3_value_double(value));
    else
        *column = SQL_NONE;
    return type == SQLITE_INTEGER ||
           (index > WALK_SLOT && (type == SQLITE_FLOAT || type == SQLITE_NULL));
}

/* Only its changes mean anything. */
static unsigned pages_fetched(const struct series_walk *walk)
{
    int hits = 0, misses = 0, ignored;

    sqlite3_db_status(sql_handle(walk->db), SQLITE_DBSTATUS_CACHE_HIT, &hits, &ignored, false);
    sqlite3_db_status(sql_handle(walk->db), SQLITE_DBSTATUS_CACHE_MISS, &misses, &ignored, false);
    return (unsigned)hits + (unsigned)misses;
}

/* SQLite takes a damaged row for one of another series, and stops there with no error. */
static int confirm_end(const struct series_walk *walk, struct error *err)
{
    AUTO_ROWS sqlite3_stmt *rows = NULL;

    int r = sql_select(walk->db, beyond_queries[walk->hourly][walk->direction > 0],
                       SQL_ARGS(SQL_INT(walk->series_id), SQL_INT(walk->unread_ms)), &rows, err);
    if (r < 0)
        return r;
    r = sql_next(walk->db, rows, err);
    const bool damaged = r > 0 ? sqlite3_column_int64(rows, 0) == walk->series_id
                               : r < 0 && sqlite3_errcode(sql_handle(walk->db)) == SQLITE_ERROR;
    return damaged ? nonsense(err) : MIN(r, 0);
}

static int read_ahead(struct series_walk *walk, struct error *err)
{
    sqlite3_stmt *rows = walk->statements[walk->direction > 0];
    struct sql_value *columns = walk->ahead.columns;

    const unsigned pages = pages_fetched(walk);
    const int r = sql_next(walk->db, rows, err);
    walk->left_page = pages_fetched(walk) != pages;
    if (r <= 0)
        return r < 0 ? r : confirm_end(walk, err);
    for (int i = 0; i < WALK_COLUMNS; i++)
        if (!copy_column(rows, i, &columns[i]))
            return nonsense(err);

    const int64_t ts_ms = columns[WALK_TS_MS].integer;
    const int64_t slot = walk->hourly ? columns[WALK_SLOT].integer : 0;
    if (columns[WALK_SERIES_ID].integer != walk->series_id || ts_ms <= PERIOD_ALL.from_ms ||
        ts_ms >= PERIOD_ALL.to_ms || slot < 0 || slot >= SERIES_SLOTS)
        return nonsense(err);
    walk->unread_ms = ts_ms + walk->direction;
    walk->ahead.key = ts_ms * WALK_KEYS_PER_MS + slot;
    return 1;
}

int walk_start(struct series_walk *walk, int64_t series_id, int direction, int64_t key,
               struct error *err)
{
    sqlite3_stmt **rows = &walk->statements[direction > 0];

    walk_stop(walk);
    /* Not sql_select(), since one query may have several walks under way. */
    const int code =
        *rows ? SQLITE_OK
              : sqlite3_prepare_v3(sql_handle(walk->db), queries[walk->hourly][direction > 0], -1,
                                   SQLITE_PREPARE_PERSISTENT, rows, NULL);
    if (code != SQLITE_OK)
        return sql_fail(walk->db, code, err);
    sqlite3_bind_int64(*rows, 1, series_id);
    sqlite3_bind_int64(*rows, 2, walk_key_ms(key));
    walk->series_id = series_id;
    walk->direction = direction;
    walk->unread_ms = walk_key_ms(key);
    walk->ahead_result = read_ahead(walk, err);
    return walk->ahead_result == -EUCLEAN ? 0 : MIN(walk->ahead_result, 0);
}

int walk_next(struct series_walk *walk, struct walk_row *row, struct error *err)
{
    if (walk->ahead_result <= 0)
        return walk->ahead_result < 0 ? nonsense(err) : 0;

    const struct walk_row next = walk->ahead;
    const int r = walk->ahead_result = read_ahead(walk, err);
    if (r < 0 && r != -EUCLEAN)
        return r;
    /* Damage within a page may begin among the values of the row next to it. */
    if (r < 0 && !walk->left_page)
        return r;
    if (r > 0 && walk->direction * walk->ahead.key <= walk->direction * next.key)
        return walk->ahead_result = nonsense(err);
    *row = next;
    return 1;
}

void walk_stop(struct series_walk *walk)
{
    for (size_t i = 0; i < ARRAY_SIZE(walk->statements); i++)
        sqlite3_reset(walk->statements[i]);
    walk->ahead_result = 0;
}

void walk_destroy(struct series_walk *walk)
{
    for (size_t i = 0; i < ARRAY_SIZE(walk->statements); i++)
        sqlite3_finalize(TAKE(walk->statements[i]));
}
