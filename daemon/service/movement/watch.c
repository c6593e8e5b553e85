#include "service/movement/watch.h"

#include <pthread.h>
#include <string.h>

#include "service/movement/roster.h"
#include "service/movement/settling.h"
#include "store/tables/channel_settings.h"
#include "store/tables/segments.h"

struct watch {
    bool evaluate;
    void (*changed)(void *context);
    void *context;

    /* The writer's. */
    struct roster roster;
    struct settling settling;
    bool loaded; /* in this transaction */

    pthread_mutex_t mutex; /* over the rest */
    struct alarm_status *published;
    size_t published_count, published_capacity;
};

int watch_new(bool evaluate, void (*changed)(void *context), void *context, struct watch **watch,
              struct error *err)
{
    struct watch *made = malloc(sizeof(*made));
    if (!made)
        return error_no_memory(err);
    *made = (struct watch){.evaluate = evaluate, .changed = changed, .context = context};
    pthread_mutex_init(&made->mutex, NULL);
    *watch = made;
    return 0;
}

void watch_free(struct watch *watch)
{
    if (!watch)
        return;
    roster_free(&watch->roster);
    settling_free(&watch->settling);
    pthread_mutex_destroy(&watch->mutex);
    free(watch->published);
    free(watch);
}

/* Ahead of time, since publishing cannot fail. */
static int reserve(struct watch *watch, size_t count, struct error *err)
{
    if (count <= watch->published_capacity)
        return 0;
    pthread_mutex_lock(&watch->mutex);
    struct alarm_status *grown = reallocarray(watch->published, count, sizeof(*grown));
    if (grown) {
        watch->published = grown;
        watch->published_capacity = count;
    }
    pthread_mutex_unlock(&watch->mutex);
    return grown ? 0 : error_no_memory(err);
}

static int load(void *context, struct db *db, const struct site *site, struct error *err)
{
    struct watch *watch = context;
    watch->settling.stale = true;
    watch->loaded = true;
    int r = channel_settings_record(db, site, err);
    if (r < 0 || !watch->evaluate)
        return r;
    r = reserve(watch, site->alarm_count, err);
    return r < 0 ? r : roster_load(&watch->roster, db, site, err);
}

static int series_opened(void *context, struct db *db, int64_t series_id, struct error *err)
{
    struct watch *watch = context;
    watch->settling.stale = true;
    return segments_series_opened(db, series_id, err);
}

static int sampled(void *context, struct db *db, const struct device *device, int64_t ts_ms,
                   const struct reading *readings, struct error *err)
{
    struct watch *watch = context;
    settling_sampled(&watch->settling, device, readings);
    return roster_sampled(&watch->roster, db, device, ts_ms, readings, err);
}

static int committing(void *context, struct db *db, struct error *err)
{
    struct watch *watch = context;
    int r = settling_review(&watch->settling, db, err);
    if (r < 0 || !watch->evaluate)
        return r;
    /* A load follows a command, and readings may have been queueing behind a long one. */
    if (!watch->loaded)
        r = roster_review(&watch->roster, db, err);
    watch->loaded = false;
    return r;
}

static bool stands_alike(const struct alarm_status *a, const struct alarm_status *b)
{
    return a->row.id == b->row.id && a->row.acknowledged_ms == b->row.acknowledged_ms &&
           strcmp(a->row.name, b->row.name) == 0 && strcmp(a->problem, b->problem) == 0;
}

static void committed(void *context)
{
    struct watch *watch = context;

    pthread_mutex_lock(&watch->mutex);
    bool changed = watch->published_count != watch->roster.count;
    watch->published_count = watch->roster.count;
    for (size_t i = 0; i < watch->roster.count; i++) {
        const struct alarm_status *status = &watch->roster.sentries[i].status;
        changed = changed || !stands_alike(&watch->published[i], status);
        watch->published[i] = *status;
    }
    pthread_mutex_unlock(&watch->mutex);

    if (changed && watch->changed)
        watch->changed(watch->context);
}

struct writer_observer watch_observer(struct watch *watch)
{
    return (struct writer_observer){
        .load = load,
        .series_opened = series_opened,
        .sampled = sampled,
        .committing = committing,
        .committed = committed,
        .context = watch,
    };
}

json_t *watch_describe(struct watch *watch)
{
    json_t *alarms = json_array();
    pthread_mutex_lock(&watch->mutex);
    for (size_t i = 0; i < watch->published_count; i++)
        json_array_append_new(alarms, alarm_status_to_json(&watch->published[i]));
    pthread_mutex_unlock(&watch->mutex);
    return alarms;
}
