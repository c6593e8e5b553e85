/* The commands `note` and `ack`, and the table of this folder's commands. */
#include <string.h>

#include "base/clock.h"
#include "base/text.h"
#include "commands/handler/call.h"
#include "service/movement/standing.h"
#include "store/tables/pauses.h"

static int command_note(struct db *db, struct call *call, struct error *err)
{
    struct event event = {.ts_ms = clock_utc_ms(), .kind = EVENT_NOTE};
    const char *text = "";
    const struct device *device = NULL;
    (void)db;
    int r = request_text(call, "text", &text, err);
    if (r >= 0)
        r = request_text(call, "device", &event.device, err);
    if (r >= 0 && event.device)
        r = site_find_device(call->site, event.device, &device, err);
    if (r < 0)
        return r;
    if (text[strspn(text, " \t\r\n")] == '\0')
        return error_set(err, -EINVAL, "the note is empty; give it some text");

    r = event_emit(call->events, event, err, "%s", text);
    if (r >= 0 && json_object_set_new(call->reply, "ts_ms", json_integer(event.ts_ms)) < 0)
        return error_no_memory(err);
    return r;
}

static int refuse_unraised(const struct site *site, const char *name, struct error *err)
{
    if (alarm_find(site, name))
        return error_set(err, -ENOENT, "alarm %s is clear, with nothing to acknowledge", name);
    struct suggestion suggestion = {.word = name};
    suggestion_offer(&suggestion, ALARM_DAMAGED_LOG);
    for (size_t i = 0; i < site->alarm_count; i++)
        suggestion_offer(&suggestion, site->alarms[i].name);
    if (suggestion.best)
        return error_set(err, -ENOENT, "no alarm is named %s; did you mean %s?", name,
                         suggestion.best);
    return error_set(err, -ENOENT, "no alarm is named %s; `plumbctl alarms` lists them", name);
}

/* One that has cleared unseen may still be acknowledged. A second time only adds its note. */
static int acknowledge_alarm(struct db *db, const struct site *site, const char *name,
                             struct alarm_row *row, struct error *err)
{
    const int r = alarm_newest(db, name, row, err);
    if (r < 0)
        return r;
    if (r == 0 || (row->cleared_ms != 0 && row->acknowledged_ms != 0))
        return refuse_unraised(site, name, err);
    if (row->acknowledged_ms != 0)
        return 0;
    row->acknowledged_ms = clock_utc_ms();
    return alarm_acknowledge(db, row->id, row->acknowledged_ms, err);
}

static int acknowledge_damage(struct db *db, struct alarm_row *row, struct error *err)
{
    const int r = damage_clear(db, err);
    if (r == 0)
        return error_set(err, -ENOENT, "no damaged log is waiting to be acknowledged");
    row->acknowledged_ms = clock_utc_ms();
    return MIN(r, 0);
}

static int command_ack(struct db *db, struct call *call, struct error *err)
{
    const char *name = NULL;
    struct alarm_row row = {0};
    int r = request_text(call, "name", &name, err);
    if (r < 0)
        return r;
    if (!name)
        return error_set(err, -EINVAL, "\"name\" is required");
    r = strcmp(name, ALARM_DAMAGED_LOG) == 0 ? acknowledge_damage(db, &row, err)
                                             : acknowledge_alarm(db, call->site, name, &row, err);
    if (r < 0)
        return r;

    const struct alarm *alarm = alarm_find(call->site, name);
    struct event event = {.kind = EVENT_ALARM_ACKNOWLEDGED};
    if (alarm && alarm->kind != ALARM_ON_CHAIN)
        event.device = alarm->target.device->name;
    char what[256];
    snprintf(what, sizeof(what), "alarm %s was acknowledged", name);
    r = request_record(call, event, what, err);
    if (r < 0)
        return r;
    json_t *members = json_pack("{so so}", "name", json_text(name), "acknowledged_ms",
                                json_instant(row.acknowledged_ms));
    return json_object_update_new(call->reply, members) < 0 ? error_no_memory(err) : 0;
}

const struct command movement_commands[] = {
    {.name = "baseline", .privileged = true, .on_log = command_baseline},
    {.name = "replace", .privileged = true, .on_log = command_replace},
    {.name = "note", .privileged = true, .on_log = command_note},
    {.name = "ack", .privileged = true, .on_log = command_ack},
    {.name = NULL},
};
