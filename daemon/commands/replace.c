#include "base/clock.h"
#include "base/member.h"
#include "base/number.h"
#include "base/text.h"
#include "base/timetext.h"
#include "calc/shows_movement.h"
#include "commands/cli/ask.h"
#include "commands/cli/request_members.h"
#include "commands/handler/call.h"
#include "store/read/answers.h"
#include "store/tables/pauses.h"
#include "store/tables/replacements.h"

/* Whether the device is being read just now, in which case the new sensor is taken to be in place.
 */
static int is_answering(struct db *db, const struct call *call, const struct device *device,
                        int64_t now_ms, struct error *err)
{
    int64_t paused_until_ms = 0;
    int r = pause_get(db, device->name, &paused_until_ms, err);
    if (r < 0 || call->offline || paused_until_ms > now_ms)
        return r;
    r = answers_are_missing(db, device->name, err);
    return r < 0 ? r : !r;
}

static int find_swap(struct db *db, const struct call *call, const struct device *device,
                     int64_t now_ms, struct swap *best, const struct channel **shown_by,
                     struct error *err)
{
    for (size_t i = 0; i < device->channel_count; i++) {
        const struct channel_ref target = {device, &device->channels[i]};
        struct swap swap = {0};
        const int r = channel_shows_movement(call->site, target)
                          ? replace_find_swap(db, target, now_ms, &swap, err)
                          : 0;
        if (r < 0)
            return r;
        if (swap_is_likelier(swap, *best)) {
            *best = swap;
            *shown_by = target.channel;
        }
    }
    return 0;
}

static int guess(struct db *db, const struct call *call, const struct device *device,
                 struct replacement *replacement, char *evidence, size_t size, struct error *err)
{
    struct swap swap = {0};
    const struct channel *channel = NULL;
    int r = is_answering(db, call, device, replacement->now_ms, err);
    if (r > 0)
        r = find_swap(db, call, device, replacement->now_ms, &swap, &channel, err);
    if (r < 0 || !channel)
        return r;
    replacement->from_ms = swap.from_ms;
    replacement->to_ms = swap.to_ms;
    replacement->guessed = true;
    text_append(evidence, size, "%s jumped by %s%s", channel->name,
                amount_format(swap.jump, channel->unit).text, swap.in_gap ? " across a gap" : "");
    return 0;
}

static int read_request(const struct call *call, const struct device **device,
                        struct replacement *replacement, struct error *err)
{
    const char *name = NULL;
    int r = call_required_text(call, "device", &name, err);
    if (r >= 0)
        r = site_find_device(call->site, name, device, err);
    if (r >= 0)
        r = call_period(call, &replacement->from_ms, &replacement->to_ms, err);
    if (r < 0 || (replacement->from_ms == INT64_MAX && replacement->to_ms == INT64_MAX))
        return r;

    if (replacement->to_ms == INT64_MAX)
        replacement->to_ms = replacement->from_ms;
    if (replacement->from_ms > replacement->to_ms)
        return error_set(err, -EINVAL, "give --from, when the work began, no later than --to");
    if (replacement->to_ms > replacement->now_ms)
        return error_set(err, -EINVAL, "%s is still to come; say so once the sensor is changed",
                         time_format(replacement->to_ms).text);
    return 0;
}

static int serve_replace(struct db *db, struct call *call, struct error *err)
{
    struct replacement replacement = {INT64_MAX, INT64_MAX, .now_ms = clock_utc_ms(),
                                      .who = call->who};
    const struct device *device = NULL;
    char evidence[256] = "";
    int r = read_request(call, &device, &replacement, err);
    if (r >= 0 && replacement.from_ms == INT64_MAX)
        r = guess(db, call, device, &replacement, evidence, sizeof(evidence), err);
    if (r >= 0)
        r = replace_device(db, device, &replacement, err);
    if (r < 0)
        return r;

    const bool dated = replacement.from_ms != INT64_MAX;
    char what[512] = "";
    text_append(what, sizeof(what), "%s is a new sensor from %s", device->name,
                dated ? time_format(replacement.to_ms).text : "its next reading");
    if (replacement.guessed)
        text_append(what, sizeof(what), ", when %s", evidence);
    /* Even after a swap in the past: if the guess is wrong, this is the next best place. */
    const bool stated = dated && !replacement.guessed;
    const struct event event = {.device = device->name, .kind = EVENT_REPLACE, .new_zero = !stated};
    r = call_record(call, event, what, err);
    if (r < 0)
        return r;

    json_t *members = json_pack("{so so so so}", "device", json_text(device->name), "from_ms",
                                json_instant(dated ? replacement.from_ms : 0), "to_ms",
                                json_instant(dated ? replacement.to_ms : 0), "evidence",
                                json_text(replacement.guessed ? evidence : NULL));
    return call_reply(call, members, err);
}

static int print_replacement(const json_t *reply, struct error *err)
{
    (void)err;
    const char *device = json_get_text(reply, "device");
    const char *evidence = json_get_text(reply, "evidence");
    const bool dated = json_is_integer(json_object_get(reply, "to_ms"));
    printf("%s is a new sensor from %s; its movement carries over\n", device,
           dated ? time_format(member_integer(reply, "to_ms")).text : "its next reading");
    if (evidence)
        printf("that is when %s; if the swap was at another time, repeat this with --from\n",
               evidence);
    else if (!dated)
        printf("if the new sensor has been logged already, repeat this with --from\n");
    return 0;
}

static int run_replace(struct ctl *ctl, struct error *err)
{
    AUTO_JSON json_t *members = ctl_device_members(ctl);
    int r = ctl_add_period(ctl, members, err);
    if (r >= 0)
        r = ctl_add_note(ctl, members, err);
    return r < 0 ? r : ctl_ask_and_print(ctl, TAKE(members), print_replacement, err);
}

static const struct program_option options[] = {
    {"from", 0, "TIME", "when the work began; found from the readings by default"},
    {"to", 0, "TIME", "when the new sensor was in place; the same as --from by default"},
    CTL_OPTION_NOTE,
    {0},
};

const struct command replace_command = {
    .name = "replace",
    .arguments = "DEVICE",
    .min_arguments = 1,
    .max_arguments = 1,
    .summary = "carry a device's movement over to a new sensor",
    .options = options,
    .run = run_replace,
    .privileged = true,
    .on_log = serve_replace,
};
