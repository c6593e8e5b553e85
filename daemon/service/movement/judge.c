/* Turns readings, and the lack of them, into an alarm's level or its problem. */
#include <math.h>
#include <string.h>

#include "base/clock.h"
#include "base/text.h"
#include "base/timetext.h"
#include "calc/calibration.h"
#include "calc/round.h"
#include "poll/poller.h"
#include "service/movement/sentry.h"
#include "store/read/measure.h"
#include "store/tables/pauses.h"

/* An alarm is reported once it has had no value for this many polls, and this long. */
#define PATIENCE_POLLS 3
#define PATIENCE_MS 3000

/* One input's reading. `channel` is from the configuration under which it was polled. */
struct input {
    struct channel_name name;
    const struct channel *channel;
    const struct reading *reading;
    int64_t ts_ms, interval_ms;
};

static int64_t input_interval_ms(const struct device *device, const struct channel *channel)
{
    return MAX(device->interval_ms, channel && channel->spec->slow ? SLOW_INTERVAL_MS : 0);
}

static int64_t patience_us(const struct alarm *alarm)
{
    const struct channel_ref *inputs = NULL;
    const size_t count = alarm_inputs(alarm, &inputs);
    int64_t patience_ms = PATIENCE_MS;
    for (size_t i = 0; i < count; i++)
        patience_ms = MAX(patience_ms,
                          PATIENCE_POLLS * input_interval_ms(inputs[i].device, inputs[i].channel));
    return patience_ms * US_PER_MS;
}

/* Returns 0, as the functions below do when there is no value. */
static int obstruct(struct sentry *sentry, const struct input *input, const char *why,
                    const char *detail)
{
    snprintf(sentry->obstacle, sizeof(sentry->obstacle), "%s.%s %s%s", input->name.device,
             input->name.channel, why, detail);
    return 0;
}

static int read_quantity(struct sentry *sentry, struct db *db, const struct input *input,
                         struct measure *measure, struct error *err)
{
    if (input->reading->quality != QUALITY_GOOD)
        return obstruct(sentry, input, "has no good reading: its quality is ",
                        quality_name(input->reading->quality));
    if (sentry->alarm->of == ALARM_OF_VALUE) {
        measure->value = calibration_apply(input->channel->calibration, input->reading->raw);
        return 1;
    }
    const int r = measure_movement(db, input->name, sentry->alarm->of, input->ts_ms, measure, err);
    if (r < 0)
        return r;
    if (r == 0)
        return obstruct(sentry, input, "is settling after a change of zero", "");
    if (measure->quality != QUALITY_GOOD || isnan(measure->value))
        return obstruct(sentry, input, "has no good movement: it lacks a good temperature, or its ",
                        "baseline no longer suits it and must be taken again");
    return 1;
}

static int read_rate(struct sentry *sentry, struct db *db, const struct input *input,
                     struct measure *measure, struct error *err)
{
    const struct alarm *alarm = sentry->alarm;
    const struct rate_window wide =
        rate_window(input->ts_ms, alarm->rate_over_ms, input->interval_ms);
    /* The whole window is a tenth of the span each way, and is seldom needed. */
    const int64_t reach_ms = RATE_CANDIDATES * input->interval_ms / 2;
    const struct rate_window near = {MAX(wide.from_ms, wide.aim_ms - reach_ms), wide.aim_ms,
                                     MIN(wide.to_ms, wide.aim_ms + reach_ms)};
    struct timed_value earlier[RATE_CANDIDATES];
    int r = measure_earlier(db, input->name, alarm->of, measure->baseline_id, near, earlier, err);
    if (r == 0)
        r = measure_earlier(db, input->name, alarm->of, measure->baseline_id, wide, earlier, err);
    if (r < 0)
        return r;
    for (int i = 0; alarm->of == ALARM_OF_VALUE && i < r; i++)
        earlier[i].value = calibration_apply(input->channel->calibration, earlier[i].value);

