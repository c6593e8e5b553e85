#include "forward/outbox_fill.h"

#include "base/clock.h"
#include "base/text.h"
#include "store/read/unsent/row_checksums.h"
#include "store/read/unsent/short_read.h"

struct filling {
    const struct site *site;
    const struct destination *destination;
    struct db *db;
    struct log_uuid log;
    int64_t now_ms;
    int64_t last_id;         /* of the rows seen */
    struct open_alarms open; /* a copy of the state's */
    struct outbox *outbox;   /* the state's own, which is only added to */
    bool changed;            /* `open` or `outbox` has */
};

static void filling_clear(struct filling *filling)
{
    db_close(filling->db);
    open_alarms_clear(&filling->open);
}

static int post(struct filling *filling, enum message_kind kind, const struct alarm_row *row,
                struct error *err)
{
    AUTO_MESSAGE struct message message = {0};
    const int r = message_about(kind, filling->site->name, filling->log.text, row, filling->now_ms,
                                &message, err);
    filling->changed = true;
    return r < 0 ? r : outbox_add(filling->outbox, &message, err);
}

static int remember(struct filling *filling, const struct logged_alarm *alarm, bool told,
                    struct error *err)
{
    filling->changed = true;
    return open_alarms_put(&filling->open, &(struct open_alarm){*alarm, told, filling->now_ms},
                           err);
}

static void forget(struct filling *filling, const char *name)
{
    filling->changed |= open_alarms_remove(&filling->open, name);
}

/* A row that ends in a change of level stays open until its follower is seen. */
static int close_if_cleared(struct filling *filling, const struct logged_alarm *alarm, bool told,
                            struct error *err)
{
    if (alarm->row.cleared_ms == 0 || alarm->followed)
        return 0;
    forget(filling, alarm->row.name);
    return told ? post(filling, alarm->withdrawn ? MESSAGE_WITHDRAWN : MESSAGE_CLEARED, &alarm->row,
                       err)
                : 0;
}

/* Whoever was told of an alarm also hears that it has worsened, and how it ends or eases. */
static int see_row(struct filling *filling, const struct logged_alarm *alarm, struct error *err)
{
    const struct alarm_row *row = &alarm->row;
    const struct open_alarm *before = open_alarms_find(&filling->open, row->name);
    enum message_kind kind = MESSAGE_RAISED;
    bool knew = false;
    if (before && before->alarm.row.id == alarm->follows) {
        kind = row->level > before->alarm.row.level ? MESSAGE_WORSENED : MESSAGE_EASED;
        knew = before->told;
    }
    const bool told =
        filling->destination->levels[row->level] || (knew && kind == MESSAGE_WORSENED);

    int r = remember(filling, alarm, told, err);
    if (r >= 0 && (told || knew))
        r = post(filling, kind, row, err);
    return r < 0 ? r : close_if_cleared(filling, alarm, told, err);
}

static bool is_in_outbox(const struct outbox *outbox, const char *name)
{
    for (size_t i = 0; i < outbox->count; i++)
        if (outbox->entries[i].done_count == 0 &&
            text_equal(outbox->entries[i].message.alarm, name))
            return true;
    return false;
}

static int remind(struct filling *filling, const struct open_alarm *open,
                  const struct alarm_row *row, struct error *err)
{
    const int64_t repeat_ms = filling->destination->repeat_ms;
    /* A clock that steps back brings one reminder early, rather than none for years. */
    if (repeat_ms == 0 || !open->told || row->acknowledged_ms != 0 || row->cleared_ms != 0 ||
        llabs(filling->now_ms - open->noticed_ms) < repeat_ms ||
        is_in_outbox(filling->outbox, row->name))
        return 0;
    const int r = remember(filling, &open->alarm, open->told, err);
    return r < 0 ? r : post(filling, MESSAGE_REMINDER, row, err);
}

static bool is_same_row(const struct alarm_row *a, const struct alarm_row *b)
{
    return a->id == b->id && text_equal(a->name, b->name) && a->level == b->level &&
           a->raised_ms == b->raised_ms;
}

