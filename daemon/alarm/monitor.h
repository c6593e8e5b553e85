/* The alarm engine for a program with threads: the same calls, under a lock and on the real clocks.
 * None of them waits for the disk, a client or the line, so a bus's thread may make them.
 *
 * Those that return a bool return whether some alarm's status has changed. Whoever gets true tells
 * the writer, with writer_alarms_changed(). */
#pragma once

#include "alarm/changes.h"
#include "alarm/logger_fault.h"
#include "alarm/state.h"
#include "base/json.h"
#include "model/event.h"

struct monitor;

int monitor_new(const struct site *site, struct event_sink events, struct monitor **monitor,
                struct error *err);
void monitor_free(struct monitor *monitor);

int monitor_configure(struct monitor *monitor, const struct site *site, const char *who,
                      struct error *err);

/* For a bus's thread. */
bool monitor_sample(struct monitor *monitor, const struct device *device,
                    const struct sample *sample);
bool monitor_missed(struct monitor *monitor, const char *device, int64_t due_ms);
bool monitor_pause(struct monitor *monitor, const char *device, enum pause_kind pause);
void monitor_new_zero(struct monitor *monitor, const char *device, bool new_sensor,
                      const char *who);

bool monitor_set_fault(struct monitor *monitor, enum logger_fault fault, const char *problem);

/* The version takes no lock, so a bus's thread may ask for it at every turn. */
uint64_t monitor_pace_version(const struct monitor *monitor);
int64_t monitor_pace_ms(struct monitor *monitor, const struct device *device);

/* Call it again at *next_us, and after each change. */
bool monitor_tick(struct monitor *monitor, int64_t *next_us);

/* A new array of alarm_status_to_json(), in the order of the configuration. */
json_t *monitor_describe(struct monitor *monitor);
int monitor_changes(struct monitor *monitor, struct alarm_changes *changes, struct error *err);

/* Gives the writer a moment to store a row that has just changed, so that whoever is then told of
 * an alarm finds it in the database too. With a disk that is slow or failing, it gives up. */
void monitor_await_storage(struct monitor *monitor);

/* For the writer. monitor_adopt() returns whether the basis was taken. */
int monitor_updates(struct monitor *monitor, struct alarm_updates *updates, struct error *err);
void monitor_saved(struct monitor *monitor, uint64_t version);
bool monitor_has_unsaved_rows(struct monitor *monitor);
bool monitor_adopt(struct monitor *monitor, struct alarm_basis *basis, uint64_t epoch);

DEFINE_CLEANUP(struct monitor *, monitor_free)
#define AUTO_MONITOR CLEANUP(monitor_free_cleanup)
