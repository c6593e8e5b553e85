/* `info`: how an instrument is set up. It neither writes nor logs. */
#include "base/clock.h"
#include "base/member.h"
#include "base/table.h"
#include "base/text.h"
#include "commands/cli/ask.h"
#include "commands/cli/request_members.h"
#include "commands/handler/target.h"

/* No item of `info` is begun once a step has lasted this long. */
#define INFO_STEP_US (20 * US_PER_MS)

struct info_state {
    bool deferred;
    bool answered;
    size_t facts_done, settings_done;
};

static void describe_device(const struct device *device, json_t *reply)
{
    json_object_set_new(reply, "model", json_text(device->model->name));
    json_object_set_new(reply, "title", json_text(device->model->title));
    json_object_set_new(reply, "bus", json_text(device->bus->name));
    json_object_set_new(reply, "protocol", json_string(protocol_name(device->bus->protocol)));
    json_object_set_new(reply, "items", json_array());
}

/* One item that fails leaves the others to be shown, unless nothing has answered at all. */
static int add_item(struct call *call, const char *name, int result, const char *value,
                    const struct setting *setting, struct error *err)
{
    struct info_state *state = call->state;

    if (result == -ECANCELED || result == -ENOTCONN || (is_line_fault(result) && !state->answered))
        return result;
    state->answered |= result == 0;

    json_t *item = json_pack("{s:o, s:o}", "name", json_text(name), "value",
                             json_text(result < 0 ? NULL : value));
    if (result < 0)
        json_object_set_new(item, "reason", json_text(err->text));
    if (setting) {
        json_object_set_new(item, "help", json_text(setting->help));
        json_object_set_new(item, "values", json_text(setting_describe_values(setting).text));
    }
    json_array_append_new(json_object_get(call->reply, "items"), item);
    return 0;
}

static int add_fact(struct instrument *instrument, struct call *call, const struct fact *fact,
                    struct error *err)
{
    struct setting_text value = {""};

    int r = fact->read(instrument, fact, &value, err);
    return add_item(call, fact->name, r, value.text, NULL, err);
}

static int add_setting(struct instrument *instrument, struct call *call, const char *name,
                       const struct setting *setting, struct error *err)
{
    int64_t code = 0;

    int r = setting_read(instrument, setting, &code, err);
    return add_item(call, name, r, setting_format(setting, code).text, setting, err);
}

static int add_row(struct instrument *instrument, struct call *call, const struct setting *row,
                   struct error *err)
{
    const struct setting setting = setting_for(instrument->device, row);
    char name[SITE_MAX_NAME];

    if (!setting_is_offered(instrument->device, row))
        return 0;
    if (!row->select)
        return add_setting(instrument, call, row->name, &setting, err);
    snprintf(name, sizeof(name), "%s.N", row->name);
    return add_item(call, name, error_set(err, -ENODATA, "ask for one by its number"), NULL,
                    &setting, err);
}

/* Returns 1 after an item, and 0 when there are no more. */
static int add_next(struct instrument *instrument, struct call *call, struct error *err)
{
    const struct commissioning *offered = commissioning_of(instrument->device);
    struct info_state *state = call->state;
    int r;

    if (offered->facts && offered->facts[state->facts_done].name)
        r = add_fact(instrument, call, &offered->facts[state->facts_done++], err);
    else if (offered->settings && offered->settings[state->settings_done].name)
        r = add_row(instrument, call, &offered->settings[state->settings_done++], err);
    else
        return state->answered ? 0 : target_contact(instrument, err);
    return r < 0 ? r : 1;
}

static int add_several(struct instrument *instrument, struct call *call, struct error *err)
{
    int64_t until_us = clock_now_us() + INFO_STEP_US;
    int r;

    do
        r = add_next(instrument, call, err);
    while (r > 0 && clock_now_us() < until_us && instrument_quiet_until_us(instrument) == 0);
    return r;
}

static const struct fact *find_fact(const struct device *device, const char *name)
{
    for (const struct fact *fact = commissioning_of(device)->facts; fact && fact->name; fact++)
        if (text_equal(fact->name, name))
            return fact;
    return NULL;
}

static int info_step(const struct bus_access *access, struct call *call, struct error *err)
{
    const char *only = json_get_text(call->request, "setting");
    struct info_state *state = call->state;
    struct instrument *instrument;
    struct setting setting;

    int r = target_find(access, call, &instrument, err);
    if (r < 0)
        return r;

    const struct fact *fact = find_fact(instrument->device, only);
    if (only && !fact)
        r = setting_find(instrument->device, only, &setting, err);
    if (r == 0)
        r = target_prepare(instrument, call, &state->deferred, err);
    if (r != 0)
        return r;

    if (!json_object_get(call->reply, "items"))
        describe_device(instrument->device, call->reply);
    r = fact   ? add_fact(instrument, call, fact, err)
        : only ? add_setting(instrument, call, only, &setting, err)
               : add_several(instrument, call, err);
    return r < 0 ? error_prefix(err, r, "cannot read %s", instrument->device->name) : r;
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
        table_cell(table, "%s", member_text(item, "name"));
        if (json_get_text(item, "value") || settings)
            table_cell(table, "%s", json_get_text(item, "value") ?: "unknown");
        else
            table_cell(table, "unknown: %s", member_text(item, "reason"));
        if (settings && json_get_text(item, "reason"))
            table_cell(table, "%s (%s)", member_text(item, "values"), member_text(item, "reason"));
        else if (settings)
            table_cell(table, "%s", member_text(item, "values"));
    }
    if (count == 0)
        return 0;
    putchar('\n');
    return table_print(table, stdout, err);
}

static int print_info(const json_t *reply, struct error *err)
{
    const json_t *items = json_object_get(reply, "items");
    printf("%s: %s on bus %s, by %s%s\n", member_text(reply, "device"), member_text(reply, "title"),
           member_text(reply, "bus"), member_text(reply, "protocol"),
           json_array_size(items) == 0 ? "; it answers, and has no settings" : "");
    const int r = print_items(items, false, err);
    return r < 0 ? r : print_items(items, true, err);
}

static int run_info(struct ctl *ctl, struct error *err)
{
    json_t *members = ctl_device_members(ctl);

    if (ctl_argument(ctl, 1))
        json_object_set_new(members, "setting", json_text(ctl_argument(ctl, 1)));
    return ctl_ask_and_print(ctl, members, print_info, err);
}

const struct command info_command = {
    .name = "info",
    .arguments = "DEVICE [SETTING]",
    .min_arguments = 1,
    .max_arguments = 2,
    .summary = "show an instrument's identity and settings",
    .run = run_info,
    .privileged = true,
    .on_bus = info_step,
    .state_size = sizeof(struct info_state),
};
