/* The `chains` and `alarms` sections. */
#include <math.h>
#include <string.h>

#include "base/text.h"
#include "base/timetext.h"
#include "config/read.h"
#include "config/value.h"

#define MAX_HOLD 100000

static const char *const chain_keys[] = {"name", "links", NULL};

static const char *const alarm_keys[] = {
    "name", "channel",    "chain", "device",     "of",    "rate_over", "amber",
    "red",  "hysteresis", "hold",  "silent_for", "level", NULL,
};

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

static void read_chain(struct reader *reader, const struct entry *entry, struct chain *chain)
{
    struct section section = {reader, entry, "a chain", chain_keys};
    chain->name = "";
    if (!section_open(&section))
        return;
    chain->name = section_name(&section, "chain");

    const struct entry *list =
        section_require(&section, "links", "list its channels, from the fixed end");
    struct channel_ref *links = value_list(reader, list, SITE_MAX_LINKS, sizeof(*links));
    if (!links)
        return;
    if (list->value->count == 0)
        reader_error(reader, list, "a chain needs a link; list its channels, from the fixed end");
    chain->links = links;
    for (const struct entry *item = list->value->first; item; item = item->next)
        read_link(reader, item, links, chain->link_count++);
}

void read_chains(struct reader *reader, const struct entry *entry)
{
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

static void read_hysteresis(struct reader *reader, const struct entry *entry, struct alarm *alarm)
{
    const struct limit *inner = alarm->amber.set ? &alarm->amber : &alarm->red;
    if (!value_number(reader, entry, &alarm->hysteresis))
        return;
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

static void read_limits(const struct section *section, struct alarm *alarm)
{
    struct reader *reader = section->reader;
    const struct entry *amber = section_get(section, "amber"), *red = section_get(section, "red");
    section_refuse(section, WORDS("silent_for", "level"), "this is for an alarm on a `device`");
    if (!amber && !red && !section_misspells(section, "amber"))
        section_require(section, "red", "give it an amber limit, a red one or both");
    read_limit(reader, amber, &alarm->amber);
    read_limit(reader, red, &alarm->red);
    if (red && alarm->amber.set && alarm->red.set &&
        (side_is_inside(alarm->red.high, alarm->amber.high) ||
         side_is_inside(-alarm->red.low, -alarm->amber.low)))
        reader_error(reader, red, "red would be raised before amber; put it further out");

    int hold;
    read_hysteresis(reader, section_get(section, "hysteresis"), alarm);
    if (value_integer(reader, section_get(section, "hold"), 1, MAX_HOLD, &hold))
        alarm->hold = (unsigned)hold;
}

static void read_channel_alarm(const struct section *section, struct alarm *alarm)
{
    struct reader *reader = section->reader;
    const struct entry *of = section_get(section, "of");
    int quantity = ALARM_OF_VALUE;
    value_word(reader, of, alarm_quantity_names, &quantity);
    alarm->of = (enum alarm_quantity)quantity;
    value_duration(reader, section_get(section, "rate_over"), MIN_INTERVAL_MS, MS_PER_YEAR,
                   &alarm->rate_over_ms);
    read_limits(section, alarm);

    if (!read_channel_ref(reader, section_get(section, "channel"), &alarm->target) || !of ||
        alarm->of < ALARM_OF_MM_PER_M)
        return;
    if (strcmp(alarm->target.channel->unit, "deg") != 0)
        reader_error(reader, of, "this needs a channel in deg, and %s is not; use value or change",
                     alarm->target.channel->name);
    else if (alarm->of == ALARM_OF_DISPLACEMENT)
        require_gauge_length(reader, of, alarm->target);
}

static void read_chain_alarm(const struct section *section, struct alarm *alarm)
{
    struct reader *reader = section->reader;
    const struct entry *entry = section_get(section, "chain");
    int only;
    alarm->of = ALARM_OF_DISPLACEMENT;
    value_word(reader, section_get(section, "of"), WORDS("displacement"), &only);
    section_refuse(section, WORDS("rate_over"), "this is for an alarm on a `channel`");
    read_limits(section, alarm);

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

static void read_silence_alarm(const struct section *section, struct alarm *alarm)
{
    struct reader *reader = section->reader;
    section_refuse(section, WORDS("of", "rate_over", "amber", "red", "hysteresis", "hold"),
                   "an alarm on a `device` watches only for silence (limits need a `channel`)");
    int level;
    if (value_word(reader, section_get(section, "level"), alarm_level_names + LEVEL_AMBER, &level))
        alarm->silence_level = (enum alarm_level)(LEVEL_AMBER + level);

    const struct entry *device = section_get(section, "device");
    const struct entry *span = section_require(section, "silent_for", "add `silent_for: 10min`");
    const char *name;
    bool timed = value_duration(reader, span, MIN_INTERVAL_MS, MS_PER_YEAR, &alarm->silent_for_ms);
    if (value_text(reader, device, &name) &&
        find_device(reader, device, name, &alarm->target.device) && timed &&
        alarm->silent_for_ms <= alarm->target.device->interval_ms)
        reader_error(reader, span,
                     "%s is polled every %s, so this would be raised between polls; give longer",
                     name, duration_format(alarm->target.device->interval_ms).text);
}

static void read_alarm(struct reader *reader, const struct entry *entry, struct alarm *alarm)
{
    struct section section = {reader, entry, "an alarm", alarm_keys};
    *alarm = (struct alarm){.name = "", .hold = 1, .silence_level = LEVEL_RED};
    if (!section_open(&section))
        return;
    alarm->name = section_name(&section, "alarm");
    if (strcmp(alarm->name, ALARM_DAMAGED_LOG) == 0)
        reader_error(reader, section_get(&section, "name"),
                     "%s is reserved for plumbd's own alarm; rename this one", alarm->name);

    int kind =
        section_choose(&section, WORDS([ALARM_ON_CHANNEL] = "channel", [ALARM_ON_CHAIN] = "chain",
                                       [ALARM_ON_SILENCE] = "device"));
    if (kind < 0)
        return;
    alarm->kind = (enum alarm_kind)kind;
    if (kind == ALARM_ON_CHANNEL)
        read_channel_alarm(&section, alarm);
    else if (kind == ALARM_ON_CHAIN)
        read_chain_alarm(&section, alarm);
    else
        read_silence_alarm(&section, alarm);
}

void read_alarms(struct reader *reader, const struct entry *entry)
{
    struct alarm *alarms = value_list(reader, entry, SITE_MAX_ALARMS, sizeof(*alarms));
    if (!alarms)
        return;
    reader->site->alarms = alarms;
    for (const struct entry *item = entry->value->first; item; item = item->next)
        read_alarm(reader, item, &alarms[reader->site->alarm_count++]);
}
