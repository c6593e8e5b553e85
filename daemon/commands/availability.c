#include "store/read/availability.h"

#include <inttypes.h>
#include <math.h>

#include "base/table.h"
#include "base/text.h"
#include "commands/cli/print.h"
#include "commands/cli/selection.h"
#include "export/words.h"

static int print_table(const struct availability_list *list, struct error *err)
{
    AUTO_TABLE struct table *table =
        table_new("DEVICE\t>AVAILABLE\t>DUE\t>ANSWERED\t>MISSED\t>LONGEST GAP\tCAUSES");
    for (size_t i = 0; i < list->count; i++) {
        const struct availability *device = &list->devices[i];
        char causes[256] = "";
        for (enum cause cause = 0; cause < CAUSE_COUNT; cause++)
            if (device->missed[cause] > 0)
                text_append(causes, sizeof(causes), "%s%s %" PRId64, causes[0] ? ", " : "",
                            cause_name(cause), device->missed[cause]);
        table_cell(table, "%s", device->device);
        table_cell(table, "%s", words_share(device->answered, device->due).text);
        table_cell(table, "%" PRId64, device->due);
        table_cell(table, "%" PRId64, device->answered);
        table_cell(table, "%" PRId64, device->due - device->answered);
        table_cell(table, "%s", causes[0] ? duration_describe(device->longest_ms).text : "-");
        table_cell(table, "%s", causes[0] ? causes : "-");
    }
    return table_print(table, stdout, err);
}

static json_t *device_to_json(const struct availability *device)
{
    AUTO_JSON json_t *causes = json_object();
    for (enum cause cause = 0; cause < CAUSE_COUNT; cause++)
        if (json_object_set_new(causes, cause_name(cause), json_integer(device->missed[cause])) < 0)
            return NULL;
    double percent = device->due > 0 ? 100.0 * (double)device->answered / (double)device->due : NAN;
    return json_pack("{so so sI sI sI sI sO}", "device", json_text(device->device), "percent",
                     json_number_or_null(percent), "due", (json_int_t)device->due, "answered",
                     (json_int_t)device->answered, "missed",
                     (json_int_t)(device->due - device->answered), "longest_gap_ms",
                     (json_int_t)device->longest_ms, "causes", causes);
}

static int run_availability(struct ctl *ctl, struct error *err)
{
    struct selection selection;
    int r = selection_read(ctl, &selection, err);
    if (r < 0)
        return r;
    CLEANUP(availability_clear) struct availability_list list = {0};
    r = availability_load(selection.db, selection.device, selection.period, selection.now_ms, &list,
                          err);
    if (r < 0)
        return r;
    if (!ctl_wants_json(ctl))
        return print_table(&list, err);

    AUTO_JSON json_t *array = json_array();
    for (size_t i = 0; i < list.count; i++)
        if (json_array_append_new(array, device_to_json(&list.devices[i])) < 0)
            return error_no_memory(err);
    return ctl_print_json(array, err);
}

static const struct program_option options[] = {
    CTL_OPTION_FROM,
    CTL_OPTION_TO,
    CTL_OPTION_DEVICE,
    {0},
};

const struct command availability_command = {
    .name = "availability",
    .summary = "show each device's share of polls, and why it missed the rest",
    .options = options,
    .run = run_availability,
};
