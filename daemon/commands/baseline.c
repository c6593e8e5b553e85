#include <math.h>
#include <string.h>

#include "base/clock.h"
#include "base/log.h"
#include "base/member.h"
#include "base/number.h"
#include "base/text.h"
#include "base/timetext.h"
#include "calc/shows_movement.h"
#include "commands/baseline_rows.h"
#include "commands/baseline_warning.h"
#include "commands/cli/ask.h"
#include "commands/cli/option_values.h"
#include "commands/cli/request_members.h"
#include "commands/handler/call.h"
#include "store/tables/baselines.h"

struct taking {
    struct db *db;
    const struct call *call;
    struct baseline_order order;
    json_t *taken, *skipped;
    struct error refusal; /* the first */
};

static int report_taken(void *context, const struct baseline_record *record, struct error *err)
{
    struct taking *taking = context;
    if (json_array_append_new(taking->taken, baseline_to_json(record)) < 0)
        return error_no_memory(err);

    char what[512] = "";
    text_append(what, sizeof(what), "baseline of %s.%s is %s", record->name.device,
                record->name.channel, amount_format(record->value, record->unit).text);
    if (!isnan(record->temperature))
        text_append(what, sizeof(what), " at %s", amount_format(record->temperature, "degC").text);
    text_append(what, sizeof(what), ", the median of %jd reading%s from %s to %s",
                (intmax_t)record->count, text_plural((size_t)record->count),
                time_format(record->first_ms).text, time_format(record->last_ms).text);
    const struct event event = {.device = record->name.device, .kind = EVENT_BASELINE};
    return call_record(taking->call, event, what, err);
}

static int take(struct taking *taking, struct channel_ref target, struct error *err)
{
    const int r = baseline_take(taking->db, target, &taking->order, report_taken, taking, err);
    if (r != -ENODATA)
        return r;
    if (json_array_size(taking->skipped) == 0)
        error_write(&taking->refusal, "no baseline for %s.%s: %s", target.device->name,
                    target.channel->name, err->text);
    json_t *item = json_pack("{so so so}", "device", json_text(target.device->name), "channel",
                             json_text(target.channel->name), "reason", json_text(err->text));
    return json_array_append_new(taking->skipped, item) < 0 ? error_no_memory(err) : 0;
}

static int take_device(struct taking *taking, const struct device *device, struct error *err)
{
    int r = 0;
    for (size_t i = 0; r >= 0 && i < device->channel_count; i++) {
        const struct channel_ref target = {device, &device->channels[i]};
        if (channel_shows_movement(taking->call->site, target))
            r = take(taking, target, err);
    }
    return r;
}

/* Leaves out the channel, or the device too, if the request names none. */
static int read_choice(const struct call *call, struct channel_ref *chosen, struct error *err)
{
    const char *device_name = NULL;
    const char *channel_name = NULL;
    int r = call_text(call, "device", &device_name, err);
    if (r >= 0)
        r = call_text(call, "channel", &channel_name, err);
    if (r < 0)
        return r;
    if (channel_name && !device_name)
        return error_set(err, -EINVAL, "\"channel\" needs \"device\"");

    if (channel_name) {
        char name[2 * NOTE_MAX_BYTES + 2];
        snprintf(name, sizeof(name), "%s.%s", device_name, channel_name);
        return site_find_channel(call->site, name, chosen, err);
    }
    return device_name ? site_find_device(call->site, device_name, &chosen->device, err) : 0;
}

static int take_chosen(struct taking *taking, struct channel_ref chosen, struct error *err)
{
    const struct site *site = taking->call->site;
    if (chosen.channel)
        return take(taking, chosen, err);
    if (chosen.device)
        return take_device(taking, chosen.device, err);

    int r = 0;
    for (size_t b = 0; b < site->bus_count; b++) {
        for (size_t d = 0; r >= 0 && d < site->buses[b].device_count; d++)
            r = take_device(taking, &site->buses[b].devices[d], err);
    }
    return r;
}

static int serve_baseline(struct db *db, struct call *call, struct error *err)
{
    AUTO_JSON json_t *taken = json_array();
    AUTO_JSON json_t *skipped = json_array();
    struct taking taking = {
        .db = db,
        .call = call,
        .order = {.from_ms = INT64_MIN, .to_ms = INT64_MAX, .who = call->who},
        .taken = taken,
        .skipped = skipped,
    };
    int r = call_period(call, &taking.order.from_ms, &taking.order.to_ms, err);
    if (r >= 0)
        r = call_text(call, "note", &taking.order.note, err);
    taking.order.recent = taking.order.from_ms == INT64_MIN;
    taking.order.now_ms = clock_utc_ms();

    struct channel_ref chosen = {0};
    char warning[CAUTION_MAX_TEXT] = "";
    if (r >= 0)
        r = read_choice(call, &chosen, err);
    if (r >= 0)
        r = baseline_warning(db, call->site, chosen, warning, err);
    if (r >= 0 && warning[0])
        r = caution_raise(call, warning, "Take the baseline?", err);
    if (r > 0)
        return 0;
    if (r >= 0)
        r = take_chosen(&taking, chosen, err);
    if (r < 0)
        return r;

    if (json_array_size(taken) == 0 && json_array_size(skipped) > 0)
        return error_set(err, -ENODATA, "%s", taking.refusal.text);
    if (json_array_size(taken) == 0)
        return error_set(err, -ENOENT,
                         "no channel there shows movement; name one as DEVICE.CHANNEL");
    if (json_object_set(call->reply, "baselines", taken) < 0 ||
        json_object_set(call->reply, "skipped", skipped) < 0)
        return error_no_memory(err);
    return 0;
}

