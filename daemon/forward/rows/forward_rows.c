/* Moves batches from the log to a sink. */
#include "base/clock.h"
#include "base/log.h"
#include "delivery/forward_position_json.h"
#include "forward/rows/sink.h"
#include "forward/sender_kinds.h"
#include "store/read/unsent/short_read.h"

/* An alarm waits for the batch in flight, so batches are sized to take a few seconds on any link.
 */
#define MIN_POLLS ((size_t)256)
#define QUICK_BATCH_US (2 * US_PER_S)
#define SLOW_BATCH_US (5 * US_PER_S)

struct forwarding {
    struct forward_position position;
    void *connection;
    size_t max_polls;
};

static const struct sink *sink_of(const struct sender *sender)
{
    return sender->destination.kind == DESTINATION_POSTGRES ? &sink_postgres : &sink_mqtt;
}

static int load(struct sender *sender, json_t *position, struct error *err)
{
    struct forwarding *forwarding = sender->state;
    return forward_position_from_json(position, &forwarding->position, err);
}

static json_t *store(const struct sender *sender)
{
    const struct forwarding *forwarding = sender->state;
    return forwarding->position.has.log ? forward_position_to_json(&forwarding->position)
                                        : json_null();
}

static void clear(struct sender *sender)
{
    struct forwarding *forwarding = sender->state;
    forward_position_clear(&forwarding->position);
}

static void hang_up(struct sender *sender)
{
    struct forwarding *forwarding = sender->state;
    if (forwarding->connection)
        sink_of(sender)->close(TAKE(forwarding->connection));
}

/* Leaves `batch` NULL unless there is a connection for the log as it now is. */
static int read_batch(struct sender *sender, struct log_uuid *uuid, struct unsent_rows **unsent,
                      struct error *err)
{
    const struct forwarding *forwarding = sender->state;
    AUTO_DB struct db *db = NULL;
    int r = short_read_open(sender->site->database, &db, uuid, err);
    if (r < 0 || !forwarding->connection ||
        !forward_position_is_in(&forwarding->position, uuid->text))
        return r;
    r = unsent_rows_read(db, &forwarding->position, forwarding->max_polls, unsent, err);
    return r < 0 ? error_prefix(err, r, "cannot read %s", sender->site->database) : 0;
}

/* Boards come with one host name, and their rows could never be told apart again. */
static int require_name(const struct site *site, struct error *err)
{
    if (site->name_given)
        return 0;
    return error_set(err, -EINVAL, "the site has no name of its own; add `site:` to %s",
                     site->path);
}

static int connect_for(struct sender *sender, const struct log_uuid *log, struct error *err)
{
    struct forwarding *forwarding = sender->state;
    const int r = require_name(sender->site, err);
    if (r < 0)
        return r;
    hang_up(sender);
    struct forward_position *position = &forwarding->position;
    if (!forward_position_is_in(position, log->text)) {
        if (position->has.log)
            log_warning("%s: the log was replaced; what the old one had not sent stays unsent",
                        sender->state_file.name);
        forward_position_clear(position);
        position->has.log = true;
        position->log = *log;
    }
    forwarding->max_polls = MIN_POLLS;
    return sink_of(sender)->open(sender, position, &forwarding->connection, err);
}

static int send_batch(struct sender *sender, struct unsent_rows *unsent, struct error *err)
{
    struct forwarding *forwarding = sender->state;
    const int64_t start_us = clock_now_us();
    const int r = sink_of(sender)->send(forwarding->connection, unsent, err);
    if (r < 0)
        return r;

    const int64_t took_us = clock_now_us() - start_us;
    if (took_us > SLOW_BATCH_US)
        forwarding->max_polls = MAX(forwarding->max_polls / 2, MIN_POLLS);
    else if (took_us < QUICK_BATCH_US && unsent->poll_count == forwarding->max_polls)
        forwarding->max_polls = MIN(forwarding->max_polls * 2, sink_of(sender)->max_polls);
    return forward_position_advance(&forwarding->position, &unsent->step, err);
}

static int deliver(struct sender *sender, struct attempt *attempt, struct error *err)
{
    const struct forwarding *forwarding = sender->state;
    struct log_uuid uuid;
    AUTO_UNSENT_ROWS struct unsent_rows *unsent = NULL;
    int r = read_batch(sender, &uuid, &unsent, err);
    if (r < 0)
        return r;
    if (!unsent) {
        /* To connect is not yet to work: a server that then refuses each batch stays `failing`. */
        attempt->waiting = attempt->more = true;
        return connect_for(sender, &uuid, err);
    }
    if (forward_position_is_empty(&unsent->step))
        return sink_of(sender)->idle(forwarding->connection, err);

    r = send_batch(sender, unsent, err);
    if (r < 0)
        return r;
    if (unsent->restored) {
        log_warning("%s: the log was restored from a backup; sending again from where they part",
                    sender->state_file.name);
        sender_save(sender);
    }
    attempt->delivered = true;
    attempt->more = unsent->more;
    attempt->complete_ms = unsent->oldest_ms == INT64_MAX ? 0 : unsent->oldest_ms;
    return 0;
}

static int trial(struct sender *sender, struct error *err)
{
    const int r = require_name(sender->site, err);
    return r < 0 ? r : sink_of(sender)->trial(sender, err);
}

const struct sender_kind sender_forward = {
    .state_bytes = sizeof(struct forwarding),
    .longest_pause_us = 60 * US_PER_S,
    .load = load,
    .store = store,
    .clear = clear,
    .deliver = deliver,
    .hang_up = hang_up,
    .trial = trial,
};
