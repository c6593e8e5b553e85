/* The `chains` and `alarms` sections. */
#include <math.h>
#include <string.h>

#include "base/text.h"
#include "base/timetext.h"
#include "config/alarm_advice.h"
#include "config/read.h"
#include "config/value.h"

#define MAX_HOLD 100000

/* False, with no further error, if the device's own entry is at fault. */
static bool find_device(struct reader *reader, const struct entry *entry, const char *name,
                        const struct device **device)
{
    struct error err;
    /* Looking for near names is slow, and these errors would only be counted. */
    if (reader_error_count(reader) > FINDINGS_MAX)
        return false;
    if (site_find_device(reader->site, name, device, &err) >= 0)
        return (*device)->channel_count > 0;
    if (!reader->incomplete)
        reader_error(reader, entry, "%s", err.text);
    return false;
}

static bool read_channel_ref(struct reader *reader, const struct entry *entry,
                             struct channel_ref *ref)
{
    const char *name;
    const struct device *device;
    struct error err;
    if (!value_text(reader, entry, &name) ||
        !find_device(reader, entry, arena_text(&reader->scratch, name, strcspn(name, ".")),
                     &device))
        return false;
    if (site_find_channel(reader->site, name, ref, &err) >= 0)
        return true;
    reader_error(reader, entry, "%s", err.text);
    return false;
}

static void require_gauge_length(struct reader *reader, const struct entry *entry,
                                 struct channel_ref ref)
{
    if (ref.channel->gauge_length_m == 0)
        reader_error(reader, entry,
                     "%s.%s has no gauge length; add `channels: {%s: {gauge_length: ...}}` to the "
                     "device on line %d",
                     ref.device->name, ref.channel->name, ref.channel->name, ref.device->line);
}

static void read_link(struct reader *reader, const struct entry *entry, struct channel_ref *links,
                      size_t index)
{
    if (!read_channel_ref(reader, entry, &links[index]))
        return;
    require_gauge_length(reader, entry, links[index]);
    for (size_t i = 0; i < index; i++)
        if (links[i].channel == links[index].channel)
            reader_error(reader, entry, "%s is in this chain twice; remove one",
                         entry->value->text);
}

static void read_links(const struct section *section, const struct entry *entry)
{
    struct reader *reader = section->reader;
    struct chain *chain = section->object;
    struct channel_ref *links = value_list(reader, entry, SITE_MAX_LINKS, sizeof(*links));
    if (!links)
        return;
    if (entry->value->count == 0)
        reader_error(reader, entry, "a chain needs a link; list its channels, from the fixed end");
    chain->links = links;
    for (const struct entry *item = entry->value->first; item; item = item->next)
        read_link(reader, item, links, chain->link_count++);
}

static void check_chain_name(const struct section *section, const struct entry *entry)
{
    const struct chain *chain = section->object;
    section_claim_name(section, entry, "chain", chain->name);
}

static const struct key chain_keys[] = {
    {"name", KEY_NAME(struct chain, name), .required = GIVE_A_NAME, .check = check_chain_name},
    {"links", .required = "list its channels, from the fixed end", .read = read_links},
    {0},
};

const struct key_table chain_table = {.what = "a chain", .keys = chain_keys};

static void read_chain(struct reader *reader, const struct entry *entry, struct chain *chain)
{
    struct section section = SECTION(reader, entry, chain_table, chain);
    chain->name = "";
    if (section_open(&section))
        section_read_rest(&section);
}

void read_chains(const struct section *section, const struct entry *entry)
{
    struct reader *reader = section->reader;
    struct chain *chains = value_list(reader, entry, SITE_MAX_CHAINS, sizeof(*chains));
    if (!chains)
        return;
    reader->site->chains = chains;
    for (const struct entry *item = entry->value->first; item; item = item->next)
        read_chain(reader, item, &chains[reader->site->chain_count++]);
}

static bool read_side(struct reader *reader, const struct entry *entry, double *side)
{
    return node_is_null(entry->value) || value_number(reader, entry, side);
}

