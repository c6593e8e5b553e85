/* The command `baseline`. */
#include <string.h>

#include "base/log.h"
#include "base/member.h"
#include "base/text.h"
#include "commands/cli/cells.h"
#include "commands/handler/call.h"

static int print_baselines(const json_t *baselines, bool history, struct error *err)
{
    AUTO_TABLE struct table *table =
        table_new(history ? "CHANNEL\t>MEDIAN\t>TEMPERATURE\t>READINGS\tFROM\tTO\tTAKEN\tBY\tNOTE"
                          : "CHANNEL\t>MEDIAN\t>TEMPERATURE\t>READINGS\tFROM\tTO");
    for (size_t i = 0; i < json_array_size(baselines); i++) {
        const json_t *item = json_array_get(baselines, i);
        table_cell(table, "%s.%s", json_get_text(item, "device"), json_get_text(item, "channel"));
        cell_amount(table, item, "value", json_get_text(item, "unit"));
        cell_amount(table, item, "temperature", "degC");
        cell_amount(table, item, "count", "");
        cell_time(table, item, "first_ms");
        cell_time(table, item, "last_ms");
        if (!history)
            continue;
        cell_time(table, item, "taken_ms");
        cell_text(table, item, "who");
        cell_text(table, item, "note");
    }
    return table_print(table, stdout, err);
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
        return print_baselines(baselines, true, err);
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

static int take(struct ctl *ctl, struct channel_name only, struct error *err)
{
    AUTO_JSON json_t *reply = NULL;
    const int r =
        engineering_request(ctl,
                            json_pack("{ss so so}", "command", "baseline", "device",
                                      json_text(only.device), "channel", json_text(only.channel)),
                            &reply, err);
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
    return print_baselines(json_object_get(reply, "baselines"), false, err);
}

int run_baseline(struct ctl *ctl, struct error *err)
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
    return ctl_option(ctl, "list") ? list(ctl, only, err) : take(ctl, only, err);
}
