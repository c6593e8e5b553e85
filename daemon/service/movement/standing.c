#include "service/movement/standing.h"

#include <math.h>
#include <string.h>

#include "base/text.h"
#include "base/timetext.h"
#include "store/tables/baselines.h"

const struct alarm *alarm_find(const struct site *site, const char *name)
{
    for (size_t i = 0; i < site->alarm_count; i++) {
        if (strcmp(site->alarms[i].name, name) == 0)
            return &site->alarms[i];
    }
    return NULL;
}

size_t alarm_inputs(const struct alarm *alarm, const struct channel_ref **inputs)
{
    *inputs = alarm->kind == ALARM_ON_CHAIN ? alarm->chain->links : &alarm->target;
    return alarm->kind == ALARM_ON_CHAIN ? alarm->chain->link_count : 1;
}

static const char *quantity_unit(const struct alarm *alarm)
{
    if (alarm->kind == ALARM_ON_SILENCE)
        return "s";
    if (alarm->kind == ALARM_ON_CHAIN || alarm->of == ALARM_OF_DISPLACEMENT)
        return "mm";
    return alarm->of == ALARM_OF_MM_PER_M ? "mm/m" : alarm->target.channel->unit;
}

static void describe(const struct alarm *alarm, struct alarm_row *row)
{
    text_copy(row->name, sizeof(row->name), alarm->name);
    text_append(row->unit, sizeof(row->unit), "%s%s", quantity_unit(alarm),
                alarm->rate_over_ms ? "/d" : "");

    const size_t size = sizeof(row->subject);
    if (alarm->rate_over_ms)
        text_append(row->subject, size, "rate over %s of ",
                    duration_format(alarm->rate_over_ms).text);
    if (alarm->kind == ALARM_ON_SILENCE)
        text_append(row->subject, size, "silence of %s", alarm->target.device->name);
    else if (alarm->kind == ALARM_ON_CHAIN)
        text_append(row->subject, size, "displacement of chain %s", alarm->chain->name);
    else
        text_append(row->subject, size, "%s of %s.%s", alarm_quantity_name(alarm->of),
                    alarm->target.device->name, alarm->target.channel->name);
}

static int check_baselines(struct db *db, const struct alarm *alarm, struct alarm_status *status,
                           struct error *err)
{
    if (alarm->kind == ALARM_ON_SILENCE || alarm->of == ALARM_OF_VALUE)
        return 0;
    const struct channel_ref *inputs = NULL;
    const size_t count = alarm_inputs(alarm, &inputs);
    for (size_t i = 0; i < count; i++) {
        const struct channel_name name = {inputs[i].device->name, inputs[i].channel->name};
        const int r = baseline_exists(db, name, err);
        if (r == 0)
            text_append(status->problem, sizeof(status->problem),
                        "%s.%s has no baseline; take one with `plumbctl baseline %s`", name.device,
                        name.channel, name.device);
        if (r <= 0)
            return r;
    }
    return 0;
}

int alarm_status_read(struct db *db, const struct alarm *alarm, struct alarm_status *status,
                      struct error *err)
{
    struct alarm_status found = {.value = NAN};
    struct alarm_row newest;
    describe(alarm, &found.row);

    int r = alarm_newest(db, alarm->name, &newest, err);
    if (r > 0 && newest.cleared_ms == 0 && strcmp(newest.subject, found.row.subject) == 0) {
        text_copy(newest.unit, sizeof(newest.unit), found.row.unit);
        found.row = newest;
        found.value = newest.value;
    }
    if (r >= 0)
        r = check_baselines(db, alarm, &found, err);
    if (r >= 0)
        *status = found;
    return r;
}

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

struct amount_text amount_format(double value, const char *unit)
{
    struct amount_text amount = {""};
    /* Adding zero turns -0 into 0. */
    text_append(amount.text, sizeof(amount.text), "%.6g%s%s", value + 0.0, unit[0] ? " " : "",
                unit);
    return amount;
}
