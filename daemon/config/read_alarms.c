/* The `alarms` section. */
#include <string.h>

#include "base/text.h"
#include "base/timetext.h"
#include "config/alarm_advice.h"
#include "config/read.h"
#include "config/read_limits.h"
#include "config/read_references.h"
#include "config/show_alarms.h"
#include "config/value.h"

#define MAX_HOLD 100000

static void read_quantity(const struct section *section, const struct entry *entry)
{
    struct alarm *alarm = section->object;
    int index;
    if (alarm->kind == ALARM_ON_CHAIN) {
        alarm->of = ALARM_OF_DISPLACEMENT;
        value_word(section->reader, entry, WORDS("displacement"), &index);
    } else if (value_word(section->reader, entry, alarm_quantity_names, &index)) {
        alarm->of = (enum alarm_quantity)index;
    }
}

static void require_longer_than_interval(const struct section *section, const char *key,
                                         int64_t span_ms)
{
    const struct device *device = ((const struct alarm *)section->object)->target.device;
    if (section_has_value(section, key) && span_ms <= device->interval_ms)
        reader_error(section->reader, section_get(section, key),
                     "%s is polled every %s, so this would be raised between polls; give longer",
                     device->name, duration_format(device->interval_ms).text);
}

static void read_alarm_channel(const struct section *section, const struct entry *entry)
{
    struct reader *reader = section->reader;
    struct alarm *alarm = section->object;
    const struct entry *of = section_get(section, "of");
    if (!read_channel_ref(reader, entry, &alarm->target))
        return;
    require_longer_than_interval(section, "unchanged_for", alarm->unchanged_for_ms);
    if (!of || alarm->of < ALARM_OF_MM_PER_M)
        return;
    const char *unit = alarm->target.channel->unit;
    if (alarm->of == ALARM_OF_DISPLACEMENT && strcmp(unit, "mm") == 0)
        return;
    if (strcmp(unit, "deg") != 0)
        reader_error(
            reader, of, "this needs a channel in deg%s, and %s is not; use value or change",
            alarm->of == ALARM_OF_DISPLACEMENT ? " or mm" : "", alarm->target.channel->name);
    else if (alarm->of == ALARM_OF_DISPLACEMENT)
        require_gauge_length(reader, of, alarm->target);
}

static void read_alarm_chain(const struct section *section, const struct entry *entry)
{
    struct reader *reader = section->reader;
    struct alarm *alarm = section->object;
    struct suggestion suggestion = {0};
    if (!value_text(reader, entry, &suggestion.word))
        return;
    for (size_t i = 0; i < reader->site->chain_count; i++)
        if (strcmp(reader->site->chains[i].name, suggestion.word) == 0)
            alarm->chain = &reader->site->chains[i];
    if (alarm->chain)
        return;
    for (size_t i = 0; i < reader->site->chain_count; i++)
        suggestion_offer(&suggestion, reader->site->chains[i].name);
    if (suggestion.best)
        reader_error(reader, entry, "no chain is named %s; did you mean %s?", suggestion.word,
                     suggestion.best);
    else
        reader_error(reader, entry, "no chain is named %s; add it to `chains`", suggestion.word);
}

static void read_alarm_device(const struct section *section, const struct entry *entry)
{
    struct reader *reader = section->reader;
    struct alarm *alarm = section->object;
    const char *name;
    if (value_text(reader, entry, &name) &&
        read_device_ref(reader, entry, name, &alarm->target.device))
        require_longer_than_interval(section, "silent_for", alarm->silent_for_ms);
}

static void check_alarm_name(const struct section *section, const struct entry *entry)
{
    const struct alarm *alarm = section->object;
    section_claim_name(section, entry, "alarm", alarm->name);
    if (strcmp(alarm->name, ALARM_DAMAGED_LOG) == 0)
        reader_error(section->reader, entry,
                     "%s is reserved for plumbd's own alarm; rename this one", alarm->name);
}

static void check_interval_when_open(const struct section *section, const struct entry *entry)
{
    const struct alarm *alarm = section->object;
    const struct channel_ref *inputs = NULL;
    const bool chain_unknown = alarm->kind == ALARM_ON_CHAIN && !alarm->chain;
    const size_t count = chain_unknown ? 0 : alarm_inputs(alarm, &inputs);
    const struct device *slowest = NULL;

    for (size_t i = 0; i < count; i++) {
        /* The site is still the reader's to change. */
        struct device *device = (struct device *)inputs[i].device;
        if (!device)
            return;
        device->fastest_interval_ms =
            MIN(device->fastest_interval_ms, alarm->interval_when_open_ms);
        if (!slowest || device->interval_ms > slowest->interval_ms)
            slowest = device;
    }
    if (slowest && alarm->interval_when_open_ms >= slowest->interval_ms)
        reader_error(section->reader, entry,
                     "%s is already polled every %s; give a shorter time, or remove this",
                     slowest->name, duration_format(slowest->interval_ms).text);
}

static const char *needs_movement(const struct section *section)
{
    const struct alarm *alarm = section->object;
    if (alarm->kind == ALARM_ON_SILENCE)
        return "a silent device gives no readings to take faster, and plumbd already keeps looking "
               "for it";
    if (alarm->kind == ALARM_ON_UNCHANGED)
        return "a sensor that is stuck shows no more when it is polled faster";
    return NULL;
}

