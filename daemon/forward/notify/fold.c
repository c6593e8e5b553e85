#include "forward/notify/fold.h"

#define LONG_QUEUE 10

/* Folds those from `first` on that are about the same state as it. */
static size_t fold_state(const struct alarm_queue *queue, struct queued *first)
{
    struct queued *first_red = NULL, *last_red = NULL, *last = first;
    for (struct queued *each = first; each < queue->messages + queue->count; each++) {
        if (!message_same_state(&first->entry->message, &each->entry->message))
            continue;
        last = each;
        if (each->entry->urgency == URGENCY_RED) {
            first_red = first_red ? first_red : each;
            last_red = each;
        }
    }

    size_t folded = 0, carried = 0;
    for (struct queued *each = first; each <= last; each++) {
        if (!message_same_state(&first->entry->message, &each->entry->message))
            continue;
        if (each == (first_red ? first_red : first) || each == last_red || each == last ||
            each->copy->sending > 0) {
            each->copy->folded += carried;
            carried = 0;
        } else {
            carried += each->copy->folded + 1;
            folded++;
            outbox_set_done(each->entry, each->copy);
        }
    }
    return folded;
}

static bool is_first_of_its_state(const struct alarm_queue *queue, size_t index)
{
    for (size_t i = 0; i < index; i++)
        if (message_same_state(&queue->messages[i].entry->message,
                               &queue->messages[index].entry->message))
            return false;
    return true;
}

bool fold_queues(const struct recipient *recipient, bool outbox_full)
{
    size_t folded = 0;
    for (size_t i = 0; i < recipient->queue_count; i++) {
        const struct alarm_queue *queue = &recipient->queues[i];
        const size_t length = recipient->destination->kind == DESTINATION_SMTP
                                  ? queue->count
                                  : (size_t)(alarm_queue_most_urgent(queue) - queue->messages);
        if (length <= LONG_QUEUE && !outbox_full)
            continue;
        for (size_t j = 0; j < queue->count; j++)
            if (is_first_of_its_state(queue, j))
                folded += fold_state(queue, &queue->messages[j]);
    }
    return folded > 0;
}
