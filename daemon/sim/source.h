/* What a simulated channel senses, in the instrument's counts. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "base/error.h"

enum value_mode {
    VALUES_DRIFT,
    VALUES_STEADY,
    VALUES_TAGGED,
};

/* What all the sources of one simulation share. */
struct world {
    enum value_mode mode;
    uint64_t seed;
    size_t tag_count;  /* tags given out so far */
    size_t tag_stride; /* the number of channels in the configuration */
};

/* All figures but counts_per_unit are in the channel's unit. */
struct source_spec {
    const char *name;
    double counts_per_unit;
    bool fractional;      /* sent as a float */
    double level, spread; /* each sensor rests somewhere within level ± spread */
    double swing;         /* from the day's mean to its warmest hour */
    double noise;         /* standard deviation */
    double low, high;     /* its range */
};

struct source {
    struct source_spec spec;
    const struct world *world;
    uint64_t key;
    size_t tag;

    bool pinned;
    double pinned_raw;

    double creep_per_day;
    int64_t creep_since_ms;

    double *rows; /* a replayed column */
    size_t row_count;
    uint64_t first_poll; /* the one that takes rows[0] */
};

void source_init(struct source *source, const struct source_spec *spec, struct world *world,
                 uint64_t device_key);
void source_finish(struct source *source);

double source_raw(const struct source *source, int64_t utc_ms, uint64_t poll);

/* False once a replay has no row for that poll. */
bool source_lasts(const struct source *source, uint64_t poll);

/* Replays the CSV file's column of that heading, from that poll on. */
int source_replay(struct source *source, const char *path, const char *column, uint64_t first_poll,
                  struct error *err);
