/* `read`: what an instrument measures. It neither writes nor logs. */
#include "base/log.h"
#include "base/member.h"
#include "base/number.h"
#include "base/table.h"
#include "base/timetext.h"
#include "calc/calibration.h"
#include "commands/cli/ask.h"
#include "commands/cli/request_members.h"
#include "commands/handler/target.h"

struct read_state {
    bool deferred;
    unsigned retries;
};

static json_t *describe_reading(const struct channel *channel, const struct reading *reading)
{
    json_t *value =
        reading->quality == QUALITY_INVALID
            ? json_null()
            : json_number_or_null(calibration_apply(channel->calibration, reading->raw));

    return json_pack("{s:o, s:o, s:o, s:s, s:o, s:o}", "channel", json_text(channel->name), "value",
                     value, "unit", json_text(channel->unit), "quality",
                     quality_name(reading->quality), "raw", json_raw(reading->raw), "label",
                     json_text_or_null(reading->label));
}

static int read_step(const struct bus_access *access, struct call *call, struct error *err)
{
    struct read_state *state = call->state;
    struct instrument *instrument;
    struct poll_result result;

    int r = target_find(access, call, &instrument, err);
    if (r == 0)
        r = target_prepare(instrument, call, &state->deferred, err);
    if (r != 0)
        return r;

    const struct device *device = instrument->device;
    r = instrument_poll(instrument, true, &result, err);
    if (is_line_fault(r) && state->retries++ < access->bus->retries)
        return 1;
    if (r < 0)
        return error_prefix(err, r, "cannot read %s", device->name);

    json_t *readings = json_array();
    for (size_t i = 0; i < device->channel_count; i++)
        if (result.sample.readings[i].quality != QUALITY_ABSENT)
            json_array_append_new(
                readings, describe_reading(&device->channels[i], &result.sample.readings[i]));
    json_object_set_new(call->reply, "ts_ms", json_integer(result.sample.ts_ms));
    json_object_set_new(call->reply, "readings", readings);
    if (result.refused.text[0])
        json_object_set_new(call->reply, "refused", json_text(result.refused.text));
    return 0;
}

static void add_number(struct table *table, const json_t *number)
{
    table_cell(table, "%s",
               json_is_number(number) ? number_format(json_number_value(number)).text : "-");
}

static int print_readings(const json_t *reply, struct error *err)
{
    const json_t *reading;
    size_t i;

    AUTO_TABLE struct table *table = table_new("CHANNEL\t>VALUE\tUNIT\tQUALITY\t>RAW\tLABEL");
    json_array_foreach (json_object_get(reply, "readings"), i, reading) {
        table_cell(table, "%s", member_text(reading, "channel"));
        add_number(table, json_object_get(reading, "value"));
        table_cell(table, "%s", member_text(reading, "unit"));
        table_cell(table, "%s", member_text(reading, "quality"));
        add_number(table, json_object_get(reading, "raw"));
        table_cell(table, "%s", member_text(reading, "label"));
    }
    printf("%s at %s\n", member_text(reply, "device"),
           time_format(member_integer(reply, "ts_ms")).text);
    const int r = table_print(table, stdout, err);
    fflush(stdout);
    if (json_get_text(reply, "refused"))
        log_warning("%s", json_get_text(reply, "refused"));
    return r;
}

static int run_read(struct ctl *ctl, struct error *err)
{
    return ctl_ask_and_print(ctl, ctl_device_members(ctl), print_readings, err);
}

const struct command read_command = {
    .name = "read",
    .arguments = "DEVICE",
    .min_arguments = 1,
    .max_arguments = 1,
    .summary = "read an instrument now, without logging it",
    .run = run_read,
    .privileged = true,
    .on_bus = read_step,
    .state_size = sizeof(struct read_state),
};