    measure->value =
        rate_per_day((struct timed_value){input->ts_ms, measure->value}, earlier, (size_t)r);
    if (!isnan(measure->value))
        return 1;
    char when[96];
    snprintf(when, sizeof(when), "%s earlier, under the same %s",
             duration_format(alarm->rate_over_ms).text,
             alarm->of == ALARM_OF_VALUE ? "zero" : "baseline");
    obstruct(sentry, input, "has no history for a rate: it needs a good reading from ", when);
    /* This will not fix itself within a few polls. */
    return sentry_record_problem(sentry, db, sentry->obstacle, err);
}

/* Returns 1 with a good value, or 0 with sentry->obstacle set. */
static int read_input(struct sentry *sentry, struct db *db, const struct input *input,
                      double *value, struct error *err)
{
    struct measure measure = {0};
    int r = read_quantity(sentry, db, input, &measure, err);
    if (r > 0 && sentry->alarm->rate_over_ms != 0)
        r = read_rate(sentry, db, input, &measure, err);
    if (r > 0)
        *value = measure.value;
    return r;
}

static int judge(struct sentry *sentry, struct db *db, struct evidence evidence, int64_t ts_ms,
                 struct error *err)
{
    if (!evidence.partial) {
        sentry->clock.judged_us = sentry->clock.heard_us;
        sentry->obstacle[0] = '\0';
        const int r = sentry_record_problem(sentry, db, NULL, err);
        if (r < 0)
            return r;
    }
    limit_step(sentry->alarm, &sentry->limit, evidence);
    if (!evidence.partial || sentry->limit.level != sentry->status.row.level)
        sentry->status.value = limit_worst(sentry->alarm, sentry->limit.level, evidence);
    return sentry_record_level(sentry, db, ts_ms, limit_crossed(sentry->alarm, &sentry->limit),
                               err);
}

/* Judges the nodes that the `profiles` view gives a cumulative value. */
static int judge_round(struct sentry *sentry, struct db *db, int64_t ts_ms, struct error *err)
{
    const struct chain *chain = sentry->alarm->chain;
    struct evidence evidence = {.least = INFINITY, .most = -INFINITY};
    double sum_mm = 0;
    size_t known = 0;
    for (; known < chain->link_count; known++) {
        if (!sentry->links[known].seen || isnan(sentry->links[known].displacement_mm))
            break;
        sum_mm += sentry->links[known].displacement_mm;
        evidence.least = fmin(evidence.least, sum_mm);
        evidence.most = fmax(evidence.most, sum_mm);
    }
    evidence.partial = known < chain->link_count;
    if (evidence.partial && !sentry->links[known].seen)
        snprintf(sentry->obstacle, sizeof(sentry->obstacle), "%s.%s is giving no readings",
                 chain->links[known].device->name, chain->links[known].channel->name);
    return known > 0 ? judge(sentry, db, evidence, ts_ms, err) : 0;
}

/* A round is judged when it is whole, or else when the next begins. */
static int gather_link(struct sentry *sentry, struct db *db, size_t link, const struct input *input,
                       struct error *err)
{
    const size_t count = sentry->alarm->chain->link_count;
    const int64_t round = round_start_ms(input->ts_ms, sentry->round_ms);
    int r = 0;
    if (round != sentry->round) {
        if (sentry->links_seen > 0 && sentry->links_seen < count)
            r = judge_round(sentry, db, input->ts_ms, err);
        memset(sentry->links, 0, count * sizeof(*sentry->links));
        sentry->links_seen = 0;
        sentry->round = round;
    }
    if (r < 0 || sentry->links[link].seen)
        return r;

    sentry->links[link] = (struct link_reading){.seen = true, .displacement_mm = NAN};
    r = read_input(sentry, db, input, &sentry->links[link].displacement_mm, err);
    if (r < 0)
        return r;
    return ++sentry->links_seen == count ? judge_round(sentry, db, input->ts_ms, err) : 0;
}