static int review(struct filling *filling, const struct open_alarm *open, struct error *err)
{
    const struct alarm_row *before = &open->alarm.row;
    struct logged_alarm now;
    int r = logged_alarm_next(filling->db, before->id - 1, &now, err);
    if (r < 0)
        return r;
    if (r == 0 || !is_same_row(&now.row, before)) {
        forget(filling, before->name);
        return open->told ? post(filling, MESSAGE_RESET, before, err) : 0;
    }
    /* After a restore, a row that is about to be seen again. */
    if (now.row.id > filling->last_id) {
        forget(filling, before->name);
        return 0;
    }
    r = remind(filling, open, &now.row, err);
    return r < 0 ? r : close_if_cleared(filling, &now, open->told, err);
}

static int review_open(struct filling *filling, const struct open_alarms *open, struct error *err)
{
    int r = 0;
    for (size_t i = 0; r >= 0 && i < open->count; i++) {
        r = open_alarms_put(&filling->open, &open->each[i], err);
        if (r >= 0)
            r = review(filling, &open->each[i], err);
    }
    return r;
}

/* Alarms that were open before the first start, or that a restore has opened again. */
static int adopt_open(struct filling *filling, struct error *err)
{
    struct logged_alarm alarm = {0};
    int r = 0;
    while (r >= 0 && (r = logged_alarm_next_open(filling->db, alarm.row.id, filling->last_id,
                                                 &alarm, err)) > 0)
        if (!open_alarms_find(&filling->open, alarm.row.name))
            r = see_row(filling, &alarm, err);
    return r;
}

/* Rows that bring no message count too, so that the read stays short. */
static int see_new_rows(struct filling *filling, struct error *err)
{
    int r = 0;
    for (size_t seen = 0; r >= 0 && seen < OUTBOX_FULL && filling->outbox->count < OUTBOX_FULL;
         seen++) {
        struct logged_alarm alarm;
        r = logged_alarm_next(filling->db, filling->last_id, &alarm, err);
        if (r <= 0)
            break;
        filling->last_id = alarm.row.id;
        r = see_row(filling, &alarm, err);
    }
    return r;
}

static int find_last_seen(struct filling *filling, const struct notify_state *state,
                          struct error *err)
{
    if (!state->started)
        return logged_alarm_last_id(filling->db, &filling->last_id, err);
    if (!text_equal(state->log.text, filling->log.text))
        return 0;
    return row_checksums_shared(filling->db, CHECKSUMS_OF_ALARMS, &state->seen, &filling->last_id,
                                err);
}

int outbox_fill(const struct site *site, const struct destination *destination,
                struct notify_state *state, struct error *err)
{
    CLEANUP(filling_clear)
    struct filling filling = {.site = site,
                              .destination = destination,
                              .now_ms = clock_utc_ms(),
                              .outbox = &state->outbox};
    int r = short_read_open(site->database, &filling.db, &filling.log, err);
    if (r < 0)
        return r;

    const size_t waiting = state->outbox.count;
    struct checksums seen;
    r = find_last_seen(&filling, state, err);
    if (r >= 0)
        r = review_open(&filling, &state->open, err);
    if (r >= 0)
        r = adopt_open(&filling, err);
    if (r >= 0)
        r = see_new_rows(&filling, err);
    if (r >= 0)
        r = row_checksums_make(filling.db, CHECKSUMS_OF_ALARMS, filling.last_id, &seen, err);
    if (r < 0) {
        outbox_truncate(&state->outbox, waiting);
        return error_prefix(err, r, "cannot read the alarms in %s", site->database);
    }
    if (state->started && !filling.changed && text_equal(state->log.text, filling.log.text) &&
        checksums_equal(&state->seen, &seen))
        return 0;

    state->started = true;
    state->log = filling.log;
    state->seen = seen;
    open_alarms_clear(&state->open);
    state->open = filling.open;
    filling.open = (struct open_alarms){0};
    return 1;
}
