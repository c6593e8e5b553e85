#include "forward/message.h"

#include <inttypes.h>
#include <math.h>
#include <time.h>

#include "alarm/fault.h"
#include "base/clock.h"
#include "base/number.h"
#include "base/text.h"
#include "base/timetext.h"
#include "store/read/unsent/digest.h"

#define MIN_DIGITS 4

static const struct {
    const char *event;
    const char *before_level, *after_level;
} wordings[] = {
    [MESSAGE_RAISED] = {"raised", "is ", ""},
    [MESSAGE_WORSENED] = {"worsened", "has worsened to ", ""},
    [MESSAGE_EASED] = {"eased", "has eased to ", ""},
    [MESSAGE_CLEARED] = {"cleared", "has cleared from ", ""},
    [MESSAGE_REMINDER] = {"reminder", "is still ", ", and not acknowledged"},
    [MESSAGE_WITHDRAWN] = {"withdrawn", "was ", ", and is no longer watched"},
    [MESSAGE_RESET] = {"reset", "was ", ", and is now unknown"},
};

static struct time_text time_for_people(int64_t utc_ms)
{
    struct time_text text = {{0}};
    struct tm time = {0};
    gmtime_r(&(time_t){utc_ms / MS_PER_S}, &time);
    strftime(text.text, sizeof(text.text), "%Y-%m-%d %H:%M:%S UTC", &time);
    return text;
}

/* Few digits, but all of the whole part, and enough to stay on the same side of the limit. */
static double round_beside(double value, double limit)
{
    for (int digits = MAX(MIN_DIGITS, (int)log10(fabs(value) + 1) + 1); digits < 17; digits++) {
        char text[32];
        snprintf(text, sizeof(text), "%.*g", digits, value);
        const double rounded = strtod(text, NULL);
        if ((rounded > limit) == (value > limit) && (rounded < limit) == (value < limit))
            return rounded;
    }
    return value;
}

/* "At TIME, SUBJECT was 5.2 mm; the red limit is 5 mm." */
static void append_cause(char *text, size_t size, const struct alarm_row *alarm, const char *lead)
{
    const double value = alarm->value;
    const double limit = alarm->threshold;
    const char *unit = alarm->unit;
    const char *space = unit[0] ? " " : "";
    text_append(text, size, " %s %s, %s", lead, time_for_people(alarm->raised_ms).text,
                alarm->subject);
    if (!isnan(value))
        text_append(text, size, " was %s%s%s", number_format(round_beside(value, limit)).text,
                    space, unit);
    if (!isnan(limit))
        text_append(text, size, "; the %s limit is %s%s%s", alarm_level_name(alarm->level),
                    number_format(limit).text, space, unit);
    text_append(text, size, ".");
}

static void describe(char *text, size_t size, enum message_kind kind, const struct alarm_row *alarm,
                     int64_t ts_ms)
{
    if (kind == MESSAGE_CLEARED)
        text_append(text, size, " It cleared at %s.", time_for_people(ts_ms).text);
    if (kind == MESSAGE_WITHDRAWN)
        text_append(text, size, " It was changed or removed in the site's configuration at %s.",
                    time_for_people(ts_ms).text);
    if (kind == MESSAGE_RESET)
        text_append(text, size,
                    " The site's log was replaced or restored, and no longer has this alarm."
                    " Check the site's baselines, without which movement raises none.");
    const bool fresh = kind == MESSAGE_RAISED || kind == MESSAGE_WORSENED || kind == MESSAGE_EASED;
    append_cause(text, size, alarm, fresh ? "At" : "When it began, at");
    if (kind == MESSAGE_REMINDER)
        text_append(text, size, " To end these reminders, run `plumbctl ack %s` on the site.",
                    alarm->name);
}

/* Takes `json`, which is NULL if memory ran out. */
static int make(json_t *json, struct message *message, struct error *err)
{
    AUTO_JSON json_t *taken = json;
    return message_from_json(taken, message) ? 0 : error_no_memory(err);
}

int message_about(enum message_kind kind, const char *site, const char *log_uuid,
                  const struct alarm_row *alarm, int64_t now_ms, struct message *message,
                  struct error *err)
{
    const json_int_t raised_ms = alarm->raised_ms;
    json_int_t ts_ms = raised_ms;
    if (kind == MESSAGE_CLEARED || kind == MESSAGE_WITHDRAWN)
        ts_ms = alarm->cleared_ms;
    if (kind == MESSAGE_REMINDER || kind == MESSAGE_RESET)
        ts_ms = now_ms;

    char title[512] = "", text[2048] = "";
    text_append(title, sizeof(title), "%s: alarm %s %s%s%s", site, alarm->name,
                wordings[kind].before_level, alarm_level_name(alarm->level),
                wordings[kind].after_level);
    text_append(text, sizeof(text), "%s.", title);
    describe(text, sizeof(text), kind, alarm, ts_ms);

    json_t *key =
        json_sprintf("%s-%" PRId64 "-%s-%lld", log_uuid, alarm->id, wordings[kind].event, ts_ms);
    json_t *json = json_pack("{so ss ss ss ss ss so so ss sI ss sI so so}", "key", key, "event",
                             wordings[kind].event, "site", site, "alarm", alarm->name, "level",
                             alarm_level_name(alarm->level), "subject", alarm->subject, "value",
                             json_number_or_null(alarm->value), "threshold",
                             json_number_or_null(alarm->threshold), "unit", alarm->unit, "ts_ms",
                             ts_ms, "time", time_format(ts_ms).text, "raised_ms", raised_ms,
                             "title", json_text(title), "text", json_text(text));
    return make(json, message, err);
}

int message_trial(const char *site, const char *destination, int64_t now_ms,
                  struct message *message, struct error *err)
{
    json_t *json = json_pack(
        "{so ss ss sI ss so so}", "key",
        json_sprintf("test-%" PRIx64 "-%" PRId64, (uint64_t)digest_text(site), now_ms), "event",
        "test", "site", site, "ts_ms", (json_int_t)now_ms, "time", time_format(now_ms).text,
        "title", json_sprintf("%s: trial message", site), "text",
        json_sprintf("%s: this is a trial of the destination %s, sent at %s. It is no "
                     "alarm.",
                     site, destination, time_for_people(now_ms).text));
    return make(json, message, err);
}

bool message_from_json(json_t *json, struct message *message)
{
    const struct message found = {
        .json = json,
        .key = json_get_text(json, "key"),
        .alarm = json_get_text(json, "alarm"),
        .title = json_get_text(json, "title"),
        .text = json_get_text(json, "text"),
    };
    if (!found.key || !found.title || !found.text)
        return false;
    json_incref(json);
    *message = found;
    return true;
}

bool message_is_about_delivery(const struct message *message)
{
    return text_equal(message->alarm, fault_row_blank(FAULT_DELIVERY).name);
}

void message_clear(struct message *message)
{
    json_decref(message->json);
    *message = (struct message){0};
}
