/* Keeps a Modbus unit's late reply from being taken for the answer to a later request.
 *
 * A unit answers in order, or not at all, and a reply shows only its shape: the function and the
 * number of registers. So after a request goes unanswered the unit must pass a fence, a read whose
 * result is thrown away, before it is asked anything that matters. The reply to a fence proves that
 * all that came before it is over. Repeats of that fence may still be on their way, so two shapes
 * take turns. An exception has no shape, and proves nothing.
 *
 * A unit with no two shapes, or that will not answer them, gets the quiet time instead. */
#pragma once

#include "drivers/backoff.h"
#include "drivers/driver.h"
#include "link/query.h"

struct span {
    uint8_t function;
    uint16_t reg;
    uint16_t count;
};

struct guard {
    struct query fences[2];
    bool has_fences;
    bool fencing; /* false while the quiet time stands in */
    bool proven;  /* it has passed a fence */
    bool first_is_spare;

    uint8_t next;       /* the fence whose turn it is */
    uint8_t owed;       /* how many it must pass before it is trusted */
    uint8_t stragglers; /* a bit for each fence that may yet be answered */
    uint8_t strikes;    /* fences that it failed while it was evidently alive */
    unsigned misses;    /* fences that it failed in a row */
    bool probe_due;
    unsigned probes;

    uint64_t opens; /* the port's count, and the master's, when it was last asked */
    uint8_t unanswered;
    int64_t doubt_until_us; /* by when, for the quiet time, an ordinary reply will have come */
    int64_t straggle_until_us;
    struct backoff retry; /* of fences, once given up */

    /* Reads that a live unit may answer though it ignores the fences. */
    struct span (*probe)(const void *context, unsigned turn);
    const void *context;
    unsigned probe_count;
};

static inline uint8_t table_function(enum register_table table)
{
    return table == TABLE_INPUT ? FUNCTION_READ_INPUT : FUNCTION_READ_HOLDING;
}

struct query query_for_span(const struct instrument *instrument, struct span span);
bool span_same_shape(struct span a, struct span b);

/* Gives it two reads of different shapes. `spare`: no poll uses the shape of the first. */
void guard_set_fences(struct guard *guard, const struct instrument *instrument,
                      const struct span fences[2], bool spare);

/* Does whatever must come before this query. */
int guard_earn_trust(struct guard *guard, struct instrument *instrument, const struct query *query,
                     struct error *err);

/* master_exchange(), once the unit can be trusted. A silent unit costs one timeout. `asked` tells
 * whether a failure is the query's own, and not a fence's, or an exception that may be an old one.
 */
int guard_exchange(struct guard *guard, struct instrument *instrument, struct query *query,
                   uint16_t *registers, bool *asked, struct error *err);

/* Whether it is time to offer the fences again, with guard_retry_fences(), to a unit that would not
 * take them. */
bool guard_wants_retry(const struct guard *guard);
void guard_retry_fences(struct guard *guard, struct instrument *instrument);
