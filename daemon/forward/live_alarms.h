/* What is known of the alarms without the database. A process has one, which any thread may use.
 * No function waits for the disk or the network. */
#pragma once

#include "base/error.h"
#include "model/site.h"

struct live_alarms;

/* The site must outlive it. */
int live_alarms_new(const struct site *site, struct live_alarms **live, struct error *err);
void live_alarms_free(struct live_alarms *live);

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

DEFINE_CLEANUP(struct live_alarms *, live_alarms_free)
