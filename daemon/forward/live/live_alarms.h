/* What is known of the alarms without the database: what the daemon says on its socket, and the
 * faults that the forwarder finds itself. A process has one, which any thread may use. No function
 * waits for the disk or the network. */
#pragma once

#include "forward/live/live_view.h"

struct live_alarms;

/* The site must outlive it. */
int live_alarms_new(const struct site *site, struct live_alarms **live, struct error *err);
void live_alarms_free(struct live_alarms *live);

/* Whether the site has a destination that uses it. */
bool live_alarms_is_needed(const struct live_alarms *live);

/* An eventfd that is written whenever there is news for the destination of this name, or -1 if it
 * gets none. Whoever waits for it reads it, and does not close it. */
int live_alarms_wake_fd(const struct live_alarms *live, const char *destination);

/* Says how a `notify` destination stands: `problem` is what is wrong, in words for a person, or
 * NULL if nothing is. Every other `notify` destination gets one `fault` when a problem begins, and
 * one `fault_ended` when it ends. Further calls only change the words, so call it as often as you
 * like.
 *
 * A fault that an earlier run told of stays open until the first call for its destination. So after
 * a start, call it as soon as the answer is known, with NULL too, but no sooner.
 *
 * What becomes of a message for which message_is_about_delivery() holds must never begin a problem,
 * or two destinations could report each other for ever. */
void live_alarms_set_delivery_fault(struct live_alarms *live, const char *destination,
                                    const char *problem);

/* Begins the `daemon` fault or changes its words; or, if `problem` is NULL, ends it. */
void live_alarms_set_daemon_fault(struct live_alarms *live, int64_t raised_ms, const char *problem);

/* Takes in an item of `subscribe`. After a failure, subscribe again. */
int live_alarms_take_item(struct live_alarms *live, const json_t *item, struct error *err);
void live_alarms_set_stream(struct live_alarms *live, enum live_stream stream);

/* Fills a zeroed view, which the caller clears even after a failure. */
int live_alarms_look(struct live_alarms *live, const char *destination, struct live_view *view,
                     struct error *err);

/* Gives the oldest of the view's `ended_count` rows, and counts it off. A `notify` destination gets
 * each once. False if none is left, or if so many waited that they have been dropped. */
bool live_alarms_next_ended(struct live_alarms *live, const char *destination,
                            struct live_view *view, struct alarm_row *row);

DEFINE_CLEANUP(struct live_alarms *, live_alarms_free)
