/* The alarm engine: all of a site's alarms, evaluated from memory as the readings arrive.
 *
 * Pure: it reads no clock, takes no lock and speaks no SQL. It is given its baselines, its open
 * alarms and the past of its rates. It gives events to a sink at once, and keeps rows until the
 * database has them. Nothing that it does to a reading can fail. */
#pragma once

#include "alarm/changes.h"
#include "alarm/logger_fault.h"
#include "alarm/state.h"
#include "model/sample.h"

struct engine;

/* It has no alarm until engine_configure(). `seed` should be random: see struct transitions. */
int engine_new(struct event_sink events, uint64_t seed, struct engine **engine, struct error *err);
void engine_free(struct engine *engine);

/* Keeps a reference to `site`. An alarm with the same name and subject goes on, and any other that
 * was open is closed. `who` reloaded it, or is "". After a failure nothing has changed. */
int engine_configure(struct engine *engine, const struct site *site, const char *who,
                     struct alarm_time now, struct error *err);

/* Takes what it can use from `basis`, which must have been read after the updates of that `epoch`
 * and every reading before them were committed. Returns false, having taken nothing, if a zero or
 * the configuration has changed since: the database is then behind, so try again later. */
bool engine_adopt(struct engine *engine, struct alarm_basis *basis, uint64_t epoch,
                  struct alarm_time now);

/* A poll was answered at now.ms. `device` may be from an earlier configuration, if it is polled
 * alike. */
void engine_sample(struct engine *engine, const struct device *device,
                   const struct reading *readings, struct alarm_time now);

/* The poll that was due at that time gave nothing, so a chain need not wait for it. */
void engine_missed(struct engine *engine, const char *device, int64_t due_ms,
                   struct alarm_time now);
void engine_new_zero(struct engine *engine, const char *device, bool new_sensor, const char *who);
void engine_pause(struct engine *engine, const char *device, enum pause_kind pause,
                  struct alarm_time now);
/* Says how one of the daemon's faults stands: what is wrong, or NULL if nothing is. */
void engine_set_fault(struct engine *engine, enum logger_fault fault, const char *problem,
                      struct alarm_time now);

/* The clock was stepped. The past of each rate keeps its age. */
void engine_clock_stepped(struct engine *engine, int64_t step_ms);

/* Lets time pass. Returns when to call it again, unless engine_take_changed() is true first. */
int64_t engine_tick(struct engine *engine, struct alarm_time now);

/* Whether some alarm's level, acknowledgement or problem has changed since the last call. */
bool engine_take_changed(struct engine *engine);

/* The interval at which a device should be polled now. The version rises when any device's may have
 * changed: with the configuration, the basis, or a change that has been taken. */
int64_t engine_pace_ms(const struct engine *engine, const struct device *device);
uint64_t engine_pace_version(const struct engine *engine);

/* In the order of the configuration. */
size_t engine_alarm_count(const struct engine *engine);
struct alarm_status engine_status(const struct engine *engine, size_t index, struct alarm_time now);

/* Copies what has changed since changes->change_number into `changes`. */
int engine_changes(struct engine *engine, struct alarm_changes *changes, struct alarm_time now,
                   struct error *err);

/* Copies what the database lacks into zeroed `updates`, which the caller frees even on failure. */
int engine_updates(const struct engine *engine, struct alarm_updates *updates, struct error *err);
void engine_saved(struct engine *engine, uint64_t version);
bool engine_has_unsaved_rows(const struct engine *engine);

DEFINE_CLEANUP(struct engine *, engine_free)
#define AUTO_ENGINE CLEANUP(engine_free_cleanup)
