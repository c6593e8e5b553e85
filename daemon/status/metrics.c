#include "status/metrics.h"

#include <math.h>
#include <string.h>

#include "base/clock.h"
#include "base/number.h"
#include "base/text.h"
#include "status/overview.h"
#include "store/read/latest.h"

/* A label, and the member that gives its value. A list ends with a NULL name. */
struct metric_label {
    const char *name;
    const char *key;
};

/* One sample for each object of a part of the overview. The name's ending says how it is made:
 * `_total` is a counter, and a member that ends in `_ms` or `_us` is turned into seconds. */
struct metric_family {
    const char *name;
    const char *help;
    const char *key;
    bool presence;    /* the sample is whether the member is there, rather than its value */
    const char *each; /* if set, the member is an object, whose keys are this label's values */
};

struct metric_group {
    const char *key; /* an object or an array of them; NULL for the overview itself */
    struct metric_label labels[4];
    struct metric_family families[11];
};

/* clang-format off */
static const struct metric_group parts[] = {
    {NULL, {{"site", "site"}, {"version", "version"}}, {
        {"info", "The site's name and plumbd's version.", .key = "ok"}}},
    {NULL, {{0}}, {
        {"start_time_seconds", "When the daemon started.", .key = "started_ms"},
        {"clock_synchronised", "Whether the clock is synchronised.", .key = "clock_synchronised"},
        {"reload_failed", "Whether the last reload failed.", "reload_error", .presence = true}}},
    {"devices", {{"device", "name"}, {"bus", "bus"}}, {
        {"device_online", "Whether the device answers.", .key = "online"},
        {"device_paused", "Whether it is paused.", .key = "paused"},
        {"device_last_reading_timestamp_seconds", "When it last answered.", .key = "answered_ms"},
        {"device_polls_total", "Polls that it answered.", .key = "polls"},
        {"device_missed_polls_total", "Polls that gave nothing.", "causes", .each = "cause"}}},
    {"buses", {{"bus", "name"}}, {
        {"bus_open", "Whether the bus's port is open.", .key = "open"},
        {"bus_overrun", "Whether it cannot keep up with its intervals.", .key = "overrun"},
        {"bus_busy_seconds_total", "Time spent polling.", .key = "busy_us"},
        {"bus_opens_total", "Times that the port was opened.", .key = "opens"},
        {"bus_requests_total", "Requests sent.", .key = "requests"},
        {"bus_noise_bytes_total", "Bytes heard that were no reply.", .key = "noise_bytes"}}},
    {"storage", {{0}}, {
        {"storage_failing", "Whether the log cannot be written.", .key = "failing"},
        {"storage_damaged", "Whether damage to the log is waiting to be acknowledged.", "damage", .presence = true},
        {"storage_commits_total", "Commits to the log.", .key = "commits"},
        {"storage_readings_total", "Readings committed.", .key = "readings"},
        {"storage_lost_polls_total", "Polls lost to a full queue.", .key = "lost_polls"},
        {"storage_queued_bytes", "What is waiting to be committed.", .key = "queued_bytes"},
        {"storage_queue_capacity_bytes", "How much may wait.", .key = "queue_capacity_bytes"},
        {"storage_log_bytes", "Size of the log.", .key = "log_bytes"},
        {"storage_wal_bytes", "Size of the write-ahead log.", .key = "wal_bytes"},
        {"storage_free_bytes", "Free space beside the log.", .key = "free_bytes"}}},
    {"alarms", {{"alarm", "name"}}, {
        {"alarm_level", "The alarm's level: 0 clear, 1 amber, 2 red.", .key = "rank"},
        {"alarm_acknowledged", "Whether it is acknowledged.", "acknowledged_ms", .presence = true},
        {"alarm_unevaluated", "Whether it cannot be evaluated.", "problem", .presence = true}}},
    {"destinations", {{"destination", "name"}, {"kind", "kind"}}, {
        {"destination_up", "Whether the destination is being served.", .key = "up"},
        {"destination_lag_seconds", "Time since it last had everything.", .key = "lag_ms"},
        {"destination_last_success_timestamp_seconds", "When it was last sent something.",
         .key = "last_success_ms"},
        {"destination_waiting_messages", "Messages that wait to be sent.", .key = "waiting"},
        {"destination_oldest_waiting_timestamp_seconds", "Since when the oldest has waited.",
         .key = "oldest_waiting_ms"},
        {"destination_set_aside_messages", "Messages that were set aside.", .key = "set_aside"}}},
    {"readings", {{"device", "device"}, {"channel", "channel"}, {"unit", "unit"}}, {
        {"reading", "The newest value, while it is good and current.", .key = "value"},
        {"reading_good", "Whether the newest reading is good and current.", .key = "good"},
        {"reading_timestamp_seconds", "When the newest reading was taken.", .key = "ts_ms"}}},
};
/* clang-format on */

static bool ends_with(const char *text, const char *end)
{
    size_t length = strlen(text), end_length = strlen(end);
    return length >= end_length && strcmp(text + length - end_length, end) == 0;
}

