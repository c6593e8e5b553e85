#include "forward/messages/message.h"

#include <inttypes.h>
#include <math.h>

#include "alarm/logger_fault.h"
#include "base/text.h"
#include "forward/messages/message_words.h"
#include "store/read/unsent/digest.h"

/* Takes `json`, which is NULL if memory ran out. */
static int make(json_t *json, struct message *message, struct error *err)
{
    AUTO_JSON json_t *taken = json;
    return message_from_json(taken, message) ? 0 : error_no_memory(err);
}

static const char *event_of(const struct message_topic *topic)
{
    static const char *const events[][ROW_FAULT + 1] = {
        [MESSAGE_BEGUN] = {"raised", "unknown", "fault"},
        [MESSAGE_WORSENED] = {"worsened"},
        [MESSAGE_EASED] = {"eased"},
        [MESSAGE_ENDED] = {"cleared", "known", "fault_ended"},
        [MESSAGE_REMINDER] = {"reminder", "reminder", "reminder"},
        [MESSAGE_UNSHELVED] = {"reminder", "reminder", "reminder"},
        [MESSAGE_RESET] = {"reset", "known", "fault_ended"},
    };
    const struct alarm_row *row = topic->row;
    if (topic->kind == MESSAGE_ENDED && row->withdrawn && row->kind != ROW_FAULT)
        return "withdrawn";
    return events[topic->kind][row->kind];
}

int message_about(const struct message_topic *topic, const char *site, int64_t now_ms,
                  struct message *message, struct error *err)
{
    const struct alarm_row *row = topic->row;
    const bool begins = topic->kind <= MESSAGE_EASED;
    int64_t ts_ms = begins ? row->raised_ms : now_ms;
    if (topic->kind == MESSAGE_ENDED)
        ts_ms = row->cleared_ms;

    /* A row that has ended has the values of its end, which are not those of its beginning. */
    const bool as_begun = begins && (row->cleared_ms != 0 || isnan(row->current));
    const double current = as_begun ? row->value : row->current;
    const double peak = begins && isnan(row->peak) && row->kind == ROW_LEVEL ? current : row->peak;
    const struct attribution why = message_words_attribution(topic);
    const bool fault = row->kind == ROW_FAULT;
    struct message_words words;
    message_words_write(&words, topic, site, ts_ms);

    const struct json_member members[] = {
        {"key",
         json_sprintf("%s-%s-%" PRId64, row->uid, event_of(topic), topic->again ? now_ms : ts_ms)},
        {"event", json_text(event_of(topic))},
        {"site", json_text(site)},
        {"alarm", json_text(row->name)},
        {"level", json_text(alarm_level_name(row->level))},
        {"subject", json_text(row->subject)},
        {"value", json_number_or_null(row->value)},
        {"threshold", json_number_or_null(row->threshold)},
        {"unit", json_text(row->unit)},
        {"ts_ms", json_integer(ts_ms)},
        {"time", json_text(time_format(ts_ms).text)},
        {"raised_ms", json_integer(row->raised_ms)},
        {"kind", json_text(alarm_row_kind_name(row->kind))},
        {"current", json_number_or_null(topic->kind == MESSAGE_RESET ? NAN : current)},
        {"peak", json_number_or_null(peak)},
        {"cause", json_text(fault ? NULL : alarm_cause_name(why.cause))},
        {"who", json_text_or_null(why.who)},
        {"problem", json_text_or_null(message_words_problem(topic))},
        {"fault", json_text(fault ? fault_word(row) : NULL)},
        {"title", json_text(words.title)},
        {"text", json_text(words.text)},
    };
    return make(json_object_of(members, ARRAY_SIZE(members)), message, err);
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
                     site, destination, message_words_time(now_ms).text));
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
