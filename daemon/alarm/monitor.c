#include "alarm/monitor.h"

#include <pthread.h>
#include <stdatomic.h>
#include <sys/random.h>

#include "alarm/engine.h"
#include "base/clock.h"
#include "base/thread.h"

#define STORAGE_PATIENCE_US (250 * US_PER_MS)

struct monitor {
    pthread_mutex_t lock;
    pthread_cond_t saved;
    struct engine *engine;
    _Atomic uint64_t pace_version;
    struct clock_follower clock;
    int64_t unsaved_us; /* since when some row has been waiting for the writer; 0 if none is */
};

static struct alarm_time now(void)
{
    return (struct alarm_time){clock_now_us(), clock_utc_ms()};
}

static struct engine *enter(struct monitor *monitor)
{
    pthread_mutex_lock(&monitor->lock);
    const int64_t step_ms = clock_follow(&monitor->clock);
    if (step_ms != 0)
        engine_clock_stepped(monitor->engine, step_ms);
    return monitor->engine;
}

static void leave(struct monitor *monitor)
{
    monitor->pace_version = engine_pace_version(monitor->engine);
    if (!engine_has_unsaved_rows(monitor->engine))
        monitor->unsaved_us = 0;
    else if (monitor->unsaved_us == 0)
        monitor->unsaved_us = clock_now_us();
    pthread_mutex_unlock(&monitor->lock);
}

static bool leave_with_changes(struct monitor *monitor)
{
    const bool changed = engine_take_changed(monitor->engine);

    leave(monitor);
    return changed;
}

/* Early in a boot there may be no randomness, and the clocks may repeat: so all three. */
static uint64_t make_seed(void)
{
    uint64_t seed = 0;

    if (getrandom(&seed, sizeof(seed), GRND_INSECURE) < 0)
        seed = (uint64_t)getpid();
    return seed ^ (uint64_t)clock_utc_ms() << 20 ^ (uint64_t)clock_now_us();
}

int monitor_new(const struct site *site, struct event_sink events, struct monitor **monitor,
                struct error *err)
{
    AUTO_MONITOR struct monitor *made = calloc(1, sizeof(*made));
    if (!made)
        return error_no_memory(err);
    pthread_mutex_init(&made->lock, NULL);
    thread_condition_init(&made->saved);

    int r = engine_new(events, make_seed(), &made->engine, err);
    if (r >= 0)
        r = engine_configure(made->engine, site, "", now(), err);
    if (r < 0)
        return r;
    *monitor = TAKE(made);
    return 0;
}

void monitor_free(struct monitor *monitor)
{
    engine_free_cleanup(&monitor->engine);
    pthread_cond_destroy(&monitor->saved);
    pthread_mutex_destroy(&monitor->lock);
    free(monitor);
}

int monitor_configure(struct monitor *monitor, const struct site *site, const char *who,
                      struct error *err)
{
    const int r = engine_configure(enter(monitor), site, who, now(), err);

    leave(monitor);
    return r;
}

bool monitor_sample(struct monitor *monitor, const struct device *device,
                    const struct sample *sample)
{
    struct engine *engine = enter(monitor);
    const struct alarm_time answered = {clock_now_us(),
                                        clock_restate(&monitor->clock, sample->ts_ms)};

    engine_sample(engine, device, sample->readings, answered);
    return leave_with_changes(monitor);
}

bool monitor_missed(struct monitor *monitor, const char *device, int64_t due_ms)
{
    engine_missed(enter(monitor), device, due_ms, now());
    return leave_with_changes(monitor);
}

bool monitor_pause(struct monitor *monitor, const char *device, enum pause_kind pause)
{
    engine_pause(enter(monitor), device, pause, now());
    return leave_with_changes(monitor);
}

void monitor_new_zero(struct monitor *monitor, const char *device, bool new_sensor, const char *who)
{
    engine_new_zero(enter(monitor), device, new_sensor, who);
    leave(monitor);
}

bool monitor_set_fault(struct monitor *monitor, enum logger_fault fault, const char *problem)
{
    engine_set_fault(enter(monitor), fault, problem, now());
    return leave_with_changes(monitor);
}

uint64_t monitor_pace_version(const struct monitor *monitor)
{
    return monitor->pace_version;
}

int64_t monitor_pace_ms(struct monitor *monitor, const struct device *device)
{
    const int64_t pace_ms = engine_pace_ms(enter(monitor), device);

    leave(monitor);
    return pace_ms;
}

bool monitor_tick(struct monitor *monitor, int64_t *next_us)
{
    struct engine *engine = enter(monitor);

    *next_us = engine_tick(engine, now());
    return leave_with_changes(monitor);
}

json_t *monitor_describe(struct monitor *monitor)
{
    json_t *alarms = json_array();

    /* One at a time, so that a large site's JSON holds up no poll. */
    for (size_t i = 0;; i++) {
        const struct engine *engine = enter(monitor);
        const bool exists = i < engine_alarm_count(engine);
        struct alarm_status status;
        if (exists)
            status = engine_status(engine, i, now());
        leave(monitor);
        if (!exists)
            return alarms;
        json_array_append_new(alarms, alarm_status_to_json(&status));
    }
}

int monitor_changes(struct monitor *monitor, struct alarm_changes *changes, struct error *err)
{
    const int r = engine_changes(enter(monitor), changes, now(), err);

    leave(monitor);
    return r;
}

void monitor_await_storage(struct monitor *monitor)
{
    enter(monitor);
    const int64_t until_us = monitor->unsaved_us + STORAGE_PATIENCE_US;
    while (monitor->unsaved_us != 0 && clock_now_us() < until_us)
        thread_condition_wait(&monitor->saved, &monitor->lock, until_us);
    leave(monitor);
}

int monitor_updates(struct monitor *monitor, struct alarm_updates *updates, struct error *err)
{
    const int r = engine_updates(enter(monitor), updates, err);

    leave(monitor);
    return r;
}

void monitor_saved(struct monitor *monitor, uint64_t version)
{
    engine_saved(enter(monitor), version);
    monitor->unsaved_us = 0;
    leave(monitor);
    pthread_cond_broadcast(&monitor->saved);
}

bool monitor_has_unsaved_rows(struct monitor *monitor)
{
    const bool unsaved = engine_has_unsaved_rows(enter(monitor));

    leave(monitor);
    return unsaved;
}

bool monitor_adopt(struct monitor *monitor, struct alarm_basis *basis, uint64_t epoch)
{
    const bool adopted = engine_adopt(enter(monitor), basis, epoch, now());

    leave(monitor);
    return adopted;
}
