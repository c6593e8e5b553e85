#include "commands/cli/request_members.h"

#include <string.h>

#include "base/text.h"
#include "commands/cli/option_values.h"

json_t *ctl_device_members(const struct ctl *ctl)
{
    return json_pack("{s:o}", "device", json_text(ctl_argument(ctl, 0)));
}

int ctl_add_duration(struct ctl *ctl, const char *option, json_t *members, const char *key,
                     struct error *err)
{
    int64_t duration_ms = 0;
    const int r = ctl_duration_option(ctl, option, &duration_ms, err);
    if (r < 0 || !ctl_option(ctl, option))
        return r;
    if (duration_ms <= 0)
        return ctl_usage(ctl,
                         error_set(err, -EINVAL, "--%s: it must be longer than nothing", option));
    return json_object_set_new(members, key, json_integer(duration_ms)) < 0 ? error_no_memory(err)
                                                                            : 0;
}

int ctl_add_period(struct ctl *ctl, json_t *members, struct error *err)
{
    int64_t from_ms = INT64_MIN;
    int64_t to_ms = INT64_MAX;
    const int r = ctl_period(ctl, &from_ms, &to_ms, err);
    if (r < 0)
        return r;
    if ((from_ms != INT64_MIN &&
         json_object_set_new(members, "from_ms", json_integer(from_ms)) < 0) ||
        (to_ms != INT64_MAX && json_object_set_new(members, "to_ms", json_integer(to_ms)) < 0))
        return error_no_memory(err);
    return 0;
}

/* A note is kept as it was typed, or refused. */
static int add_note(struct ctl *ctl, json_t *members, const char *key, const char *text,
                    struct error *err)
{
    if (strlen(text) > NOTE_MAX_BYTES)
        return ctl_usage(ctl,
                         error_set(err, -EINVAL, "the note is longer than %d bytes; shorten it",
                                   NOTE_MAX_BYTES));
    if (json_object_set_new(members, key, json_string(text)) < 0)
        return ctl_usage(ctl, error_set(err, -EINVAL, "the note is not UTF-8 text"));
    return 0;
}

int ctl_add_note(struct ctl *ctl, json_t *members, struct error *err)
{
    const char *text = ctl_option(ctl, "note");
    return text ? add_note(ctl, members, "note", text, err) : 0;
}

int ctl_add_words(struct ctl *ctl, int first, json_t *members, const char *key, struct error *err)
{
    char text[2 * NOTE_MAX_BYTES] = "";
    for (int i = first; ctl_argument(ctl, i); i++)
        text_append(text, sizeof(text), "%s%s", i > first ? " " : "", ctl_argument(ctl, i));
    return add_note(ctl, members, key, text, err);
}

int ctl_add_note_or_words(struct ctl *ctl, int first, json_t *members, struct error *err)
{
    if (!ctl_option(ctl, "note"))
        return ctl_add_words(ctl, first, members, "note", err);
    if (ctl_argument(ctl, first))
        return ctl_usage(
            ctl, error_set(err, -EINVAL,
                           "give the note once: after the name, or in quotes after --note"));
    return ctl_add_note(ctl, members, err);
}
