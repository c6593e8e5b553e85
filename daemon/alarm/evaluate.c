#include "alarm/evaluate.h"

#include <math.h>
#include <string.h>
#include <sys/param.h>

#include "alarm/inputs.h"
#include "base/clock.h"
#include "base/timetext.h"
#include "calc/calibration.h"
#include "calc/chain.h"
#include "calc/movement.h"
#include "calc/round.h"

/* An alarm is reported once it has had no value for this many polls, and this long. */
#define PATIENCE_POLLS 3
#define PATIENCE_MS 3000

static int64_t patience_us(const struct alarm *alarm)
{
    const struct channel_ref *inputs;
    const size_t count = alarm_inputs(alarm, &inputs);
    int64_t patience_ms = PATIENCE_MS;

    for (size_t i = 0; i < count; i++)
        patience_ms = MAX(patience_ms, PATIENCE_POLLS * alarm_input_pace_ms(inputs[i]));
    return patience_ms * US_PER_MS;
}

/* Returns NaN, as the functions below do when there is no value. */
static double obstruct(struct alarm_state *state, struct channel_ref source, const char *why,
                       const char *detail)
{
    snprintf(state->obstacle, sizeof(state->obstacle), "%s.%s %s%s", source.device->name,
             source.channel->name, why, detail);
    return NAN;
}

static double read_quantity(struct alarm_state *state, const struct input_reading *input)
{
    if (input->reading.quality != QUALITY_GOOD)
        return obstruct(state, input->source, "has no good reading: its quality is ",
                        quality_name(input->reading.quality));
    if (state->alarm->of == ALARM_OF_VALUE)
        return calibration_apply(input->source.channel->calibration, input->reading.raw);

    const struct segment *segment = tracker_segment(input->tracker);
    if (!segment)
        return obstruct(state, input->source, "is settling after a change of zero", "");

    const struct movement movement = movement_of(segment, input->reading, input->temperature);
    const double value = movement_quantity(movement, state->alarm->of);
    if (movement.quality != QUALITY_GOOD || isnan(value))
        return obstruct(state, input->source,
                        "has no good movement: it lacks a good temperature, or its ",
                        "baseline no longer suits it and must be taken again");
    return value;
}

static double read_rate(struct alarm_state *state, const struct input_reading *input, double value,
                        struct alarm_time now)
{
    const struct alarm *alarm = state->alarm;
    const bool raw = alarm->of == ALARM_OF_VALUE;
    struct timed_value earlier[RATE_CANDIDATES];

    rate_history_add(&state->history,
                     (struct timed_value){now.ms, raw ? input->reading.raw : value});
    const size_t count = rate_history_earlier(&state->history, now.ms, input->pace_ms, earlier);
    for (size_t i = 0; raw && i < count; i++)
        earlier[i].value = calibration_apply(input->source.channel->calibration, earlier[i].value);
    const double rate = rate_per_day((struct timed_value){now.ms, value}, earlier, count);
    if (!isnan(rate))
        return rate;

    char when[96];
    snprintf(when, sizeof(when), "%s earlier, under the same %s",
             duration_format(alarm->rate_over_ms).text, raw ? "zero" : "baseline");
    obstruct(state, input->source, "has no history for a rate: it needs a good reading from ",
             when);
    /* This will not fix itself within a few polls. */
    alarm_state_set_problem(state, state->obstacle, now);
    return NAN;
}

static void judge(struct alarm_state *state, struct evidence evidence, struct alarm_time now)
{
    if (!evidence.partial) {
        state->evaluated_us = now.us;
        state->obstacle[0] = '\0';
        alarm_state_set_problem(state, NULL, now);
    }
    alarm_state_step(state, evidence, now.ms);
}

static void judge_round(struct alarm_state *state, struct alarm_time now)
{
    const struct chain *chain = state->alarm->chain;
    const struct chain_shape shape = chain_sum(state->links_mm, chain->link_count);
    const bool partial = shape.known < chain->link_count;

    if (partial && !state->links_seen[shape.known])
        obstruct(state, chain->links[shape.known], "is giving no readings", "");
    if (shape.known > 0)
        judge(state, (struct evidence){shape.least_mm, shape.most_mm, partial}, now);
}

