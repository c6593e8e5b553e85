#include "alarm/unchanged.h"

#include <math.h>
#include <sys/param.h>

#include "alarm/blindness.h"
#include "alarm/level.h"
#include "base/clock.h"

/* The count is stored this many times in a span, and at least this often. A sensor with noise never
 * gets that far, and so costs no write. */
#define STORES_IN_SPAN 16
#define LONGEST_UNSTORED_MS (10 * MS_PER_MIN)

void unchanged_take(struct alarm_state *state, const struct input_reading *read,
                    struct alarm_time now)
{
    const int64_t limit_ms = state->alarm->unchanged_for_ms;
    const int64_t step_ms = MAX(MIN(limit_ms / STORES_IN_SPAN, LONGEST_UNSTORED_MS), 1);
    const int64_t before_ms = state->unchanged_ms;

    if (read->reading.quality > QUALITY_OUT_OF_RANGE) {
        blindness_obstruct(state, read->input->source, "has no good reading: its quality is ",
                           quality_name(read->reading.quality));
        return;
    }

    /* Only time that was watched counts, so a gap adds no more than one missed poll does. */
    const int64_t gap_ms =
        MIN((now.us - state->evaluated_us + US_PER_MS / 2) / US_PER_MS, 2 * read->pace_ms);
    const bool changed = !isnan(state->unchanged_raw) && read->reading.raw != state->unchanged_raw;
    state->unchanged_ms = read->reading.raw == state->unchanged_raw ? before_ms + gap_ms : 0;
    state->unchanged_raw = read->reading.raw;
    if (state->unchanged_ms / step_ms != before_ms / step_ms && state->row.level == LEVEL_CLEAR)
        alarm_state_remember(state);

    /* Only a change clears it, and not a longer `unchanged_for`. */
    const bool frozen =
        state->unchanged_ms >= limit_ms || (state->row.level != LEVEL_CLEAR && !changed);
    if (frozen != (state->row.level != LEVEL_CLEAR))
        alarm_state_remember(state);
    state->obstacle[0] = '\0';
    level_set_by_span(state, state->unchanged_ms, limit_ms, frozen, now.ms);
    blindness_end(state, now);
}
