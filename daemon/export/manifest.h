/* What a growing export holds, kept beside it in FILE.state. Positions are per series, because
 * only there does time always rise. */
#pragma once

#include "delivery/sent_again.h"
#include "export/export.h"

struct manifest_mark {
    int64_t series_id;
    int64_t first_ms; /* tells it from a series that got the same id after a backup was restored */
    int64_t done_ms;  /* its rows up to here are within `bytes` */
    int64_t goal_ms;  /* and those up to here are being added */
    struct sent_again again; /* rows that have changed, which are added again before any others */
    int64_t skipped_ms;      /* from its first row to the first that the file was to hold */
};

struct manifest {
    char uuid[64]; /* of the log */
    enum export_format format;
    char device[SITE_MAX_NAME + 1]; /* empty for all */
    json_t *columns;
    int64_t bytes;     /* that are safely in the file */
    int64_t lines;     /* in it and in those set aside before it */
    bool adding;       /* anything past `bytes` is from an attempt to reach the goals */
    int set_aside;     /* if not 0, the old file is to become FILE.N first */
    int64_t change_id; /* the last of `changed_range` that the marks have followed */
    struct manifest_mark *marks;
    size_t mark_count;
};

/* `path` is the export's. Fills a zeroed manifest and returns 1, or returns 0 if there is none. */
int manifest_load(const char *path, struct manifest *manifest, struct error *err);

/* Whole or not at all, and synced. */
int manifest_save(const char *path, const struct manifest *manifest, struct error *err);

/* Frees what it holds, and zeroes it. */
void manifest_clear(struct manifest *manifest);

/* NULL if it has none under this id. */
struct manifest_mark *manifest_find_id(const struct manifest *manifest, int64_t series_id);

/* NULL if it has none for this series. */
const struct manifest_mark *manifest_find(const struct manifest *manifest,
                                          const struct series *series);
