#include "store/read/unsent/digest.h"

#include <string.h>

#include "store/sql.h"

/* 64-bit FNV-1a. */
#define FNV_BASIS UINT64_C(0xcbf29ce484222325)
#define FNV_PRIME UINT64_C(0x100000001b3)

static uint64_t mix_text(uint64_t hash, const char *text)
{
    for (const char *c = text ? text : ""; *c; c++)
        hash = (hash ^ (unsigned char)*c) * FNV_PRIME;
    return hash * FNV_PRIME;
}

/* By its bits, since SQLite's text for a real may change from one version to the next. */
static uint64_t mix_number(uint64_t hash, double number)
{
    uint64_t bits;
    memcpy(&bits, &number, sizeof(bits));
    for (int shift = 0; shift < 64; shift += 8)
        hash = (hash ^ ((bits >> shift) & 0xff)) * FNV_PRIME;
    return hash;
}

/* Never 0, and small enough for any reader of JSON. */
static int64_t finish(uint64_t hash)
{
    return (int64_t)((hash ^ hash << 32) >> 12) + 1;
}

int digest_query(struct db *db, const char *sql, const struct sql_value *args, int64_t *digest,
                 struct error *err)
{
    uint64_t hash = FNV_BASIS;
    bool found = false;
    AUTO_ROWS sqlite3_stmt *row = NULL;
    int r = sql_select(db, sql, args, &row, err);
    while (r >= 0 && (r = sql_next(db, row, err)) > 0) {
        found = true;
        for (int i = 0; i < sqlite3_column_count(row); i++) {
            const int type = sqlite3_column_type(row, i);
            hash = type == SQLITE_INTEGER || type == SQLITE_FLOAT
                       ? mix_number(hash, sqlite3_column_double(row, i))
                       : mix_text(hash, sql_text(row, i));
        }
    }
    if (r < 0)
        return r;
    *digest = found ? finish(hash) : 0;
    return 0;
}

int64_t digest_row(const struct row *row)
{
    uint64_t hash = mix_number(FNV_BASIS, (double)row->flags);
    for (size_t slot = 0; slot < SERIES_SLOTS; slot++)
        hash = isnan(row->raw[slot]) ? mix_text(hash, NULL) : mix_number(hash, row->raw[slot]);
    return finish(hash);
}

int64_t digest_text(const char *text)
{
    return finish(mix_text(FNV_BASIS, text));
}
