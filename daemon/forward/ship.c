/* Moves batches from the log to a sink. */
#include "base/clock.h"
#include "base/log.h"
#include "base/text.h"
#include "forward/duties.h"
#include "forward/sink.h"
#include "store/forward/series_cursor.h"

/* An alarm waits for the batch in flight, so batches are sized to take a few seconds on any link.
 */
#define MIN_POLLS ((size_t)256)
#define QUICK_BATCH_US (2 * US_PER_S)
#define SLOW_BATCH_US (5 * US_PER_S)

struct shipping {
    void *connection;
    size_t max_polls;
};

static const struct sink *sink_of(const struct job *job)
{
    return job->destination.kind == DESTINATION_POSTGRES ? &sink_postgres : &sink_mqtt;
}

static void hang_up(struct job *job)
{
    struct shipping *shipping = job->state;
    if (shipping->connection)
        sink_of(job)->close(TAKE(shipping->connection));
}

/* Leaves `batch` NULL unless there is a connection for the log as it now is. */
static int read_batch(struct job *job, struct log_uuid *uuid, struct batch **batch,
                      struct error *err)
{
    const struct shipping *shipping = job->state;
    AUTO_DB struct db *db = NULL;
    int r = snapshot_open(job->site->database, &db, uuid, err);
    if (r < 0 || !shipping->connection ||
        !text_equal(json_get_text(job->position, "log"), uuid->text))
        return r;
    r = batch_read(db, job->position, shipping->max_polls, batch, err);
    return r < 0 ? error_prefix(err, r, "cannot read %s", job->site->database) : 0;
}

/* Boards come with one host name, and their rows could never be told apart again. */
static int require_name(const struct site *site, struct error *err)
{
    if (site->name_given)
        return 0;
    return error_set(err, -EINVAL, "the site has no name of its own; add `site:` to %s",
                     site->path);
}

static int connect_for(struct job *job, const char *log_uuid, struct error *err)
{
    struct shipping *shipping = job->state;
    const int r = require_name(job->site, err);
    if (r < 0)
        return r;
    hang_up(job);
    if (!text_equal(json_get_text(job->position, "log"), log_uuid)) {
        json_t *fresh = json_pack("{so}", "log", json_text(log_uuid));
        if (!fresh)
            return error_no_memory(err);
        if (job->position)
            log_warning("%s: the log was replaced; what the old one had not sent stays unsent",
                        job->state_file.name);
        json_decref(job->position);
        job->position = fresh;
    }
    shipping->max_polls = MIN_POLLS;
    return sink_of(job)->open(job, log_uuid, &shipping->connection, err);
}

static int send_batch(struct job *job, const struct batch *batch, struct error *err)
{
    struct shipping *shipping = job->state;
    const int64_t start_us = clock_now_us();
    const int r = sink_of(job)->send(shipping->connection, batch, err);
    if (r < 0)
        return r;

    const int64_t took_us = clock_now_us() - start_us;
    if (took_us > SLOW_BATCH_US)
        shipping->max_polls = MAX(shipping->max_polls / 2, MIN_POLLS);
    else if (took_us < QUICK_BATCH_US && batch->poll_count == shipping->max_polls)
        shipping->max_polls = MIN(shipping->max_polls * 2, sink_of(job)->max_polls);
    return position_advance(job->position, batch->step, err);
}

static int deliver(struct job *job, struct attempt *attempt, struct error *err)
{
    const struct shipping *shipping = job->state;
    struct log_uuid uuid;
    AUTO_BATCH struct batch *batch = NULL;
    int r = read_batch(job, &uuid, &batch, err);
    if (r < 0)
        return r;
    if (!batch) {
        /* To connect is not yet to work: a server that then refuses each batch stays `failing`. */
        attempt->waiting = attempt->more = true;
        return connect_for(job, uuid.text, err);
    }
    if (json_object_size(batch->step) == 0)
        return sink_of(job)->idle(shipping->connection, err);

    r = send_batch(job, batch, err);
    if (r < 0)
        return r;
    if (batch->restored) {
        log_warning("%s: the log was restored from a backup; sending again from where they part",
                    job->state_file.name);
        job_save(job);
    }
    attempt->delivered = true;
    attempt->more = batch->more;
    attempt->complete_ms = batch->oldest_ms == INT64_MAX ? 0 : batch->oldest_ms;
    return 0;
}

static int trial(struct job *job, struct error *err)
{
    const int r = require_name(job->site, err);
    return r < 0 ? r : sink_of(job)->trial(job, err);
}

const struct duty duty_ship = {
    .state_bytes = sizeof(struct shipping),
    .longest_pause_us = 60 * US_PER_S,
    .deliver = deliver,
    .hang_up = hang_up,
    .trial = trial,
};
