/* `read`, `info` and `trace`. */
#include <string.h>

#include "base/log.h"
#include "base/member.h"
#include "base/number.h"
#include "base/program.h"
#include "base/table.h"
#include "base/timetext.h"
#include "commands/commission.h"

static void add_number(struct table *table, const json_t *number)
{
    table_cell(table, "%s",
               json_is_number(number) ? number_format(json_number_value(number)).text : "-");
}

int commission_read(struct ctl *ctl, struct error *err)
{
    AUTO_JSON json_t *reply = NULL;
    const json_t *reading;
    size_t i;

    int r = ctl_request(ctl, commission_request(ctl, "read"), NULL, NULL, &reply, err);
    if (r < 0 || ctl_wants_json(ctl))
        return r < 0 ? r : ctl_print_json(reply, err);

    AUTO_TABLE struct table *table = table_new("CHANNEL\t>VALUE\tUNIT\tQUALITY\t>RAW\tLABEL");
    json_array_foreach (json_object_get(reply, "readings"), i, reading) {
        table_cell(table, "%s", commission_text(reading, "channel"));
        add_number(table, json_object_get(reading, "value"));
        table_cell(table, "%s", commission_text(reading, "unit"));
        table_cell(table, "%s", commission_text(reading, "quality"));
        add_number(table, json_object_get(reading, "raw"));
        table_cell(table, "%s", commission_text(reading, "label"));
    }
    printf("%s at %s\n", commission_text(reply, "device"),
           time_format(member_integer(reply, "ts_ms")).text);
    r = table_print(table, stdout, err);
    fflush(stdout);
    if (json_get_text(reply, "refused"))
        log_warning("%s", json_get_text(reply, "refused"));
    return r;
}

/* Facts and settings have a table each. */
static int print_items(const json_t *items, bool settings, struct error *err)
{
    AUTO_TABLE struct table *table = table_new(settings ? "SETTING\tVALUE\tMAY BE" : "ITEM\tVALUE");
    size_t i, count = 0;
    const json_t *item;

    json_array_foreach (items, i, item) {
        if (settings != (json_object_get(item, "values") != NULL))
            continue;
        count++;
        table_cell(table, "%s", commission_text(item, "name"));
        if (json_get_text(item, "value") || settings)
            table_cell(table, "%s", json_get_text(item, "value") ?: "unknown");
        else
            table_cell(table, "unknown: %s", commission_text(item, "reason"));
        if (settings && json_get_text(item, "reason"))
            table_cell(table, "%s (%s)", commission_text(item, "values"),
                       commission_text(item, "reason"));
        else if (settings)
            table_cell(table, "%s", commission_text(item, "values"));
    }
    if (count == 0)
        return 0;
    putchar('\n');
    return table_print(table, stdout, err);
}

int commission_info(struct ctl *ctl, struct error *err)
{
    json_t *request = commission_request(ctl, "info");
    AUTO_JSON json_t *reply = NULL;

    if (ctl_argument(ctl, 1))
        json_object_set_new(request, "setting", json_text(ctl_argument(ctl, 1)));
    int r = ctl_request(ctl, request, NULL, NULL, &reply, err);
    if (r < 0 || ctl_wants_json(ctl))
        return r < 0 ? r : ctl_print_json(reply, err);

    const json_t *items = json_object_get(reply, "items");
    printf("%s: %s on bus %s, by %s%s\n", commission_text(reply, "device"),
           commission_text(reply, "title"), commission_text(reply, "bus"),
           commission_text(reply, "protocol"),
           json_array_size(items) == 0 ? "; it answers, and has no settings" : "");
    r = print_items(items, false, err);
    return r < 0 ? r : print_items(items, true, err);
}

static void print_frame(void *context, const json_t *frame)
{
    static const char *const arrows[][2] = {{"sent", ">"}, {"received", "<"}};
    const json_t *after_us = json_object_get(frame, "after_us");
    const char *arrow = "?", *device = json_get_text(frame, "device");
    char after[32] = "";
    struct error ignored;

    for (size_t i = 0; i < ARRAY_SIZE(arrows); i++)
        if (strcmp(arrows[i][0], commission_text(frame, "direction")) == 0)
            arrow = arrows[i][1];
    if (after_us)
        snprintf(after, sizeof(after), "+%.1f ms", json_number_value(after_us) / 1000);

    if (ctl_wants_json(context))
        (void)ctl_print_json(frame, &ignored);
    else
        printf("%s %10s %s %-29s  %s%s%s\n", time_format(member_integer(frame, "ts_ms")).text,
               after, arrow, commission_text(frame, "hex"), device ?: "", device ? ": " : "",
               commission_text(frame, "meaning"));
    fflush(stdout);
}

int commission_trace(struct ctl *ctl, struct error *err)
{
    AUTO_JSON json_t *request =
        json_pack("{s:s, s:o}", "command", "trace", "bus", json_text(ctl_argument(ctl, 0)));
    AUTO_JSON json_t *reply = NULL;
    int64_t count;

    if (ctl_option(ctl, "count")) {
        int r = integer_parse(ctl_option(ctl, "count"), 1, INT32_MAX, &count, err);
        if (r < 0)
            return ctl_usage(ctl, error_prefix(err, r, "--count"));
        json_object_set_new(request, "count", json_integer(count));
    }
    int r = commission_add_duration(ctl, "for", request, "for_ms", err);
    return r < 0 ? r : ctl_request(ctl, TAKE(request), print_frame, ctl, &reply, err);
}
