/* Readings as text for other programs, in time order and constant memory. */
#pragma once

#include <stdio.h>

#include "base/json.h"
#include "base/progress.h"
#include "store/read/stream.h"

/* The wide formats have no column for quality, so they hold good values only. */
enum export_format {
    EXPORT_CSV,   /* a line for each reading, with the columns of `readings` */
    EXPORT_WIDE,  /* a line for each round of polls, and a column for each channel */
    EXPORT_TOA5,  /* the same, as a Campbell Scientific logger's file */
    EXPORT_JSONL, /* a JSON object for each reading */
    EXPORT_FORMAT_COUNT,
};

const char *export_format_name(enum export_format format);
int export_format_parse(const char *name, enum export_format *format, struct error *err);
enum stream_order export_format_order(enum export_format format);

struct export_request {
    struct db *db;
    enum export_format format;
    struct period period;
    const char *device;       /* NULL for all */
    const char *program_name; /* for TOA5's header: the configuration's file name */
    const struct progress *progress;
};

struct export_result {
    int64_t lines; /* not counting the header */
    bool simulated;
};

int export_all(const struct export_request *request, FILE *out, struct export_result *result,
               struct error *err);

/* Part of an export. The same part always gives the same bytes. */
struct export_part {
    const struct catalog *catalog;
    const struct stretch *stretches; /* one for each series of the catalog */
    const json_t *columns;           /* must cover the stretches, in a wide format */
    bool header;
    int64_t first_record; /* TOA5 numbers its lines */
};

/* Gives `out` whole lines only, if its buffer is at least this large. Adds to result->lines. */
#define EXPORT_BUFFER_BYTES (1 << 20)
int export_part(const struct export_request *request, const struct export_part *part, FILE *out,
                struct export_result *result, struct error *err);