static void print_heading(FILE *out, const char *name, const char *help)
{
    fprintf(out, "# HELP plumbd_%s %s\n# TYPE plumbd_%s %s\n", name, help, name,
            ends_with(name, "_total") ? "counter" : "gauge");
}

static void print_label(FILE *out, bool first, const char *name, const char *value)
{
    fprintf(out, "%s%s=\"", first ? "{" : ",", name);
    for (const char *c = value; *c; c++) {
        if (strchr("\\\"\n", *c))
            fputc('\\', out);
        fputc(*c == '\n' ? 'n' : *c, out);
    }
    fputc('"', out);
}

static void print_sample(FILE *out, const struct metric_group *part,
                         const struct metric_family *family, const json_t *object, const char *each,
                         double value)
{
    if (isnan(value))
        return;
    fprintf(out, "plumbd_%s", family->name);
    for (const struct metric_label *label = part->labels; label->name; label++)
        print_label(out, label == part->labels, label->name, member_text(object, label->key));
    if (each)
        print_label(out, !part->labels[0].name, family->each, each);
    fprintf(out, "%s %s\n", part->labels[0].name || each ? "}" : "", number_format(value).text);
}

/* NaN for no sample. */
static double value_of(const struct metric_family *family, const json_t *member)
{
    if (family->presence)
        return member && !json_is_null(member);
    if (json_is_boolean(member))
        return json_is_true(member);
    if (!json_is_number(member))
        return NAN;
    if (ends_with(family->key, "_ms"))
        return json_number_value(member) / MS_PER_S;
    return json_number_value(member) / (ends_with(family->key, "_us") ? (double)US_PER_S : 1);
}

static void print_object(FILE *out, const struct metric_group *part,
                         const struct metric_family *family, const json_t *object)
{
    json_t *member = json_object_get(object, family->key);
    if (!family->each) {
        print_sample(out, part, family, object, NULL, value_of(family, member));
        return;
    }
    const char *key;
    const json_t *value;
    json_object_foreach (member, key, value) {
        print_sample(out, part, family, object, key, value_of(family, value));
    }
}

static void print_part(FILE *out, const struct metric_group *part, const json_t *overview)
{
    const json_t *objects = part->key ? json_object_get(overview, part->key) : overview;
    if (!json_is_object(objects) && json_array_size(objects) == 0)
        return;
    for (const struct metric_family *family = part->families; family->name; family++) {
        print_heading(out, family->name, family->help);
        if (json_is_object(objects))
            print_object(out, part, family, objects);
        for (size_t i = 0; i < json_array_size(objects); i++)
            print_object(out, part, family, json_array_get(objects, i));
    }
}

/* Adds the members that are numbers to Prometheus and words to everyone else. */
static void derive_members(json_t *overview)
{
    size_t i;
    json_t *item;
    json_array_foreach (json_object_get(overview, "alarms"), i, item) {
        for (enum alarm_level level = LEVEL_CLEAR; level <= LEVEL_RED; level++)
            if (member_is(item, "level", alarm_level_name(level)))
                json_object_set_new(item, "rank", json_integer(level));
    }
    json_array_foreach (json_object_get(overview, "devices"), i, item) {
        json_object_set_new(item, "online", json_boolean(overview_is_online(item)));
    }
    json_array_foreach (json_object_get(overview, "destinations"), i, item) {
        json_object_set_new(item, "up",
                            json_boolean(member_is(item, "state", "current") ||
                                         member_is(item, "state", "behind")));
    }
}

struct metric_readings {
    json_t *readings;
    int64_t commit_interval_ms;
};

/* A scraper dates each value now, so one that is old or in doubt is left out rather than repeated.
 */
static int gather_reading(void *context, const struct latest_reading *reading, struct error *err)
{
    const struct metric_readings *gathering = context;
    if (!reading->configured)
        return 0;
    bool good = text_equal(reading->quality, "good") &&
                !latest_is_stale(reading, clock_utc_ms(), gathering->commit_interval_ms);
    json_t *object =
        json_pack("{s:o, s:o, s:o, s:o, s:b, s:I}", "device", json_text(reading->device), "channel",
                  json_text(reading->channel), "unit", json_text(reading->unit), "value",
                  json_number_or_null(good ? reading->value : NAN), "good", good, "ts_ms",
                  (json_int_t)reading->ts_ms);
    return json_array_append_new(gathering->readings, object) < 0 ? error_no_memory(err) : 0;
}

int metrics_add_readings(json_t *overview, struct db *db, int64_t commit_interval_ms,
                         struct error *err)
{
    struct metric_readings gathering = {json_array(), commit_interval_ms};
    const int r = latest_each(db, NULL, gather_reading, &gathering, err);
    json_object_set_new(overview, "readings", gathering.readings);
    return r;
}

void metrics_write(json_t *overview, FILE *out)
{
    print_heading(out, "up", "Whether the daemon answers.");
    fprintf(out, "plumbd_up %d\n", overview != NULL);
    if (!overview)
        return;
    derive_members(overview);
    for (size_t i = 0; i < ARRAY_SIZE(parts); i++)
        print_part(out, &parts[i], overview);
}
