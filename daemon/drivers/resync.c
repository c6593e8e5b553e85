#include "drivers/resync.h"

#include "link/master.h"

/* A unit that has passed fences is slow to be believed when it seems to ignore them: a bad line
 * looks the same, and is where they are needed most. */
#define PROVEN_STRIKES 5
#define PROVEN_MISSES_PER_PROBE 3

/* After this many, any read is worth trying as a probe. */
#define HOPELESS_MISSES 64

#define RETRY_FIRST_US (5 * US_PER_S)
#define RETRY_LONGEST_US (MS_PER_HOUR * US_PER_MS)

struct query query_for_span(const struct instrument *instrument, struct span span)
{
    return (struct query){
        .unit = (uint8_t)instrument->device->address,
        .function = span.function,
        .reg = span.reg,
        .count = span.count,
    };
}

bool span_same_shape(struct span a, struct span b)
{
    return a.function == b.function && a.count == b.count;
}

void guard_set_fences(struct guard *guard, const struct instrument *instrument,
                      const struct span fences[2], bool spare)
{
    guard->fences[0] = query_for_span(instrument, fences[0]);
    guard->fences[1] = query_for_span(instrument, fences[1]);
    guard->first_is_spare = spare;
    guard->fencing |= !guard->has_fences;
    guard->has_fences = true;
}

/* The bit of the fence whose reply could pass for this query's, or 0. */
static unsigned lookalike(const struct guard *guard, const struct query *query)
{
    for (unsigned i = 0; i < 2 && guard->has_fences; i++)
        if (guard->fences[i].function == query->function && guard->fences[i].count == query->count)
            return 1U << i;
    return 0;
}

static bool is_port_failure(int result)
{
    return result < 0 && result != -ETIMEDOUT && result != -EBADMSG && result != -EREMOTEIO;
}

static int exchange(struct guard *guard, struct instrument *instrument, struct query *query,
                    uint16_t *registers, struct error *err)
{
    struct master *master = instrument->wire->master;
    int r = master_exchange(master, query, instrument->device->timeout_ms, registers, err);
    guard->opens = port_counters(instrument->port).opens;
    guard->unanswered = master_unanswered(master, query->unit);
    return r;
}

/* Two fences are owed if what is outstanding could pass for the first. */
static void doubt(struct guard *guard, struct instrument *instrument, bool twice, int64_t until_us)
{
    twice |= (guard->stragglers & (1U << guard->next)) != 0;
    guard->owed = (uint8_t)MAX(guard->owed, twice ? 2 : 1);
    guard->doubt_until_us = MAX(guard->doubt_until_us, until_us);
    if (!guard->fencing)
        instrument->quiet_until_us = MAX(instrument->quiet_until_us, guard->doubt_until_us);
}

static int64_t after_quiet_time(const struct instrument *instrument)
{
    return clock_now_us() + instrument_quiet_time_us(instrument);
}

/* Finds reasons for doubt that did not arise from this guard's own requests. */
static void look_around(struct guard *guard, struct instrument *instrument,
                        const struct query *query)
{
    const struct port *port = instrument->port;
    /* Whoever had the line before may have left a request behind. */
    if (guard->opens != port_counters(port).opens)
        doubt(guard, instrument, guard->next != 0 || !guard->first_is_spare,
              port_opened_us(port) + instrument->device->timeout_ms * US_PER_MS);
    /* So may a scan. */
    if (guard->unanswered != master_unanswered(instrument->wire->master, query->unit))
        doubt(guard, instrument, true, after_quiet_time(instrument));

    if (guard->stragglers & lookalike(guard, query))
        doubt(guard, instrument, false, guard->straggle_until_us);
}

static int send_fence(struct guard *guard, struct instrument *instrument, struct error *err)
{
    struct query *fence = &guard->fences[guard->next];
    uint8_t bit = (uint8_t)(1U << guard->next);
    uint16_t unused[QUERY_MAX_READ];
    int r = exchange(guard, instrument, fence, unused, err);
    if (r == 0) {
        guard->stragglers &= bit;
        guard->next ^= 1;
        return 0;
    }
    guard->stragglers |= bit;
    /* If an exception was not this fence's, it was from something that is already in doubt. */
    int64_t until_us =
        query_is_unanswered(fence, r) ? after_quiet_time(instrument) : guard->doubt_until_us;
    guard->straggle_until_us = MAX(guard->straggle_until_us, until_us);
    return r;
}

/* A probe goes between two tries of one fence. If its reply could pass for the other fence, a queue
 * of old replies could pass both. */
static bool is_risky_probe(const struct guard *guard, const struct query *probe)
{
    return lookalike(guard, probe) == 1U << (guard->next ^ 1);
}

/* Prefers one that is unlike either fence. */
static struct query choose_probe(struct guard *guard, const struct instrument *instrument)
{
    struct query probe;
    unsigned tried = 0;
    do
        probe = query_for_span(instrument, guard->probe(guard->context, guard->probes++));
    while (lookalike(guard, &probe) && ++tried < guard->probe_count &&
           guard->misses < HOPELESS_MISSES);
    return probe;
}

