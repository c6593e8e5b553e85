#include "forward/messages/outbox_fill.h"

#include "base/timetext.h"
#include "forward/messages/row_merge.h"

/* How long live rows wait for older ones that only the database has. */
#define CATCH_UP_US (500 * US_PER_MS)
/* After this, the database is taken to be out of reach. */
#define UNREADABLE_US (10 * US_PER_S)

static bool is_full(const struct notify_state *state)
{
    return state->outbox.count >= OUTBOX_FULL;
}

static int ask(struct telling *telling, struct error *err)
{
    struct notify_state *state = telling->state;
    struct alarm_query query = {
        .cursor = state->cursor,
        /* A row makes two messages. */
        .max_rows = is_full(state) ? 0 : (OUTBOX_FULL - state->outbox.count + 1) / 2,
        .ids = calloc(state->open.count + 1, sizeof(*query.ids)),
    };
    if (!query.ids)
        return error_no_memory(err);
    for (size_t i = 0; i < state->open.count; i++)
        if (state->open.each[i].row.id != 0)
            query.ids[query.id_count++] = state->open.each[i].row.id;
    alarm_reader_ask(state->reads.reader, &query);
    state->reads.asked_us = clock_now_us();
    state->reads.asked_gaps = telling->view->gaps;
    return 0;
}

/* Returns 1 if the read has ended by that time, well or not. */
static int take(struct telling *telling, int64_t until_us, struct error *err)
{
    struct database_reads *reads = &telling->state->reads;
    CLEANUP(unsent_alarms_clear) struct unsent_alarms unsent = {0};
    int r = alarm_reader_take(reads->reader, until_us, &unsent, &reads->error);
    if (r == 0)
        return 0;
    reads->result = r;
    reads->asked_us = 0;
    reads->more = unsent.more;
    reads->caught_up = r > 0 && !unsent.more && reads->asked_gaps == telling->view->gaps;
    if (r > 0 || reads->failing_us == 0)
        reads->failing_us = r > 0 ? 0 : clock_now_us();
    if (r < 0)
        return 1;

    if (!telling->view->has_shelves)
        r = telling_set_shelves(telling, unsent.shelves, unsent.shelf_count, err);
    if (r >= 0)
        r = row_merge_stored(telling, &unsent, err);
    if (r != 0)
        reads->caught_up = reads->more = false;
    if (reads->more && is_full(telling->state) && !live_view_is_subscribed(telling->view))
        r = row_merge_urgent(telling, &unsent.open, err);
    return r < 0 ? r : 1;
}

/* Each read's end brings another turn, so only a backlog or a gap starts the next read at once. */
static int read_database(struct telling *telling, bool catch_up, struct error *err)
{
    struct database_reads *reads = &telling->state->reads;
    const int64_t until_us = catch_up ? clock_now_us() + CATCH_UP_US : 0;
    for (;;) {
        int r = reads->asked_us == 0 ? ask(telling, err) : 0;
        if (r >= 0)
            r = take(telling, MIN(until_us, reads->asked_us + CATCH_UP_US), err);
        if (r <= 0)
            return r;
        if (reads->asked_gaps == telling->view->gaps && (!reads->more || is_full(telling->state)))
            return 0;
    }
}

static bool is_out_of_reach(const struct database_reads *reads)
{
    const int64_t since_us = reads->failing_us != 0 ? reads->failing_us : reads->asked_us;
    return since_us != 0 && clock_now_us() - since_us >= UNREADABLE_US;
}

static bool is_live(const struct live_view *view, const struct open_alarm *open)
{
    return (live_view_is_subscribed(view) || live_row_is_own(&open->row)) &&
           alarm_rows_find(&view->open, &open->row);
}

/* Whether the daemon or the database says that it is still open. */
static bool is_vouched_for(const struct telling *telling, const struct open_alarm *open)
{
    return is_live(telling->view, open) || (open->row.id != 0 && telling->state->reads.result > 0);
}

