#include "forward/outbox_fill.h"

#include "base/clock.h"
#include "base/member.h"
#include "base/text.h"
#include "forward/message.h"
#include "store/read/unsent/logged_alarm.h"
#include "store/read/unsent/row_checksums.h"

struct filling {
    const struct sender *sender;
    struct db *db;
    struct log_uuid log;
    int64_t now_ms;
    json_t *open, *outbox;
    int64_t last_id;
};

static enum alarm_level level_of(const json_t *alarm)
{
    return text_equal(json_get_text(alarm, "level"), alarm_level_name(LEVEL_RED)) ? LEVEL_RED
                                                                                  : LEVEL_AMBER;
}

static bool is_set(const json_t *alarm, const char *key)
{
    return json_is_integer(json_object_get(alarm, key));
}

static bool was_told(const json_t *watch)
{
    return member_true(watch, "told");
}

static int post(struct filling *filling, enum message_kind kind, const json_t *alarm,
                struct error *err)
{
    json_t *message =
        message_new(kind, filling->sender->site->name, filling->log.text, alarm, filling->now_ms);
    if (json_array_append_new(filling->outbox, json_pack("{so s[]}", "notice", message, "done")) <
        0)
        return error_no_memory(err);
    return 0;
}

/* A row that ends in a change of level stays watched until its follower is seen. */
static int close_if_cleared(struct filling *filling, const json_t *alarm, struct error *err)
{
    if (!is_set(alarm, "cleared_ms") || member_integer(alarm, "followed"))
        return 0;
    const char *name = json_get_text(alarm, "name");
    const bool told = was_told(json_object_get(filling->open, name));
    json_object_del(filling->open, name);
    const bool withdrawn = member_integer(alarm, "withdrawn") != 0;
    return told ? post(filling, withdrawn ? MESSAGE_WITHDRAWN : MESSAGE_CLEARED, alarm, err) : 0;
}

/* Whoever was told of an alarm also hears that it has worsened, and how it ends or eases. */
static int see_row(struct filling *filling, json_t *alarm, struct error *err)
{
    const char *name = json_get_text(alarm, "name");
    const json_t *watch = json_object_get(filling->open, name);
    const json_t *before = json_object_get(watch, "alarm");
    enum message_kind kind = MESSAGE_RAISED;
    if (before && member_integer(before, "id") == member_integer(alarm, "follows"))
        kind = level_of(alarm) > level_of(before) ? MESSAGE_WORSENED : MESSAGE_EASED;
    const bool knew = kind != MESSAGE_RAISED && was_told(watch);
    const bool told =
        filling->sender->destination.levels[level_of(alarm)] || (knew && kind == MESSAGE_WORSENED);

    json_t *now = json_pack("{sO sb sI}", "alarm", alarm, "told", told, "noticed_ms",
                            (json_int_t)filling->now_ms);
    if (json_object_set_new(filling->open, name, now) < 0)
        return error_no_memory(err);
    const int r = told || knew ? post(filling, kind, alarm, err) : 0;
    return r < 0 ? r : close_if_cleared(filling, alarm, err);
}

static bool is_in_outbox(const struct filling *filling, const char *name)
{
    for (size_t i = 0; i < json_array_size(filling->outbox); i++) {
        const json_t *entry = json_array_get(filling->outbox, i);
        if (json_array_size(json_object_get(entry, "done")) == 0 &&
            text_equal(json_get_text(json_object_get(entry, "notice"), "alarm"), name))
            return true;
    }
    return false;
}

static int remind(struct filling *filling, json_t *watch, const json_t *alarm, struct error *err)
{
    const int64_t repeat_ms = filling->sender->destination.repeat_ms;
    /* A clock that steps back brings one reminder early, rather than none for years. */
    if (repeat_ms == 0 || !was_told(watch) || is_set(alarm, "acknowledged_ms") ||
        is_set(alarm, "cleared_ms") ||
        llabs(filling->now_ms - member_integer(watch, "noticed_ms")) < repeat_ms ||
        is_in_outbox(filling, json_get_text(alarm, "name")))
        return 0;
    if (json_object_set_new(watch, "noticed_ms", json_integer(filling->now_ms)) < 0)
        return error_no_memory(err);
    return post(filling, MESSAGE_REMINDER, alarm, err);
}

static bool is_same_row(const json_t *a, const json_t *b)
{
    static const char *const keys[] = {"id", "name", "level", "raised_ms"};
    for (size_t i = 0; i < ARRAY_SIZE(keys); i++)
        if (!json_equal(json_object_get(a, keys[i]), json_object_get(b, keys[i])))
            return false;
    return true;
}

