/* Reads a configuration file. */
#pragma once

#include "base/error.h"
#include "model/site.h"

#define SITE_MAX_FILE_BYTES (1024 * 1024)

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

/* `models` are the built-in ones, ending in NULL. On any error, reports all that it can find and
 * returns -EINVAL. Touches no port and no database. */
int site_read(const char *path, const struct model *const *models,
              const struct site_findings *findings, const struct site **site);

/* The same from memory; `path` is only for messages and relative paths. */
int site_parse(const char *path, const void *bytes, size_t size, const struct model *const *models,
               const struct site_findings *findings, const struct site **site);

/* Reads only `site`, `database`, `socket` and `forward_state`, however broken the rest is, even in
 * its syntax. The result has no buses. Fails only if the file cannot be read. */
int site_read_paths(const char *path, const struct site **site, struct error *err);
