/* Reads a configuration file. */
#pragma once

#include "base/error.h"
#include "model/site.h"

#define SITE_MAX_FILE_BYTES (1024 * 1024)
#define DEFAULT_COMMIT_INTERVAL_MS 1000

enum finding_kind {
    FINDING_ERROR,
    FINDING_ADVICE, /* legal, but probably not what is best */
};

/* Receives each finding in the order of the file, as "FILE:LINE: KEY: what is wrong; the fix". */
struct site_findings {
    void (*report)(void *context, enum finding_kind kind, const char *text);
    void *context;
};

/* Writes errors to the operator's log, and drops advice. */
extern const struct site_findings site_findings_logged;
extern const struct site_findings site_findings_ignored;

/* `models` are the built-in ones, ending in NULL. On any error, reports all that it can find and
 * returns -EINVAL. Touches no port and no database. */
int site_read(const char *path, const struct model *const *models,
              const struct site_findings *findings, const struct site **site);

/* The file's bytes, which the caller frees. */
int site_load_file(const char *path, char **bytes, size_t *size, struct error *err);

/* site_read() from memory; `path` is only for messages and relative paths. */
int site_parse(const char *path, const void *bytes, size_t size, const struct model *const *models,
               const struct site_findings *findings, const struct site **site);

/* What a program needs to find a site's daemon and its data. Each is as in struct site. */
struct site_paths {
    const char *name;
    const char *path; /* of the file */
    const char *database;
    const char *socket;
    const char *forward_state;
};

/* Reads these however broken the rest of the file is, even in its syntax. Fails only if the file
 * cannot be read. The result and its text are one block, which the caller frees with free(). */
int site_read_paths(const char *path, struct site_paths **paths, struct error *err);