static int review_watch(struct filling *filling, const char *name, json_t *watch, struct error *err)
{
    const json_t *before = json_object_get(watch, "alarm");
    AUTO_JSON json_t *rows = NULL;
    int r = alarm_changes_after(filling->db, member_integer(before, "id") - 1, 1, &rows, err);
    if (r < 0)
        return r;
    const json_t *alarm = json_array_get(rows, 0);
    if (!is_same_row(alarm, before)) {
        r = was_told(watch) ? post(filling, MESSAGE_RESET, before, err) : 0;
        json_object_del(filling->open, name);
        return r;
    }
    /* After a restore, a row that is about to be seen again. */
    if (member_integer(alarm, "id") > filling->last_id)
        return json_object_del(filling->open, name);
    r = remind(filling, watch, alarm, err);
    return r < 0 ? r : close_if_cleared(filling, alarm, err);
}

static int review_open(struct filling *filling, struct error *err)
{
    const char *name;
    json_t *watch;
    void *next;
    json_object_foreach_safe(filling->open, next, name, watch)
    {
        const int r = review_watch(filling, name, watch, err);
        if (r < 0)
            return r;
    }
    return 0;
}

/* Alarms that were open before the first start, or that a restore has opened again. */
static int adopt_open(struct filling *filling, struct error *err)
{
    AUTO_JSON json_t *rows = NULL;
    int r = alarm_changes_open(filling->db, filling->last_id, &rows, err);
    for (size_t i = 0; r >= 0 && i < json_array_size(rows); i++)
        if (!json_object_get(filling->open, json_get_text(json_array_get(rows, i), "name")))
            r = see_row(filling, json_array_get(rows, i), err);
    return r;
}

static int see_new_rows(struct filling *filling, struct error *err)
{
    AUTO_JSON json_t *rows = NULL;
    const size_t waiting = json_array_size(filling->outbox);
    int r = alarm_changes_after(filling->db, filling->last_id,
                                waiting < OUTBOX_FULL ? OUTBOX_FULL : 0, &rows, err);
    for (size_t i = 0;
         r >= 0 && i < json_array_size(rows) && json_array_size(filling->outbox) < OUTBOX_FULL;
         i++) {
        filling->last_id = member_integer(json_array_get(rows, i), "id");
        r = see_row(filling, json_array_get(rows, i), err);
    }
    return r;
}

static int find_place(struct filling *filling, const json_t *position, struct error *err)
{
    if (!position)
        return alarm_changes_last_id(filling->db, &filling->last_id, err);
    if (!text_equal(json_get_text(position, "log"), filling->log.text))
        return 0;
    return row_checksums_shared(filling->db, CHECKSUMS_OF_ALARMS,
                                json_object_get(position, "alarms"), &filling->last_id, err);
}

int outbox_fill(struct sender *sender, struct error *err)
{
    struct filling filling = {.sender = sender, .now_ms = clock_utc_ms()};
    AUTO_DB struct db *db = NULL;
    int r = short_read_open(sender->site->database, &db, &filling.log, err);
    if (r < 0)
        return r;

    json_t *old_open = json_object_get(sender->position, "open");
    json_t *old_outbox = json_object_get(sender->position, "outbox");
    AUTO_JSON json_t *open = json_is_object(old_open) ? json_deep_copy(old_open) : json_object();
    AUTO_JSON json_t *outbox = json_is_array(old_outbox) ? json_copy(old_outbox) : json_array();
    AUTO_JSON json_t *checksums = NULL;
    filling.db = db;
    filling.open = open;
    filling.outbox = outbox;
    r = open && outbox ? find_place(&filling, sender->position, err) : error_no_memory(err);
    if (r >= 0)
        r = review_open(&filling, err);
    if (r >= 0)
        r = adopt_open(&filling, err);
    if (r >= 0)
        r = see_new_rows(&filling, err);
    if (r >= 0)
        r = row_checksums_make(db, CHECKSUMS_OF_ALARMS, filling.last_id, &checksums, err);
    if (r < 0)
        return error_prefix(err, r, "cannot read the alarms in %s", sender->site->database);

    AUTO_JSON json_t *position = json_pack("{ss sO sO sO}", "log", filling.log.text, "alarms",
                                           checksums, "open", open, "outbox", outbox);
    if (!position)
        return error_no_memory(err);
    if (json_equal(position, sender->position))
        return 0;
    json_decref(sender->position);
    sender->position = TAKE(position);
    return 1;
}
