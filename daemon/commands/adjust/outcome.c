/* The event and the reply that a change of setting ends with. */
#include <inttypes.h>
#include <string.h>

#include "base/text.h"
#include "commands/adjust/change.h"

/* The line of the configuration that has to follow the instrument. */
struct file_edit {
    const char *key;
    char value[32];
    int line;
    bool present; /* the key is on that line; otherwise the entry starts there */
    bool needed;
};

static struct file_edit find_edit(const struct change *change, const struct device *device)
{
    const struct bus *bus = device->bus;
    struct file_edit edit = {0};

    switch (change->setting.outdates) {
    case OUTDATES_ADDRESS:
        edit = (struct file_edit){"address", "", device->address_line ?: device->line,
                                  device->address_line != 0, change->wanted != device->address};
        snprintf(edit.value, sizeof(edit.value), "%" PRId64, change->wanted);
        break;
    case OUTDATES_BAUD:
        edit = (struct file_edit){"baud", "", bus->baud_line ?: bus->line, bus->baud_line != 0,
                                  move_baud(change) != bus->baud};
        snprintf(edit.value, sizeof(edit.value), "%" PRIu32, move_baud(change));
        break;
    case OUTDATES_PROTOCOL:
        edit =
            (struct file_edit){"protocol", "", bus->line, false, change->wanted != bus->protocol};
        text_copy(edit.value, sizeof(edit.value), protocol_name((enum protocol)change->wanted));
        break;
    case OUTDATES_NOTHING:
        break;
    }
    return edit;
}

static void add_config_edit(struct call *call)
{
    const struct change *change = call->state;
    const struct device *device = change->instrument->device;
    char advice[2048] = "";
    struct error ignored;

    /* A bus that a reload left running has the line numbers of an earlier file. */
    (void)site_find_device(call->site, device->name, &device, &ignored);
    const struct file_edit edit = find_edit(change, device);
    if (!edit.needed)
        return;

    bool of_device = change->setting.outdates == OUTDATES_ADDRESS;
    if (change->setting.outdates == OUTDATES_BAUD && device->bus->device_count > 1)
        text_append(advice, sizeof(advice), "give the bus's other devices the same speed; then ");
    if (change->setting.outdates == OUTDATES_BAUD && !device->bus->serial)
        text_append(advice, sizeof(advice), "change the device server's speed; then ");
    if (edit.present)
        text_append(advice, sizeof(advice), "change line %d of %s to `%s: %s`", edit.line,
                    call->site->path, edit.key, edit.value);
    else
        text_append(advice, sizeof(advice), "put `%s: %s` in %s %s, at line %d of %s", edit.key,
                    edit.value, of_device ? "device" : "bus",
                    of_device ? device->name : device->bus->name, edit.line, call->site->path);
    if (!call->offline)
        text_append(advice, sizeof(advice), ", and run `plumbctl reload`");

    json_object_set_new(call->reply, "topology",
                        json_pack("{s:o, s:i, s:s, s:s, s:o}", "file", json_text(call->site->path),
                                  "line", edit.line, "key", edit.key, "value", edit.value, "advice",
                                  json_text(advice)));
}

static void describe_change(struct call *call, bool written, bool verified)
{
    const struct change *change = call->state;
    const struct setting_text old = setting_format(&change->setting, change->old);

    json_object_update_new(
        call->reply, json_pack("{s:o, s:s?, s:s, s:b, s:b, s:b}", "setting",
                               json_text(change->name), "old", change->old_known ? old.text : NULL,
                               "new", setting_format(&change->setting, change->wanted).text,
                               "written", written, "verified", verified, "new_series", false));
}

void change_skip(struct call *call)
{
    describe_change(call, false, true);
    add_config_edit(call);
}

int change_conclude(struct call *call, enum change_outcome outcome, struct error *err)
{
    struct change *change = call->state;
    const struct setting *setting = &change->setting;
    const struct device *device = change->instrument->device;
    bool failed = outcome == OUTCOME_UNCHANGED || outcome == OUTCOME_UNKNOWN;
    bool moves_zero = (setting->effects & SETTING_MOVES_ZERO) && outcome != OUTCOME_UNCHANGED;
    char detail[sizeof(err->text)];

    snprintf(detail, sizeof(detail), "%s %s from %s to %s", change->name,
             outcome == OUTCOME_UNCHANGED ? "was not changed"
             : outcome == OUTCOME_UNKNOWN ? "may have changed"
                                          : "changed",
             change->old_known ? setting_format(setting, change->old).text : "an unknown value",
             setting_format(setting, change->wanted).text);
    if (failed)
        text_append(detail, sizeof(detail), ": %s", err->text);

    enum event_kind kind = strcmp(setting->name, "tare") == 0 ? EVENT_TARE : EVENT_SETTING;
    if (setting->sets_direction)
        kind = EVENT_DIRECTION;
    change->stage = CHANGE_UNWRITTEN;
    describe_change(call, true, outcome == OUTCOME_VERIFIED);
    target_record(call, device, kind, failed, moves_zero, detail);
    if (failed)
        return error_set(err, -EIO, "%s: %s%s", device->name, detail,
                         moves_zero ? "; a new series starts, in case its zero has moved" : "");
    add_config_edit(call);
    return 0;
}