/* Asks for something else, only to learn whether the unit is there. Returns 0 if it is. */
static int send_probe(struct guard *guard, struct instrument *instrument, struct error *err)
{
    struct query probe = choose_probe(guard, instrument);
    uint16_t unused[QUERY_MAX_READ];
    bool was_in_doubt = clock_now_us() < guard->doubt_until_us;
    int r = exchange(guard, instrument, &probe, unused, err);
    bool alive = r == 0 || query_is_refused(&probe, r);
    bool answered = alive && !was_in_doubt;
    guard->probe_due = false;
    doubt(guard, instrument, true, answered ? 0 : after_quiet_time(instrument));

    if (!answered && is_risky_probe(guard, &probe)) {
        instrument_leave_alone(instrument, QUIET_INSTRUMENT);
        if (alive)
            return error_set(err, -ETIMEDOUT, "it answers only some reads, or answers late");
    }
    return alive ? 0 : r;
}

static void give_up_fences(struct guard *guard, struct instrument *instrument)
{
    guard->fencing = false;
    guard->probe_due = false;
    guard->strikes = 0;
    backoff_extend(&guard->retry, RETRY_FIRST_US, RETRY_LONGEST_US);
    doubt(guard, instrument, false, 0);
}

static void note_pass(struct guard *guard)
{
    guard->fencing = true;
    guard->proven = true;
    guard->strikes = 0;
    guard->misses = 0;
    guard->doubt_until_us = 0;
    guard->retry = (struct backoff){0};
}

static int pass_fences(struct guard *guard, struct instrument *instrument, struct error *err)
{
    bool probed = guard->probe_due;
    int r = probed ? send_probe(guard, instrument, err) : 0;
    if (r < 0)
        return r;

    while (guard->owed > 0 && (r = send_fence(guard, instrument, err)) == 0)
        guard->owed--;
    if (r == 0)
        note_pass(guard);
    if (r == 0 || is_port_failure(r))
        return r;

    bool refused = query_is_refused(&guard->fences[guard->next], r);
    guard->misses++;
    guard->probe_due = !refused && (!guard->proven || guard->misses % PROVEN_MISSES_PER_PROBE == 0);
    if ((!refused && !probed) || ++guard->strikes < (guard->proven ? PROVEN_STRIKES : 1))
        return r;

    /* The poll goes on, unless the quiet time would hold up the bus for longer than a timeout. */
    give_up_fences(guard, instrument);
    int64_t left_us = guard->doubt_until_us - clock_now_us();
    return left_us > instrument->device->timeout_ms * US_PER_MS ? r : 0;
}

int guard_earn_trust(struct guard *guard, struct instrument *instrument, const struct query *query,
                     struct error *err)
{
    int r = instrument_await_quiet(instrument, err);
    if (r == 0)
        r = port_prepare(instrument->port, err);
    if (r < 0)
        return r;
    look_around(guard, instrument, query);
    while (guard->fencing && guard->owed > 0) {
        r = pass_fences(guard, instrument, err);
        if (r < 0)
            return r;
        if (guard->stragglers & lookalike(guard, query))
            doubt(guard, instrument, false, guard->straggle_until_us);
    }
    if (guard->fencing)
        return 0;

    r = instrument_await_quiet(instrument, err);
    guard->owed = 0;
    if (guard->stragglers && clock_now_us() >= guard->straggle_until_us)
        guard->stragglers = 0;
    return r;
}

int guard_exchange(struct guard *guard, struct instrument *instrument, struct query *query,
                   uint16_t *registers, bool *asked, struct error *err)
{
    *asked = false;
    int r = guard_earn_trust(guard, instrument, query, err);
    if (r < 0)
        return r;

    r = exchange(guard, instrument, query, registers, err);
    bool maybe_old = r == -EREMOTEIO && guard->stragglers != 0;
    if (r == 0)
        guard->stragglers = 0;
    else if (maybe_old || query_is_unanswered(query, r))
        doubt(guard, instrument, lookalike(guard, query) == 1U << guard->next,
              after_quiet_time(instrument));
    *asked = !maybe_old && !is_port_failure(r);
    return r;
}

bool guard_wants_retry(const struct guard *guard)
{
    return guard->has_fences && !guard->fencing && guard->owed == 0 && guard->stragglers == 0 &&
           backoff_is_due(&guard->retry);
}

void guard_retry_fences(struct guard *guard, struct instrument *instrument)
{
    struct error ignored;
    int r = send_fence(guard, instrument, &ignored);
    if (r == 0)
        r = send_fence(guard, instrument, &ignored);
    if (r == 0)
        note_pass(guard);
    else
        backoff_extend(&guard->retry, RETRY_FIRST_US, RETRY_LONGEST_US);
}
