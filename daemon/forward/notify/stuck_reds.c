#include "forward/notify/stuck_reds.h"

#include <pthread.h>

struct stuck_reds {
    const struct site *site;
    pthread_mutex_t mutex;
    json_t *by_destination;
};

struct stuck_reds *stuck_reds_new(const struct site *site)
{
    AUTO_JSON json_t *empty = json_object();
    struct stuck_reds *reds = empty ? malloc(sizeof(*reds)) : NULL;
    if (reds)
        *reds = (struct stuck_reds){site, PTHREAD_MUTEX_INITIALIZER, TAKE(empty)};
    return reds;
}

void stuck_reds_free(struct stuck_reds *reds)
{
    json_decref(reds->by_destination);
    pthread_mutex_destroy(&reds->mutex);
    free(reds);
}

void stuck_reds_set(struct stuck_reds *reds, const char *destination, const json_t *alarms)
{
    pthread_mutex_lock(&reds->mutex);
    json_object_set_new(reds->by_destination, destination, json_deep_copy(alarms));
    pthread_mutex_unlock(&reds->mutex);
}

static bool is_stuck_everywhere(const struct stuck_reds *reds, const char *alarm)
{
    for (size_t i = 0; i < reds->site->notify_count; i++) {
        const struct destination *destination = &reds->site->notify[i];
        if (destination->levels[LEVEL_RED] &&
            !json_object_get(json_object_get(reds->by_destination, destination->name), alarm))
            return false;
    }
    return true;
}

int stuck_reds_check(struct stuck_reds *reds, struct error *err)
{
    const char *destination, *alarm;
    json_t *alarms, *value;
    int r = 0;
    pthread_mutex_lock(&reds->mutex);
    json_object_foreach (reds->by_destination, destination, alarms) {
        json_object_foreach (alarms, alarm, value) {
            if (r == 0 && is_stuck_everywhere(reds, alarm))
                r = error_set(err, -EHOSTUNREACH,
                              "alarm %s went red, and no destination can be reached to say so",
                              alarm);
        }
    }
    pthread_mutex_unlock(&reds->mutex);
    return r;
}
