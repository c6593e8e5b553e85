#include "forward/live/live_alarms.h"

#include <inttypes.h>
#include <pthread.h>
#include <sys/eventfd.h>

#include "alarm/alarm_row_json.h"
#include "alarm/logger_fault.h"
#include "base/member.h"
#include "base/text.h"
#include "store/read/unsent/digest.h"

/* Past this many, a destination that takes none must find them in the database. */
#define MAX_ENDED_ROWS 1024

struct own_fault {
    struct alarm_row row; /* its level is LEVEL_CLEAR unless it is open */
    bool decided;
};

struct live_reader {
    const char *name;
    bool notify; /* or else MQTT, which is given no rows that have ended */
    int wake_fd;
    uint64_t gaps;
    struct alarm_rows ended;
    struct own_fault delivery;
};

struct live_alarms {
    const struct site *site;
    pthread_mutex_t mutex;
    enum live_stream stream;
    struct alarm_rows open;      /* the daemon's */
    json_t *undecided, *shelves; /* as in the last item */
    struct own_fault daemon;
    size_t count;
    struct live_reader listeners[];
};

static int add_listener(struct live_alarms *live, const char *name, bool notify, struct error *err)
{
    const int fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    if (fd < 0)
        return error_errno(err, -errno, "cannot create an eventfd");
    struct live_reader *added = &live->listeners[live->count++];
    *added = (struct live_reader){.name = name, .notify = notify, .wake_fd = fd};
    struct alarm_row *row = &added->delivery.row;
    *row = fault_row_blank(FAULT_DELIVERY);
    text_append(row->subject, sizeof(row->subject), " to %s", name);
    return 0;
}

int live_alarms_new(const struct site *site, struct live_alarms **live, struct error *err)
{
    const size_t most = site->notify_count + site->forward_count;
    CLEANUP(live_alarms_free_cleanup)
    struct live_alarms *made = calloc(1, sizeof(*made) + most * sizeof(*made->listeners));
    if (!made)
        return error_no_memory(err);
    pthread_mutex_init(&made->mutex, NULL);
    made->site = site;
    made->daemon.row = fault_row_blank(FAULT_DAEMON);
    int r = 0;
    for (size_t i = 0; r >= 0 && i < site->notify_count; i++)
        r = add_listener(made, site->notify[i].name, true, err);
    for (size_t i = 0; r >= 0 && i < site->forward_count; i++)
        if (site->forward[i].kind == DESTINATION_MQTT)
            r = add_listener(made, site->forward[i].name, false, err);
    if (r >= 0)
        *live = TAKE(made);
    return r;
}

void live_alarms_free(struct live_alarms *live)
{
    for (struct live_reader *each = live->listeners; each < live->listeners + live->count; each++) {
        close(each->wake_fd);
        alarm_rows_clear(&each->ended);
    }
    alarm_rows_clear(&live->open);
    json_decref(live->undecided);
    json_decref(live->shelves);
    pthread_mutex_destroy(&live->mutex);
    free(live);
}

static struct live_reader *find_listener(const struct live_alarms *live, const char *name)
{
    for (size_t i = 0; i < live->count; i++)
        if (text_equal(live->listeners[i].name, name))
            return (struct live_reader *)&live->listeners[i];
    return NULL;
}

bool live_alarms_is_needed(const struct live_alarms *live)
{
    return live->count > 0;
}

int live_alarms_wake_fd(const struct live_alarms *live, const char *destination)
{
    const struct live_reader *listener = find_listener(live, destination);
    return listener ? listener->wake_fd : -1;
}

static void wake_all(struct live_alarms *live)
{
    for (struct live_reader *each = live->listeners; each < live->listeners + live->count; each++)
        eventfd_write(each->wake_fd, 1);
}

static void hand_out(struct live_alarms *live, const struct alarm_row *ended,
                     const struct live_reader *except)
{
    for (struct live_reader *each = live->listeners; each < live->listeners + live->count; each++) {
        struct error err;
        if (!each->notify || each == except)
            continue;
        if (each->ended.count >= MAX_ENDED_ROWS || alarm_rows_add(&each->ended, ended, &err) < 0) {
            alarm_rows_clear(&each->ended);
            each->gaps++;
        }
    }
}

static void set_fault(struct live_alarms *live, struct own_fault *fault, int64_t raised_ms,
                      const char *problem, const struct live_reader *except)
{
    struct alarm_row *row = &fault->row;
    pthread_mutex_lock(&live->mutex);
    const bool was_open = row->level != LEVEL_CLEAR;
    if (problem)
        text_copy(row->problem, sizeof(row->problem), problem);
    if (problem && !was_open) {
        row->level = LEVEL_AMBER;
        /* No two of a run have one uid. */
        row->raised_ms = raised_ms + (raised_ms == row->raised_ms);
        row->cleared_ms = 0;
        snprintf(row->uid, sizeof(row->uid), "%s-%" PRIx64 "-%" PRId64, fault_word(row),
                 (uint64_t)(digest_text(live->site->name) ^ digest_text(row->subject)),
                 row->raised_ms);
    } else if (!problem && was_open) {
        row->cleared_ms = clock_utc_ms();
        hand_out(live, row, except);
        row->level = LEVEL_CLEAR;
    }
    if (!fault->decided || was_open != (problem != NULL))
        wake_all(live);
    fault->decided = true;
    pthread_mutex_unlock(&live->mutex);
}

