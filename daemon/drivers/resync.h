/* Keeps a Modbus unit's late reply from being taken for the answer to a later request.
 *
 * A unit answers in order, or not at all, and a reply shows only its shape: the function and the
 * number of registers. So after a request goes unanswered the unit must pass a sync read, a read
 * whose result is thrown away, before it is asked anything that matters. The reply to a sync read
 * proves that all that came before it is over. Repeats of that sync read may still be on their way,
 * so two shapes take turns. An exception has no shape, and proves nothing.
 *
 * A unit with no two shapes, or that will not answer them, gets the wait after a timeout instead.
 */
#pragma once

#include "drivers/backoff.h"
#include "drivers/driver.h"
#include "link/query.h"

struct register_span {
    uint8_t function;
    uint16_t reg;
    uint16_t count;
};

struct resync {
    struct query sync_reads[2];
    bool has_sync_reads;
    bool syncing; /* false while the wait after a timeout stands in */
    bool proven;  /* it has passed a sync read */
    bool first_is_spare;

    uint8_t next;         /* the sync read whose turn it is */
    uint8_t owed;         /* how many it must pass before it is trusted */
    uint8_t late_replies; /* a bit for each sync read that may yet be answered */
    uint8_t strikes;      /* sync reads that it failed while it was evidently alive */
    unsigned misses;      /* sync reads that it failed in a row */
    bool probe_due;
    unsigned probes;

    uint64_t opens; /* the port's count, and the master's, when it was last asked */
    uint8_t unanswered;
    int64_t doubt_until_us; /* by when, for the wait after a timeout, an ordinary reply will have
                               come */
    int64_t late_until_us;
    struct backoff retry; /* of sync reads, once given up */

    /* Reads that a live unit may answer though it ignores the sync reads. */
    struct register_span (*probe)(const void *context, unsigned turn);
    const void *context;
    unsigned probe_count;
};

static inline uint8_t table_function(enum register_table table)
{
    return table == TABLE_INPUT ? FUNCTION_READ_INPUT : FUNCTION_READ_HOLDING;
}

struct query query_for_span(const struct instrument *instrument, struct register_span span);
bool span_same_shape(struct register_span a, struct register_span b);

/* Gives it two reads of different shapes. `spare`: no poll uses the shape of the first. */
void resync_set_sync_reads(struct resync *resync, const struct instrument *instrument,
                           const struct register_span sync_reads[2], bool spare);

/* Does whatever must come before this query. */
int resync_earn_trust(struct resync *resync, struct instrument *instrument,
                      const struct query *query, struct error *err);

/* master_exchange(), once the unit can be trusted. A silent unit costs one timeout. `asked` tells
 * whether a failure is the query's own, and not a sync read's, or an exception that may be an old
 * one.
 */
int resync_exchange(struct resync *resync, struct instrument *instrument, struct query *query,
                    uint16_t *registers, bool *asked, struct error *err);

/* Whether it is time to offer the sync reads again, with resync_retry_sync_reads(), to a unit that
 * would not take them. */
bool resync_wants_retry(const struct resync *resync);
void resync_retry_sync_reads(struct resync *resync, struct instrument *instrument);
