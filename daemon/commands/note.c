/* The commands `replace`, `note` and `ack`, and the table of this folder's commands. */
#include <string.h>

#include "base/member.h"
#include "base/text.h"
#include "base/timetext.h"
#include "commands/cli/cells.h"
#include "commands/handler/call.h"
#include "service/movement/standing.h"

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

/* A remark is kept as it was typed, or refused. */
static int set_remark(struct ctl *ctl, json_t *request, const char *key, const char *text,
                      struct error *err)
{
    if (strlen(text) > NOTE_MAX_BYTES)
        return ctl_usage(ctl,
                         error_set(err, -EINVAL, "the note is longer than %d bytes; shorten it",
                                   NOTE_MAX_BYTES));
    if (json_object_set_new(request, key, json_string(text)) < 0)
        return ctl_usage(ctl, error_set(err, -EINVAL, "the note is not UTF-8 text"));
    return 0;
}

/* The arguments from `first` on, so that a remark needs no quotes. */
static int set_words(struct ctl *ctl, json_t *request, const char *key, int first,
                     struct error *err)
{
    char text[2 * NOTE_MAX_BYTES] = "";
    for (int i = first; ctl_argument(ctl, i); i++)
        text_append(text, sizeof(text), "%s%s", i > first ? " " : "", ctl_argument(ctl, i));
    return set_remark(ctl, request, key, text, err);
}

int engineering_request(struct ctl *ctl, json_t *request, json_t **reply, struct error *err)
{
    AUTO_JSON json_t *owned = request;
    int64_t from_ms = INT64_MIN;
    int64_t to_ms = INT64_MAX;
    int r = owned ? ctl_period(ctl, &from_ms, &to_ms, err) : error_no_memory(err);
    if (r >= 0 && ctl_option(ctl, "note"))
        r = set_remark(ctl, owned, "note", ctl_option(ctl, "note"), err);
    if (r < 0)
        return r;
    if ((from_ms != INT64_MIN &&
         json_object_set_new(owned, "from_ms", json_integer(from_ms)) < 0) ||
        (to_ms != INT64_MAX && json_object_set_new(owned, "to_ms", json_integer(to_ms)) < 0))
        return error_no_memory(err);
    return ctl_request(ctl, TAKE(owned), NULL, NULL, reply, err);
}

static struct time_text time_member(const json_t *reply, const char *key)
{
    return time_format(member_integer(reply, key));
}

static int run_replace(struct ctl *ctl, struct error *err)
{
    AUTO_JSON json_t *reply = NULL;
    const int r = engineering_request(
        ctl, json_pack("{ss so}", "command", "replace", "device", json_text(ctl_argument(ctl, 0))),
        &reply, err);
    if (r < 0 || ctl_wants_json(ctl))
        return r < 0 ? r : ctl_print_json(reply, err);

    const char *device = json_get_text(reply, "device");
    const char *evidence = json_get_text(reply, "evidence");
    const bool dated = json_is_integer(json_object_get(reply, "to_ms"));
    printf("%s is a new sensor from %s; its movement carries over\n", device,
           dated ? time_member(reply, "to_ms").text : "its next reading");
    if (evidence)
        printf("that is when %s; if the swap was at another time, repeat this with --from\n",
               evidence);
    else if (!dated)
        printf("if the new sensor has been logged already, repeat this with --from\n");
    return 0;
}

static int run_note(struct ctl *ctl, struct error *err)
{
    AUTO_JSON json_t *request =
        json_pack("{ss so}", "command", "note", "device", json_text(ctl_option(ctl, "device")));
    AUTO_JSON json_t *reply = NULL;
    int r = request ? set_words(ctl, request, "text", 0, err) : error_no_memory(err);
    if (r >= 0)
        r = engineering_request(ctl, TAKE(request), &reply, err);
    if (r < 0 || ctl_wants_json(ctl))
        return r < 0 ? r : ctl_print_json(reply, err);
    printf("noted at %s\n", time_member(reply, "ts_ms").text);
    return 0;
}

static int run_ack(struct ctl *ctl, struct error *err)
{
    if (ctl_argument(ctl, 1) && ctl_option(ctl, "note"))
        return ctl_usage(ctl, error_set(err, -EINVAL,
                                        "give the note once: after the name, or "
                                        "in quotes after --note"));
    AUTO_JSON json_t *request =
        json_pack("{ss so}", "command", "ack", "name", json_text(ctl_argument(ctl, 0)));
    AUTO_JSON json_t *reply = NULL;
    int r = request ? set_words(ctl, request, "note", 1, err) : error_no_memory(err);
    if (r >= 0)
        r = engineering_request(ctl, TAKE(request), &reply, err);
    if (r < 0 || ctl_wants_json(ctl))
        return r < 0 ? r : ctl_print_json(reply, err);
    printf("%s acknowledged at %s\n", json_get_text(reply, "name"),
           time_member(reply, "acknowledged_ms").text);
    return 0;
}

/* clang-format off */
#define OPTION_NOTE {"note", 0, "TEXT", "a remark to keep with it"}
/* clang-format on */
#define MAX_WORDS (NOTE_MAX_BYTES / 2)

static const struct program_option baseline_options[] = {
    CTL_OPTION_FROM,
    CTL_OPTION_TO,
    CTL_OPTION_DEVICE,
    OPTION_NOTE,
    {"list", 0, NULL, "take none, and show those that were taken"},
    {NULL},
};

static const struct program_option replace_options[] = {
    {"from", 0, "TIME", "when the work began; found from the readings by default"},
    {"to", 0, "TIME", "when the new sensor was in place; the same as --from by default"},
    OPTION_NOTE,
    {NULL},
};

static const struct program_option note_options[] = {
    {"device", 0, "NAME", "the device that it is about"},
    {NULL},
};

static const struct program_option alarms_options[] = {
    {"history", 0, NULL, "show each time that one was raised; --from and --to imply it"},
    CTL_OPTION_FROM,
    CTL_OPTION_TO,
    CTL_OPTION_DEVICE,
    {NULL},
};

static const struct program_option ack_options[] = {OPTION_NOTE, {NULL}};

const struct ctl_command ctl_movement_commands[] = {
    {.name = "baseline",
     .arguments = "[DEVICE[.CHANNEL]]",
     .max_arguments = 1,
     .summary = "measure movement from the median of recent or given readings",
     .options = baseline_options,
     .run = run_baseline},
    {.name = "replace",
     .arguments = "DEVICE",
     .min_arguments = 1,
     .max_arguments = 1,
     .summary = "carry a device's movement over to a new sensor",
     .options = replace_options,
     .run = run_replace},
    {.name = "note",
     .arguments = "TEXT",
     .min_arguments = 1,
     .max_arguments = MAX_WORDS,
     .summary = "put a dated remark in the log",
     .options = note_options,
     .run = run_note},
    {.name = "alarms",
     .arguments = "",
     .summary = "show how each alarm stands, or when they were raised",
     .options = alarms_options,
     .run = run_alarms},
    {.name = "ack",
     .arguments = "NAME [NOTE]",
     .min_arguments = 1,
     .max_arguments = MAX_WORDS,
     .summary = "acknowledge an alarm",
     .options = ack_options,
     .run = run_ack},
    {.name = NULL},
};
