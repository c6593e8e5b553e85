#include "drivers/resync.h"

#include "link/master.h"

/* A unit that has passed sync reads is slow to be believed when it seems to ignore them: a bad line
 * looks the same, and is where they are needed most. */
#define PROVEN_STRIKES 5
#define PROVEN_MISSES_PER_PROBE 3

/* After this many, any read is worth trying as a probe. */
#define HOPELESS_MISSES 64

#define RETRY_FIRST_US (5 * US_PER_S)
#define RETRY_LONGEST_US (MS_PER_HOUR * US_PER_MS)

struct query query_for_span(const struct instrument *instrument, struct register_span span)
{
    return (struct query){
        .unit = (uint8_t)instrument->device->address,
        .function = span.function,
        .reg = span.reg,
        .count = span.count,
    };
}

bool span_same_shape(struct register_span a, struct register_span b)
{
    return a.function == b.function && a.count == b.count;
}

void resync_set_sync_reads(struct resync *resync, const struct instrument *instrument,
                           const struct register_span sync_reads[2], bool spare)
{
    resync->sync_reads[0] = query_for_span(instrument, sync_reads[0]);
    resync->sync_reads[1] = query_for_span(instrument, sync_reads[1]);
    resync->first_is_spare = spare;
    resync->syncing |= !resync->has_sync_reads;
    resync->has_sync_reads = true;
}

/* The bit of the sync read whose reply could pass for this query's, or 0. */
static unsigned lookalike(const struct resync *resync, const struct query *query)
{
    for (unsigned i = 0; i < 2 && resync->has_sync_reads; i++)
        if (resync->sync_reads[i].function == query->function &&
            resync->sync_reads[i].count == query->count)
            return 1U << i;
    return 0;
}

static bool is_port_failure(int result)
{
    return result < 0 && result != -ETIMEDOUT && result != -EBADMSG && result != -EREMOTEIO;
}

static int exchange(struct resync *resync, struct instrument *instrument, struct query *query,
                    uint16_t *registers, struct error *err)
{
    struct master *master = instrument->wire->master;
    int r = master_exchange(master, query, instrument->device->timeout_ms, registers, err);
    resync->opens = port_counters(instrument->port).opens;
    resync->unanswered = master_unanswered(master, query->unit);
    return r;
}

/* Two sync reads are owed if what is outstanding could pass for the first. */
static void doubt(struct resync *resync, struct instrument *instrument, bool twice,
                  int64_t until_us)
{
    twice |= (resync->late_replies & (1U << resync->next)) != 0;
    resync->owed = (uint8_t)MAX(resync->owed, twice ? 2 : 1);
    resync->doubt_until_us = MAX(resync->doubt_until_us, until_us);
    if (!resync->syncing)
        instrument->quiet_until_us = MAX(instrument->quiet_until_us, resync->doubt_until_us);
}

static int64_t after_quiet_time(const struct instrument *instrument)
{
    return clock_now_us() + instrument_quiet_time_us(instrument);
}

/* Finds reasons for doubt that did not arise from this resync's own requests. */
static void look_around(struct resync *resync, struct instrument *instrument,
                        const struct query *query)
{
    const struct port *port = instrument->port;
    /* Whoever had the line before may have left a request behind. */
    if (resync->opens != port_counters(port).opens)
        doubt(resync, instrument, resync->next != 0 || !resync->first_is_spare,
              port_opened_us(port) + instrument->device->timeout_ms * US_PER_MS);
    /* So may a scan. */
    if (resync->unanswered != master_unanswered(instrument->wire->master, query->unit))
        doubt(resync, instrument, true, after_quiet_time(instrument));

    if (resync->late_replies & lookalike(resync, query))
        doubt(resync, instrument, false, resync->late_until_us);
}

static int send_sync_read(struct resync *resync, struct instrument *instrument, struct error *err)
{
    struct query *sync_read = &resync->sync_reads[resync->next];
    uint8_t bit = (uint8_t)(1U << resync->next);
    uint16_t unused[QUERY_MAX_READ];
    int r = exchange(resync, instrument, sync_read, unused, err);
    if (r == 0) {
        resync->late_replies &= bit;
        resync->next ^= 1;
        return 0;
    }
    resync->late_replies |= bit;
    /* If an exception was not this sync read's, it was from something that is already in doubt. */
    int64_t until_us =
        query_is_unanswered(sync_read, r) ? after_quiet_time(instrument) : resync->doubt_until_us;
    resync->late_until_us = MAX(resync->late_until_us, until_us);
    return r;
}

/* A probe goes between two tries of one sync read. If its reply could pass for the other sync read,
 * a queue of old replies could pass both. */
static bool is_risky_probe(const struct resync *resync, const struct query *probe)
{
    return lookalike(resync, probe) == 1U << (resync->next ^ 1);
}

