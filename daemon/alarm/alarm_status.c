#include "alarm/alarm_status.h"

json_t *alarm_status_to_json(const struct alarm_status *status)
{
    const struct alarm_row *row = &status->row;
    return json_pack("{so so ss so so so so so}", "name", json_text(row->name), "subject",
                     json_text(row->subject), "level", alarm_level_name(row->level), "value",
                     json_number_or_null(status->value), "unit", json_text(row->unit), "raised_ms",
                     json_instant(row->raised_ms), "acknowledged_ms",
                     json_instant(row->acknowledged_ms), "problem",
                     json_text_or_null(status->problem));
}
