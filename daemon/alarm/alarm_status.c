#include "alarm/alarm_status.h"

#include <math.h>

json_t *alarm_status_to_json(const struct alarm_status *status)
{
    const struct alarm_row *row = &status->row;
    const bool open = row->level != LEVEL_CLEAR;
    const bool unknown = !open && (status->problem[0] || isnan(status->value));
    const struct attribution *attribution = alarm_row_attribution(row);
    const struct json_member members[] = {
        {"name", json_text(row->name)},
        {"subject", json_text(row->subject)},
        {"level", json_text(alarm_level_name(row->level))},
        {"state", json_text(unknown ? "unknown" : alarm_level_name(row->level))},
        {"value", json_number_or_null(status->value)},
        {"peak", json_number_or_null(open ? row->peak : NAN)},
        {"peak_beyond_range", json_boolean(open && row->peak_beyond_range)},
        {"unit", json_text(row->unit)},
        {"cause", json_text(open ? alarm_cause_name(attribution->cause) : NULL)},
        {"who", json_text_or_null(attribution->who)},
        {"raised_ms", json_instant(row->raised_ms)},
        {"acknowledged_ms", json_instant(row->acknowledged_ms)},
        {"problem", json_text_or_null(status->problem)},
        {"unknown_ms", json_instant(status->unknown_ms)},
        {"shelved_until_ms", json_instant(status->shelved_until_ms)},
    };
    return json_object_of(members, ARRAY_SIZE(members));
}
