#include <string.h>

#include "alarm/alarm_status.h"
#include "alarm/inputs.h"
#include "base/member.h"
#include "base/number.h"
#include "base/text.h"
#include "base/timetext.h"
#include "commands/cli/ask.h"
#include "commands/cli/cells.h"
#include "commands/cli/option_values.h"
#include "commands/handler/call.h"
#include "service/status.h"
#include "status/alarm_words.h"
#include "store/tables/alarms.h"

#define NOT_RUNNING "plumbd is not running"

static void cell_peak(struct table *table, const json_t *item)
{
    if (member_true(item, "peak_beyond_range"))
        table_cell(table, "beyond %s",
                   amount_format(member_number(item, "peak"), member_text(item, "unit")).text);
    else
        cell_amount(table, item, "peak", json_get_text(item, "unit"));
}

static int print_statuses(const json_t *alarms, struct error *err)
{
    AUTO_TABLE struct table *table =
        table_new("ALARM\tLEVEL\t>VALUE\t>PEAK\tRAISED\tACKNOWLEDGED\tWATCHING");
    for (size_t i = 0; i < json_array_size(alarms); i++) {
        const json_t *item = json_array_get(alarms, i);
        cell_text(table, item, "name");
        table_cell(table, "%s", alarm_state_word(item));
        cell_amount(table, item, "value", json_get_text(item, "unit"));
        cell_peak(table, item);
        cell_time(table, item, "raised_ms");
        cell_time(table, item, "acknowledged_ms");
        cell_text(table, item, "subject");
    }
    const int r = table_print(table, stdout, err);

    const char *gap = "\n";
    for (size_t i = 0; r >= 0 && i < json_array_size(alarms); i++) {
        const json_t *item = json_array_get(alarms, i);
        const char *name = member_text(item, "name");
        const bool shelved = member_known(item, "shelved_until_ms");
        if (!shelved && !member_known(item, "problem"))
            continue;
        fputs(gap, stdout);
        gap = "";
        if (member_known(item, "problem"))
            printf("%s cannot be evaluated: %s\n", name, member_text(item, "problem"));
        if (shelved)
            printf("%s is shelved until %s\n", name,
                   time_format(member_integer(item, "shelved_until_ms")).text);
    }
    return r;
}

static int print_history(const json_t *alarms, struct error *err)
{
    AUTO_TABLE struct table *table =
        table_new("ALARM\tLEVEL\t>VALUE\t>LIMIT\t>PEAK\tRAISED\tENDED\tACKNOWLEDGED\tCAUSE");
    for (size_t i = 0; i < json_array_size(alarms); i++) {
        const json_t *item = json_array_get(alarms, i);
        cell_text(table, item, "name");
        cell_text(table, item, "level");
        cell_amount(table, item, "value", json_get_text(item, "unit"));
        cell_amount(table, item, "threshold", json_get_text(item, "unit"));
        cell_peak(table, item);
        cell_time(table, item, "raised_ms");
        cell_time(table, item, "cleared_ms");
        cell_time(table, item, "acknowledged_ms");
        table_cell(table, "%s%s%s", member_text(item, "cause"),
                   member_known(item, "who") ? " by " : "", member_text(item, "who"));
    }
    return table_print(table, stdout, err);
}

static int collect_history(void *context, const struct alarm_row *row, struct error *err)
{
    json_t *item = alarm_status_to_json(&(struct alarm_status){.row = *row, .value = row->value});
    json_t *more = json_pack("{so so}", "threshold", json_number_or_null(row->threshold),
                             "cleared_ms", json_instant(row->cleared_ms));
    static const char *const present[] = {"state", "problem", "unknown_ms", "shelved_until_ms"};
    for (size_t i = 0; i < ARRAY_SIZE(present); i++)
        json_object_del(item, present[i]);
    const int updated = json_object_update_new(item, more);
    return json_array_append_new(context, item) < 0 || updated < 0 ? error_no_memory(err) : 0;
}

static int read_history(struct ctl *ctl, json_t *alarms, struct error *err)
{
    struct db *db = NULL;
    int64_t from_ms = INT64_MIN;
    int64_t to_ms = INT64_MAX;
    int r = ctl_period(ctl, &from_ms, &to_ms, err);
    if (r >= 0)
        r = ctl_log(ctl, &db, err);
    return r < 0 ? r : alarm_list(db, ROW_LEVEL, from_ms, to_ms, collect_history, alarms, err);
}

