#include "alarm/attribution.h"

#include <string.h>

#include "alarm/inputs.h"
#include "base/hash.h"
#include "base/text.h"

static int64_t digest_of(uint64_t hash, const double *numbers, size_t count)
{
    for (size_t i = 0; i < count; i++)
        hash = hash_number(hash, numbers[i]);
    return hash_finish(hash);
}

static int64_t digest_limits(const struct alarm *alarm)
{
    const double numbers[] = {alarm->amber.low, alarm->amber.high, alarm->red.low,
                              alarm->red.high,  alarm->hysteresis, alarm->level};

    return digest_of(HASH_START, numbers, ARRAY_SIZE(numbers));
}

static int64_t digest_scales(const struct alarm *alarm)
{
    const struct channel_ref *inputs;
    const size_t count = alarm_inputs(alarm, &inputs);
    int64_t digest = 1;

    for (const struct channel_ref *input = inputs; input < inputs + count && input->channel;
         input++) {
        const struct channel *channel = input->channel;
        const double numbers[] = {(double)digest,
                                  channel->calibration.multiplier,
                                  channel->calibration.addend,
                                  channel->calibration.divisor,
                                  channel->gauge_length_m,
                                  channel->temperature_coefficient,
                                  channel->raw_min,
                                  channel->raw_max};
        uint64_t hash = hash_text(hash_text(HASH_START, input->device->name), channel->name);
        hash = hash_text(hash_text(hash, input->device->model->name), input->device->serial_number);
        digest = digest_of(hash_number(hash, input->device->address), numbers, ARRAY_SIZE(numbers));
    }
    return digest;
}

struct attributor attributor_for(const struct alarm *alarm)
{
    struct attributor attributor = {.limits_digest = digest_limits(alarm),
                                    .scales_digest = digest_scales(alarm)};

    attributor_settle(&attributor);
    return attributor;
}

void attributor_inherit(struct attributor *attributor, const struct attributor *before,
                        bool raises_last_value, const char *who)
{
    const int64_t limits = attributor->limits_digest, scales = attributor->scales_digest;

    *attributor = *before;
    if (limits == before->limits_digest && scales == before->scales_digest)
        return;
    attributor->limits_digest = limits;
    attributor->scales_digest = scales;
    attributor->edit_cannot_raise =
        !raises_last_value && scales == before->decided_on.scales_digest;
    text_copy(attributor->edited_by, sizeof(attributor->edited_by), who);
}

void attributor_learn(struct attributor *attributor, const struct sensor_work *work)
{
    if (!attributor->knows_work) {
        attributor->decided_on.zero_number = work->zero_number;
        attributor->decided_on.replaced_ms = work->replaced_ms;
    }
    attributor->knows_work = true;
    attributor->work = *work;
}

bool attributor_settle(struct attributor *attributor)
{
    const struct premises present = {attributor->limits_digest, attributor->scales_digest,
                                     attributor->work.zero_number, attributor->work.replaced_ms};
    const bool differs = memcmp(&present, &attributor->decided_on, sizeof(present)) != 0;

    attributor->decided_on = present;
    return differs;
}

static struct attribution by(enum alarm_cause cause, const char *who)
{
    struct attribution attribution = {.cause = cause};

    text_copy(attribution.who, sizeof(attribution.who), who);
    return attribution;
}

static bool was_edited(const struct attributor *attributor)
{
    return attributor->limits_digest != attributor->decided_on.limits_digest ||
           attributor->scales_digest != attributor->decided_on.scales_digest;
}

struct attribution attribute_rise(const struct attributor *attributor, bool beyond_range)
{
    if (beyond_range)
        return by(ALARM_CAUSE_BEYOND_RANGE, "");
    if (was_edited(attributor) && !attributor->edit_cannot_raise)
        return by(ALARM_CAUSE_CONFIGURATION, attributor->edited_by);
    return by(ALARM_CAUSE_READING, "");
}

struct attribution attribute_fall(const struct attributor *attributor, const struct alarm *alarm)
{
    const struct sensor_work *work = &attributor->work;
    const bool zeroed = work->zero_number != attributor->decided_on.zero_number;

    /* A new sensor changes `zeroing` too, so for a value that is looked at last. */
    if (zeroed && alarm->of != ALARM_OF_VALUE)
        return by(ALARM_CAUSE_BASELINE, work->zeroed_by);
    if (work->replaced_ms != attributor->decided_on.replaced_ms)
        return by(ALARM_CAUSE_REPLACE, work->replaced_by);
    if (was_edited(attributor))
        return by(ALARM_CAUSE_CONFIGURATION, attributor->edited_by);
    return zeroed ? by(ALARM_CAUSE_BASELINE, work->zeroed_by) : by(ALARM_CAUSE_READING, "");
}