static void read_limit_pair(struct reader *reader, const struct entry *entry, struct limit *limit)
{
    const struct node *pair = entry->value;
    *limit = (struct limit){.low = -INFINITY, .high = INFINITY};
    if (pair->count != 2)
        reader_error(reader, entry, "this takes one number, or two as [low, high]; %s",
                     pair->count > 2 ? "use a point, not a decimal comma"
                                     : "write ~ for a side with no limit");
    else if (!read_side(reader, pair->first, &limit->low) ||
             !read_side(reader, pair->first->next, &limit->high))
        return;
    else if (limit->low >= limit->high || (isinf(limit->low) && isinf(limit->high)))
        reader_error(reader, entry, "this is no range; write [low, high], with low below high");
    else
        limit->set = true;
}

static void read_limit(struct reader *reader, const struct entry *entry, struct limit *limit)
{
    double size;
    if (!entry)
        return;
    if (entry->value->kind == NODE_LIST)
        read_limit_pair(reader, entry, limit);
    else if (!value_number(reader, entry, &size))
        return;
    else if (size > 0)
        *limit = (struct limit){true, -size, size};
    else
        reader_error(reader, entry,
                     "a single number is a limit on both sides of zero, and must be above it; for "
                     "one side, write [low, ~] or [~, high]");
}

static void check_hysteresis(const struct section *section, const struct entry *entry)
{
    struct reader *reader = section->reader;
    const struct alarm *alarm = section->object;
    const struct limit *inner = alarm->amber.set ? &alarm->amber : &alarm->red;
    if (alarm->hysteresis < 0)
        reader_error(reader, entry, "this cannot be negative; give how far a value must come back");
    else if (inner->set && 2 * alarm->hysteresis >= inner->high - inner->low)
        reader_error(reader, entry, "the alarm could never clear; give less than %g",
                     (inner->high - inner->low) / 2);
}

static bool side_is_inside(double red, double amber)
{
    return isfinite(amber) && red < amber;
}

static void read_amber(const struct section *section, const struct entry *entry)
{
    struct alarm *alarm = section->object;
    read_limit(section->reader, entry, &alarm->amber);
}

static void read_red(const struct section *section, const struct entry *entry)
{
    struct alarm *alarm = section->object;
    if (!section_get(section, "amber") && !section_misspells(section, "amber"))
        section_require(section, "red", "give it an amber limit, a red one or both");
    read_limit(section->reader, entry, &alarm->red);
    if (entry && alarm->amber.set && alarm->red.set &&
        (side_is_inside(alarm->red.high, alarm->amber.high) ||
         side_is_inside(-alarm->red.low, -alarm->amber.low)))
        reader_error(section->reader, entry,
                     "red would be raised before amber; put it further out");
}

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
    if (value_text(reader, entry, &name) && find_device(reader, entry, name, &alarm->target.device))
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
    {"channel", .read = read_alarm_channel},
    {"chain", .read = read_alarm_chain},
    {"device", .read = read_alarm_device},
    {"of", KEY_WORD(struct alarm, of, alarm_quantity_names), .refusal = needs_limits,
     .read = read_quantity},
    {"rate_over", KEY_DURATION(struct alarm, rate_over_ms, MIN_INTERVAL_MS, MS_PER_YEAR),
     .refusal = needs_channel},
    {"amber", .refusal = needs_limits, .read = read_amber},
    {"red", .refusal = needs_limits, .read = read_red},
    {"hysteresis", KEY_NUMBER(struct alarm, hysteresis), .refusal = needs_limits,
     .check = check_hysteresis},
    {"hold", KEY_INTEGER(struct alarm, hold, 1, MAX_HOLD), .refusal = needs_limits},
    {"silent_for", KEY_DURATION(struct alarm, silent_for_ms, MIN_INTERVAL_MS, MS_PER_YEAR),
     .refusal = needs_device, .required = "add `silent_for: 10min`"},
    {"unchanged_for", KEY_DURATION(struct alarm, unchanged_for_ms, MIN_INTERVAL_MS, MS_PER_YEAR),
     .refusal = needs_bare_channel},
    {"level", KEY_WORD(struct alarm, level, alarm_level_names), .min = LEVEL_AMBER,
     .refusal = needs_no_limits},
    {"blind_after", KEY_DURATION(struct alarm, blind_after_ms, MIN_INTERVAL_MS, MS_PER_YEAR)},
    {"interval_when_open",
     KEY_DURATION(struct alarm, interval_when_open_ms, MIN_INTERVAL_MS, MAX_INTERVAL_MS),
     .refusal = needs_movement, .check = check_interval_when_open},
    {0},
};

const struct key_table alarm_table = {.what = "an alarm", .keys = alarm_keys};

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