static int append_stopped(json_t *alarms, struct alarm_status *status, struct error *err)
{
    if (!status->problem[0])
        text_copy(status->problem, sizeof(status->problem), NOT_RUNNING);
    return json_array_append_new(alarms, alarm_status_to_json(status)) < 0 ? error_no_memory(err)
                                                                           : 0;
}

static int collect_unlisted(void *context, const struct alarm_row *row, struct error *err)
{
    json_t *alarms = context;
    for (size_t i = 0; i < json_array_size(alarms); i++) {
        const json_t *item = json_array_get(alarms, i);
        if (text_equal(json_get_text(item, "name"), row->name) &&
            text_equal(json_get_text(item, "subject"), row->subject))
            return 0;
    }
    return append_stopped(alarms, &(struct alarm_status){.row = *row, .value = row->value}, err);
}

/* The configuration's alarms, if it can be read, and any other that the log has open. */
static int read_stopped(struct ctl *ctl, json_t *alarms, struct error *err)
{
    const struct site *site = ctl_site_if_valid(ctl);
    struct db *db = NULL;
    int r = ctl_log(ctl, &db, err);
    for (size_t i = 0; r >= 0 && site && i < site->alarm_count; i++) {
        struct alarm_status status;
        r = alarm_status_read(db, &site->alarms[i], &status, err);
        if (r >= 0)
            r = append_stopped(alarms, &status, err);
    }
    return r < 0 ? r
                 : alarm_list(db, ROW_LEVEL, INT64_MAX, INT64_MAX, collect_unlisted, alarms, err);
}

static int read_statuses(struct ctl *ctl, json_t *alarms, struct error *err)
{
    AUTO_JSON json_t *reply = NULL;
    const int r = ctl_ask(ctl, json_object(), &reply, err);
    if (r == -EHOSTDOWN)
        return read_stopped(ctl, alarms, err);
    if (r >= 0 && json_array_extend(alarms, json_object_get(reply, "alarms")) < 0)
        return error_set(err, -EPROTO, "the daemon's reply has no alarms");
    return r;
}

static bool reads_device(const struct site *site, const char *name, const struct device *device)
{
    const struct alarm *alarm = alarm_find(site, name);

    return alarm && alarm_reads_device(alarm, device->name);
}

static int keep_device(struct ctl *ctl, const char *name, json_t *alarms, struct error *err)
{
    const struct site *site = NULL;
    const struct device *device = NULL;
    int r = ctl_site(ctl, &site, err);
    if (r >= 0)
        r = site_find_device(site, name, &device, err);
    for (size_t i = json_array_size(alarms); r >= 0 && i-- > 0;) {
        if (!reads_device(site, json_get_text(json_array_get(alarms, i), "name"), device))
            json_array_remove(alarms, i);
    }
    return r;
}

static int run_alarms(struct ctl *ctl, struct error *err)
{
    const bool history =
        ctl_option(ctl, "history") || ctl_option(ctl, "from") || ctl_option(ctl, "to");
    AUTO_JSON json_t *reply = json_pack("{sb s[]}", "ok", true, "alarms");
    json_t *alarms = json_object_get(reply, "alarms");
    int r = history ? read_history(ctl, alarms, err) : read_statuses(ctl, alarms, err);
    if (r >= 0 && ctl_option(ctl, "device"))
        r = keep_device(ctl, ctl_option(ctl, "device"), alarms, err);
    if (r < 0 || ctl_wants_json(ctl))
        return r < 0 ? r : ctl_print_json(reply, err);

    if (json_array_size(alarms) > 0)
        return history ? print_history(alarms, err) : print_statuses(alarms, err);
    printf("%s\n", history ? "no alarm was raised" : "no alarms are configured");
    return 0;
}

static int serve_alarms(struct service *service, struct call *call, struct error *err)
{
    int r = json_object_set_new(call->reply, "alarms", service_describe_alarms(service));
    return r < 0 ? error_no_memory(err) : 0;
}

static const struct program_option options[] = {
    {"history", 0, NULL, "show each time that one was raised; --from and --to imply it"},
    CTL_OPTION_FROM,
    CTL_OPTION_TO,
    CTL_OPTION_DEVICE,
    {0},
};

const struct command alarms_command = {
    .name = "alarms",
    .summary = "show how each alarm stands, or when they were raised",
    .options = options,
    .run = run_alarms,
    .on_service = serve_alarms,
};