static int collect(void *context, const struct baseline_record *record, struct error *err)
{
    return json_array_append_new(context, baseline_to_json(record)) < 0 ? error_no_memory(err) : 0;
}

static int list(struct ctl *ctl, struct channel_name only, struct error *err)
{
    AUTO_JSON json_t *reply = json_pack("{sb s[]}", "ok", true, "baselines");
    json_t *baselines = json_object_get(reply, "baselines");
    struct db *db = NULL;
    int64_t from_ms = INT64_MIN;
    int64_t to_ms = INT64_MAX;
    int r = ctl_period(ctl, &from_ms, &to_ms, err);
    if (r >= 0)
        r = ctl_log(ctl, &db, err);
    if (r >= 0)
        r = baseline_list(db, only, from_ms, to_ms, collect, baselines, err);
    if (r < 0 || ctl_wants_json(ctl))
        return r < 0 ? r : ctl_print_json(reply, err);
    if (json_array_size(baselines) > 0)
        return baselines_print(baselines, true, err);
    printf("no baselines\n");
    return 0;
}

static void warn_of_short_windows(const json_t *baselines)
{
    for (size_t i = 0; i < json_array_size(baselines); i++) {
        const json_t *item = json_array_get(baselines, i);
        const size_t count = (size_t)member_integer(item, "count");
        if (count < BASELINE_RECENT_READINGS)
            log_warning(
                "the baseline of %s.%s rests on only %zu reading%s; %d or more even out noise",
                member_text(item, "device"), member_text(item, "channel"), count,
                text_plural(count), BASELINE_RECENT_READINGS);
    }
}

static int ask_to_take(struct ctl *ctl, struct channel_name only, struct error *err)
{
    AUTO_JSON json_t *reply = NULL;
    AUTO_JSON json_t *members = json_pack("{s:o, s:o}", "device", json_text(only.device), "channel",
                                          json_text(only.channel));
    int r = ctl_add_period(ctl, members, err);
    if (r >= 0)
        r = ctl_add_note(ctl, members, err);
    if (r >= 0)
        r = ctl_ask_with_care(ctl, TAKE(members), &reply, err);
    if (r < 0)
        return r;
    const json_t *skipped = json_object_get(reply, "skipped");
    for (size_t i = 0; i < json_array_size(skipped); i++) {
        const json_t *item = json_array_get(skipped, i);
        log_warning("no baseline for %s.%s: %s", json_get_text(item, "device"),
                    json_get_text(item, "channel"), json_get_text(item, "reason"));
    }
    warn_of_short_windows(json_object_get(reply, "baselines"));
    if (ctl_wants_json(ctl))
        return ctl_print_json(reply, err);
    return baselines_print(json_object_get(reply, "baselines"), false, err);
}

static int run_baseline(struct ctl *ctl, struct error *err)
{
    const char *argument = ctl_argument(ctl, 0);
    struct channel_name only = {.device = ctl_option(ctl, "device")};
    if (argument && only.device)
        return ctl_usage(ctl, error_set(err, -EINVAL, "name the device once, without --device"));

    char name[4 * SITE_MAX_NAME];
    if (argument) {
        char *rest = name;
        text_copy(name, sizeof(name), argument);
        only.device = strsep(&rest, ".");
        only.channel = rest;
    }
    return ctl_option(ctl, "list") ? list(ctl, only, err) : ask_to_take(ctl, only, err);
}

static const struct program_option options[] = {
    CTL_OPTION_FROM,
    CTL_OPTION_TO,
    CTL_OPTION_DEVICE,
    CTL_OPTION_NOTE,
    CTL_OPTION_YES,
    {"list", 0, NULL, "take none, and show those that were taken"},
    {0},
};

const struct command baseline_command = {
    .name = "baseline",
    .arguments = "[DEVICE[.CHANNEL]]",
    .max_arguments = 1,
    .summary = "measure movement from the median of recent or given readings",
    .options = options,
    .run = run_baseline,
    .privileged = true,
    .on_log = serve_baseline,
};
