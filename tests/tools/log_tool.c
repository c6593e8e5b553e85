/* Lends the product's own code to tests/system/harness/log.py, which writes logs by hand.
 *
 *   log_tool flags QUALITY...   prints the `flags` of a row, given a word for each slot: a quality
 *                               as the views name it, or `absent`
 *   log_tool merge LOG          moves the inbox to history and the rollups
 *
 * It is a program because Python cannot load a library that was built with a sanitizer. */
#include <inttypes.h>

#include "base/text.h"
#include "store/row.h"
#include "store/sql.h"
#include "store/write/merge.h"

static int print_flags(char *const words[SERIES_SLOTS], struct error *err)
{
    struct row row = row_at(0);
    for (size_t slot = 0; slot < SERIES_SLOTS; slot++) {
        enum quality quality = QUALITY_GOOD;
        while (quality < QUALITY_ABSENT && !text_equal(quality_name(quality), words[slot]))
            quality++;
        if (quality == QUALITY_ABSENT && !text_equal(words[slot], "absent"))
            return error_set(err, -EINVAL, "%s is no quality", words[slot]);
        row_set(&row, slot, quality, 0);
    }
    printf("%" PRId64 "\n", row.flags);
    return 0;
}

/* Not through db_open_writing(), so that the log keeps its format and closing folds in its WAL. */
static int merge(const char *path, struct error *err)
{
    AUTO_DB struct db *db = NULL;
    int r = sql_open(path, SQLITE_OPEN_READWRITE, &db, err);
    if (r >= 0)
        r = sql_script(db, "PRAGMA busy_timeout = 5000; PRAGMA synchronous = OFF", err);
    if (r >= 0)
        r = db_begin(db, err);
    if (r >= 0)
        r = merge_inbox(db, err);
    return r < 0 ? r : db_commit(db, err);
}

int main(int argc, char **argv)
{
    struct error err;
    int r;
    if (argc == 2 + SERIES_SLOTS && text_equal(argv[1], "flags"))
        r = print_flags(argv + 2, &err);
    else if (argc == 3 && text_equal(argv[1], "merge"))
        r = merge(argv[2], &err);
    else
        r = error_set(&err, -EINVAL, "usage: log_tool flags QUALITY... | merge LOG");
    if (r < 0)
        fprintf(stderr, "log_tool: %s\n", err.text);
    return r < 0 ? EXIT_FAILURE : EXIT_SUCCESS;
}
