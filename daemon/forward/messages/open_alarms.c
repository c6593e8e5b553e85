#include "forward/messages/open_alarms.h"

#include <inttypes.h>

#include "alarm/alarm_row_json.h"
#include "base/array.h"
#include "base/member.h"
#include "forward/live/live_view.h"

struct open_alarm *open_alarms_find(const struct open_alarms *open, const struct alarm_row *row)
{
    for (size_t i = 0; i < open->count; i++)
        if (live_rows_share_place(&open->each[i].row, row))
            return &open->each[i];
    return NULL;
}

int open_alarms_put(struct open_alarms *open, const struct open_alarm *alarm, struct error *err)
{
    struct open_alarm *place = open_alarms_find(open, &alarm->row);
    if (!place)
        place = ARRAY_ADD(open->each, open->count);
    if (!place)
        return error_no_memory(err);
    *place = *alarm;
    return 0;
}

void open_alarms_remove(struct open_alarms *open, const struct alarm_row *row)
{
    struct open_alarm *found = open_alarms_find(open, row);
    if (!found)
        return;
    open->count--;
    memmove(found, found + 1, (open->count - (size_t)(found - open->each)) * sizeof(*found));
}

void open_alarms_clear(struct open_alarms *open)
{
    free(open->each);
    *open = (struct open_alarms){0};
}

json_t *open_alarm_to_json(const struct open_alarm *alarm)
{
    AUTO_JSON json_t *row = alarm_row_to_json(&alarm->row);
    if (json_object_set_new(row, "id", json_integer(alarm->row.id)) < 0)
        return NULL;
    const char *ending = alarm->ending == MESSAGE_RESET ? "reset" : "ended";
    return json_pack("{sO sb sI so* ss*}", "alarm", row, "told", alarm->told, "noticed_ms",
                     (json_int_t)alarm->noticed_ms, "lost", alarm->lost ? json_true() : NULL,
                     "ending", alarm->ended ? ending : NULL);
}

struct open_alarm open_alarm_from_json(const json_t *object, const char *log_uuid)
{
    const json_t *saved = json_object_get(object, "alarm");
    struct alarm_row row = alarm_row_from_json(saved);
    row.id = member_integer(saved, "id");
    if (!row.uid[0]) {
        snprintf(row.uid, sizeof(row.uid), "%s-%" PRId64, log_uuid, row.id);
        row.low_side = row.value < row.threshold;
        row.followed = member_integer(saved, "followed") != 0;
    }
    return (struct open_alarm){
        .row = row,
        .told = member_true(object, "told"),
        .noticed_ms = member_integer(object, "noticed_ms"),
        .lost = member_true(object, "lost"),
        .ended = member_known(object, "ending"),
        .ending = member_is(object, "ending", "reset") ? MESSAGE_RESET : MESSAGE_ENDED,
    };
}
