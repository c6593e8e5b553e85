#include "forward/messages/row_merge.h"

#include "alarm/inputs.h"
#include "base/log.h"
#include "base/text.h"

/* A daemon that has just made a new database may be about to say that it still has a row. */
#define LOST_GRACE_US (2 * US_PER_S)

enum row_origin {
    LIVE,
    STORED,
};

/* The forwarder's own rows come only once, so they need no record. */
static int put_behind(struct telling *telling, const struct alarm_row *row, bool ended_live,
                      bool ended_stored, struct error *err)
{
    if (live_row_is_own(row))
        return 0;
    struct past_row *past = past_rows_add(&telling->state->past, row);
    if (!past)
        return error_no_memory(err);
    past->stored |= row->id != 0;
    past->ended_live |= ended_live;
    past->ended_stored |= ended_stored;
    telling->changed = true;
    return 0;
}

static int note_end(struct telling *telling, const struct alarm_row *row, enum row_origin source,
                    struct error *err)
{
    const bool ended = row->cleared_ms != 0;
    return put_behind(telling, row, ended && source == LIVE, ended && source == STORED, err);
}

/* A row that ends as another begins stays until that one is seen. */
static int end_if_over(struct telling *telling, const struct open_alarm *open,
                       enum row_origin source, struct error *err)
{
    const int r = note_end(telling, &open->row, source, err);
    return r < 0 || open->row.followed ? r : telling_end(telling, open, MESSAGE_ENDED, err);
}

static int update(struct telling *telling, struct open_alarm *open, const struct alarm_row *row,
                  enum row_origin source, struct error *err)
{
    const struct alarm_row before = open->row;
    /* The database lacks the present value of a row that is open. */
    if (row->cleared_ms != 0 || (source == LIVE && before.cleared_ms == 0))
        open->row = *row;
    open->row.id = source == STORED ? row->id : before.id;
    open->row.acknowledged_ms = MAX(row->acknowledged_ms, before.acknowledged_ms);
    if (source == STORED || live_view_is_subscribed(telling->view)) {
        telling->changed |= open->lost;
        open->lost = false;
    }
    telling->changed |=
        open->row.id != before.id || open->row.acknowledged_ms != before.acknowledged_ms;
    if (row->cleared_ms == 0 || (before.cleared_ms != 0 && row->followed))
        return 0;
    return end_if_over(telling, open, source, err);
}

int row_merge_gone(struct telling *telling, const struct open_alarm *open, struct error *err)
{
    struct open_alarm gone = *open;
    /* An alarm that has left the configuration is not `known`. */
    gone.row.withdrawn = gone.row.kind == ROW_UNKNOWN && !alarm_find(telling->site, gone.row.name);
    gone.row.cleared_ms = telling->now_ms;
    const int r = put_behind(telling, &gone.row, false, false, err);
    return r < 0 ? r
                 : telling_end(telling, &gone, gone.row.withdrawn ? MESSAGE_ENDED : MESSAGE_RESET,
                               err);
}

/* A daemon that is restarted raises again, under a new uid, what it could not store or read. */
static bool continues(const struct alarm_row *row, const struct open_alarm *open)
{
    return row->kind != ROW_LEVEL ||
           (!text_equal(row->follows_uid, open->row.uid) && !open->lost &&
            row->level == open->row.level && row->low_side == open->row.low_side &&
            alarm_row_continues(row, &open->row));
}

static int begin(struct telling *telling, const struct alarm_row *row, enum row_origin source,
                 enum beginning how, struct error *err)
{
    const struct open_alarm *open = open_alarms_find(&telling->state->open, row);
    int r = open ? put_behind(telling, &open->row, source == LIVE, false, err) : 0;
    if (r >= 0 && open && continues(row, open))
        how = CONTINUES;
    else if (r >= 0 && open && open->row.id == 0 && open->row.cleared_ms == 0 &&
             !text_equal(row->follows_uid, open->row.uid))
        r = telling_end(telling, open, MESSAGE_RESET, err);
    if (r >= 0)
        r = telling_begin(telling, row, how, err);
    if (r < 0 || row->cleared_ms == 0)
        return r;
    return end_if_over(telling, open_alarms_find(&telling->state->open, row), source, err);
}