/* Whether an open row that is not in the live view will never be seen to end. */
static bool is_gone(const struct telling *telling, const struct open_alarm *open)
{
    const struct live_view *view = telling->view;
    const struct database_reads *reads = &telling->state->reads;
    const bool undecided = live_view_is_undecided(view, &open->row);
    if (live_row_is_own(&open->row))
        return !undecided;
    if (open->row.id != 0 && open->row.cleared_ms == 0)
        return false;
    if (!reads->caught_up && !is_out_of_reach(reads))
        return false;
    /* A new database has no baselines, so the daemon may never decide. */
    return live_view_is_subscribed(view) && (!undecided || (open->lost && view->has_shelves));
}

static int review_open(struct telling *telling, struct error *err)
{
    const struct live_view *view = telling->view;
    struct open_alarms *all = &telling->state->open;
    int r = 0;
    for (size_t i = 0; r >= 0 && i < all->count;) {
        struct open_alarm *open = &all->each[i];
        if (!is_live(view, open) && is_gone(telling, open))
            r = row_merge_gone(telling, open, err);
        else
            i++;
    }
    if (r >= 0)
        r = telling_release(telling, err);
    for (struct open_alarm *open = all->each; r >= 0 && open < all->each + all->count; open++)
        if (is_vouched_for(telling, open))
            r = telling_remind(telling, open, err);
    return r;
}

static int read_live(struct telling *telling, struct live_alarms *live, struct live_view *view,
                     struct error *err)
{
    struct notify_state *state = telling->state;
    const struct database_reads *reads = &state->reads;
    /* A backlog in the database is older than these rows, and goes first while it moves. */
    if (!is_full(state) && reads->more && clock_now_us() - reads->asked_us < CATCH_UP_US)
        return 0;

    int r = 0;
    struct alarm_row row;
    while (r >= 0 && !is_full(state) &&
           live_alarms_next_ended(live, telling->destination->name, view, &row))
        r = row_merge_live(telling, &row, err);
    if (r >= 0 && is_full(state)) {
        if (live_view_is_subscribed(view))
            r = row_merge_urgent(telling, &view->open, err);
        return r < 0 ? r : telling_release(telling, err);
    }
    if (r < 0 || view->ended_count > 0)
        return r;

    for (size_t i = 0; r >= 0 && i < view->open.count; i++)
        r = row_merge_live(telling, &view->open.each[i], err);
    if (live_view_is_subscribed(view) && state->first_start_ms != 0) {
        state->first_start_ms = 0;
        telling->changed = true;
    }
    return r < 0 ? r : review_open(telling, err);
}

static int how_reads_stand(const struct site *site, const struct database_reads *reads,
                           struct error *err)
{
    const int64_t waited_us = reads->asked_us != 0 ? clock_now_us() - reads->asked_us : 0;
    if (reads->result == 0 || waited_us >= UNREADABLE_US)
        return error_set(err, -ETIMEDOUT, "a read of %s has not ended after %s", site->database,
                         duration_describe(waited_us / US_PER_MS).text);
    if (reads->result < 0)
        *err = reads->error;
    return MIN(reads->result, 0);
}

int outbox_fill(const struct site *site, const struct destination *destination,
                struct live_alarms *live, struct notify_state *state, struct error *err)
{
    struct database_reads *reads = &state->reads;
    CLEANUP(live_view_clear) struct live_view view = {0};
    struct telling telling = {.site = site,
                              .destination = destination,
                              .state = state,
                              .view = &view,
                              .now_ms = clock_utc_ms()};
    const bool starting = !reads->reader;
    int r = live_alarms_look(live, destination->name, &view, err);
    if (r >= 0 && starting) {
        if (!state->cursor.log.text[0] && state->past.count == 0)
            state->first_start_ms = telling.now_ms;
        r = alarm_reader_new(site->database, live_alarms_wake_fd(live, destination->name),
                             &reads->reader, err);
    }
    if (r < 0)
        return r;

    const bool gap = view.gaps != reads->seen_gaps;
    reads->seen_gaps = view.gaps;
    reads->caught_up &= !gap;
    if (view.has_shelves)
        r = telling_set_shelves(&telling, view.shelves, view.shelf_count, err);
    if (r >= 0)
        r = read_database(&telling, starting || gap, err);
    if (r >= 0)
        r = read_live(&telling, live, &view, err);
    if (telling.changed)
        return 1;
    return r < 0 ? r : how_reads_stand(site, reads, err);
}
