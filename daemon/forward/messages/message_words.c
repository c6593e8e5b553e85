#include "forward/messages/message_words.h"

#include <math.h>
#include <time.h>

#include "alarm/logger_fault.h"
#include "base/clock.h"
#include "base/number.h"
#include "base/text.h"
#include "forward/live/live_view.h"

#define MIN_DIGITS 4

#define TITLE(...) text_append(words->title, sizeof(words->title), __VA_ARGS__)
#define TEXT(...) text_append(words->text, sizeof(words->text), __VA_ARGS__)

static const struct {
    const char *before, *after; /* the level */
} level_titles[] = {
    [MESSAGE_BEGUN] = {"is ", ""},
    [MESSAGE_WORSENED] = {"has worsened to ", ""},
    [MESSAGE_EASED] = {"has eased to ", ""},
    [MESSAGE_ENDED] = {"has cleared from ", ""},
    [MESSAGE_REMINDER] = {"is still ", ", and not acknowledged"},
    [MESSAGE_UNSHELVED] = {"is still ", ", and no longer shelved"},
    [MESSAGE_RESET] = {"was ", ", and is now unknown"},
};

/* Only for those that are not readings. */
static const char *const causes[] = {
    [ALARM_CAUSE_BASELINE] = "a new baseline",
    [ALARM_CAUSE_REPLACE] = "a sensor replacement",
    [ALARM_CAUSE_EXCLUSION] = "an exclusion of readings",
    [ALARM_CAUSE_CONFIGURATION] = "a change of configuration",
};

static const struct {
    const char *word, *trouble, *advice;
} faults[] = {
    {"damage", "the database was damaged",
     "Run `plumbctl health` on the site, and check the baselines. Then run `plumbctl ack "
     "damaged-log` to end this fault."},
    {"configuration", "the configuration file has a mistake",
     "Run `plumbd --check` on the site, correct the file, and run `sudo systemctl reload plumbd`."},
    {"storage", "readings are not being stored",
     "Alarms still work, but readings can be lost. Run `plumbctl health` on the site, and check "
     "the disk."},
    {"daemon", "plumbd is not working",
     "Readings are not taken, and no alarm can be raised. Run `systemctl status plumbd` and "
     "`journalctl -u plumbd` on the site."},
    {"delivery", "messages are not reaching another destination",
     "Tell the people who rely on that destination. Run `plumbctl status` on the site to see what "
     "waits."},
    {NULL, "the logger needs attention", "Run `plumbctl health` on the site."},
};

struct time_text message_words_time(int64_t utc_ms)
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

static struct amount_text amount(const struct alarm_row *row, double value, bool at_least)
{
    struct amount_text amount = {{0}};
    const char *bound = row->low_side ? "at least as low as " : "at least ";
    text_append(amount.text, sizeof(amount.text), "%s%s%s%s", at_least ? bound : "",
                number_format(round_beside(value, row->threshold)).text, row->unit[0] ? " " : "",
                row->unit);
    return amount;
}

static bool is_beginning(enum message_kind kind)
{
    return kind == MESSAGE_BEGUN || kind == MESSAGE_WORSENED || kind == MESSAGE_EASED;
}

static bool is_repeat(enum message_kind kind)
{
    return kind == MESSAGE_REMINDER || kind == MESSAGE_UNSHELVED;
}

struct attribution message_words_attribution(const struct message_topic *topic)
{
    struct attribution found = topic->kind == MESSAGE_ENDED ? topic->row->ended : topic->row->began;
    if (topic->kind == MESSAGE_ENDED && topic->row->withdrawn)
        found.cause = ALARM_CAUSE_CONFIGURATION;
    return found;
}

const char *message_words_problem(const struct message_topic *topic)
{
    const struct alarm_row *row = topic->row;
    if (row->kind != ROW_LEVEL || is_beginning(topic->kind))
        return row->problem;
    if (!is_repeat(topic->kind))
        return "";
    return topic->stale ? "plumbd is not giving the present value" : row->problem;
}