/* Whether a row has ended before the one that is open in its place began. */
static bool is_overtaken(const struct alarm_row *row, const struct open_alarm *open)
{
    if (row->cleared_ms == 0 || open->lost || text_equal(row->follows_uid, open->row.uid))
        return false;
    return row->id != 0 && open->row.id != 0 ? row->id < open->row.id
                                             : row->raised_ms < open->row.raised_ms;
}

static int see(struct telling *telling, const struct alarm_row *row, enum row_origin source,
               struct error *err)
{
    struct notify_state *state = telling->state;
    struct open_alarm *open = open_alarms_find(&state->open, row);
    if (open && alarm_row_is_same(&open->row, row))
        return update(telling, open, row, source, err);
    if (past_rows_find(&state->past, row))
        return note_end(telling, row, source, err);

    if (open && is_overtaken(row, open)) {
        /* Its end would be the last word on an alarm that is open. */
        if (open->told) {
            log_warning("%s: an earlier %s of %s is not sent, since a later one has been",
                        telling->destination->name, alarm_level_name(row->level), row->name);
            return note_end(telling, row, source, err);
        }
        open_alarms_remove(&state->open, row); /* it will be seen again */
    }
    return begin(telling, row, source, BEGINS, err);
}

/* A source that has a row open after its end may only be behind the other. But one that has itself
 * shown the end has gone back: the daemon was killed before it stored it, or the database was
 * restored. */
static bool has_gone_back(const struct past_row *past, enum row_origin source)
{
    return source == LIVE ? past->ended_live || !past->ended_stored
                          : past->ended_stored || !past->ended_live;
}

static int see_open(struct telling *telling, const struct alarm_row *row, enum row_origin source,
                    bool believed, struct error *err)
{
    struct notify_state *state = telling->state;
    struct open_alarm *open = open_alarms_find(&state->open, row);
    const struct past_row *past = past_rows_find(&state->past, row);
    if (!past)
        return see(telling, row, source, err);
    if (!believed || !has_gone_back(past, source))
        return 0;
    past_rows_remove(&state->past, past);
    if (!open || !alarm_row_is_same(&open->row, row))
        return begin(telling, row, source, BEGINS_AGAIN, err);
    /* It was waiting for a follower that never came. */
    open->row = *row;
    telling->changed = true;
    return 0;
}

int row_merge_live(struct telling *telling, const struct alarm_row *row, struct error *err)
{
    const struct live_view *view = telling->view;
    if (row->cleared_ms == 0)
        return see_open(telling, row, LIVE,
                        live_view_is_subscribed(view) && !live_view_is_undecided(view, row), err);
    const int64_t first_start_ms = telling->state->first_start_ms;
    const struct open_alarm *open = open_alarms_find(&telling->state->open, row);
    if (row->cleared_ms < first_start_ms &&
        (!open || text_equal(open->row.follows_uid, row->uid) || is_overtaken(row, open)))
        return note_end(telling, row, LIVE, err);
    return see(telling, row, LIVE, err);
}

/* Finds each open row that the database had, or that it has it no longer. */
static int review(struct telling *telling, const struct unsent_alarms *unsent, struct error *err)
{
    struct open_alarms *all = &telling->state->open;
    for (struct open_alarm *open = all->each; open < all->each + all->count; open++)
        if (open->row.id != 0 && !alarm_rows_find(&unsent->again, &open->row)) {
            open->row.id = 0;
            /* Only the daemon can say that an unknown or a fault is over. */
            open->lost = open->row.kind == ROW_LEVEL;
            telling->changed = true;
            open->lost_us = 0;
        }

    int r = 0;
    for (size_t i = 0; r >= 0 && i < unsent->again.count; i++) {
        const struct alarm_row *row = &unsent->again.each[i];
        struct open_alarm *open = open_alarms_find(all, row);
        if (open && alarm_row_is_same(&open->row, row))
            r = update(telling, open, row, STORED, err);
    }
    return r;
}