static const char *needs_limits(const struct section *section)
{
    const struct alarm *alarm = section->object;
    if (alarm->kind == ALARM_ON_UNCHANGED)
        return "an alarm with `unchanged_for` watches only for that (limits need another alarm)";
    if (alarm->kind != ALARM_ON_SILENCE)
        return NULL;
    return "an alarm on a `device` watches only for silence (limits need a `channel`)";
}

static const char *needs_channel(const struct section *section)
{
    const struct alarm *alarm = section->object;
    return alarm->kind == ALARM_ON_CHAIN ? "this is for an alarm on a `channel`"
                                         : needs_limits(section);
}

static const char *needs_device(const struct section *section)
{
    const struct alarm *alarm = section->object;
    return alarm->kind == ALARM_ON_SILENCE ? NULL : "this is for an alarm on a `device`";
}

static const char *needs_bare_channel(const struct section *section)
{
    const struct alarm *alarm = section->object;
    return alarm->kind == ALARM_ON_UNCHANGED ? NULL : "this is for an alarm on a `channel`";
}

static const char *needs_no_limits(const struct section *section)
{
    return needs_limits(section)
               ? NULL
               : "this is for an alarm on a `device`, or one with `unchanged_for`";
}

static const struct key alarm_keys[] = {
    {"name", KEY_NAME(struct alarm, name), .required = GIVE_A_NAME, .check = check_alarm_name},
    {"channel", .read = read_alarm_channel, .show = show_alarm_channel},
    {"chain", .read = read_alarm_chain, .show = show_alarm_chain},
    {"device", .read = read_alarm_device, .show = show_alarm_device},
    {"of", KEY_WORD(struct alarm, of, alarm_quantity_names), .refusal = needs_limits,
     .read = read_quantity},
    {"rate_over", KEY_DURATION(struct alarm, rate_over_ms, MIN_INTERVAL_MS, MS_PER_YEAR),
     .refusal = needs_channel},
    {"amber", .refusal = needs_limits, .read = read_amber, .show = show_alarm_amber},
    {"red", .refusal = needs_limits, .read = read_red, .show = show_alarm_red},
    {"hysteresis", KEY_NUMBER(struct alarm, hysteresis), .refusal = needs_limits,
     .check = check_hysteresis},
    {"hold", KEY_INTEGER(struct alarm, hold, 1, MAX_HOLD), .refusal = needs_limits},
    {"silent_for", KEY_DURATION(struct alarm, silent_for_ms, MIN_INTERVAL_MS, MS_PER_YEAR),
     .refusal = needs_device, .required = "add `silent_for: 10min`"},
    {"unchanged_for", KEY_DURATION(struct alarm, unchanged_for_ms, MIN_INTERVAL_MS, MS_PER_YEAR),
     .refusal = needs_bare_channel},
    {"level", KEY_WORD(struct alarm, level, alarm_level_names), .min = LEVEL_AMBER,
     .refusal = needs_no_limits, .show = show_alarm_level},
    {"blind_after", KEY_DURATION(struct alarm, blind_after_ms, MIN_INTERVAL_MS, MS_PER_YEAR)},
    {"interval_when_open",
     KEY_DURATION(struct alarm, interval_when_open_ms, MIN_INTERVAL_MS, MAX_INTERVAL_MS),
     .refusal = needs_movement, .check = check_interval_when_open},
    {0},
};

const struct key_table alarm_table = {
    .what = "an alarm", .noun = "alarm", .device_of = alarm_device_name, .keys = alarm_keys};

static void read_alarm(struct reader *reader, const struct entry *entry, struct alarm *alarm)
{
    struct section section = SECTION(reader, entry, alarm_table, alarm);
    *alarm = (struct alarm){
        .name = "", .hold = 1, .level = LEVEL_RED, .blind_after_ms = reader->site->blind_after_ms};
    if (!section_open(&section))
        return;
    section_read(&section, WORDS("name"));
    int kind =
        section_choose(&section, WORDS([ALARM_ON_CHANNEL] = "channel", [ALARM_ON_CHAIN] = "chain",
                                       [ALARM_ON_SILENCE] = "device"));
    if (kind < 0)
        return;
    alarm->kind = kind == ALARM_ON_CHANNEL && section_get(&section, "unchanged_for")
                      ? ALARM_ON_UNCHANGED
                      : (enum alarm_kind)kind;

    /* What it watches is checked against these, so is left to the rest. */
    section_read(&section, WORDS("of", "rate_over", "unchanged_for"));
    if (alarm->kind != ALARM_ON_SILENCE)
        section_read(&section, WORDS("silent_for", "level")); /* to refuse them first */
    section_read(&section, WORDS("amber", "red", "hysteresis", "hold", "level", "silent_for"));
    section_read_rest(&section);
}

void read_alarms(const struct section *section, const struct entry *entry)
{
    struct reader *reader = section->reader;
    struct alarm *alarms = value_list(reader, entry, SITE_MAX_ALARMS, sizeof(*alarms));
    if (!alarms)
        return;
    reader->site->alarms = alarms;
    for (const struct entry *item = entry->value->first; item; item = item->next)
        read_alarm(reader, item, &alarms[reader->site->alarm_count++]);
    if (reader_error_count(reader) == 0)
        advise_on_alarms(reader, entry);
}
