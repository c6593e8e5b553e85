/* Decides what a recipient is sent next, and when. This is pure: the caller gives the time.
 *
 * Each alarm offers one message, normally its oldest, and the most urgent offer goes first. A
 * message that has never been tried waits for no back-off. While a recipient fails, the most urgent
 * offer is retried with a growing pause, and the others only now and then, just after it: so the
 * red is the first to arrive when the receiver returns, and yet cannot block them. */
#pragma once

#include "forward/notify/recipient.h"

struct offer {
    const struct alarm_queue *queue;
    struct queued *message; /* if it is not the queue's first, it overtakes those before it */
};

/* What the alarm would send now. False while it waits for a transfer of its own; `*again_us` is
 * then lowered to when it stops waiting. */
bool send_plan_offer(const struct recipient *recipient, const struct alarm_queue *queue,
                     int64_t now_us, struct offer *offer, int64_t *again_us);

/* The offer with which to start a transfer now. If there is none, `*again_us` is lowered to when
 * there may be one without any news. */
bool send_plan_next(const struct recipient *recipient, int64_t now_us, struct offer *offer,
                    int64_t *again_us);

/* The pause before the next try, for something that has been failing this long. */
int64_t send_plan_pause_us(int64_t failing_us, enum urgency urgency);
