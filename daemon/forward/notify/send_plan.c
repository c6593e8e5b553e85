#include "forward/notify/send_plan.h"

#define NEVER INT64_MAX
#define SHORTEST_PAUSE_US (500 * US_PER_MS)
#define RED_PAUSE_US (20 * US_PER_S)
#define LONGEST_PAUSE_US (5 * MS_PER_MIN * US_PER_MS)
/* How long an alarm's own message that fails or hangs may hold up its red, and its other news. */
#define RED_OVERTAKES_US (3 * US_PER_S)
#define OTHER_OVERTAKES_US (60 * US_PER_S)
/* The least time between tries of a message that is not the most urgent. */
#define SECOND_PLACE_US (5 * US_PER_S)

int64_t send_plan_pause_us(int64_t failing_us, enum urgency urgency)
{
    const int64_t longest_us = urgency == URGENCY_RED
                                   ? RED_PAUSE_US
                                   : MIN(MAX(failing_us / 30, RED_PAUSE_US), LONGEST_PAUSE_US);
    return MIN(MAX(failing_us, SHORTEST_PAUSE_US), longest_us);
}

static bool has_come(int64_t due_us, int64_t now_us, int64_t *again_us)
{
    if (due_us > now_us)
        *again_us = MIN(*again_us, due_us);
    return due_us <= now_us;
}

/* A red whose transfer hangs is sent again beside it, since the receiver may be back. A command is
 * not: it may be a siren that is still sounding. */
static int64_t busy_until_us(const struct recipient *recipient, const struct alarm_queue *queue,
                             bool has_red)
{
    int64_t until_us = 0;
    for (const struct queued *each = queue->messages; each < queue->messages + queue->count;
         each++) {
        if (each->copy->sending == 0)
            continue;
        const bool red = each->entry->urgency == URGENCY_RED;
        if (!has_red || (red && recipient->destination->kind == DESTINATION_COMMAND))
            return NEVER;
        until_us = MAX(until_us, each->copy->tried_us + (red ? RED_PAUSE_US : RED_OVERTAKES_US));
    }
    return until_us;
}

/* The two are tried by turns, the oldest first, so order is kept if the receiver was merely down.
 */
static bool overtakes(const struct queued *later, const struct queued *oldest, int64_t after_us,
                      int64_t now_us)
{
    const struct outbox_copy *stuck = oldest->copy;
    const bool blocks =
        stuck->sending > 0 || (stuck->seen && stuck->tried_us > later->entry->added_us);
    return blocks && later->copy->tried_us < stuck->tried_us &&
           stuck->first_tried_us + after_us <= (stuck->sending > 0 ? now_us : stuck->tried_us);
}

bool send_plan_offer(const struct recipient *recipient, const struct alarm_queue *queue,
                     int64_t now_us, struct offer *offer, int64_t *again_us)
{
    struct queued *oldest = queue->messages, *later = NULL;
    for (size_t i = queue->count; i-- > 1;)
        if (queue->messages[i].entry->urgency == URGENCY_RED)
            later = &queue->messages[i];
    const bool has_red = later || oldest->entry->urgency == URGENCY_RED;
    if (!has_come(busy_until_us(recipient, queue, has_red), now_us, again_us))
        return false;

    if (!has_red && queue->count > 1)
        later = oldest + 1;
    const int64_t after_us = has_red ? RED_OVERTAKES_US : OTHER_OVERTAKES_US;
    *offer =
        (struct offer){queue, later && overtakes(later, oldest, after_us, now_us) ? later : oldest};
    return true;
}

static enum urgency urgency_of(const struct offer *offer)
{
    return alarm_queue_most_urgent(offer->queue)->entry->urgency;
}

/* Alarms take turns with their reds, so that one that flaps does not keep out another's first. */
static bool goes_before(const struct offer *a, const struct offer *b)
{
    if (urgency_of(a) != urgency_of(b))
        return urgency_of(a) > urgency_of(b);
    if (urgency_of(a) == URGENCY_RED && a->message->copy->turn != b->message->copy->turn)
        return a->message->copy->turn < b->message->copy->turn;
    if (a->message->entry->urgency != b->message->entry->urgency)
        return a->message->entry->urgency > b->message->entry->urgency;
    return a->message->entry < b->message->entry;
}

/* When the alarm last got something that is worth a try at once. */
static int64_t news_us(const struct offer *offer)
{
    return MAX(offer->message->entry->added_us,
               alarm_queue_most_urgent(offer->queue)->entry->added_us);
}

