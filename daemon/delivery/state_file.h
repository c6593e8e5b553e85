/* The file in which plumb-forward keeps one destination's delivery status and position. It is JSON,
 * and is replaced whole, so that a reader or a power cut finds the old one or the new. The thread
 * that serves a destination holds a lock on a second file, which is how others know that it runs.
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "base/clock.h"
#include "base/error.h"
#include "base/json.h"
#include "model/site.h"

#define HEARTBEAT_NAME "heartbeat"

/* A running forwarder rewrites the file at least this often, so an older one is not believed. */
#define STATE_FILE_REFRESH_MS (10 * MS_PER_MIN)

struct state_file {
    const char *name; /* these three last as long as the site */
    const char *kind;
    const char *folder;
    const struct destination *destination; /* NULL for the heartbeat */
};

/* A `notify` destination's messages. It is zeroed for other kinds. */
struct backlog {
    int64_t waiting;
    int64_t oldest_ms; /* since when the oldest of those has waited */
    int64_t set_aside;
    struct error last_set_aside; /* its title, and why */
};

struct delivery_status {
    bool failing;
    bool current;        /* it has all that the log has */
    int64_t complete_ms; /* it has all that was logged before this; 0 if unknown */
    int64_t success_ms;
    int64_t error_ms;
    struct error error;
    struct backlog backlog;
};

/* Numbered as delivery_get() numbers them. */
struct state_file state_file_at(const struct site *site, size_t index);

/* Returns 1, or 0 with the outputs untouched if there is no file; -EBADMSG if it is damaged. The
 * caller releases `position`, which may be JSON's null. */
int state_file_read(const struct state_file *state_file, struct delivery_status *delivery_status,
                    json_t **position, struct error *err);

/* For the caller to free; NULL if memory ran out. */
char *state_file_text(const struct delivery_status *delivery_status, json_t *position);

/* Returns once it is on the disk. */
int state_file_write(const struct state_file *state_file, const char *text, struct error *err);

/* Creates the folder if need be, and returns a descriptor that holds the lock; -EBUSY if taken. */
int state_file_lock(const struct state_file *state_file, struct error *err);
bool state_file_is_locked(const struct state_file *state_file);

/* The lock's holder marks it while the destination is not current. That needs no disk, so it is
 * true even while the state file cannot be written. */
void state_file_mark_behind(int lock_fd, bool behind);
bool state_file_is_marked_behind(const struct state_file *state_file);

/* A name as one part of a path or one level of an MQTT topic: all but ASCII letters, digits, `-`,
 * `_` and `.` becomes %XX. */
struct escaped_name {
    char text[3 * SITE_MAX_NAME + 1];
};

struct escaped_name name_escape(const char *name);
