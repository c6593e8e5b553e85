#include "forward/live/live_view.h"

#include "alarm/logger_fault.h"
#include "base/array.h"
#include "base/member.h"
#include "base/text.h"

void live_view_clear(struct live_view *view)
{
    alarm_rows_clear(&view->open);
    json_decref(view->undecided);
    free(view->shelves);
    *view = (struct live_view){0};
}

static bool is_fault(const struct alarm_row *row, enum logger_fault fault)
{
    return row->kind == ROW_FAULT && text_equal(row->name, fault_row_blank(fault).name);
}

bool live_row_is_own(const struct alarm_row *row)
{
    return is_fault(row, FAULT_DAEMON) || is_fault(row, FAULT_DELIVERY);
}

bool live_view_is_undecided(const struct live_view *view, const struct alarm_row *row)
{
    const char *wanted = live_row_is_own(row) ? row->subject : row->name;
    for (size_t i = 0; i < json_array_size(view->undecided); i++)
        if (text_equal(json_string_value(json_array_get(view->undecided, i)), wanted))
            return true;
    return false;
}

/* Each destination's `delivery` fault has a subject of its own. */
bool live_rows_share_place(const struct alarm_row *a, const struct alarm_row *b)
{
    return a->kind == b->kind && text_equal(a->name, b->name) &&
           (!is_fault(a, FAULT_DELIVERY) || text_equal(a->subject, b->subject));
}

json_t *live_shelves_to_json(const struct shelf *shelves, size_t count)
{
    AUTO_JSON json_t *array = json_array();
    for (size_t i = 0; i < count; i++) {
        json_t *each =
            json_pack("{so sI sI}", "name", json_text(shelves[i].name), "from_ms",
                      (json_int_t)shelves[i].from_ms, "until_ms", (json_int_t)shelves[i].until_ms);
        if (json_array_append_new(array, each) < 0)
            return NULL;
    }
    return TAKE(array);
}

int live_shelves_from_json(const json_t *array, struct shelf **shelves, size_t *count,
                           struct error *err)
{
    for (size_t i = 0; i < json_array_size(array); i++) {
        const json_t *each = json_array_get(array, i);
        struct shelf *shelf = ARRAY_ADD(*shelves, *count);
        if (!shelf)
            return error_no_memory(err);
        text_copy(shelf->name, sizeof(shelf->name), member_text(each, "name"));
        shelf->from_ms = member_integer(each, "from_ms");
        shelf->until_ms = member_integer(each, "until_ms");
    }
    return 0;
}