static bool is_fresh(const struct offer *offer)
{
    return offer->message->copy->tried_us < news_us(offer);
}

/* What the choice for one alarm needs to know of the others. */
struct rivals {
    struct offer first; /* the most urgent offer that is not suspect; zeroed if none */
    int64_t news_us;    /* the latest of the fresh offers */
    int64_t newest_us;  /* when the newest message was added */
};

static struct rivals find_rivals(const struct recipient *recipient, int64_t now_us,
                                 int64_t *again_us)
{
    struct rivals rivals = {0};
    for (size_t i = 0; i < recipient->queue_count; i++) {
        const struct alarm_queue *queue = &recipient->queues[i];
        struct offer offer;
        rivals.newest_us = MAX(rivals.newest_us, queue->messages[queue->count - 1].entry->added_us);
        if (!send_plan_offer(recipient, queue, now_us, &offer, again_us))
            continue;
        if (is_fresh(&offer))
            rivals.news_us = MAX(rivals.news_us, news_us(&offer));
        else if (!offer.message->copy->suspect &&
                 (!rivals.first.queue || goes_before(&offer, &rivals.first)))
            rivals.first = offer;
    }
    return rivals;
}

static int64_t mail_due_us(const struct recipient *recipient, const struct alarm_queue *queue,
                           int64_t newest_us)
{
    int64_t due_us = NEVER;
    for (size_t i = 0; i < queue->count; i++)
        due_us = MIN(due_us, mail_limit_due_us(&recipient->mail_limit, queue->messages[i].entry,
                                               i + 1 == queue->count, newest_us));
    return due_us;
}

static int64_t due_us(const struct recipient *recipient, const struct offer *offer,
                      const struct rivals *rivals)
{
    const struct outbox_copy *copy = offer->message->copy;
    const int64_t tried_us = copy->tried_us;
    const enum urgency urgency = urgency_of(offer);
    if (offer->message != offer->queue->messages || copy->sending > 0)
        return 0;
    if (recipient->destination->kind == DESTINATION_SMTP && copy->first_tried_us == 0)
        return mail_due_us(recipient, offer->queue, rivals->newest_us);
    if (is_fresh(offer))
        return 0;
    const int64_t own_pause_us = send_plan_pause_us(tried_us - copy->first_tried_us, urgency);
    if (copy->suspect)
        return tried_us + own_pause_us;
    if (recipient->failing_since_us == 0)
        return 0;
    if (offer->queue == rivals->first.queue)
        return tried_us < rivals->news_us
                   ? 0
                   : tried_us + send_plan_pause_us(tried_us - recipient->failing_since_us, urgency);
    const int64_t gap_us =
        urgency == URGENCY_RED ? SECOND_PLACE_US : MAX(own_pause_us, SECOND_PLACE_US);
    return rivals->first.queue && tried_us + gap_us <= rivals->first.message->copy->tried_us
               ? 0
               : NEVER;
}

/* One transfer at a time keeps messages in order and lets mails merge. Another starts beside it
 * only when it is slow, and there is always more room for a red, and for a first try. */
static int64_t room_us(const struct recipient *recipient, const struct offer *offer)
{
    const bool red = urgency_of(offer) == URGENCY_RED;
    const size_t quarters = (red ? 3U : 1U) + is_fresh(offer);
    if (recipient->job_count >= RECIPIENT_MOST_JOBS / 4 * quarters)
        return NEVER;
    int64_t patience_us = red ? 250 * US_PER_MS : US_PER_S;
    if (recipient->destination->kind == DESTINATION_COMMAND)
        patience_us = RED_OVERTAKES_US;
    int64_t from_us = recipient->hold_until_us;
    for (size_t i = 0; i < recipient->job_count; i++)
        if (!recipient->jobs[i]->settled)
            from_us = MAX(from_us, recipient->jobs[i]->started_us + patience_us);
    return from_us;
}

bool send_plan_next(const struct recipient *recipient, int64_t now_us, struct offer *offer,
                    int64_t *again_us)
{
    const struct rivals rivals = find_rivals(recipient, now_us, again_us);
    struct offer best = {0}, each;
    for (size_t i = 0; i < recipient->queue_count; i++) {
        if (!send_plan_offer(recipient, &recipient->queues[i], now_us, &each, again_us))
            continue;
        const int64_t from_us = MAX(due_us(recipient, &each, &rivals), room_us(recipient, &each));
        if (has_come(from_us, now_us, again_us) && (!best.queue || goes_before(&each, &best)))
            best = each;
    }
    if (best.queue)
        *offer = best;
    return best.queue != NULL;
}
