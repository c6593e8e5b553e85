/* Runs the daemon's writer and alarms with no bus and no waiting, for tests/system/card.
 *
 *   writer_tool CONFIG FIRST COMMITS POLLS stop|die
 *
 * It makes COMMITS commits, each with POLLS polls of every device of the first bus. Poll N is due N
 * intervals after 1970, and the first is FIRST. Every seventh is missed, and each channel of the
 * others reads N % 100000 plus its index. It then stops as the daemon does, or dies as if killed.
 *
 * Whenever the writer says that all polls before N are stored, it prints "stored - N 0". */
#include <inttypes.h>
#include <semaphore.h>

#include "base/log.h"
#include "base/text.h"
#include "config/reader.h"
#include "drivers/instrument.h"
#include "store/write/feed.h"
#include "store/write/writer.h"

#define MOST_DEVICES 8
#define MOST_ATTEMPTS 200

struct run {
    struct writer_task task; /* first, so that the task leads back to its run */
    sem_t task_done, tried;
    int task_result;
    struct error task_error;

    const struct bus *bus;
    struct writer *writer;
    struct monitor *monitor;
    struct feed *feeds[MOST_DEVICES];
    int64_t poll;
};

static int decline(struct writer_task *task, struct db *db, struct error *err)
{
    (void)task;
    (void)db;
    return error_set(err, -ECANCELED, "there is nothing to do");
}

static void on_done(struct writer_task *task, int result, const struct error *err)
{
    struct run *run = (struct run *)task;

    run->task_result = result;
    run->task_error = *err;
    sem_post(&run->task_done);
}

/* A task makes the writer try at once, and is run only when all before it is committed. */
static int store(struct run *run, struct error *err)
{
    for (int attempt = 0; attempt < MOST_ATTEMPTS; attempt++) {
        run->task = (struct writer_task){.run = decline, .done = on_done};
        writer_submit(run->writer, &run->task);
        sem_wait(&run->task_done);
        if (run->task_result == -ECANCELED) {
            dprintf(STDOUT_FILENO, "stored - %" PRId64 " 0\n", run->poll);
            return 0;
        }
    }
    return error_set(err, -EIO, "the writer does not recover: %s", run->task_error.text);
}

static void poll_device(struct run *run, const struct device *device, struct feed *feed)
{
    struct sample sample = {.ts_ms = run->poll * device->interval_ms};

    if (run->poll % 7 == 0) {
        feed_miss(feed, sample.ts_ms, 1, CAUSE_TIMEOUT, "no reply");
        return;
    }
    for (size_t i = 0; i < device->channel_count; i++)
        sample.readings[i].raw = (double)(run->poll % 100000) + (double)i;
    monitor_sample(run->monitor, device, &sample);
    feed_sample(feed, sample.ts_ms, &sample);
}

static void on_tried(void *context)
{
    sem_post(&((struct run *)context)->tried);
}

static bool is_failing(struct writer *writer)
{
    struct writer_status status;

    writer_get_status(writer, &status);
    return status.failing;
}

static int start(struct run *run, const struct site *site, struct error *err)
{
    const struct writer_hooks hooks = {.changed = on_tried, .committed = on_tried, .context = run};

    int r = writer_start(site, &hooks, &run->writer, err);
    if (r < 0)
        return r;
    /* The threads take turns, so that each run makes the same calls in the same order. */
    sem_wait(&run->tried);
    r = monitor_new(site, writer_events(run->writer), &run->monitor, err);
    if (r < 0)
        return r;
    writer_attach_alarms(run->writer, run->monitor);
    while (monitor_has_unsaved_rows(run->monitor) && !is_failing(run->writer))
        sem_wait(&run->tried);

    for (size_t d = 0; r >= 0 && d < run->bus->device_count; d++) {
        const struct device *device = &run->bus->devices[d];

        r = feed_open(run->writer, site, device, run->poll * device->interval_ms, &run->feeds[d],
                      err);
    }
    return r;
}

static int commit(struct run *run, int64_t polls, struct error *err)
{
    for (; polls > 0; polls--, run->poll++)
        for (size_t d = 0; d < run->bus->device_count; d++)
            poll_device(run, &run->bus->devices[d], run->feeds[d]);
    return store(run, err);
}

/* Every poll is stored by now, so a failure here loses none. */
static void stop(struct run *run)
{
    struct error err;

    for (size_t d = 0; d < run->bus->device_count; d++)
        feed_close(run->feeds[d]);
    if (writer_stop(run->writer, &err) < 0)
        log_error("%s", err.text);
    monitor_free(run->monitor);
}

int main(int argc, char **argv)
{
    AUTO_SITE const struct site *site = NULL;
    struct error err;

    if (argc != 6 || site_read(argv[1], drivers_models(), &site_findings_logged, &site) < 0 ||
        site->buses[0].device_count > MOST_DEVICES) {
        fputs("usage: writer_tool CONFIG FIRST COMMITS POLLS stop|die\n", stderr);
        return EXIT_FAILURE;
    }
    struct run run = {.bus = &site->buses[0], .poll = strtoll(argv[2], NULL, 10)};
    sem_init(&run.task_done, 0, 0);
    sem_init(&run.tried, 0, 0);

    int r = start(&run, site, &err);
    for (int64_t left = strtoll(argv[3], NULL, 10); r >= 0 && left > 0; left--)
        r = commit(&run, strtoll(argv[4], NULL, 10), &err);
    if (r < 0)
        log_error("%s", err.text);
    if (r < 0 || text_equal(argv[5], "die"))
        _exit(r < 0 ? EXIT_FAILURE : EXIT_SUCCESS);
    stop(&run);
    return EXIT_SUCCESS;
}
