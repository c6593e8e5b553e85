/* Writes one part of a device's polls as rows, each in the series that it belongs to. */
#pragma once

#include "model/sample.h"
#include "store/db.h"
#include "store/write/layout.h"

/* A longer silence starts a new series, since the clock may be what moved. Retention relies on it.
 */
#define SERIES_LONGEST_GAP_MS (180 * MS_PER_DAY)

/* The device whose rows these are. */
struct series_owner {
    const struct device *device;
    int64_t device_id;
    int64_t zeroing;
    int64_t clock_id; /* the setting of the clock that dates them */
};

struct series_writer {
    struct part part;
    size_t index; /* of the part */
    int64_t id;   /* 0 if the next row starts a series */
    int64_t last_ms;
    int64_t interval_ms;           /* its pace, as the database has it */
    int64_t read_ms[SERIES_SLOTS]; /* when each slot was last read */
    bool unflushed;
};

/* Finds the series in the log that this part may continue, if there is one. */
int series_resume(struct series_writer *series, struct db *db, const struct series_owner *owner,
                  struct error *err);

/* Writes this part of a poll, made at that interval, and returns how many readings that was. */
int series_append(struct series_writer *series, struct db *db, const struct series_owner *owner,
                  int64_t ts_ms, int64_t interval_ms, const struct reading *readings,
                  struct error *err);

/* Records that the series, if there is one, is polled at this interval from then on. */
int series_set_pace(struct series_writer *series, struct db *db, int64_t from_ms,
                    int64_t interval_ms, struct error *err);

/* Makes the next row start a series. */
int series_break(struct series_writer *series, struct db *db, struct error *err);

/* Records where the series now ends. */
int series_flush(struct series_writer *series, struct db *db, struct error *err);
