#include "store/write/suspicion.h"

#include "base/clock.h"
#include "store/read/readable/read_error.h"
#include "store/sql.h"

/* Longer than a card or a USB stick takes to come back from a reset. */
#define READ_ERROR_PATIENCE_US (60 * US_PER_S)
/* For what is left, such as a unique index that somebody has added: a rebuild leaves that out. */
#define CONSTRAINT_PATIENCE_US (600 * US_PER_S)

/* The readings take too long to check, and have no index to disagree with. */
int suspicion_check_tables(const char *path, struct error *err)
{
    AUTO_DB struct db *db = NULL;
    int64_t unsound = 0;

    int r = sql_open(path, SQLITE_OPEN_READONLY, &db, err);
    if (r >= 0)
        r = sql_get_int(
            db,
            "SELECT EXISTS (SELECT 1 FROM pragma_foreign_key_check) OR EXISTS ("
            "  SELECT 1 FROM sqlite_schema t WHERE type = 'table'"
            "  AND name NOT IN ('history', 'rollup')"
            "  AND (SELECT integrity_check FROM pragma_integrity_check(t.name)) <> 'ok')",
            NULL, &unsound, err);
    if (unsound)
        r = error_set(err, -EUCLEAN, "one of its tables fails its check");
    return read_error_tell_apart(db, MIN(r, 0), err);
}

bool suspicion_add(struct suspicion *suspicion, int code, const char *path, int64_t now_us)
{
    struct error ignored;

    if (code != suspicion->code) {
        *suspicion = (struct suspicion){code, now_us};
        return false;
    }
    switch (code) {
    case -EUCLEAN:
        return true;
    case -EBADMSG:
        return now_us - suspicion->since_us >= READ_ERROR_PATIENCE_US;
    case -EEXIST:
        return now_us - suspicion->since_us >= CONSTRAINT_PATIENCE_US ||
               suspicion_check_tables(path, &ignored) == -EUCLEAN;
    default:
        return false;
    }
}
