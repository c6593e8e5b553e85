#include "store/read/unsent/digest.h"

#include <math.h>

#include "base/hash.h"
#include "store/sql.h"

int digest_query(struct db *db, const char *sql, const struct sql_value *args, int64_t *digest,
                 struct error *err)
{
    uint64_t hash = HASH_START;
    bool found = false;
    AUTO_ROWS sqlite3_stmt *row = NULL;
    int r = sql_select(db, sql, args, &row, err);
    while (r >= 0 && (r = sql_next(db, row, err)) > 0) {
        found = true;
        for (int i = 0; i < sqlite3_column_count(row); i++) {
            const int type = sqlite3_column_type(row, i);
            hash = type == SQLITE_INTEGER || type == SQLITE_FLOAT
                       ? hash_number(hash, sqlite3_column_double(row, i))
                       : hash_text(hash, sql_text(row, i));
        }
    }
    if (r < 0)
        return r;
    *digest = found ? hash_finish(hash) : 0;
    return 0;
}

int64_t digest_row(const struct row *row)
{
    uint64_t hash = hash_number(HASH_START, (double)row->flags);
    for (size_t slot = 0; slot < SERIES_SLOTS; slot++)
        hash = isnan(row->raw[slot]) ? hash_text(hash, NULL) : hash_number(hash, row->raw[slot]);
    return hash_finish(hash);
}

int64_t digest_text(const char *text)
{
    return hash_finish(hash_text(HASH_START, text));
}