/* "At TIME, SUBJECT was 5.2 mm; the red limit is 5 mm." */
static void write_beginning(struct message_words *words, const struct alarm_row *row,
                            const char *lead)
{
    TEXT(" %s %s, %s", lead, message_words_time(row->raised_ms).text, row->subject);
    if (!isnan(row->value))
        TEXT(" was %s", amount(row, row->value, row->began.cause == ALARM_CAUSE_BEYOND_RANGE).text);
    if (!isnan(row->threshold))
        TEXT("; the %s limit is %s%s%s", alarm_level_name(row->level),
             number_format(row->threshold).text, row->unit[0] ? " " : "", row->unit);
    TEXT(".");
}

static void write_values(struct message_words *words, const struct message_topic *topic)
{
    const struct alarm_row *row = topic->row;
    const char *problem = message_words_problem(topic);
    const bool beyond = row->began.cause == ALARM_CAUSE_BEYOND_RANGE;
    const bool open = row->cleared_ms == 0;
    if (is_beginning(topic->kind) && beyond)
        TEXT(" The reading is past the sensor's range, so the true value may be much worse.");
    else if (is_beginning(topic->kind) && problem[0])
        TEXT(" The value may be old or an estimate: %s.", problem);

    /* A beginning that is told late, as after a shelf, also says how it stands. */
    const bool moved = open && !topic->stale && row->current != row->value;
    if (!isnan(row->current) && (is_repeat(topic->kind) || (is_beginning(topic->kind) && moved)))
        TEXT(problem[0] ? " The last value was %s." : " It is now %s.",
             amount(row, row->current, row->peak_beyond_range && row->current == row->peak).text);
    if (is_repeat(topic->kind) && problem[0])
        TEXT(" The value may be old or an estimate: %s.", problem);
    if (!isnan(row->current) && topic->kind == MESSAGE_ENDED && !row->withdrawn)
        TEXT(" When it cleared, the value was %s.", amount(row, row->current, false).text);
    if (!isnan(row->peak) && (!is_beginning(topic->kind) || (open && row->peak != row->value)))
        TEXT(" The peak was %s.", amount(row, row->peak, row->peak_beyond_range).text);
}

static void write_level(struct message_words *words, const struct message_topic *topic,
                        int64_t ts_ms)
{
    const struct alarm_row *row = topic->row;
    const enum message_kind kind = topic->kind;
    const bool withdrawn = kind == MESSAGE_ENDED && row->withdrawn;
    const struct attribution why = message_words_attribution(topic);
    const bool relief = !withdrawn && (kind == MESSAGE_ENDED || kind == MESSAGE_EASED);
    const char *cause = relief || is_beginning(kind) ? causes[why.cause] : NULL;
    const char *by = why.who[0] ? " by " : "";

    TITLE("alarm %s %s%s%s", row->name, withdrawn ? "was " : level_titles[kind].before,
          alarm_level_name(row->level),
          withdrawn ? ", and is no longer watched" : level_titles[kind].after);
    if (cause && relief)
        TITLE(" because of %s%s%s", cause, by, why.who);
    TEXT("%s.", words->title);
    if (cause && relief)
        TEXT(" This does not show that the structure moved back.");
    else if (cause)
        TEXT(" This follows %s%s%s.", cause, by, why.who);

    if (withdrawn)
        TEXT(" It was changed or removed in the site's configuration at %s.",
             message_words_time(ts_ms).text);
    else if (kind == MESSAGE_ENDED)
        TEXT(" It cleared at %s.", message_words_time(ts_ms).text);
    else if (kind == MESSAGE_RESET && topic->lost)
        TEXT(" The site's database was replaced or restored, and no longer has this alarm."
             " Check the site's baselines, without which movement raises none.");
    else if (kind == MESSAGE_RESET)
        TEXT(" The logger has no record of how this alarm ended. Run `plumbctl alarms` on the site"
             " to see how it stands.");
    write_beginning(words, row, is_beginning(kind) ? "At" : "When it began, at");
    write_values(words, topic);
}

