#include "alarm/quantity.h"

#include <math.h>
#include <stdio.h>

#include "alarm/blindness.h"
#include "base/timetext.h"
#include "calc/calibration.h"
#include "calc/movement.h"

static struct estimate obstruct(struct alarm_state *state, const struct input_reading *read,
                                const char *why, const char *detail)
{
    blindness_obstruct(state, read->input->source, why, detail);
    return (struct estimate){.value = NAN};
}

static struct reading good(double raw)
{
    return (struct reading){.raw = raw, .quality = QUALITY_GOOD};
}

static struct estimate read_movement(struct alarm_state *state, const struct input_reading *read,
                                     double raw)
{
    const struct tracker *tracker = *read->input->tracker;
    if (!tracker)
        return obstruct(state, read, "has no baseline", "");
    const struct segment *segment = tracker_segment(tracker);
    if (!segment)
        return obstruct(state, read, "is settling after a change of zero", "");

    const bool held = segment->drift != 0 && read->temperature.quality != QUALITY_GOOD;
    const double last_raw = tracker_last_good(tracker).temperature_raw;
    const struct reading temperature =
        !held ? read->temperature
              : good(isnan(last_raw) ? segment->zero.temperature_raw : last_raw);
    const double value =
        movement_quantity(movement_of(segment, good(raw), temperature), state->alarm->of);
    if (isnan(value))
        return obstruct(state, read, "has no good movement: its baseline no longer suits it, ",
                        "and must be taken again");
    if (held)
        blindness_obstruct(state, read->input->source,
                           "lacks a good temperature, so the last good one is used", "");
    return (struct estimate){.value = value, .held = held};
}

struct estimate quantity_read(struct alarm_state *state, const struct input_reading *read)
{
    const struct channel *channel = read->input->source.channel;
    const bool beyond_range = read->reading.quality == QUALITY_OUT_OF_RANGE;
    if (read->reading.quality != QUALITY_GOOD && !beyond_range)
        return obstruct(state, read, "has no good reading: its quality is ",
                        quality_name(read->reading.quality));

    const double raw = fmin(fmax(read->reading.raw, channel->raw_min), channel->raw_max);
    struct estimate estimate =
        state->alarm->of == ALARM_OF_VALUE
            ? (struct estimate){.value = calibration_apply(channel->calibration, raw)}
            : read_movement(state, read, raw);

    estimate.beyond_range = beyond_range && !isnan(estimate.value);
    if (estimate.beyond_range)
        blindness_obstruct(state, read->input->source, "has no good reading: its quality is ",
                           "out_of_range, so the end of its range is used");
    return estimate;
}

struct estimate quantity_rate(struct alarm_state *state, const struct input_reading *read,
                              struct estimate estimate, struct alarm_time now)
{
    const struct alarm *alarm = state->alarm;
    const struct timed_value latest = {now.ms, estimate.value};
    const bool raw = alarm->of == ALARM_OF_VALUE;
    struct timed_value earlier[RATE_CANDIDATES];

    if (!estimate.held && !estimate.beyond_range)
        rate_history_add(&state->history,
                         raw ? (struct timed_value){now.ms, read->reading.raw} : latest);
    const size_t count = rate_history_earlier(&state->history, now.ms, read->pace_ms, earlier);
    for (size_t i = 0; raw && i < count; i++)
        earlier[i].value =
            calibration_apply(read->input->source.channel->calibration, earlier[i].value);
    estimate.value = rate_per_day(latest, earlier, count);
    if (!isnan(estimate.value))
        return estimate;

    char when[96];
    snprintf(when, sizeof(when), "%s earlier, under the same %s",
             duration_format(alarm->rate_over_ms).text, raw ? "zero" : "baseline");
    obstruct(state, read, "has no history for a rate: it needs a good reading from ", when);
    /* This will not fix itself within a few polls. */
    blindness_set_problem(state, state->obstacle, now);
    return estimate;
}

double quantity_held_mm(const struct alarm_input *input)
{
    const struct segment *segment = *input->tracker ? tracker_segment(*input->tracker) : NULL;
    if (!segment)
        return NAN;

    const struct attitude last = tracker_last_good(*input->tracker);
    return movement_of(segment, good(last.raw), good(last.temperature_raw)).displacement_mm;
}
