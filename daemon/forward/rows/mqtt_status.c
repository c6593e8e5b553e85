#include "forward/rows/mqtt_status.h"

#include <string.h>

#include "alarm/logger_fault.h"
#include "base/text.h"

/* Some brokers take no packet of more than 1 kB. */
#define MAX_NAME_BYTES 500

/* The member that lists this row. */
static const char *list_of(const struct alarm_row *row)
{
    if (row->kind == ROW_LEVEL)
        return alarm_level_name(row->level);
    return row->kind == ROW_UNKNOWN ? "unknown" : "faults";
}

/* False if memory ran out. */
static bool add_list(json_t *status, const char *list, const struct alarm_rows *open, size_t *bytes)
{
    AUTO_JSON json_t *names = json_array();
    for (const struct alarm_row *row = open->each; row < open->each + open->count; row++) {
        if (!text_equal(list_of(row), list) || live_row_is_own(row))
            continue;
        *bytes += strlen(row->name) + strlen("\"\",");
        if (*bytes <= MAX_NAME_BYTES && json_array_append_new(names, json_text(row->name)) < 0)
            return false;
    }
    return json_array_size(names) == 0 || json_object_set(status, list, names) == 0;
}

int mqtt_status(const struct sender *sender, json_t **status, struct error *err)
{
    CLEANUP(live_view_clear) struct live_view view = {0};
    const int r = live_alarms_look(sender->live, sender->destination.name, &view, err);
    if (r < 0)
        return r;

    const struct alarm_row dead = fault_row_blank(FAULT_DAEMON);
    const char *problem = NULL;
    for (size_t i = 0; i < view.open.count; i++)
        if (live_rows_share_place(&view.open.each[i], &dead))
            problem = view.open.each[i].problem;
    AUTO_JSON json_t *made =
        json_pack("{ss ss so*}", "site", sender->site->name, "state",
                  problem ? "offline" : "online", "problem", problem ? json_text(problem) : NULL);

    static const char *const lists[] = {"red", "faults", "amber", "unknown"};
    size_t bytes = 0;
    bool whole = made != NULL;
    for (size_t i = 0; whole && i < ARRAY_SIZE(lists); i++)
        whole = add_list(made, lists[i], &view.open, &bytes);
    if (!whole || (bytes > MAX_NAME_BYTES && json_object_set_new(made, "more", json_true()) < 0))
        return error_no_memory(err);
    *status = TAKE(made);
    return 0;
}
