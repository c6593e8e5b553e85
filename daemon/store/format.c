#include "store/format.h"

#include <errno.h>
#include <inttypes.h>
#include <string.h>

#include "base/text.h"
#include "store/sql.h"

#include "001-initial.sql.h"
#include "002-alarms-and-corrections.sql.h"
#include "read-format-1.sql.h"

/* A log's user_version is how many of these it has had. */
static const char *const migrations[] = {
    embedded_001_initial_sql,
    embedded_002_alarms_and_corrections_sql,
};
_Static_assert(ARRAY_SIZE(migrations) == FORMAT_VERSION, "each format has one migration");

int format_read_version(struct db *db, int64_t *version, struct error *err)
{
    int64_t application = 0, found = 0, objects = 0;

    int r = sql_get_int(db, "PRAGMA application_id", NULL, &application, err);
    if (r >= 0)
        r = sql_get_int(db, "PRAGMA user_version", NULL, &found, err);
    if (r < 0)
        return r;

    if (application == FORMAT_APPLICATION_ID && found > FORMAT_VERSION)
        return error_set(err, -EMEDIUMTYPE,
                         "its format is version %" PRId64 ", and this plumbd knows up to %" PRId64
                         "; upgrade plumbd",
                         found, FORMAT_VERSION);
    if (application != FORMAT_APPLICATION_ID || found < 1) {
        r = sql_get_int(db, "SELECT count(*) FROM sqlite_schema", NULL, &objects, err);
        if (r < 0)
            return r;
        if (application != 0 || found != 0 || objects != 0)
            return error_set(err, -EMEDIUMTYPE,
                             "it is another program's database; set `database` to another path");
    }
    *version = found;
    return 0;
}

int format_migrate(struct db *db, int64_t version, struct error *err)
{
    if (version == FORMAT_VERSION)
        return 0;

    char stamp[96];

    snprintf(stamp, sizeof(stamp), "PRAGMA application_id = %d; PRAGMA user_version = %" PRId64,
             FORMAT_APPLICATION_ID, FORMAT_VERSION);

    int r = db_begin(db, err);
    for (; r >= 0 && version < FORMAT_VERSION; version++)
        r = sql_script(db, migrations[version], err);
    if (r >= 0)
        r = sql_script(db, stamp, err);
    return r < 0 ? r : db_commit(db, err);
}

int format_imitate(struct db *db, int64_t version, struct error *err)
{
    if (version == FORMAT_VERSION)
        return 0;

    AUTO_FREE char *script = NULL;
    size_t size;
    FILE *out = open_memstream(&script, &size);
    if (!out)
        return error_no_memory(err);

    fprintf(out, "PRAGMA temp_store = MEMORY;\n%s", embedded_read_format_1_sql);
    const char *line = strstr(embedded_002_alarms_and_corrections_sql, "-- == New tables");
    for (const char *end; (end = strchr(line, '\n')); line = end + 1) {
        if (text_starts_with(line, "CREATE TABLE") || text_starts_with(line, "CREATE VIEW")) {
            fputs("CREATE TEMP", out);
            line += strlen("CREATE");
        }
        fwrite(line, 1, (size_t)(end + 1 - line), out);
    }
    const bool failed = ferror(out);
    return fclose(out) != 0 || failed ? error_no_memory(err) : sql_script(db, script, err);
}
