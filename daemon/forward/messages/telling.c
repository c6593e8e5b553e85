#include "forward/messages/telling.h"

#include "base/array.h"
#include "base/text.h"

static int post(struct telling *telling, struct message_topic topic, struct error *err)
{
    AUTO_MESSAGE struct message message = {0};
    const struct live_view *view = telling->view;
    topic.stale = view->stream != STREAM_UP || !alarm_rows_find(&view->open, topic.row);
    const int r = message_about(&topic, telling->site->name, telling->now_ms, &message, err);
    telling->changed = true;
    return r < 0 ? r : outbox_add(&telling->state->outbox, &message, err);
}

static bool wants(const struct telling *telling, const struct alarm_row *row)
{
    return row->kind == ROW_LEVEL ? telling->destination->levels[row->level]
                                  : telling->destination->faults;
}

/* Tells of `now`, and sets its `told`. Whoever was told of `before`, which may be NULL, also hears
 * what became of it. */
static int announce(struct telling *telling, const struct open_alarm *before,
                    struct open_alarm *now, bool again, struct error *err)
{
    struct alarm_row row = now->row;
    enum message_kind kind = MESSAGE_BEGUN;
    if (before && row.kind == ROW_LEVEL && row.low_side == before->row.low_side &&
        row.level != before->row.level)
        kind = row.level > before->row.level ? MESSAGE_WORSENED : MESSAGE_EASED;
    if (before && row.began.cause == ALARM_CAUSE_READING &&
        before->row.ended.cause > ALARM_CAUSE_BEYOND_RANGE)
        row.began = before->row.ended;

    const bool knew = before && before->told;
    now->told = wants(telling, &row) || (knew && kind != MESSAGE_EASED);
    now->noticed_ms = telling->now_ms;
    if (!now->told && !knew)
        return 0;
    return post(telling, (struct message_topic){.kind = kind, .row = &row, .again = again}, err);
}

static bool is_shelved(const struct telling *telling, const char *name, int64_t ts_ms)
{
    const struct notify_state *state = telling->state;
    for (const struct shelf *shelf = state->shelves; shelf < state->shelves + state->shelf_count;
         shelf++)
        if (text_equal(shelf->name, name) && (shelf_holds(shelf, telling->now_ms) ||
                                              (ts_ms >= shelf->from_ms && ts_ms < shelf->until_ms)))
            return true;
    return false;
}

/* Notes what the destination has last heard in this row's place, unless that is noted already. */
static int hold(struct telling *telling, const struct alarm_row *row, struct error *err)
{
    struct notify_state *state = telling->state;
    if (open_alarms_find(&state->held, row))
        return 0;
    const struct open_alarm *open = open_alarms_find(&state->open, row);
    struct open_alarm heard = open ? *open : (struct open_alarm){.row = *row};
    if (!open)
        heard.row.raised_ms = 0;
    telling->changed = true;
    return open_alarms_put(&state->held, &heard, err);
}

static int release(struct telling *telling, const struct open_alarm *heard, struct error *err)
{
    struct open_alarm *open = open_alarms_find(&telling->state->open, &heard->row);
    const struct open_alarm *before = heard->row.raised_ms != 0 && !heard->ended ? heard : NULL;
    int r = 0;
    if (open && before &&
        (open->row.kind != ROW_LEVEL || alarm_row_is_same(&open->row, &before->row))) {
        open->noticed_ms = telling->now_ms;
        if (open->told)
            r = post(telling, (struct message_topic){.kind = MESSAGE_UNSHELVED, .row = &open->row},
                     err);
    } else if (open) {
        r = announce(telling, before, open, false, err);
    }
    /* An old ending would only mislead someone who has just been told that it is open. */
    if (r >= 0 && heard->ended && heard->told && !(open && open->told))
        r = post(
            telling,
            (struct message_topic){.kind = heard->ending, .row = &heard->row, .lost = heard->lost},
            err);
    if (r >= 0)
        open_alarms_remove(&telling->state->held, &heard->row);
    telling->changed = true;
    return r;
}

/* Returns 1 if what happened to the row at that time is held back. */
static int pass_shelf(struct telling *telling, const struct alarm_row *row, int64_t ts_ms,
                      struct error *err)
{
    if (is_shelved(telling, row->name, ts_ms)) {
        const int r = hold(telling, row, err);
        return r < 0 ? r : 1;
    }
    const struct open_alarm *heard = open_alarms_find(&telling->state->held, row);
    return heard ? release(telling, heard, err) : 0;
}

