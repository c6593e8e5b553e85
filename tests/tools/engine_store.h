/* Stands in for the database of an alarm engine: it keeps what the engine gives to be stored, and
 * gives it back as a basis. Each device has one channel that matters, its first. */
#pragma once

#include "alarm/engine.h"

#define STORE_MAX_DEVICES 8

struct stored_device {
    struct timed_value *history; /* its good raw counts, since the clock last stepped */
    size_t history_count;
    int64_t answered_ms;
    struct point newest; /* that movement can be worked out from */
    struct baseline baseline;
};

/* Starts zeroed. */
struct engine_store {
    struct stored_device devices[STORE_MAX_DEVICES]; /* in the order of the site's one bus */
    int64_t point_count, baseline_count;
    struct alarm_row *rows;
    struct named_memory *memories;
    size_t row_count, memory_count;
    uint64_t epoch;
};

void engine_store_free(struct engine_store *store);

void engine_store_reading(struct engine_store *store, const struct device *device,
                          struct reading reading, struct reading temperature, int64_t ts_ms);
/* At the device's newest reading. */
void engine_store_baseline(struct engine_store *store, const struct device *device);
void engine_store_acknowledge(struct engine_store *store, const char *name, int64_t ts_ms);

void engine_store_commit(struct engine_store *store, struct engine *engine);
/* Commits, and has the engine adopt all that is stored. */
void engine_store_give(struct engine_store *store, struct engine *engine, const struct site *site,
                       struct alarm_time now);

/* Ends the program with the error's text if the result is negative. */
void or_exit(int result, const struct error *err);
