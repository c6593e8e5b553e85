/* The table `clock_setting`: each stretch of a boot in which the clock was not stepped. What is
 * recorded names its setting, so that it can be given its true time later. */
#pragma once

#include "base/clock.h"
#include "store/db.h"

#define CLOCK_NEWEST_SQL "(SELECT max(id) FROM clock_setting)"

/* Whether an instant can have been read from the setting `c`. An instant may be stamped a little
 * before the setting is first noticed. */
#define CLOCK_SHOWED_SQL(ts_ms, now_uptime_ms)                                                     \
    "(" ts_ms " - c.offset_ms BETWEEN c.from_uptime_ms - 5000"                                     \
    " AND ifnull(c.to_uptime_ms, " now_uptime_ms "))"

/* The events or baselines `t` that were added while the setting ?1 was the newest, and that it can
 * have dated. */
#define CLOCK_DATED_SQL(table, column)                                                             \
    " FROM clock_setting c CROSS JOIN clock_setting n CROSS JOIN " table " t"                      \
    " WHERE c.id = ?1 AND n.id = ?1 + 1 AND t.id > c.after_" table "_id"                           \
    " AND t.id <= n.after_" table "_id AND " CLOCK_SHOWED_SQL("t." column, "NULL")

/* A step, from one setting to the next. */
struct clock_change {
    int64_t old_id, new_id;
    int64_t step_ms;
};

/* Starts a setting unless the newest is this one, and gives its id. Pauses and shelves that were
 * made in this boot keep the time that they have left. If the clock is synchronised, each setting
 * of this boot learns how wrong it was, which an event records. Returns 1 if anything has changed.
 */
int clock_settings_record(struct db *db, const struct clock_state *clock, int64_t *id,
                          struct error *err);

/* The newest setting's id if that is how the clock is set now, and otherwise 0. */
int clock_settings_find(struct db *db, const struct clock_state *clock, int64_t *id,
                        struct error *err);

/* For a recent instant that is about to be stored: the setting that it was read from, or 0. */
int clock_settings_claim(struct db *db, int64_t ts_ms, int64_t *id, struct error *err);
