#include "alarm/chain_round.h"

#include <math.h>

#include "alarm/blindness.h"
#include "alarm/quantity.h"
#include "calc/chain.h"
#include "calc/round.h"

/* A link of which nothing is known counts as not having moved. */
static struct estimate hold_link(const struct alarm_input *link)
{
    const double held_mm = quantity_held_mm(link);

    return (struct estimate){.value = isnan(held_mm) ? link->last_good_mm : held_mm, .held = true};
}

/* Returns false if no link gave anything new. */
static bool conclude(struct alarm_state *state, struct round_result *result)
{
    const struct alarm_input *silent = NULL;
    bool news = false;

    *result = (struct round_result){.excused = true};
    state->awaited_count = 0;
    for (size_t i = 0; i < state->input_count; i++) {
        const struct alarm_input *link = &state->inputs[i];
        const bool read = link->progress == LINK_READ;
        const bool has_value = read && !isnan(link->estimate.value);
        const struct estimate estimate = has_value ? link->estimate : hold_link(link);

        news |= has_value;
        result->held |= estimate.held;
        result->beyond_range |= estimate.beyond_range;
        result->excused &= *link->pause == PAUSE_TIMED || !(estimate.held || estimate.beyond_range);
        if (!read && (!silent || (*silent->pause == PAUSE_TIMED && *link->pause != PAUSE_TIMED)))
            silent = link;
        state->links_mm[i] = estimate.value;
    }
    if (silent && news)
        blindness_obstruct_silent(state, silent);

    const struct chain_shape shape = chain_sum(state->links_mm, state->input_count);
    result->evidence =
        (struct evidence){shape.least_mm, shape.most_mm, result->held || result->beyond_range};
    return news;
}

bool chain_round_enter(struct alarm_state *state, int64_t ts_ms, struct round_result *result)
{
    const int64_t start_ms = round_start_ms(ts_ms, state->round_length_ms);
    /* After a change of pace, the last round may have begun anywhere within this one. */
    if (state->round_start_ms >= start_ms &&
        state->round_start_ms < start_ms + state->round_length_ms)
        return false;

    const bool concluded = state->awaited_count > 0 && conclude(state, result);
    for (size_t i = 0; i < state->input_count; i++)
        state->inputs[i].progress = LINK_AWAITED;
    state->awaited_count = state->input_count;
    state->round_start_ms = start_ms;
    return concluded;
}

bool chain_round_take(struct alarm_state *state, struct alarm_input *link,
                      const struct estimate *estimate, struct round_result *result)
{
    if (state->awaited_count == 0 || link->progress == LINK_READ)
        return false;

    const bool last = link->progress == LINK_AWAITED && --state->awaited_count == 0;
    link->progress = estimate ? LINK_READ : LINK_MISSED;
    if (estimate)
        link->estimate = *estimate;
    if (estimate && !isnan(estimate->value) && !estimate->held && !estimate->beyond_range)
        link->last_good_mm = estimate->value;
    return last && conclude(state, result);
}
