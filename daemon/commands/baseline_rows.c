#include "commands/baseline_rows.h"

#include "commands/cli/cells.h"

json_t *baseline_to_json(const struct baseline_record *record)
{
    return json_pack("{so so sI sI sI sI so so so so so}", "device", json_text(record->name.device),
                     "channel", json_text(record->name.channel), "taken_ms",
                     (json_int_t)record->taken_ms, "first_ms", (json_int_t)record->first_ms,
                     "last_ms", (json_int_t)record->last_ms, "count", (json_int_t)record->count,
                     "value", json_number_or_null(record->value), "unit", json_text(record->unit),
                     "temperature", json_number_or_null(record->temperature), "who",
                     json_text(record->who), "note", json_text(record->note));
}

int baselines_print(const json_t *baselines, bool history, struct error *err)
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
