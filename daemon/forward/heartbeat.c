/* Calls a URL just after seeing the log advance, so that silence means a dead logger, a dead link,
 * or a red that reaches nobody. */
#include "base/clock.h"
#include "base/timetext.h"
#include "forward/sender_kinds.h"
#include "forward/transports/http.h"
#include "store/read/unsent/short_read.h"

#define STALL_MARGIN_MS (5 * MS_PER_S)

struct pulse {
    int64_t progress;
    int64_t advanced_us; /* 0 before the first look */
    bool advancing;      /* since the look before this one */
    int64_t due_us;
};

/* The longest that a working daemon leaves its log alone. */
static int64_t longest_rest_ms(const struct site *site)
{
    int64_t interval_ms = INT64_MAX / 4;
    for (const struct bus *bus = site->buses; bus < site->buses + site->bus_count; bus++)
        for (size_t i = 0; i < bus->device_count; i++)
            interval_ms =
                MIN(interval_ms, bus->devices[i].interval_ms + bus->devices[i].timeout_ms);
    return 2 * interval_ms + site->commit_interval_ms + STALL_MARGIN_MS;
}

static int watch_log(struct sender *sender, struct error *err)
{
    struct pulse *pulse = sender->state;
    pulse->advancing = false;

    AUTO_DB struct db *db = NULL;
    struct log_uuid uuid;
    int64_t progress;
    int r = short_read_open(sender->site->database, &db, &uuid, err);
    if (r >= 0)
        r = short_read_progress(db, &progress, err);
    if (r < 0)
        return r;

    pulse->advancing = pulse->advanced_us != 0 && progress != pulse->progress;
    if (pulse->advancing || pulse->advanced_us == 0)
        pulse->advanced_us = clock_now_us();
    pulse->progress = progress;
    const int64_t rest_ms = (clock_now_us() - pulse->advanced_us) / US_PER_MS;
    if (rest_ms <= longest_rest_ms(sender->site))
        return 0;
    pulse->due_us = 0;
    return error_set(err, -ESTALE,
                     "withheld, since the log has not advanced for %s; is plumbd running?",
                     duration_describe(rest_ms).text);
}

static int collect(struct sender *sender, struct error *err)
{
    struct pulse *pulse = sender->state;
    int r = watch_log(sender, err);
    if (r < 0 || (r = stuck_reds_check(sender->stuck_reds, err)) >= 0)
        return r;
    pulse->advancing = false;
    pulse->due_us = 0;
    return error_prefix(err, r, "withheld");
}

static int call(struct sender *sender, struct error *err)
{
    AUTO_TRANSFER struct transfer transfer = {&sender->destination, &sender->secrets,
                                              .cancel_fd = sender->stop_fd};
    struct outcome outcome;
    http_send(&transfer, NULL, NULL, &outcome);
    if (outcome.kind == OUTCOME_DELIVERED)
        return 0;
    if (sender_wait(sender, -1, 0, 0) == -ECANCELED)
        return error_set(err, -ECANCELED, "stopping");
    return error_set(err, outcome.status ? -EREMOTEIO : -ECOMM, "%s", outcome.error.text);
}

static int deliver(struct sender *sender, struct attempt *attempt, struct error *err)
{
    struct pulse *pulse = sender->state;
    const int64_t now_us = clock_now_us();
    attempt->waiting = !pulse->advancing && sender->delivery_status.failing;
    if (!pulse->advancing || now_us < pulse->due_us)
        return 0;
    const int r = call(sender, err);
    if (r < 0)
        return r;
    /* Counted from when it was due, so that waiting for the log does not stretch the period. */
    const int64_t every_us = sender->site->heartbeat.every_ms * US_PER_MS;
    const bool on_time = pulse->due_us != 0 && now_us - pulse->due_us < every_us;
    pulse->due_us = (on_time ? pulse->due_us : now_us) + every_us;
    attempt->delivered = true;
    return 0;
}

const struct sender_kind sender_heartbeat = {
    .state_bytes = sizeof(struct pulse),
    .longest_pause_us = 60 * US_PER_S,
    .collect = collect,
    .deliver = deliver,
    .trial = call,
};
