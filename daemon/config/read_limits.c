#include "config/read_limits.h"

#include <math.h>

#include "config/value.h"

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

void check_hysteresis(const struct section *section, const struct entry *entry)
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

void read_amber(const struct section *section, const struct entry *entry)
{
    struct alarm *alarm = section->object;
    read_limit(section->reader, entry, &alarm->amber);
}

void read_red(const struct section *section, const struct entry *entry)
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
