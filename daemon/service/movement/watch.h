/* Keeps the log's movement settings in step with the configuration, and evaluates the alarms as
 * readings are written. */
#pragma once

#include "base/json.h"
#include "store/write/writer.h"

struct watch;

/* `changed`, which may be NULL, is called on the writer's thread when an alarm's level,
 * acknowledgement or problem has changed. With `evaluate` false, for a command with the daemon
 * stopped, no alarm changes. */
int watch_new(bool evaluate, void (*changed)(void *context), void *context, struct watch **watch,
              struct error *err);

/* After the writer has stopped. */
void watch_free(struct watch *watch);

struct writer_observer watch_observer(struct watch *watch);

/* From any thread: a new array with an object for each configured alarm, as last committed:
 * name, subject, level ("clear", "amber" or "red"), value, unit, raised_ms, acknowledged_ms, and
 * problem, which is why it cannot be evaluated. What does not apply is null. */
json_t *watch_describe(struct watch *watch);
