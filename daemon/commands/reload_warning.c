#include "commands/reload_warning.h"

#include "alarm/inputs.h"
#include "base/text.h"
#include "calc/point.h"
#include "config/read.h"
#include "config/subject.h"

/* For one alarm, so that several fit in a warning. */
#define MAX_EDITS_TEXT 280

struct comparison {
    const struct alarm *old, *new;
    char subject[2 * SUBJECT_MAX_NAME]; /* that is being compared; empty for the alarm itself */
    char edits[MAX_EDITS_TEXT];
};

static bool is_as_tight(const struct limit *old, const struct limit *new)
{
    return !old->set || (new->set &&new->low >= old->low &&new->high <= old->high);
}

/* Whether the edit cannot make the alarm look better than it is. A key that is not named here may.
 */
static bool is_harmless(const struct comparison *comparison, const char *key)
{
    static const char *const timings[] = {"interval", "timeout", "interval_when_open"};
    const struct alarm *old = comparison->old, *new = comparison->new;

    for (size_t i = 0; i < ARRAY_SIZE(timings); i++)
        if (text_equal(key, timings[i]))
            return true;
    return (text_equal(key, "amber") && is_as_tight(&old->amber, &new->amber)) ||
           (text_equal(key, "red") && is_as_tight(&old->red, &new->red));
}

static int note_edit(void *context, const struct edit *edit, struct error *err)
{
    struct comparison *comparison = context;
    (void)err;

    if (is_harmless(comparison, edit->key))
        return 0;
    text_append(comparison->edits, sizeof(comparison->edits), "%s%s",
                comparison->edits[0] ? ", " : "", comparison->subject);
    edit_describe(edit, comparison->edits, sizeof(comparison->edits));
    return 0;
}

static int compare(struct comparison *comparison, const struct key_table *table, const void *old,
                   const void *new, struct error *err)
{
    AUTO_FREE char *old_values = subject_values(table, old);
    AUTO_FREE char *new_values = subject_values(table, new);

    if (!old_values || !new_values)
        return error_no_memory(err);
    return subject_each_edit(table, old_values, new_values, note_edit, comparison, err);
}

static int compare_channel(struct comparison *comparison, const struct device *old_device,
                           const struct device *new_device, const char *name, struct error *err)
{
    const struct channel *old = device_channel(old_device, name);
    const struct channel *new = device_channel(new_device, name);
    if (!old || !new)
        return 0;

    snprintf(comparison->subject, sizeof(comparison->subject), "%s.%s ", old_device->name, name);
    const int r = compare(comparison, &channel_table, old, new, err);
    if (r < 0 || old_device->model->built_in || new_device->model->built_in)
        return r;
    snprintf(comparison->subject, sizeof(comparison->subject), "%s.%s ", new_device->model->name,
             name);
    return compare(comparison, key_find(&model_table, "channels")->table, old->spec, new->spec,
                   err);
}

static int compare_input(struct comparison *comparison, struct channel_ref input,
                         const struct site *wanted, struct error *err)
{
    const struct device *device;
    struct error gone;

    /* Then the alarm or its chain has changed too. */
    if (site_find_device(wanted, input.device->name, &device, &gone) < 0)
        return 0;

    snprintf(comparison->subject, sizeof(comparison->subject), "%s ", device->name);
    int r = compare(comparison, &device_table, input.device, device, err);
    if (r >= 0 && input.channel)
        r = compare_channel(comparison, input.device, device, input.channel->name, err);
    if (r >= 0 && input.channel && input.channel->temperature_coefficient != 0)
        r = compare_channel(comparison, input.device, device, TEMPERATURE_CHANNEL, err);
    return r;
}

static int compare_alarm(struct comparison *comparison, const struct site *wanted,
                         struct error *err)
{
    const struct alarm *old = comparison->old, *new = comparison->new;
    const struct channel_ref *inputs;
    const size_t count = alarm_inputs(old, &inputs);

    int r = compare(comparison, &alarm_table, old, new, err);
    if (r >= 0 && old->chain && new->chain)
        r = compare(comparison, &chain_table, old->chain, new->chain, err);
    for (size_t i = 0; r >= 0 && i < count; i++)
        r = compare_input(comparison, inputs[i], wanted, err);
    return r;
}

int reload_warning(const struct alarm *alarm, const char *level, const struct site *wanted,
                   char *warning, struct error *err)
{
    struct comparison comparison = {.old = alarm, .new = alarm_find(wanted, alarm->name)};

    const int r = comparison.new ? compare_alarm(&comparison, wanted, err) : 0;
    if (r < 0 || (comparison.new && !comparison.edits[0]))
        return r;

    text_append(warning, CAUTION_MAX_TEXT, "%sthe alarm %s is %s, and ", warning[0] ? "; " : "",
                alarm->name, level);
    if (comparison.new)
        text_append(warning, CAUTION_MAX_TEXT, "may clear because %s", comparison.edits);
    else
        text_append(warning, CAUTION_MAX_TEXT, "ends because it is no longer in the file");
    return 1;
}
