/* Decides what one `notify` destination is told as rows begin and end, by its `levels`, `faults`
 * and `repeat`, and by the shelves. It keeps the state's `open`, `held` and `shelves`, and adds to
 * the outbox. Each row comes here once and in order, which row_merge.h sees to. */
#pragma once

#include "forward/live/live_view.h"
#include "forward/notify/notify_state.h"

/* One turn's work. */
struct telling {
    const struct site *site;
    const struct destination *destination;
    struct notify_state *state;
    const struct live_view *view;
    int64_t now_ms;
    bool changed; /* the state should be saved */
};

/* How a row comes to be open. */
enum beginning {
    BEGINS,       /* after the row in its place, if there is one */
    BEGINS_AGAIN, /* the same, though it was over */
    CONTINUES,    /* under a new uid, which is no news */
};

int telling_begin(struct telling *telling, const struct alarm_row *row, enum beginning how,
                  struct error *err);

/* Removes it. `kind` is MESSAGE_ENDED or MESSAGE_RESET. */
int telling_end(struct telling *telling, const struct open_alarm *open, enum message_kind kind,
                struct error *err);

/* Sends a reminder if one is due. */
int telling_remind(struct telling *telling, struct open_alarm *open, struct error *err);

/* The shelves that hold now. One that has run out covers the rows of its time until
 * telling_release(). */
int telling_set_shelves(struct telling *telling, const struct shelf *shelves, size_t count,
                        struct error *err);

/* Once the rows are up to date: says how things stand wherever a shelf has ended. */
int telling_release(struct telling *telling, struct error *err);

/* Whether a message about this name has reached no recipient yet. */
bool telling_is_waiting(const struct telling *telling, const char *name);