/* Without the daemon, the database has the last word on the rows that it has lost. Returns 1 while
 * it is too soon for that. */
static int end_lost(struct telling *telling, const struct unsent_alarms *unsent, struct error *err)
{
    struct open_alarms *all = &telling->state->open;
    int r = 0;
    for (size_t i = 0; r == 0 && i < all->count;) {
        struct open_alarm *open = &all->each[i];
        if (!open->lost || alarm_rows_find(&unsent->added, &open->row) ||
            alarm_rows_find(&unsent->open, &open->row)) {
            i++;
            continue;
        }
        if (open->lost_us == 0)
            open->lost_us = clock_now_us();
        const bool too_soon = telling->view->stream != STREAM_REFUSED &&
                              clock_now_us() - open->lost_us < LOST_GRACE_US;
        r = too_soon ? 1 : row_merge_gone(telling, open, err);
    }
    return r;
}

/* Rows that were open before the first start, or that a restore has opened again. */
static int adopt(struct telling *telling, const struct unsent_alarms *unsent, struct error *err)
{
    const struct live_view *view = telling->view;
    int r = 0;
    for (size_t i = 0; r >= 0 && i < unsent->open.count; i++) {
        const struct alarm_row *row = &unsent->open.each[i];
        const struct open_alarm *open = open_alarms_find(&telling->state->open, row);
        if (row->id <= unsent->start_id &&
            (!open || open->lost || alarm_row_is_same(&open->row, row)))
            r = see_open(telling, row, STORED,
                         !live_view_is_subscribed(view) || alarm_rows_find(&view->open, row), err);
    }
    return r;
}

/* The cursor passes a row once, and it may be open then. */
static void note_stored_ends(struct past_rows *past, const struct alarm_rows *open)
{
    for (struct past_row *row = past->each; row < past->each + past->count; row++) {
        if (!row->stored || row->ended_stored)
            continue;
        row->ended_stored = true;
        for (size_t i = 0; row->ended_stored && i < open->count; i++)
            row->ended_stored = past_row_digest(&open->each[i]) != row->digest;
    }
}

int row_merge_stored(struct telling *telling, const struct unsent_alarms *unsent, struct error *err)
{
    struct notify_state *state = telling->state;
    int r = review(telling, unsent, err);
    if (r >= 0 && !live_view_is_subscribed(telling->view) &&
        (r = end_lost(telling, unsent, err)) > 0)
        return 1;
    if (r >= 0)
        r = adopt(telling, unsent, err);
    for (size_t i = 0; r >= 0 && i < unsent->added.count; i++)
        r = see(telling, &unsent->added.each[i], STORED, err);
    if (r < 0)
        return r;
    note_stored_ends(&state->past, &unsent->open);
    telling->changed |= !text_equal(state->cursor.log.text, unsent->cursor.log.text) ||
                        !checksums_equal(&state->cursor.seen, &unsent->cursor.seen);
    state->cursor = unsent->cursor;
    return 0;
}

int row_merge_urgent(struct telling *telling, const struct alarm_rows *open, struct error *err)
{
    int r = 0;
    for (size_t i = 0; r >= 0 && i < open->count; i++) {
        struct alarm_row row = open->each[i];
        const struct open_alarm *before = open_alarms_find(&telling->state->open, &row);
        if (row.kind != ROW_LEVEL || row.level != LEVEL_RED ||
            (before && before->row.level == LEVEL_RED) || telling_is_waiting(telling, row.name) ||
            past_rows_find(&telling->state->past, &row))
            continue;
        if (before)
            text_copy(row.follows_uid, sizeof(row.follows_uid), before->row.uid);
        row.id = 0; /* until the cursor reaches it */
        r = begin(telling, &row, LIVE, BEGINS, err);
    }
    return r;
}