int telling_begin(struct telling *telling, const struct alarm_row *row, enum beginning how,
                  struct error *err)
{
    int r = pass_shelf(telling, row, row->raised_ms, err);
    const struct open_alarm *before = open_alarms_find(&telling->state->open, row);
    struct open_alarm now = {.row = *row};
    if (before) {
        now.told = before->told;
        now.noticed_ms = before->noticed_ms;
    }
    if (r == 0 && how != CONTINUES)
        r = announce(telling, before, &now, how == BEGINS_AGAIN, err);
    telling->changed = true;
    return r < 0 ? r : open_alarms_put(&telling->state->open, &now, err);
}

int telling_end(struct telling *telling, const struct open_alarm *open, enum message_kind kind,
                struct error *err)
{
    const struct alarm_row *row = &open->row;
    int r =
        pass_shelf(telling, row, kind == MESSAGE_RESET ? telling->now_ms : row->cleared_ms, err);
    struct open_alarm *heard = r > 0 ? open_alarms_find(&telling->state->held, row) : NULL;
    if (heard && !heard->ended)
        *heard = (struct open_alarm){
            .row = *row, .told = heard->told, .lost = open->lost, .ended = true, .ending = kind};
    if (r == 0 && open->told)
        r = post(telling, (struct message_topic){.kind = kind, .row = row, .lost = open->lost},
                 err);
    if (r < 0)
        return r;
    open_alarms_remove(&telling->state->open, row);
    telling->changed = true;
    return 0;
}

bool telling_is_waiting(const struct telling *telling, const char *name)
{
    const struct outbox *outbox = &telling->state->outbox;
    for (size_t i = 0; i < outbox->count; i++)
        if (outbox->entries[i].done_count == 0 &&
            text_equal(outbox->entries[i].message.alarm, name))
            return true;
    return false;
}

int telling_remind(struct telling *telling, struct open_alarm *open, struct error *err)
{
    const struct alarm_row *row = &open->row;
    const int64_t repeat_ms = telling->destination->repeat_ms;
    /* A clock that steps back brings one reminder early, rather than none for years. */
    if (repeat_ms == 0 || !open->told || row->acknowledged_ms != 0 || row->cleared_ms != 0 ||
        llabs(telling->now_ms - open->noticed_ms) < repeat_ms ||
        is_shelved(telling, row->name, telling->now_ms) || telling_is_waiting(telling, row->name))
        return 0;
    open->noticed_ms = telling->now_ms;
    return post(telling, (struct message_topic){.kind = MESSAGE_REMINDER, .row = row}, err);
}

static bool has_shelf(const struct shelf *shelves, size_t count, const struct shelf *shelf)
{
    for (size_t i = 0; i < count; i++)
        if (text_equal(shelves[i].name, shelf->name) && shelves[i].from_ms == shelf->from_ms &&
            shelves[i].until_ms == shelf->until_ms)
            return true;
    return false;
}

static void drop_shelf(struct telling *telling, size_t index)
{
    struct notify_state *state = telling->state;
    state->shelves[index] = state->shelves[--state->shelf_count];
    telling->changed = true;
}

int telling_set_shelves(struct telling *telling, const struct shelf *shelves, size_t count,
                        struct error *err)
{
    struct notify_state *state = telling->state;
    for (size_t i = state->shelf_count; i-- > 0;)
        if (state->shelves[i].until_ms > telling->now_ms &&
            !has_shelf(shelves, count, &state->shelves[i]))
            drop_shelf(telling, i);
    for (size_t i = 0; i < count; i++) {
        if (!shelf_holds(&shelves[i], telling->now_ms) ||
            has_shelf(state->shelves, state->shelf_count, &shelves[i]))
            continue;
        struct shelf *added = ARRAY_ADD(state->shelves, state->shelf_count);
        if (!added)
            return error_no_memory(err);
        *added = shelves[i];
        telling->changed = true;
    }
    return 0;
}

int telling_release(struct telling *telling, struct error *err)
{
    struct notify_state *state = telling->state;
    for (size_t i = state->shelf_count; i-- > 0;)
        if (!shelf_holds(&state->shelves[i], telling->now_ms))
            drop_shelf(telling, i);

    int r = 0;
    for (size_t i = 0; r >= 0 && i < state->open.count; i++)
        if (is_shelved(telling, state->open.each[i].row.name, telling->now_ms))
            r = hold(telling, &state->open.each[i].row, err);
    for (size_t i = 0; r >= 0 && i < state->held.count;)
        if (is_shelved(telling, state->held.each[i].row.name, telling->now_ms))
            i++;
        else
            r = release(telling, &state->held.each[i], err);
    return r;
}