void live_alarms_set_delivery_fault(struct live_alarms *live, const char *destination,
                                    const char *problem)
{
    struct live_reader *listener = find_listener(live, destination);
    if (listener && listener->notify)
        set_fault(live, &listener->delivery, clock_utc_ms(), problem, listener);
}

void live_alarms_set_daemon_fault(struct live_alarms *live, int64_t raised_ms, const char *problem)
{
    set_fault(live, &live->daemon, raised_ms, problem, NULL);
}

/* Returns 1 if the row began or ended, or 0 if only its values have changed. */
static int take_row(struct live_alarms *live, const struct alarm_row *row, struct error *err)
{
    struct alarm_row *known = alarm_rows_find(&live->open, row);
    if (row->cleared_ms != 0) {
        if (known)
            alarm_rows_remove(&live->open, known);
        hand_out(live, row, NULL);
        return 1;
    }
    if (known) {
        *known = *row;
        return 0;
    }
    for (size_t i = live->open.count; i-- > 0;)
        if (live_rows_share_place(&live->open.each[i], row))
            alarm_rows_remove(&live->open, &live->open.each[i]);
    const int r = alarm_rows_add(&live->open, row, err);
    return r < 0 ? r : 1;
}

/* Keeps a copy, so that no JSON is shared between threads. Returns as take_row(). */
static int take_member(json_t **kept, const json_t *value, struct error *err)
{
    if (!value || json_equal(*kept, value))
        return 0;
    json_t *copy = json_deep_copy(value);
    if (!copy)
        return error_no_memory(err);
    json_decref(*kept);
    *kept = copy;
    return 1;
}

int live_alarms_take_item(struct live_alarms *live, const json_t *item, struct error *err)
{
    const json_t *rows = json_object_get(item, "rows");
    pthread_mutex_lock(&live->mutex);
    bool news = member_true(item, "whole");
    if (news) {
        alarm_rows_clear(&live->open);
        for (struct live_reader *each = live->listeners; each < live->listeners + live->count;
             each++)
            each->gaps++;
    }
    int r = take_member(&live->undecided, json_object_get(item, "undecided"), err);
    news |= r > 0;
    if (r >= 0)
        r = take_member(&live->shelves, json_object_get(item, "shelves"), err);
    news |= r > 0;
    for (size_t i = 0; r >= 0 && i < json_array_size(rows); i++) {
        const struct alarm_row row = alarm_row_from_json(json_array_get(rows, i));
        r = take_row(live, &row, err);
        news |= r > 0;
    }
    live->stream = r < 0 ? STREAM_DOWN : STREAM_UP;
    if (news)
        wake_all(live);
    pthread_mutex_unlock(&live->mutex);
    return MIN(r, 0);
}

void live_alarms_set_stream(struct live_alarms *live, enum live_stream stream)
{
    pthread_mutex_lock(&live->mutex);
    live->stream = stream;
    pthread_mutex_unlock(&live->mutex);
}

static int show_fault(const struct own_fault *fault, struct live_view *view, struct error *err)
{
    if (!fault->decided &&
        json_array_append_new(view->undecided, json_text(fault->row.subject)) < 0)
        return error_no_memory(err);
    return fault->row.level == LEVEL_CLEAR ? 0 : alarm_rows_add(&view->open, &fault->row, err);
}

int live_alarms_look(struct live_alarms *live, const char *destination, struct live_view *view,
                     struct error *err)
{
    const struct live_reader *listener = find_listener(live, destination);
    pthread_mutex_lock(&live->mutex);
    view->stream = live->stream;
    view->gaps = listener->gaps;
    view->ended_count = listener->ended.count;
    const bool subscribed = live_view_is_subscribed(view);
    view->has_shelves = subscribed && json_is_array(live->shelves);
    view->undecided = subscribed && json_is_array(live->undecided) ? json_deep_copy(live->undecided)
                                                                   : json_array();
    int r = view->undecided
                ? live_shelves_from_json(live->shelves, &view->shelves, &view->shelf_count, err)
                : error_no_memory(err);
    for (size_t i = 0; r >= 0 && i < live->open.count; i++)
        r = alarm_rows_add(&view->open, &live->open.each[i], err);
    if (r >= 0)
        r = show_fault(&live->daemon, view, err);
    for (struct live_reader *each = live->listeners; each < live->listeners + live->count; each++)
        if (r >= 0 && each->notify && each != listener)
            r = show_fault(&each->delivery, view, err);
    pthread_mutex_unlock(&live->mutex);
    return r;
}

bool live_alarms_next_ended(struct live_alarms *live, const char *destination,
                            struct live_view *view, struct alarm_row *row)
{
    struct live_reader *listener = find_listener(live, destination);
    pthread_mutex_lock(&live->mutex);
    const bool given = view->ended_count > 0 && listener->gaps == view->gaps;
    if (given) {
        *row = listener->ended.each[0];
        alarm_rows_remove(&listener->ended, listener->ended.each);
        view->ended_count--;
    }
    pthread_mutex_unlock(&live->mutex);
    return given;
}
