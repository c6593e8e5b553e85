#include "sim/history.h"

#include "base/log.h"
#include "base/text.h"
#include "base/timetext.h"
#include "calc/shows_movement.h"
#include "store/read/latest.h"
#include "store/tables/baselines.h"
#include "store/tables/events.h"
#include "store/write/feed.h"
#include "store/write/writer.h"

#define REPLY_TAKES_MS 9
#define WRITER_WAIT_US 2000

/* One device's way into the log. */
struct past {
    struct device device; /* the configuration's, at the history's interval */
    struct sensor *sensor;
    struct feed *feed;
    int64_t due_ms;
};

struct history {
    struct writer_task task; /* first, so that a task leads back to its history */
    const struct site *site;
    const struct history_plan *plan;
    int64_t start_ms;
    struct past *pasts;
    size_t count;
};

static int refuse_reading(void *context, const struct latest_reading *reading, struct error *err)
{
    (void)reading;
    return error_set(err, -EEXIST,
                     "%s has readings already; a simulated history goes only into a new log",
                     (const char *)context);
}

static int label_log(struct writer_task *task, struct db *db, struct error *err)
{
    const struct history *history = (struct history *)task;

    const int r = latest_each(db, NULL, refuse_reading, (void *)history->site->database, err);
    if (r < 0)
        return r;
    return event_emit(db_events_unjournalled(db),
                      (struct event){.kind = EVENT_SIMULATED, .ts_ms = history->start_ms}, err,
                      "plumbsim made up %s of history; no instrument measured it",
                      duration_describe(history->plan->span_ms).text);
}

static int ignore_baseline(void *context, const struct baseline_record *record, struct error *err)
{
    (void)context;
    (void)record;
    (void)err;
    return 0;
}

static int take_baselines(struct writer_task *task, struct db *db, struct error *err)
{
    const struct history *history = (struct history *)task;
    const int64_t end_ms = history->start_ms + history->plan->baseline_ms;
    const struct baseline_order order = {
        .from_ms = history->start_ms, .to_ms = end_ms, .now_ms = end_ms, .who = "plumbsim"};

    for (const struct past *past = history->pasts; past < history->pasts + history->count; past++) {
        struct channel_ref target;

        int r = site_find_device(history->site, past->device.name, &target.device, err);
        for (size_t i = 0; r >= 0 && i < target.device->channel_count; i++) {
            target.channel = &target.device->channels[i];
            if (channel_shows_movement(history->site, target))
                r = baseline_take(db, target, &order, ignore_baseline, NULL, err);
        }
        if (r < 0)
            return error_prefix(err, r, "no baseline for %s", past->device.name);
    }
    return 0;
}

static int run_task(struct history *history,
                    int (*run)(struct writer_task *, struct db *, struct error *),
                    struct error *err)
{
    history->task = (struct writer_task){.run = run};
    return writer_run_offline(history->site, &history->task, err);
}

static struct reading reading_of(const struct sensor *sensor, const struct channel *channel)
{
    for (size_t i = 0; i < sensor->source_count; i++) {
        if (text_equal(sensor->sources[i].spec.name, channel->name)) {
            const double raw = sensor->output[i];
            const bool in_range = raw >= channel->raw_min && raw <= channel->raw_max;
            return (struct reading){.raw = raw,
                                    .quality = in_range ? QUALITY_GOOD : QUALITY_OUT_OF_RANGE};
        }
    }
    return (struct reading){.quality = QUALITY_ABSENT};
}

static void poll_once(struct past *past, struct monitor *monitor)
{
    struct sample sample;

    sample.ts_ms = past->due_ms + REPLY_TAKES_MS;
    past->sensor->polls++;
    sensor_measure_at(past->sensor, sample.ts_ms);
    for (size_t i = 0; i < past->device.channel_count; i++)
        sample.readings[i] = reading_of(past->sensor, &past->device.channels[i]);
    if (monitor)
        monitor_sample(monitor, &past->device, &sample);
    feed_sample(past->feed, past->due_ms, &sample);
    past->due_ms += past->device.interval_ms;
}