/* A round is judged when it is whole, or else when the next begins. */
static void gather_link(struct alarm_state *state, const struct input_reading *input,
                        struct alarm_time now)
{
    const size_t count = state->alarm->chain->link_count;
    const int64_t start_ms = round_start_ms(now.ms, state->round_length_ms);

    if (start_ms != state->round_start_ms || state->seen_count == 0) {
        if (state->seen_count > 0 && state->seen_count < count)
            judge_round(state, now);
        for (size_t i = 0; i < count; i++) {
            state->links_mm[i] = NAN;
            state->links_seen[i] = false;
        }
        state->seen_count = 0;
        state->round_start_ms = start_ms;
    }
    if (state->links_seen[input->index])
        return;

    state->links_seen[input->index] = true;
    state->links_mm[input->index] = read_quantity(state, input);
    if (++state->seen_count == count)
        judge_round(state, now);
}

void evaluate_reading(struct alarm_state *state, const struct input_reading *input,
                      struct alarm_time now)
{
    const struct alarm *alarm = state->alarm;

    if (alarm->kind != ALARM_ON_SILENCE && input->reading.quality == QUALITY_ABSENT)
        return;
    state->heard_us = now.us;
    state->heard = true;

    if (alarm->kind == ALARM_ON_SILENCE) {
        state->status.value = 0;
        alarm_state_set_level(state, LEVEL_CLEAR, NAN, now.ms);
    } else if (state->lacks_baseline) {
        return;
    } else if (alarm->kind == ALARM_ON_CHAIN) {
        gather_link(state, input, now);
    } else {
        double value = read_quantity(state, input);
        if (!isnan(value) && alarm->rate_over_ms != 0)
            value = read_rate(state, input, value, now);
        if (!isnan(value))
            judge(state, (struct evidence){value, value, false}, now);
    }
}

void evaluate_pause(struct alarm_state *state, bool paused, struct alarm_time now)
{
    if (state->alarm->kind != ALARM_ON_SILENCE || paused == state->paused)
        return;
    state->paused = paused;
    state->heard_us = now.us;
    state->heard = true;
    evaluate_time(state, now);
}

static double silent_s(const struct alarm_state *state, struct alarm_time now)
{
    const int64_t silent_ms = (now.us - state->heard_us) / US_PER_MS;

    return (double)silent_ms / MS_PER_S;
}

static int64_t time_silence(struct alarm_state *state, struct alarm_time now)
{
    const struct alarm *alarm = state->alarm;

    if (state->paused)
        snprintf(state->obstacle, sizeof(state->obstacle), "%s is paused",
                 alarm->target.device->name);
    alarm_state_set_problem(state, state->paused ? state->obstacle : NULL, now);
    if (state->paused)
        return INT64_MAX;

    /* After a start, the device has a few polls in which to answer. */
    const int64_t span_us = alarm->silent_for_ms * US_PER_MS;
    const int64_t due_us = MAX(state->heard_us + span_us + US_PER_MS,
                               state->started_us + MIN(patience_us(alarm), span_us));
    if (now.us < due_us)
        return due_us;

    state->status.value = silent_s(state, now);
    alarm_state_set_level(state, alarm->level, (double)alarm->silent_for_ms / MS_PER_S, now.ms);
    return INT64_MAX;
}

int64_t evaluate_time(struct alarm_state *state, struct alarm_time now)
{
    const struct alarm *alarm = state->alarm;

    if (alarm->kind == ALARM_ON_SILENCE)
        return time_silence(state, now);
    if (state->lacks_baseline)
        return INT64_MAX;

    const int64_t patience = patience_us(alarm);
    if (now.us < state->evaluated_us + patience)
        return state->evaluated_us + patience;

    const bool unheard = now.us >= state->heard_us + patience || !state->obstacle[0];
    if (unheard && alarm->kind == ALARM_ON_CHAIN)
        snprintf(state->obstacle, sizeof(state->obstacle), "chain %s is giving no readings",
                 alarm->chain->name);
    else if (unheard)
        obstruct(state, alarm->target, "is giving no readings", "");
    alarm_state_set_problem(state, state->obstacle, now);

    /* The reason may change. */
    return now.us + patience / PATIENCE_POLLS;
}

struct alarm_status evaluate_status(const struct alarm_state *state, struct alarm_time now)
{
    struct alarm_status status = state->status;

    if (state->alarm->kind == ALARM_ON_SILENCE && !state->paused)
        status.value = silent_s(state, now);
    return status;
}
