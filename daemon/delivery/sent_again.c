#include "delivery/sent_again.h"

#include <sys/param.h>

#include "delivery/forward_position.h"

bool sent_again_follow(const struct series_change *change, int64_t *first_ms, int64_t *sent_ms,
                       struct sent_again *again)
{
    if (*first_ms + change->shift_ms != change->first_ms)
        return false;
    *first_ms = change->first_ms;
    if (*sent_ms == NOTHING_SENT_MS)
        return true;

    *sent_ms += change->shift_ms;
    struct sent_again wanted = {change->from_ms, MIN(change->to_ms, *sent_ms + 1)};
    /* A move covers the whole series, and so whatever was waiting. */
    if (change->shift_ms == 0 && !sent_again_is_empty(*again))
        wanted = sent_again_is_empty(wanted)
                     ? *again
                     : (struct sent_again){MIN(wanted.from_ms, again->from_ms),
                                           MAX(wanted.to_ms, again->to_ms)};
    *again = wanted;
    return true;
}
