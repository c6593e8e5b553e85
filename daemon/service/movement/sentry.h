/* One configured alarm, on the writer's thread. All that must outlive a rollback or a restart is in
 * the log. sentry.c keeps that record, and judge.c decides what goes in it. */
#pragma once

#include "alarm/limit.h"
#include "model/sample.h"
#include "service/movement/standing.h"

/* What a link of a chain gave in the round being gathered. */
struct link_reading {
    bool seen;
    double displacement_mm; /* NaN unless it is good */
};

/* Monotonic instants, so that a step of the clock raises nothing. */
struct sentry_clock {
    int64_t started_us;
    int64_t heard_us;  /* an input last answered, or was paused */
    int64_t judged_us; /* there was last a value to judge */
};

struct sentry {
    const struct alarm *alarm;
    struct alarm_status status;
    struct limit_state limit;
    struct alarm_memory saved; /* as the log has it */
    struct sentry_clock clock;
    bool lacks_baseline;
    char obstacle[ALARM_MAX_TEXT]; /* why the last reading gave no value */

    int64_t round_ms, round; /* of a chain */
    struct link_reading *links;
    size_t links_seen;
};

/* `sentry` starts zeroed. `before`, which may be NULL, had its name under the last configuration.
 */
int sentry_load(struct sentry *sentry, struct db *db, const struct alarm *alarm,
                const struct sentry *before, struct error *err);

void sentry_free(struct sentry *sentry);

/* Moves to the level in sentry->limit, if that is another, with its row and its event. */
int sentry_record_level(struct sentry *sentry, struct db *db, int64_t ts_ms, double threshold,
                        struct error *err);

/* NULL when it can be evaluated again. Only the start and the end of trouble are events. */
int sentry_record_problem(struct sentry *sentry, struct db *db, const char *problem,
                          struct error *err);

/* Writes its memory if that has changed. */
int sentry_save(struct sentry *sentry, struct db *db, struct error *err);

/* Closes an open row that no configured alarm continues. */
int sentry_withdraw(struct db *db, const struct alarm_row *row, struct error *err);

/* A poll was written for the device of one of alarm_inputs(). */
int sentry_sampled(struct sentry *sentry, struct db *db, size_t input, const struct device *device,
                   int64_t ts_ms, const struct reading *readings, struct error *err);

/* Before each commit: judges silence, and reports an alarm that has had nothing to judge. */
int sentry_review(struct sentry *sentry, struct db *db, int64_t now_us, struct error *err);