static void write_unknown(struct message_words *words, const struct message_topic *topic,
                          int64_t ts_ms)
{
    const struct alarm_row *row = topic->row;
    const struct time_text time = message_words_time(ts_ms);
    if (topic->kind == MESSAGE_ENDED && row->withdrawn) {
        TITLE("alarm %s could not be evaluated, and is no longer watched", row->name);
        TEXT("%s. It was changed or removed in the site's configuration at %s.", words->title,
             time.text);
    } else if (topic->kind == MESSAGE_ENDED || topic->kind == MESSAGE_RESET) {
        TITLE("alarm %s can be evaluated again", row->name);
        TEXT("%s.", words->title);
        if (topic->kind == MESSAGE_ENDED && !isnan(row->current))
            TEXT(" At %s, %s was %s.", time.text, row->subject,
                 amount(row, row->current, false).text);
        TEXT(" This does not say that the alarm is clear. Run `plumbctl alarms` on the site to see"
             " its level.");
    } else {
        TITLE("alarm %s %scannot be evaluated", row->name, is_repeat(topic->kind) ? "still " : "");
        TEXT("%s. It may miss a movement of the structure.", words->title);
        if (row->problem[0])
            TEXT(" The reason is: %s.", row->problem);
        if (isnan(row->value))
            TEXT(" It has no last value. It watches the %s.", row->subject);
        else
            TEXT(" When last evaluated, %s was %s.", row->subject,
                 amount(row, row->value, false).text);
        if (row->level == LEVEL_RED)
            TEXT(" The alarm was red.");
        TEXT(" This was reported at %s. Run `plumbctl status` on the site, and fix the cause.",
             message_words_time(row->raised_ms).text);
    }
}

static void write_fault(struct message_words *words, const struct message_topic *topic,
                        int64_t ts_ms)
{
    const struct alarm_row *row = topic->row;
    size_t i = 0;
    while (faults[i].word && !text_equal(faults[i].word, fault_word(row)))
        i++;
    if (topic->kind == MESSAGE_ENDED || topic->kind == MESSAGE_RESET) {
        TITLE("the fault in %s has ended", row->subject);
        TEXT("%s. It was reported at %s, and was over by %s. This says nothing about the structure."
             " Run `plumbctl alarms` on the site to see the alarms.",
             words->title, message_words_time(row->raised_ms).text, message_words_time(ts_ms).text);
        return;
    }
    TITLE("%s: %s", is_repeat(topic->kind) ? "the fault goes on" : "fault", faults[i].trouble);
    TEXT("%s. At %s, a fault was found in %s%s%s. %s", words->title,
         message_words_time(row->raised_ms).text, row->subject, row->problem[0] ? ": " : "",
         row->problem, faults[i].advice);
}

void message_words_write(struct message_words *words, const struct message_topic *topic,
                         const char *site, int64_t ts_ms)
{
    const struct alarm_row *row = topic->row;
    words->title[0] = words->text[0] = '\0';
    TITLE("%s: ", site);
    if (row->kind == ROW_LEVEL)
        write_level(words, topic, ts_ms);
    else if (row->kind == ROW_UNKNOWN)
        write_unknown(words, topic, ts_ms);
    else
        write_fault(words, topic, ts_ms);

    if (topic->kind == MESSAGE_REMINDER && live_row_is_own(row))
        TEXT(" To pause these reminders, run `plumbctl shelve %s --for 1d` on the site.",
             row->name);
    else if (topic->kind == MESSAGE_REMINDER)
        TEXT(" To end these reminders, run `plumbctl ack %s` on the site.", row->name);
}
