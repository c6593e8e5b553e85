#include "commands/replace_plan.h"

#include "base/clock.h"
#include "base/number.h"
#include "base/text.h"
#include "base/timetext.h"
#include "calc/shows_movement.h"
#include "store/read/answers.h"
#include "store/read/past_limit.h"
#include "store/tables/pauses.h"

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

/* A guess moves all later movement, so it is never made where an alarm has had a say since. */
static int guess(struct db *db, const struct call *call, struct replace_plan *plan,
                 struct error *err)
{
    struct replacement *replacement = &plan->replacement;
    struct swap swap = {0};
    const struct channel *channel = NULL;
    char alarm[SITE_MAX_NAME + 1], jump[REPLACE_MAX_TEXT] = "";

    int r = is_answering(db, call, plan->device, replacement->now_ms, err);
    if (r > 0)
        r = find_swap(db, call, plan->device, replacement->now_ms, &swap, &channel, err);
    if (r < 0 || !channel)
        return r;

    /* Across a gap, a jump back inside the limits is more likely a swap that hides real movement.
     */
    const struct limit_search search = {swap.from_ms, swap.to_ms, .with_start = !swap.in_gap};
    r = past_limit_find(db, call->site, plan->device, search, alarm, err);
    if (r < 0)
        return r;

    text_append(jump, sizeof(jump), "%s jumped by %s%s", channel->name,
                amount_format(swap.jump, channel->unit).text, swap.in_gap ? " across a gap" : "");
    if (r > 0) {
        text_append(plan->passed_over, sizeof(plan->passed_over), "%s at %s", jump,
                    time_format(swap.to_ms).text);
        text_append(plan->warning, sizeof(plan->warning),
                    "%s. That is kept as real movement, because the alarm %s is or was past a "
                    "limit. If it was the swap, repeat this with --from %s --to %s",
                    plan->passed_over, alarm, time_format(swap.from_ms).text,
                    time_format(swap.to_ms).text);
        return 0;
    }

    replacement->from_ms = swap.from_ms;
    replacement->to_ms = swap.to_ms;
    replacement->guessed = true;
    text_copy(plan->evidence, sizeof(plan->evidence), jump);
    text_append(plan->question, sizeof(plan->question),
                "%s at %s. If that was real movement, it would be lost: answer no, and give --from "
                "or pause the device first.\nWas that the change of sensor?",
                jump, time_format(swap.to_ms).text);
    return 0;
}

static int check_stated(struct db *db, const struct call *call, struct replace_plan *plan,
                        struct error *err)
{
    const struct replacement *stated = &plan->replacement;
    const struct limit_search search = {stated->from_ms, stated->to_ms, .with_start = true};
    char alarm[SITE_MAX_NAME + 1];

    const int r = past_limit_find(db, call->site, plan->device, search, alarm, err);
    if (r <= 0)
        return r;
    text_append(plan->warning, sizeof(plan->warning),
                "the alarm %s is or was past a limit. Any jump from %s to %s counts as the swap "
                "and is taken out of the movement, so the alarm may clear",
                alarm, time_format(stated->from_ms).text, time_format(stated->to_ms).text);
    text_copy(plan->question, sizeof(plan->question), "Was the sensor changed at that time?");
    return 0;
}

/* Returns 1 with its name if an alarm on the device is past a limit now. */
static int find_present_alarm(struct db *db, const struct call *call, const struct device *device,
                              char alarm[SITE_MAX_NAME + 1], struct error *err)
{
    int64_t newest_ms = 0;

    const int r = answers_last_ms(db, device->name, &newest_ms, err);
    if (r <= 0)
        return r;
    const struct limit_search search = {.from_ms = newest_ms, .to_ms = newest_ms};
    return past_limit_find(db, call->site, device, search, alarm, err);
}

static void warn_of_edits(struct replace_plan *plan, const char *alarm)
{
    text_append(plan->warning, sizeof(plan->warning),
                "%sthe recent edit of %s no longer applies to the old sensor's readings, so the "
                "alarm %s may clear",
                plan->warning[0] ? "; also, " : "", plan->edited, alarm);
    if (!plan->question[0])
        text_copy(plan->question, sizeof(plan->question), "Replace the sensor?");
}

int replace_plan(struct db *db, const struct call *call, struct replace_plan *plan,
                 struct error *err)
{
    struct replacement *replacement = &plan->replacement;
    char alarm[SITE_MAX_NAME + 1] = "";

    *replacement =
        (struct replacement){INT64_MAX, INT64_MAX, .now_ms = clock_utc_ms(), .who = call->who};
    int r = read_request(call, &plan->device, replacement, err);
    if (r >= 0 && replacement->from_ms == INT64_MAX)
        r = guess(db, call, plan, err);
    else if (r >= 0)
        r = check_stated(db, call, plan, err);
    if (r >= 0)
        r = find_present_alarm(db, call, plan->device, alarm, err);
    if (r < 0)
        return r;

    replacement->keeps_last_jump = alarm[0] && replacement->from_ms == INT64_MAX;
    r = replace_preview(db, plan->device, replacement, plan->edited, sizeof(plan->edited), err);
    if (r >= 0 && plan->edited[0] && alarm[0])
        warn_of_edits(plan, alarm);
    return r;
}
