#include "commands/cli/cells.h"

#include "base/number.h"
#include "base/timetext.h"

void cell_text(struct table *table, const json_t *object, const char *key)
{
    const char *text = json_get_text(object, key);
    table_cell(table, "%s", text ? text : "-");
}

void cell_time(struct table *table, const json_t *object, const char *key)
{
    const json_t *instant = json_object_get(object, key);
    if (json_is_integer(instant))
        table_cell(table, "%.19sZ", time_format(json_integer_value(instant)).text);
    else
        table_cell(table, "-");
}

void cell_amount(struct table *table, const json_t *object, const char *key, const char *unit)
{
    const json_t *value = json_object_get(object, key);
    table_cell(table, "%s",
               json_is_number(value)
                   ? amount_format(json_number_value(value), unit ? unit : "").text
                   : "-");
}
