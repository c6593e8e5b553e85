#include "store/salvage/inspect.h"

#include <string.h>
#include <sys/stat.h>

#include "store/companion.h"
#include "store/format.h"
#include "store/salvage/basis_file.h"
#include "store/salvage/source_db.h"
#include "store/sql.h"

#define HEADER_WRITE_VERSION 18 /* one byte: 2 with a WAL, and 1 without */
#define HEADER_SCHEMA_FORMAT 44
#define HEADER_TEXT_ENCODING 56

/* In both `log` and `progress`. */
#define COMMIT_NUMBER_FIELD 4

/* The very first commit of a WAL is the checkpoint's own, and has no number. */
#define FIRST_COMMITS 2

static bool is_standard(const struct source_db *source)
{
    const uint8_t *header = source->header;
    const uint32_t page_size = page_file_page_size(source->file);

    return memcmp(header, "SQLite format 3", 16) == 0 &&
           big_endian(header + 16, 2) == (page_size == 65536 ? 1 : page_size) &&
           (header[18] == 1 || header[18] == 2) && header[19] == header[18] &&
           memcmp(header + 20, (const uint8_t[]){0, 64, 32, 32}, 4) == 0 &&
           big_endian(header + HEADER_SCHEMA_FORMAT, 4) == 4 &&
           big_endian(header + HEADER_TEXT_ENCODING, 4) == 1 &&
           big_endian(header + HEADER_APPLICATION_ID, 4) == FORMAT_APPLICATION_ID;
}

/* A later format would have other tables too. */
static bool has_flipped_version(const struct source_db *source)
{
    struct error ignored;
    int64_t version;

    return sql_get_int(source->basis,
                       "SELECT user_version FROM basis_header WHERE schema_version = ?1",
                       SQL_ARGS(SQL_INT(big_endian(source->header + HEADER_SCHEMA_VERSION, 4))),
                       &version, &ignored) > 0 &&
           __builtin_popcount((uint32_t)version ^
                              big_endian(source->header + HEADER_USER_VERSION, 4)) == 1;
}

/* A file of format 1 has no basis, but only plumbd leaves a WAL beside tables with these names. */
static bool is_ours(const struct source_db *source, const char *path)
{
    return source_db_root_page(source, "series_end") != 0 &&
           source_db_root_page(source, "rollup") != 0 &&
           (source->basis || companion_exists(path, "-wal"));
}

static int find_damage(const struct source_db *source, const char *path, struct error *err)
{
    if (page_file_had_read_error(source->file) || !is_ours(source, path))
        return 0;
    if (!is_standard(source) || (source->basis && has_flipped_version(source)))
        return error_set(err, -EUCLEAN, "its header is wrong");
    if (source->altered > 0)
        return error_set(err, -EUCLEAN, "its list of tables and views is wrong");
    return 0;
}

static int take_commit_number(struct table_walk *walk, const struct table_row *row,
                              struct error *err)
{
    int64_t *highest = walk->context, number;
    (void)err;

    if (table_row_integer(row, COMMIT_NUMBER_FIELD, &number))
        *highest = MAX(*highest, number);
    return 0;
}

/* Gives -1 if it is not known. */
static int64_t read_commit_number(struct source_db *source)
{
    struct error ignored;
    int64_t number = -1;
    struct table_walk walk = {.take = take_commit_number, .context = &number};

    const bool whole = source_db_walk(source, "log", &walk, &ignored) >= 0 &&
                       source_db_walk(source, "progress", &walk, &ignored) >= 0 &&
                       walk.lost_pages == 0;
    return whole ? number : -1;
}

static bool is_one_page(struct source_db *source, const char *table)
{
    AUTO_FREE uint8_t *page = malloc(page_file_page_size(source->file));

    return page && page_file_read(source->file, source_db_root_page(source, table), page) &&
           page[0] == TABLE_LEAF;
}

/* A WAL goes on from the state of its own file, which a checkpoint can only bring further. A table
 * of several pages proves nothing, since a power cut may have left it half copied. */
static bool is_stray_wal(const char *path)
{
    AUTO_SOURCE_DB struct source_db *alone = NULL;
    AUTO_SOURCE_DB struct source_db *begun = NULL;
    struct error ignored;

    if (source_db_open(path, 0, &alone, &ignored) < 0 ||
        source_db_open(path, FIRST_COMMITS, &begun, &ignored) < 0 ||
        big_endian(alone->header + HEADER_APPLICATION_ID, 4) != FORMAT_APPLICATION_ID)
        return false;
    if (alone->header[HEADER_WRITE_VERSION] == 1 && is_standard(alone))
        return true;

    const int64_t number = read_commit_number(alone);
    return number >= 0 && is_one_page(alone, "progress") &&
           read_commit_number(begun) > number + FIRST_COMMITS;
}

int inspect_database(const char *path, struct error *err)
{
    AUTO_SOURCE_DB struct source_db *source = NULL;
    struct stat status;

    if (stat(path, &status) < 0)
        return 0;
    /* SQLite would delete the WAL, and begin again. */
    if (status.st_size == 0 &&
        (companion_exists(path, "-wal") || companion_exists(path, BASIS_SUFFIX)))
        return error_set(err, -EUCLEAN, "the file is empty");

    if (source_db_open(path, PAGE_FILE_WHOLE_WAL, &source, err) < 0)
        return 0;
    if (page_file_uses_wal(source->file) && is_stray_wal(path))
        return INSPECT_STRAY_WAL;
    return find_damage(source, path, err);
}