/* A feed never waits, and counts what does not fit as lost. Nothing need be lost here. */
static int await_half_empty_queue(struct writer *writer, struct error *err)
{
    struct writer_status status;

    for (;;) {
        writer_get_status(writer, &status);
        if (status.failing)
            return error_set(err, -EIO, "%s", status.fault.text);
        if (status.queued_bytes <= status.queue_capacity_bytes / 2)
            return 0;
        usleep(WRITER_WAIT_US);
    }
}

static int poll_until(struct history *history, struct writer *writer, struct monitor *monitor,
                      int64_t end_ms, struct error *err)
{
    const uint64_t batch = (uint64_t)history->site->queue_bytes / 4 / sizeof(struct sample) + 1;
    uint64_t polls = 0;

    for (int64_t now_ms = INT64_MIN, next_ms; now_ms < end_ms; now_ms = next_ms) {
        next_ms = INT64_MAX;
        for (struct past *past = history->pasts; past < history->pasts + history->count; past++) {
            if (past->due_ms <= now_ms) {
                const int r = polls++ % batch ? 0 : await_half_empty_queue(writer, err);
                if (r < 0)
                    return r;
                poll_once(past, monitor);
            }
            next_ms = MIN(next_ms, past->due_ms);
        }
    }
    return 0;
}

/* As one run of the daemon would. */
static int write_until(struct history *history, int64_t end_ms, bool alarms, struct error *err)
{
    AUTO_MONITOR struct monitor *monitor = NULL;
    struct past *const first = history->pasts, *const end = first + history->count;
    struct writer *writer;
    struct error later;

    int r = writer_start(history->site, NULL, &writer, err);
    if (r < 0)
        return r;
    if (alarms)
        r = monitor_new(history->site, writer_events(writer), &monitor, err);
    if (monitor)
        writer_attach_alarms(writer, monitor);

    for (struct past *past = first; past < end && r >= 0; past++)
        r = feed_open(writer, history->site, &past->device, past->due_ms, &past->feed, err);
    if (r >= 0)
        r = poll_until(history, writer, monitor, end_ms, err);
    for (struct past *past = first; past < end && past->feed; past++)
        feed_close(TAKE(past->feed));

    const int stopped = writer_stop(writer, r < 0 ? &later : err);
    return r < 0 ? r : stopped;
}

static int list_pasts(struct history *history, const struct sim *sim, struct error *err)
{
    size_t capacity = 1;

    for (size_t i = 0; i < sim->line_count; i++)
        capacity += sim->lines[i]->bus->device_count;
    history->pasts = calloc(capacity, sizeof(*history->pasts));
    if (!history->pasts)
        return error_no_memory(err);

    for (size_t i = 0; i < sim->line_count; i++) {
        const struct bus *bus = sim->lines[i]->bus;
        struct sensor *sensor = sim->lines[i]->sensors;

        for (size_t d = 0; d < bus->device_count; d++, sensor = sensor->next) {
            struct past *past = &history->pasts[history->count++];
            const int64_t interval_ms = history->plan->interval_ms ?: bus->devices[d].interval_ms;

            *past = (struct past){.device = bus->devices[d], .sensor = sensor};
            past->device.interval_ms = interval_ms;
            past->due_ms = (history->start_ms + interval_ms - 1) / interval_ms * interval_ms;
        }
    }
    return 0;
}

int history_write(struct sim *sim, const struct history_plan *plan, struct error *err)
{
    const int64_t end_ms = clock_utc_ms() - REPLY_TAKES_MS;
    struct history history = {.site = sim->site, .plan = plan, .start_ms = end_ms - plan->span_ms};

    if (sim_names_real_ports(sim->site))
        return error_set(err, -EPERM,
                         "%s names real ports, so its log is no place for a simulated history; "
                         "use the copy that --copy leaves, once that plumbsim has ended",
                         sim->site->path);

    int r = list_pasts(&history, sim, err);
    if (r >= 0)
        r = run_task(&history, label_log, err);
    if (r >= 0 && plan->baseline_ms)
        r = write_until(&history, history.start_ms + plan->baseline_ms, false, err);
    if (r >= 0 && plan->baseline_ms)
        r = run_task(&history, take_baselines, err);
    if (r >= 0)
        r = write_until(&history, end_ms, plan->baseline_ms > 0, err);
    free(history.pasts);
    if (r >= 0)
        log_info("wrote %s of simulated history to %s", duration_describe(plan->span_ms).text,
                 sim->site->database);
    return r;
}
