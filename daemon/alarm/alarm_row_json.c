#include "alarm/alarm_row_json.h"

#include "base/member.h"
#include "base/text.h"

json_t *alarm_row_to_json(const struct alarm_row *row)
{
    const bool ended = row->cleared_ms != 0;
    const struct json_member members[] = {
        {"uid", json_text(row->uid)},
        {"follows_uid", json_text_or_null(row->follows_uid)},
        {"kind", json_text(alarm_row_kind_name(row->kind))},
        {"name", json_text(row->name)},
        {"subject", json_text(row->subject)},
        {"level", json_text(alarm_level_name(row->level))},
        {"raised_ms", json_instant(row->raised_ms)},
        {"cleared_ms", json_instant(row->cleared_ms)},
        {"acknowledged_ms", json_instant(row->acknowledged_ms)},
        {"withdrawn", json_boolean(row->withdrawn)},
        {"followed", json_boolean(row->followed)},
        {"low_side", json_boolean(row->low_side)},
        {"value", json_number_or_null(row->value)},
        {"threshold", json_number_or_null(row->threshold)},
        {"current", json_number_or_null(row->current)},
        {"peak", json_number_or_null(row->peak)},
        {"peak_beyond_range", json_boolean(row->peak_beyond_range)},
        {"unit", json_text(row->unit)},
        {"problem", json_text_or_null(row->problem)},
        {"cause", json_text(alarm_cause_name(row->began.cause))},
        {"who", json_text_or_null(row->began.who)},
        {"end_cause", json_text(ended ? alarm_cause_name(row->ended.cause) : NULL)},
        {"end_who", json_text_or_null(row->ended.who)},
    };
    return json_object_of(members, ARRAY_SIZE(members));
}

#define COPY_TEXT(buffer, key) text_copy(buffer, sizeof(buffer), member_text(object, key))

struct alarm_row alarm_row_from_json(const json_t *object)
{
    struct alarm_row row = {
        .kind = alarm_row_kind_named(member_text(object, "kind")),
        .level = member_is(object, "level", alarm_level_name(LEVEL_RED)) ? LEVEL_RED : LEVEL_AMBER,
        .raised_ms = member_integer(object, "raised_ms"),
        .cleared_ms = member_integer(object, "cleared_ms"),
        .acknowledged_ms = member_integer(object, "acknowledged_ms"),
        .withdrawn = member_true(object, "withdrawn"),
        .followed = member_true(object, "followed"),
        .low_side = member_true(object, "low_side"),
        .value = member_number(object, "value"),
        .threshold = member_number(object, "threshold"),
        .current = member_number(object, "current"),
        .peak = member_number(object, "peak"),
        .peak_beyond_range = member_true(object, "peak_beyond_range"),
        .began.cause = alarm_cause_named(member_text(object, "cause")),
        .ended.cause = alarm_cause_named(member_text(object, "end_cause")),
    };
    COPY_TEXT(row.uid, "uid");
    COPY_TEXT(row.follows_uid, "follows_uid");
    COPY_TEXT(row.name, "name");
    COPY_TEXT(row.subject, "subject");
    COPY_TEXT(row.unit, "unit");
    COPY_TEXT(row.problem, "problem");
    COPY_TEXT(row.began.who, "who");
    COPY_TEXT(row.ended.who, "end_who");
    return row;
}
