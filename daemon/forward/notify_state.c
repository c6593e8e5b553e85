#include "forward/notify_state.h"

#include <math.h>

#include "base/member.h"
#include "base/text.h"
#include "forward/outbox_json.h"

static json_t *alarm_to_json(const struct logged_alarm *alarm)
{
    const struct alarm_row *row = &alarm->row;
    return json_pack("{sI ss ss sI so so so so ss ss so si si}", "id", (json_int_t)row->id, "name",
                     row->name, "level", alarm_level_name(row->level), "raised_ms",
                     (json_int_t)row->raised_ms, "cleared_ms", json_instant(row->cleared_ms),
                     "acknowledged_ms", json_instant(row->acknowledged_ms), "value",
                     json_number_or_null(row->value), "threshold",
                     json_number_or_null(row->threshold), "unit", row->unit, "subject",
                     row->subject, "follows", json_integer_if(alarm->follows != 0, alarm->follows),
                     "withdrawn", (int)alarm->withdrawn, "followed", (int)alarm->followed);
}

static json_t *open_to_json(const struct open_alarms *open)
{
    AUTO_JSON json_t *object = json_object();
    for (size_t i = 0; i < open->count; i++) {
        const struct open_alarm *each = &open->each[i];
        json_t *value = json_pack("{so sb sI}", "alarm", alarm_to_json(&each->alarm), "told",
                                  each->told, "noticed_ms", (json_int_t)each->noticed_ms);
        if (json_object_set_new(object, each->alarm.row.name, value) < 0)
            return NULL;
    }
    return TAKE(object);
}

json_t *notify_state_to_json(const struct notify_state *state)
{
    if (!state->started)
        return json_null();
    AUTO_JSON json_t *position =
        json_pack("{ss so so}", "log", state->log.text, "alarms", checksums_to_json(&state->seen),
                  "open", open_to_json(&state->open));
    return position && outbox_to_json(&state->outbox, position) ? TAKE(position) : NULL;
}

static double number_or_nan(const json_t *value)
{
    return json_is_number(value) ? json_number_value(value) : NAN;
}

static struct logged_alarm alarm_from_json(const json_t *object)
{
    struct alarm_row row = {
        .id = member_integer(object, "id"),
        .level = member_is(object, "level", alarm_level_name(LEVEL_RED)) ? LEVEL_RED : LEVEL_AMBER,
        .raised_ms = member_integer(object, "raised_ms"),
        .cleared_ms = member_integer(object, "cleared_ms"),
        .acknowledged_ms = member_integer(object, "acknowledged_ms"),
        .value = number_or_nan(json_object_get(object, "value")),
        .threshold = number_or_nan(json_object_get(object, "threshold")),
    };
    text_copy(row.name, sizeof(row.name), member_text(object, "name"));
    text_copy(row.unit, sizeof(row.unit), member_text(object, "unit"));
    text_copy(row.subject, sizeof(row.subject), member_text(object, "subject"));
    return (struct logged_alarm){
        .row = row,
        .follows = member_integer(object, "follows"),
        .withdrawn = member_integer(object, "withdrawn") != 0,
        .followed = member_integer(object, "followed") != 0,
    };
}

static int open_from_json(json_t *object, struct open_alarms *open, struct error *err)
{
    const char *name;
    json_t *value;
    json_object_foreach (object, name, value) {
        const struct open_alarm each = {
            .alarm = alarm_from_json(json_object_get(value, "alarm")),
            .told = member_true(value, "told"),
            .noticed_ms = member_integer(value, "noticed_ms"),
        };
        const int r = open_alarms_put(open, &each, err);
        if (r < 0)
            return r;
    }
    return 0;
}

int notify_state_from_json(json_t *object, struct notify_state *state, struct error *err)
{
    state->started = true;
    text_copy(state->log.text, sizeof(state->log.text), member_text(object, "log"));
    checksums_from_json(json_object_get(object, "alarms"), &state->seen);

    const int r = open_from_json(json_object_get(object, "open"), &state->open, err);
    return r < 0 ? r : outbox_from_json(object, &state->outbox, err);
}

void notify_state_clear(struct notify_state *state)
{
    open_alarms_clear(&state->open);
    outbox_clear(&state->outbox);
    *state = (struct notify_state){0};
}
