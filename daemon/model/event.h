/* What happened, other than readings: the one table of kinds, and the one way to emit an event.
 * docs/sql.md describes each kind, which a test checks. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "base/error.h"

#define EVENT_MAX_DETAIL 4096 /* bytes */

/* Each kind's name, its priority in the journal, and what comes before the detail there. */
#define EVENT_KINDS(ROW)                                                                           \
    ROW(STARTED, "started", LOG_INFO, LEAD_NOTHING)                                                \
    ROW(STOPPED, "stopped", LOG_INFO, LEAD_NOTHING)                                                \
    ROW(RELOADED, "reloaded", LOG_INFO, LEAD_NOTHING)                                              \
    ROW(LAST_GOOD_USED, "last_good_used", LOG_ERR, LEAD_NOTHING)                                   \
    ROW(RELOAD_FAILED, "reload_failed", LOG_ERR, LEAD_NOTHING)                                     \
    ROW(CONFIGURATION_CHANGED, "configuration_changed", LOG_NOTICE, LEAD_NOTHING)                  \
    ROW(STUCK, "stuck", LOG_ERR, LEAD_NOTHING)                                                     \
    ROW(UNSTUCK, "unstuck", LOG_NOTICE, LEAD_NOTHING)                                              \
    ROW(OFFLINE, "offline", LOG_WARNING, LEAD_DEVICE)                                              \
    ROW(ONLINE, "online", LOG_NOTICE, LEAD_DEVICE)                                                 \
    ROW(LINK_DOWN, "link_down", LOG_WARNING, LEAD_DEVICE)                                          \
    ROW(LINK_UP, "link_up", LOG_NOTICE, LEAD_DEVICE)                                               \
    ROW(CHANNELS_REFUSED, "channels_refused", LOG_WARNING, LEAD_DEVICE)                            \
    ROW(CHANNELS_RESTORED, "channels_restored", LOG_NOTICE, LEAD_DEVICE)                           \
    ROW(OVERRUN, "overrun", LOG_WARNING, LEAD_NOTHING)                                             \
    ROW(OVERRUN_ENDED, "overrun_ended", LOG_NOTICE, LEAD_NOTHING)                                  \
    ROW(PAUSED, "paused", LOG_NOTICE, LEAD_DEVICE)                                                 \
    ROW(RESUMED, "resumed", LOG_NOTICE, LEAD_DEVICE)                                               \
    ROW(CLOCK_STEP, "clock_step", LOG_WARNING, LEAD_NOTHING)                                       \
    ROW(CLOCK_CORRECTED, "clock_corrected", LOG_NOTICE, LEAD_NOTHING)                              \
    ROW(CLOCK_SYNCHRONISED, "clock_synchronised", LOG_INFO, LEAD_NOTHING)                          \
    ROW(CLOCK_UNSYNCHRONISED, "clock_unsynchronised", LOG_WARNING, LEAD_NOTHING)                   \
    ROW(STORAGE_FAILED, "storage_failed", LOG_ERR, LEAD_NOTHING)                                   \
    ROW(STORAGE_STALLED, "storage_stalled", LOG_ERR, LEAD_NOTHING)                                 \
    ROW(STORAGE_VOLATILE, "storage_volatile", LOG_ERR, LEAD_NOTHING)                               \
    ROW(STORAGE_RESTORED, "storage_restored", LOG_NOTICE, LEAD_NOTHING)                            \
    ROW(CHECKPOINT_FAILED, "checkpoint_failed", LOG_ERR, LEAD_NOTHING)                             \
    ROW(CHECKPOINT_RESTORED, "checkpoint_restored", LOG_NOTICE, LEAD_NOTHING)                      \
    ROW(EVENTS_LOST, "events_lost", LOG_WARNING, LEAD_NOTHING)                                     \
    ROW(LOG_DAMAGED, "log_damaged", LOG_ERR, LEAD_NOTHING)                                         \
    ROW(LOG_REPLACED, "log_replaced", LOG_ERR, LEAD_NOTHING)                                       \
    ROW(SALVAGE, "salvage", LOG_NOTICE, LEAD_NOTHING)                                              \
    ROW(SALVAGED, "salvaged", LOG_NOTICE, LEAD_NOTHING)                                            \
    ROW(READINGS_LOST, "readings_lost", LOG_ERR, LEAD_DEVICE)                                      \
    ROW(LOG_RESTORED, "log_restored", LOG_NOTICE, LEAD_NOTHING)                                    \
    ROW(DAMAGE_FOUND, "damage_found", LOG_ERR, LEAD_NOTHING)                                       \
    ROW(RETENTION, "retention", LOG_INFO, LEAD_NOTHING)                                            \
    ROW(RETENTION_UNSENT, "retention_unsent", LOG_WARNING, LEAD_NOTHING)                           \
    ROW(RETENTION_FAILED, "retention_failed", LOG_ERR, LEAD_NOTHING)                               \
    ROW(SIMULATED, "simulated", LOG_INFO, LEAD_NOTHING)                                            \
    ROW(SENSOR_CHANGED, "sensor_changed", LOG_NOTICE, LEAD_DEVICE)                                 \
    ROW(SETTING, "setting", LOG_NOTICE, LEAD_DEVICE)                                               \
    ROW(TARE, "tare", LOG_NOTICE, LEAD_DEVICE)                                                     \
    ROW(DIRECTION, "direction", LOG_NOTICE, LEAD_DEVICE)                                           \
    ROW(ZERO, "zero", LOG_NOTICE, LEAD_DEVICE)                                                     \
    ROW(RESET, "reset", LOG_NOTICE, LEAD_DEVICE)                                                   \
    ROW(BASELINE, "baseline", LOG_NOTICE, LEAD_NOTHING)                                            \
    ROW(REPLACE, "replace", LOG_NOTICE, LEAD_NOTHING)                                              \
    ROW(NOTE, "note", LOG_INFO, LEAD_KIND)                                                         \
    ROW(ALARM_RAISED, "alarm_raised", LOG_WARNING, LEAD_NOTHING)                                   \
    ROW(ALARM_CHANGED, "alarm_changed", LOG_WARNING, LEAD_NOTHING)                                 \
    ROW(ALARM_CLEARED, "alarm_cleared", LOG_NOTICE, LEAD_NOTHING)                                  \
    ROW(ALARM_ACKNOWLEDGED, "alarm_acknowledged", LOG_NOTICE, LEAD_NOTHING)                        \
    ROW(ALARM_SHELVED, "alarm_shelved", LOG_NOTICE, LEAD_NOTHING)                                  \
    ROW(ALARM_UNSHELVED, "alarm_unshelved", LOG_NOTICE, LEAD_NOTHING)                              \
    ROW(ALARM_PROBLEM, "alarm_problem", LOG_WARNING, LEAD_NOTHING)                                 \
    ROW(ALARM_PROBLEM_ENDED, "alarm_problem_ended", LOG_NOTICE, LEAD_NOTHING)

#define EVENT_CONSTANT(constant, name, priority, lead) EVENT_##constant,
enum event_kind {
    EVENT_KINDS(EVENT_CONSTANT)
};

struct event {
    enum event_kind kind;
    int64_t ts_ms;      /* 0 for now */
    const char *bus;    /* for the journal; may be NULL */
    const char *device; /* NULL if it is about the site */
    const char *who;    /* with `new_zero`, the person; may be NULL */
    const char *detail; /* set by event_emit() */
    int priority;       /* in the journal; 0 for the kind's own */
    /* The device's zero has moved, or it is another sensor: its next reading starts a new series,
     * under a higher `zeroing`. */
    bool new_zero;
};

/* Where events go: the writer's queue, or the transaction in hand. Either way an event reaches both
 * the database and the journal. */
struct event_sink {
    int (*take)(void *context, const struct event *event, struct error *err);
    void *context;
};

/* The format gives the detail. Only a transaction's sink can fail; for another, `err` may be NULL.
 */
int event_emit(struct event_sink sink, struct event event, struct error *err, const char *format,
               ...) PRINTF_LIKE(4);

const char *event_kind_name(enum event_kind kind);

/* For sinks. */
void event_to_journal(const struct event *event);
