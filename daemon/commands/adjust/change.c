/* A write that moves the zero, its read-back and its event are one step, so that no poll comes
 * between them. */
#include "commands/adjust/change.h"

#include "base/clock.h"
#include "base/text.h"
#include "base/timetext.h"

/* How long an instrument may take to come up at a new address or speed. */
#define MOVE_US (3 * US_PER_S)

#define READ_BACK_ATTEMPTS 2

/* Everything that can be checked without the port. Returns 1 if that is all that was asked. */
static int plan(const struct bus_access *access, struct call *call, const char *name,
                const char *value, struct error *err)
{
    struct change *change = call->state;
    const struct setting *setting = &change->setting;
    char question[512];

    int r = target_find(access, call, &change->instrument, err);
    if (r < 0)
        return r;
    if (!name || !value)
        return error_set(err, -EINVAL, "the request needs a \"%s\", as text",
                         name ? "value" : "setting");

    const struct device *device = change->instrument->device;
    r = setting_find(device, name, &change->setting, err);
    if (r == 0 && !setting->write)
        r = error_set(err, -EPERM, "%s cannot be written; %s", name, setting->warning);
    if (r == 0)
        r = setting_parse(setting, value, &change->wanted, err);
    if (r == 0)
        r = move_check(access, change, err);
    if (r < 0)
        return error_prefix(err, r, "%s", device->name);

    text_copy(change->name, sizeof(change->name), name);
    snprintf(question, sizeof(question), "set %s of %s to %s", name, device->name,
             setting_format(setting, change->wanted).text);
    return target_confirm(call, question, setting->warning, setting->effects & SETTING_MOVES_ZERO,
                          err);
}

static int read_old_value(struct change *change, struct error *err)
{
    int r = target_claim(change->instrument, err);
    if (r < 0)
        return r;
    r = setting_read(change->instrument, &change->setting, &change->old, err);
    change->old_known = r == 0;
    return r == -ENODATA ? 0 : r;
}

static int read_back(struct change *change, int64_t *found, struct error *err)
{
    int r = -ETIMEDOUT;

    for (int i = 0; i < READ_BACK_ATTEMPTS && is_line_fault(r); i++)
        r = setting_read(change->instrument, &change->setting, found, err);
    return r;
}

/* Leaves the reason for a failure in `err`. */
static enum change_outcome judge(struct change *change, struct error *err)
{
    bool differed = change->old_known && change->old != change->wanted;
    int64_t found = 0;

    if (change->written == -EREMOTEIO) {
        *err = change->write_failure;
        return OUTCOME_UNCHANGED;
    }

    int r = read_back(change, &found, err);
    if (r == 0 && found == change->wanted && (differed || change->written == 0))
        return OUTCOME_VERIFIED;
    if (r == -ENODATA && change->written == 0)
        return OUTCOME_ACKNOWLEDGED;

    if (r == 0)
        error_write(err, "it reads back as %s", setting_format(&change->setting, found).text);
    else if (r != -ENODATA)
        error_write_prefix(err, "it cannot be read back");
    else
        error_write(err, "it cannot be read back");
    if (change->written < 0)
        error_write_prefix(err, "%s", change->write_failure.text);
    return r == 0 && differed && found == change->old ? OUTCOME_UNCHANGED : OUTCOME_UNKNOWN;
}

/* Returns how long the instrument's readings will be marked. */
static int64_t unsettle(const struct change *change)
{
    struct instrument *instrument = change->instrument;
    const struct commissioning *commissioning = commissioning_of(instrument->device);

    if (!(change->setting.effects & SETTING_UNSETTLES) || !commissioning->settle_ms)
        return 0;

    int64_t settle_ms = commissioning->settle_ms(instrument);
    instrument->unsettled_until_us =
        MAX(instrument->unsettled_until_us, clock_now_us() + settle_ms * US_PER_MS);
    return settle_ms;
}

static int finish_write(struct call *call, struct error *err)
{
    struct change *change = call->state;
    enum change_outcome outcome = judge(change, err);
    int64_t settle_ms = outcome == OUTCOME_UNCHANGED ? 0 : unsettle(change);

    int r = change_conclude(call, outcome, err);
    if (r < 0 || settle_ms == 0)
        return r;
    if (!call->offline)
        json_object_set_new(call->reply, "settling_ms", json_integer(settle_ms));
    if (!call->offline || !(change->setting.effects & SETTING_MOVES_ZERO))
        return 0;

    /* A daemon started now would take the moving output for the new zero. */
    call->progress(call, json_pack("{s:s+}", "doing", "letting its filter settle for ",
                                   duration_describe(settle_ms).text));
    change->stage = CHANGE_SETTLING;
    call->resume_us = change->instrument->unsettled_until_us;
    return 1;
}

static int write_setting(const struct bus_access *access, struct call *call, struct error *err)
{
    struct change *change = call->state;
    const struct setting *setting = &change->setting;
    const char *device = change->instrument->device->name;

    int r = read_old_value(change, err);
    if (r == 0 && change->old_known && change->old == change->wanted &&
        !(setting->effects & SETTING_REPEATS)) {
        change_skip(call);
        return 0;
    }
    if (r == 0)
        r = move_probe(access, change, err);
    if (r < 0)
        return error_prefix(err, r, "nothing was written to %s", device);

    change->written =
        setting->write(change->instrument, setting, change->wanted, &change->write_failure);
    if (change->written == -EPERM)
        return error_set(err, -EPERM, "nothing was written to %s: %s", device,
                         change->write_failure.text);
    if (!change_is_move(change) || change->written == -EREMOTEIO)
        return finish_write(call, err);

    change->stage = CHANGE_SEEKING;
    change->deadline_us = clock_now_us() + MOVE_US;
    return move_seek(access, call, err);
}

int change_step(const struct bus_access *access, struct call *call, const char *name,
                const char *value, struct error *err)
{
    struct change *change = call->state;

    if (change->stage == CHANGE_SEEKING)
        return move_seek(access, call, err);
    if (change->stage == CHANGE_SETTLING)
        return 0;

    int r = plan(access, call, name, value, err);
    if (r != 0)
        return MIN(r, 0);
    r = target_prepare(change->instrument, call, &change->deferred, err);
    return r != 0 ? r : write_setting(access, call, err);
}

int change_step_as_requested(const struct bus_access *access, struct call *call, const char *name,
                             struct error *err)
{
    const json_t *value = json_object_get(call->request, "value");
    const struct number_text number = number_format(json_number_value(value));
    const char *text = json_is_number(value)    ? number.text
                       : json_is_boolean(value) ? setting_off_on[json_is_true(value)].text
                                                : json_string_value(value);

    return change_step(access, call, name, text, err);
}

void change_end(const struct bus_access *access, struct call *call)
{
    const struct change *change = call->state;
    struct error reason = {"the bus stopped before it was confirmed"};

    (void)access;
    if (change->stage == CHANGE_SEEKING)
        (void)change_conclude(call, OUTCOME_UNKNOWN, &reason);
}