/* Prefers one that is unlike either sync read. */
static struct query choose_probe(struct resync *resync, const struct instrument *instrument)
{
    struct query probe;
    unsigned tried = 0;
    do
        probe = query_for_span(instrument, resync->probe(resync->context, resync->probes++));
    while (lookalike(resync, &probe) && ++tried < resync->probe_count &&
           resync->misses < HOPELESS_MISSES);
    return probe;
}

/* Asks for something else, only to learn whether the unit is there. Returns 0 if it is. */
static int send_probe(struct resync *resync, struct instrument *instrument, struct error *err)
{
    struct query probe = choose_probe(resync, instrument);
    uint16_t unused[QUERY_MAX_READ];
    bool was_in_doubt = clock_now_us() < resync->doubt_until_us;
    int r = exchange(resync, instrument, &probe, unused, err);
    bool alive = r == 0 || query_is_refused(&probe, r);
    bool answered = alive && !was_in_doubt;
    resync->probe_due = false;
    doubt(resync, instrument, true, answered ? 0 : after_quiet_time(instrument));

    if (!answered && is_risky_probe(resync, &probe)) {
        instrument_leave_alone(instrument, QUIET_INSTRUMENT);
        if (alive)
            return error_set(err, -ETIMEDOUT, "it answers only some reads, or answers late");
    }
    return alive ? 0 : r;
}

static void give_up_sync_reads(struct resync *resync, struct instrument *instrument)
{
    resync->syncing = false;
    resync->probe_due = false;
    resync->strikes = 0;
    backoff_extend(&resync->retry, RETRY_FIRST_US, RETRY_LONGEST_US);
    doubt(resync, instrument, false, 0);
}

static void note_pass(struct resync *resync)
{
    resync->syncing = true;
    resync->proven = true;
    resync->strikes = 0;
    resync->misses = 0;
    resync->doubt_until_us = 0;
    resync->retry = (struct backoff){0};
}

static int pass_sync_reads(struct resync *resync, struct instrument *instrument, struct error *err)
{
    bool probed = resync->probe_due;
    int r = probed ? send_probe(resync, instrument, err) : 0;
    if (r < 0)
        return r;

    while (resync->owed > 0 && (r = send_sync_read(resync, instrument, err)) == 0)
        resync->owed--;
    if (r == 0)
        note_pass(resync);
    if (r == 0 || is_port_failure(r))
        return r;

    bool refused = query_is_refused(&resync->sync_reads[resync->next], r);
    resync->misses++;
    resync->probe_due =
        !refused && (!resync->proven || resync->misses % PROVEN_MISSES_PER_PROBE == 0);
    if ((!refused && !probed) || ++resync->strikes < (resync->proven ? PROVEN_STRIKES : 1))
        return r;

    /* The poll goes on, unless the wait after a timeout would hold up the bus for longer than a
     * timeout. */
    give_up_sync_reads(resync, instrument);
    int64_t left_us = resync->doubt_until_us - clock_now_us();
    return left_us > instrument->device->timeout_ms * US_PER_MS ? r : 0;
}

int resync_earn_trust(struct resync *resync, struct instrument *instrument,
                      const struct query *query, struct error *err)
{
    int r = instrument_await_quiet(instrument, err);
    if (r == 0)
        r = port_prepare(instrument->port, err);
    if (r < 0)
        return r;
    look_around(resync, instrument, query);
    while (resync->syncing && resync->owed > 0) {
        r = pass_sync_reads(resync, instrument, err);
        if (r < 0)
            return r;
        if (resync->late_replies & lookalike(resync, query))
            doubt(resync, instrument, false, resync->late_until_us);
    }
    if (resync->syncing)
        return 0;

    r = instrument_await_quiet(instrument, err);
    resync->owed = 0;
    if (resync->late_replies && clock_now_us() >= resync->late_until_us)
        resync->late_replies = 0;
    return r;
}

int resync_exchange(struct resync *resync, struct instrument *instrument, struct query *query,
                    uint16_t *registers, bool *asked, struct error *err)
{
    *asked = false;
    int r = resync_earn_trust(resync, instrument, query, err);
    if (r < 0)
        return r;

    r = exchange(resync, instrument, query, registers, err);
    bool maybe_old = r == -EREMOTEIO && resync->late_replies != 0;
    if (r == 0)
        resync->late_replies = 0;
    else if (maybe_old || query_is_unanswered(query, r))
        doubt(resync, instrument, lookalike(resync, query) == 1U << resync->next,
              after_quiet_time(instrument));
    *asked = !maybe_old && !is_port_failure(r);
    return r;
}

bool resync_wants_retry(const struct resync *resync)
{
    return resync->has_sync_reads && !resync->syncing && resync->owed == 0 &&
           resync->late_replies == 0 && backoff_is_due(&resync->retry);
}

void resync_retry_sync_reads(struct resync *resync, struct instrument *instrument)
{
    struct error ignored;
    int r = send_sync_read(resync, instrument, &ignored);
    if (r == 0)
        r = send_sync_read(resync, instrument, &ignored);
    if (r == 0)
        note_pass(resync);
    else
        backoff_extend(&resync->retry, RETRY_FIRST_US, RETRY_LONGEST_US);
}
