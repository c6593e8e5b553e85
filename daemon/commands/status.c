#include "commands/status.h"

#include <inttypes.h>
#include <string.h>

#include "base/clock.h"
#include "base/number.h"
#include "base/table.h"
#include "base/text.h"
#include "base/timetext.h"
#include "commands/cli/ask.h"
#include "commands/command_table.h"
#include "commands/handler/call.h"
#include "model/site.h"
#include "service/status.h"
#include "status/alarm_words.h"
#include "status/overview.h"

/* A table, with a row for each element of one of the overview's arrays. */
struct status_section {
    const char *key;
    const char *headings;
    void (*row)(struct table *table, const json_t *item, int64_t now_ms);
};

static struct time_text age_of(const json_t *object, const char *key, int64_t now_ms)
{
    if (!member_known(object, key))
        return (struct time_text){"-"};
    struct time_text age = duration_describe(MAX(now_ms - member_integer(object, key), 0));
    text_append(age.text, sizeof(age.text), " ago");
    return age;
}

static struct number_text size_of(const json_t *object, const char *key)
{
    return member_known(object, key) ? size_describe(member_integer(object, key))
                                     : (struct number_text){"unknown"};
}

static void device_row(struct table *table, const json_t *device, int64_t now_ms)
{
    bool paused = member_true(device, "paused");
    int64_t pace_ms = member_integer(device, "pace_ms");
    table_cell(table, "%s", member_text(device, "name"));
    table_cell(table, "%s", member_text(device, "bus"));
    table_cell(table, "%s", member_text(device, "model"));
    table_cell(table, "%s", paused ? "paused" : member_text(device, "state"));
    table_cell(table, "%s", age_of(device, "answered_ms", now_ms).text);
    table_cell(table, "%" PRId64, member_integer(device, "polls"));
    table_cell(table, "%" PRId64, member_integer(device, "missed"));
    if (member_known(device, "paused_until_ms"))
        table_cell(table, "until %s", time_format(member_integer(device, "paused_until_ms")).text);
    else if (!paused && pace_ms != 0 && pace_ms < member_integer(device, "interval_ms"))
        table_cell(table, "polled every %s while an alarm is open%s%s",
                   duration_format(pace_ms).text, member_known(device, "fault") ? "; " : "",
                   member_text(device, "fault"));
    else
        table_cell(table, "%s", paused ? "until it is resumed" : member_text(device, "fault"));
}

static void bus_row(struct table *table, const json_t *bus, int64_t now_ms)
{
    (void)now_ms;
    double running_us = (double)MAX(member_integer(bus, "running_us"), 1);
    table_cell(table, "%s", member_text(bus, "name"));
    table_cell(table, "%s", member_text(bus, "protocol"));
    table_cell(table, "%s", member_text(bus, "port"));
    table_cell(table, "%s", member_true(bus, "open") ? "open" : "closed");
    table_cell(table, "%.1f%%", 100 * (double)member_integer(bus, "busy_us") / running_us);
    table_cell(table, "%" PRId64, member_integer(bus, "noise_bytes"));
    if (!member_known(bus, "fault") && member_true(bus, "overrun"))
        table_cell(table, "cannot keep up with its intervals");
    else
        table_cell(table, "%s", member_text(bus, "fault"));
}

static void alarm_row(struct table *table, const json_t *alarm, int64_t now_ms)
{
    table_cell(table, "%s", member_text(alarm, "name"));
    table_cell(table, "%s", alarm_state_word(alarm));
    if (member_known(alarm, "value"))
        table_cell(table, "%.6g %s", json_number_value(json_object_get(alarm, "value")),
                   member_text(alarm, "unit"));
    else
        table_cell(table, "-");
    table_cell(table, "%s", age_of(alarm, "raised_ms", now_ms).text);
    table_cell(table, "%s", alarm_note(alarm).text);
}

static void destination_row(struct table *table, const json_t *destination, int64_t now_ms)
{
    const char *state = member_text(destination, "state");
    table_cell(table, "%s", member_text(destination, "name"));
    table_cell(table, "%s", member_text(destination, "kind"));
    table_cell(table, "%s", state);
    if (member_known(destination, "lag_ms"))
        table_cell(table, "%s", duration_describe(member_integer(destination, "lag_ms")).text);
    else
        table_cell(table, "unknown");
    table_cell(table, "%s", age_of(destination, "last_success_ms", now_ms).text);
    table_cell(table, "%s", overview_destination_note(destination, now_ms).text);
}