static int end_silence(struct sentry *sentry, struct db *db, int64_t ts_ms, struct error *err)
{
    sentry->status.value = 0;
    sentry->limit.level = LEVEL_CLEAR;
    return sentry_record_level(sentry, db, ts_ms, NAN, err);
}

int sentry_sampled(struct sentry *sentry, struct db *db, size_t input, const struct device *device,
                   int64_t ts_ms, const struct reading *readings, struct error *err)
{
    const struct alarm *alarm = sentry->alarm;
    if (alarm->kind == ALARM_ON_SILENCE) {
        sentry->clock.heard_us = clock_now_us();
        return end_silence(sentry, db, ts_ms, err);
    }

    const struct channel_ref *inputs = NULL;
    alarm_inputs(alarm, &inputs);
    const struct channel *channel = device_channel(device, inputs[input].channel->name);
    if (!channel || readings[channel - device->channels].quality == QUALITY_ABSENT)
        return 0;
    sentry->clock.heard_us = clock_now_us();
    if (sentry->lacks_baseline)
        return 0;

    const struct input given = {
        .name = {device->name, channel->name},
        .channel = channel,
        .reading = &readings[channel - device->channels],
        .ts_ms = ts_ms,
        .interval_ms = input_interval_ms(device, channel),
    };
    if (alarm->kind == ALARM_ON_CHAIN)
        return gather_link(sentry, db, input, &given, err);
    double value = NAN;
    const int r = read_input(sentry, db, &given, &value, err);
    return r <= 0 ? r : judge(sentry, db, (struct evidence){value, value, false}, ts_ms, err);
}

static int review_silence(struct sentry *sentry, struct db *db, int64_t now_us, struct error *err)
{
    const struct alarm *alarm = sentry->alarm;
    const int64_t now_ms = clock_utc_ms();
    int64_t paused_until_ms = 0;
    int r = pause_get(db, alarm->target.device->name, &paused_until_ms, err);
    if (r < 0)
        return r;
    if (paused_until_ms > now_ms) {
        sentry->clock.heard_us = now_us;
        snprintf(sentry->obstacle, sizeof(sentry->obstacle), "%s is paused",
                 alarm->target.device->name);
        return sentry_record_problem(sentry, db, sentry->obstacle, err);
    }
    r = sentry_record_problem(sentry, db, NULL, err);
    if (r < 0)
        return r;

    const int64_t silent_ms = (now_us - sentry->clock.heard_us) / US_PER_MS;
    const double limit_s = (double)alarm->silent_for_ms / MS_PER_S;
    sentry->status.value = (double)silent_ms / MS_PER_S;
    /* After a start, the device has a few polls in which to answer. */
    const int64_t grace_us = MIN(patience_us(alarm), alarm->silent_for_ms * US_PER_MS);
    if (silent_ms <= alarm->silent_for_ms || now_us - sentry->clock.started_us < grace_us)
        return 0;
    sentry->limit.level = alarm->silence_level;
    return sentry_record_level(sentry, db, now_ms, limit_s, err);
}

int sentry_review(struct sentry *sentry, struct db *db, int64_t now_us, struct error *err)
{
    const struct alarm *alarm = sentry->alarm;
    if (alarm->kind == ALARM_ON_SILENCE)
        return review_silence(sentry, db, now_us, err);

    const int64_t stale_us = now_us - patience_us(alarm);
    if (sentry->lacks_baseline || sentry->clock.judged_us > stale_us)
        return 0;
    const bool unheard = sentry->clock.heard_us <= stale_us || !sentry->obstacle[0];
    if (unheard && alarm->kind == ALARM_ON_CHAIN)
        snprintf(sentry->obstacle, sizeof(sentry->obstacle), "chain %s is giving no readings",
                 alarm->chain->name);
    else if (unheard)
        snprintf(sentry->obstacle, sizeof(sentry->obstacle), "%s.%s is giving no readings",
                 alarm->target.device->name, alarm->target.channel->name);
    return sentry_record_problem(sentry, db, sentry->obstacle, err);
}
