#include "commands/latest.h"

#include <math.h>

#include "base/log.h"
#include "base/number.h"
#include "base/table.h"
#include "base/timetext.h"
#include "commands/cli/print.h"
#include "export/reading.h"

struct latest_listing {
    const struct selection *selection;
    struct table *table;
    json_t *array;
    int count;
};

static int add_row(void *context, const struct latest_reading *reading, struct error *err)
{
    struct latest_listing *listing = context;
    const struct selection *selection = listing->selection;
    struct table *table = listing->table;
    int64_t age_ms = selection->now_ms - reading->ts_ms;
    bool stale = latest_is_stale(reading, selection->now_ms, selection->commit_interval_ms);
    (void)err;

    table_cell(table, "%s", reading->device);
    table_cell(table, "%s", reading->channel);
    table_cell(table, "%s", isnan(reading->value) ? "-" : number_format(reading->value).text);
    table_cell(table, "%s%s%s", reading->unit, reading->unit[0] && reading->label ? " " : "",
               reading->label ? reading->label : "");
    table_cell(table, stale ? "STALE (%s)" : "%s", reading->quality);
    if (stale && age_ms < 0)
        table_cell(table, "in %s", duration_describe(-age_ms).text);
    else
        table_cell(table, "%s", duration_describe(MAX(age_ms, 0)).text);
    table_cell(table, "%s", time_format(reading->ts_ms).text);
    listing->count++;
    return 0;
}

int latest_print_table(const struct selection *selection, FILE *out, struct error *err)
{
    AUTO_TABLE struct table *table =
        table_new("DEVICE\tCHANNEL\t>VALUE\tUNIT\tQUALITY\t>AGE\tTIME");
    struct latest_listing listing = {.selection = selection, .table = table};
    int r = latest_each(selection->db, selection->device, add_row, &listing, err);
    if (r >= 0 && listing.count > 0)
        r = table_print(table, out, err);
    return r < 0 ? r : listing.count;
}

json_t *latest_to_json(const struct selection *selection, const struct latest_reading *reading)
{
    bool stale = latest_is_stale(reading, selection->now_ms, selection->commit_interval_ms);
    AUTO_JSON json_t *object = reading_to_json(reading);
    if (json_object_set_new(object, "age_ms", json_integer(selection->now_ms - reading->ts_ms)) ||
        json_object_set_new(object, "stale", json_boolean(stale)))
        return NULL;
    return TAKE(object);
}

static int add_object(void *context, const struct latest_reading *reading, struct error *err)
{
    struct latest_listing *listing = context;
    if (json_array_append_new(listing->array, latest_to_json(listing->selection, reading)) < 0)
        return error_no_memory(err);
    return 0;
}

static int run_latest(struct ctl *ctl, struct error *err)
{
    struct selection selection;
    int r = selection_read(ctl, &selection, err);
    if (r < 0)
        return r;

    if (ctl_wants_json(ctl)) {
        AUTO_JSON json_t *array = json_array();
        struct latest_listing listing = {.selection = &selection, .array = array};
        r = latest_each(selection.db, selection.device, add_object, &listing, err);
        return r < 0 ? r : ctl_print_json(array, err);
    }
    r = latest_print_table(&selection, stdout, err);
    if (r == 0)
        log_info("no readings yet; `plumbctl status` says why");
    return MIN(r, 0);
}

static const struct program_option options[] = {CTL_OPTION_DEVICE, {0}};

const struct command latest_command = {
    .name = "latest",
    .summary = "show the newest reading of each channel",
    .options = options,
    .run = run_latest,
};