static const struct status_section sections[] = {
    {"devices", "DEVICE\tBUS\tMODEL\tSTATE\t>LAST READING\t>POLLS\t>MISSED\tNOTE", device_row},
    {"buses", "BUS\tPROTOCOL\tPORT\tLINK\t>LOAD\t>NOISE\tNOTE", bus_row},
    {"alarms", "ALARM\tLEVEL\t>VALUE\t>RAISED\tNOTE", alarm_row},
    {"destinations", "DESTINATION\tKIND\tSTATE\t>LAG\t>LAST SENT\tNOTE", destination_row},
};

static int print_section(const struct status_section *section, const json_t *overview,
                         struct error *err)
{
    const json_t *items = json_object_get(overview, section->key);
    if (json_array_size(items) == 0)
        return 0;
    AUTO_TABLE struct table *table = table_new(section->headings);
    for (size_t i = 0; i < json_array_size(items); i++)
        section->row(table, json_array_get(items, i), member_integer(overview, "now_ms"));
    putchar('\n');
    return table_print(table, stdout, err);
}

static void print_storage(const json_t *storage, int64_t now_ms)
{
    printf("log:    %s, %s with a WAL of %s; %s free", member_text(storage, "database"),
           size_of(storage, "log_bytes").text, size_of(storage, "wal_bytes").text,
           size_of(storage, "free_bytes").text);
    if (member_known(storage, "committed_ms"))
        printf("; last commit %s", age_of(storage, "committed_ms", now_ms).text);
    putchar('\n');

    if (member_true(storage, "failing"))
        printf("        cannot be written: %s\n        %s of a %s queue is in use\n",
               member_text(storage, "fault"), size_of(storage, "queued_bytes").text,
               size_of(storage, "queue_capacity_bytes").text);
    if (member_true(storage, "stalled"))
        printf("        a write does not finish, and nothing has been stored for %s\n",
               duration_describe(member_integer(storage, "uncommitted_us") / US_PER_MS).text);
    if (member_known(storage, "volatile"))
        printf("        %s\n", member_text(storage, "volatile"));
    if (member_integer(storage, "lost_polls") > 0)
        printf("        %" PRId64 " polls were lost to a full queue\n",
               member_integer(storage, "lost_polls"));
    if (member_known(storage, "damage"))
        printf("        %s\n"
               "        `plumbctl ack " ALARM_DAMAGED_LOG "` clears this notice\n",
               member_text(storage, "damage"));
}

static void print_heading(const json_t *overview)
{
    int64_t now_ms = member_integer(overview, "now_ms");
    printf("%s: %s\n\n", member_text(overview, "site"), member_text(overview, "summary"));
    if (member_known(overview, "unheard"))
        printf("WARNING: %s\n\n", member_text(overview, "unheard"));
    printf("daemon: plumbd %s, process %" PRId64 ", started %s\n", member_text(overview, "version"),
           member_integer(overview, "pid"), age_of(overview, "started_ms", now_ms).text);
    if (member_known(overview, "reload_error"))
        printf("        the last reload failed: %s\n", member_text(overview, "reload_error"));
    if (!member_known(overview, "destinations"))
        printf("        the topology file has errors, so destinations are not shown; "
               "`plumbd --check` lists them\n");
    printf("clock:  %s, %s\n", time_format(now_ms).text,
           member_true(overview, "clock_synchronised") ? "synchronised" : "not synchronised");
    print_storage(json_object_get(overview, "storage"), now_ms);
}

static int print_overview(const json_t *overview, struct error *err)
{
    int r = 0;
    print_heading(overview);
    for (size_t i = 0; r >= 0 && i < ARRAY_SIZE(sections); i++)
        r = print_section(&sections[i], overview, err);
    return r;
}

int status_ask_overview(struct ctl *ctl, json_t **overview, struct error *err)
{
    AUTO_JSON json_t *reply = NULL;
    int r = ctl_ask_command(ctl, &status_command, json_object(), &reply, err);
    if (r >= 0)
        r = overview_complete(reply, ctl_site_if_valid(ctl), err);
    if (r >= 0)
        *overview = TAKE(reply);
    return r;
}

static int run_status(struct ctl *ctl, struct error *err)
{
    AUTO_JSON json_t *overview = NULL;
    const int r = status_ask_overview(ctl, &overview, err);
    return r < 0 ? r : ctl_print_reply(ctl, overview, print_overview, err);
}

static int serve_status(struct service *service, struct call *call, struct error *err)
{
    return service_describe(service, call->reply, err);
}

const struct command status_command = {
    .name = "status",
    .summary = "show the devices, buses, log, alarms and destinations",
    .run = run_status,
    .on_service = serve_status,
};
