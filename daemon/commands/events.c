#include <inttypes.h>

#include "base/log.h"
#include "base/table.h"
#include "base/timetext.h"
#include "commands/cli/option_values.h"
#include "commands/cli/print.h"
#include "commands/cli/selection.h"
#include "export/csv.h"
#include "store/read/events.h"

#define DEFAULT_LAST 50

struct event_listing {
    struct table *table;
    int64_t count;
};

static int add_row(void *context, const struct event_row *event, struct error *err)
{
    struct event_listing *listing = context;
    (void)err;
    table_cell(listing->table, "%s", time_format(event->ts_ms).text);
    table_cell(listing->table, "%s", event->device ? event->device : "-");
    table_cell(listing->table, "%s", event->kind);
    table_cell(listing->table, "%s", event->detail);
    listing->count++;
    return 0;
}

static int print_table(struct db *db, const struct event_filter *filter, struct error *err)
{
    AUTO_TABLE struct table *table = table_new("TIME\tDEVICE\tKIND\tDETAIL");
    struct event_listing listing = {.table = table};
    int cut = events_each(db, filter, add_row, &listing, err);
    if (cut < 0)
        return cut;
    if (listing.count == 0) {
        log_info("no events match");
        return 0;
    }
    if (cut)
        log_info("the newest %" PRId64 " events; --from or --last shows more", listing.count);
    return table_print(table, stdout, err);
}

static int print_csv_row(void *context, const struct event_row *event, struct error *err)
{
    (void)context, (void)err;
    printf("%" PRId64 ",%s,", event->ts_ms, time_format(event->ts_ms).text);
    csv_text(stdout, event->device);
    putchar(',');
    csv_text(stdout, event->kind);
    putchar(',');
    csv_text(stdout, event->detail);
    putchar('\n');
    return 0;
}

static int add_object(void *context, const struct event_row *event, struct error *err)
{
    json_t *object = json_pack("{sI ss so so so}", "ts_ms", (json_int_t)event->ts_ms, "time",
                               time_format(event->ts_ms).text, "device", json_text(event->device),
                               "kind", json_text(event->kind), "detail", json_text(event->detail));
    return json_array_append_new(context, object) < 0 ? error_no_memory(err) : 0;
}

static int run_events(struct ctl *ctl, struct error *err)
{
    bool csv = ctl_option(ctl, "csv"), json = ctl_wants_json(ctl);
    if (csv && json)
        return ctl_usage(ctl, error_set(err, -EINVAL, "give --csv or --json, not both"));

    /* A program is never given less than it asked for. */
    int64_t last = csv || json || ctl_option(ctl, "from") ? 0 : DEFAULT_LAST;
    struct selection selection;
    int r = ctl_integer_option(ctl, "last", 0, INT32_MAX, &last, err);
    if (r < 0 || (r = selection_read(ctl, &selection, err)) < 0)
        return r;

    const struct event_filter filter = {.period = selection.period,
                                        .device = selection.device,
                                        .kind = ctl_option(ctl, "kind"),
                                        .last = last};
    if (json) {
        AUTO_JSON json_t *array = json_array();
        r = events_each(selection.db, &filter, add_object, array, err);
        return r < 0 ? r : ctl_print_json(array, err);
    }
    if (!csv)
        return print_table(selection.db, &filter, err);
    puts("ts_ms,time,device,kind,detail");
    r = events_each(selection.db, &filter, print_csv_row, NULL, err);
    return MIN(r, 0);
}

static const struct program_option options[] = {
    CTL_OPTION_FROM,
    CTL_OPTION_TO,
    CTL_OPTION_DEVICE,
    {"kind", 0, "KIND", "only this kind of event, such as note"},
    {"last", 'n', "COUNT", "only the newest so many (default: 50 without --from); 0 for all"},
    {"csv", 0, NULL, "print CSV, for a spreadsheet"},
    {0},
};

const struct command events_command = {
    .name = "events",
    .summary = "list what happened, other than readings",
    .options = options,
    .run = run_events,
};
