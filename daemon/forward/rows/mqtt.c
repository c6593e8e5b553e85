/* The log's rows as MQTT topics and JSON. docs/forwarding.md describes both. */
#include <inttypes.h>
#include <string.h>

#include "base/clock.h"
#include "base/member.h"
#include "base/text.h"
#include "base/timetext.h"
#include "forward/payload.h"
#include "forward/rows/broker.h"
#include "forward/rows/mqtt_status.h"
#include "forward/rows/sink.h"
#include "store/read/unsent/digest.h"

#define MAX_POLLS 2048

struct publisher {
    const struct sender *sender;
    struct broker *broker;
    struct log_uuid log;
    char tried[80]; /* the kinds of topic that this connection has published to */
    char *status;   /* as it was last published */
};

/* PREFIX/SITE/KIND, or PREFIX/SITE/KIND/NAME; for the caller to free. */
static char *topic_of(const struct sender *sender, const char *kind, const char *name)
{
    char *topic;
    const int length = asprintf(&topic, "%s/%s/%s%s%s", sender->destination.topic,
                                name_escape(sender->site->name).text, kind, name ? "/" : "",
                                name_escape(name ? name : "").text);
    return length < 0 ? NULL : topic;
}

/* A broker may hang up as it refuses a message, and its reason is lost if another is being written
 * then. So the first of each kind goes alone. */
static int publish(struct publisher *publisher, const char *kind, const char *name,
                   const json_t *body, bool retain, struct error *err)
{
    AUTO_FREE char *topic = topic_of(publisher->sender, kind, name);
    AUTO_FREE char *payload = payload_text(body);
    if (!topic || !payload)
        return error_no_memory(err);
    const int r =
        broker_publish(publisher->broker, &(struct broker_message){topic, payload, retain}, err);
    if (r < 0 || strstr(publisher->tried, kind))
        return r;
    text_append(publisher->tried, sizeof(publisher->tried), "%s ", kind);
    return broker_settle(publisher->broker, err);
}

/* The key covers the row's content as well as its id, which a restored log may give to another. */
static int publish_row(struct publisher *publisher, const char *kind, const char *name, int64_t id,
                       json_t *row, struct error *err)
{
    AUTO_FREE char *content = json_dumps(row, JSON_COMPACT | JSON_SORT_KEYS);
    if (!content)
        return error_no_memory(err);
    AUTO_JSON json_t *body =
        json_pack("{so ss ss}", "key",
                  json_sprintf("%s-%c%" PRId64 "-%" PRIx64, publisher->log.text, kind[0], id,
                               (uint64_t)digest_text(content)),
                  "site", publisher->sender->site->name, "log", publisher->log.text);
    if (json_object_update(body, row) < 0)
        return error_no_memory(err);
    return publish(publisher, kind, name, body, false, err);
}

/* `named_by` is the member that ends the topic, or NULL. */
static int publish_rows(struct publisher *publisher, const char *kind, const char *named_by,
                        const json_t *rows, struct error *err)
{
    int r = 0;
    for (size_t i = 0; r >= 0 && i < json_array_size(rows); i++) {
        json_t *row = json_array_get(rows, i);
        r = publish_row(publisher, kind, named_by ? json_get_text(row, named_by) : NULL,
                        member_integer(row, "id"), row, err);
    }
    return r;
}

static int publish_poll(struct publisher *publisher, const struct unsent_rows *unsent,
                        const struct unsent_series *series, size_t poll, struct error *err)
{
    AUTO_JSON json_t *channels = json_object();
    for (size_t slot = 0; slot < SERIES_SLOTS; slot++) {
        const struct series_channel *channel = &series->channels[slot];
        struct unsent_reading reading;
        if (!unsent_rows_get(unsent, series, poll, slot, &reading))
            continue;
        json_t *entry = json_pack("{so ss ss so ss*}", "value", json_number_or_null(reading.value),
                                  "unit", channel->unit, "quality", quality_name(reading.quality),
                                  "raw", json_raw(reading.raw), "label", reading.label);
        if (json_object_set_new(channels, channel->name, entry) < 0)
            return error_no_memory(err);
    }
    if (channels && json_object_size(channels) == 0)
        return 0;

    const json_int_t ts_ms = series->polls[poll].ts_ms;
    AUTO_JSON json_t *row = json_pack("{ss sI ss sO}", "device", series->device, "ts_ms", ts_ms,
                                      "time", time_format(ts_ms).text, "channels", channels);
    if (!row)
        return error_no_memory(err);
    return publish_row(publisher, "readings", series->device, series->id, row, err);
}

static int publish_status(struct publisher *publisher, struct error *err)
{
    const struct sender *sender = publisher->sender;
    AUTO_JSON json_t *body = NULL;
    int r = mqtt_status(sender, &body, err);
    if (r < 0)
        return r;
    AUTO_FREE char *topic = topic_of(sender, "status", NULL);
    AUTO_FREE char *status = json_to_line(body);
    if (!topic || !status)
        return error_no_memory(err);
    if (text_equal(status, publisher->status))
        return 0;
    r = broker_publish(publisher->broker, &(struct broker_message){topic, status, true}, err);
    free(publisher->status);
    publisher->status = TAKE(status);
    return r;
}

static int publisher_send(void *connection, struct unsent_rows *unsent, struct error *err)
{
    struct publisher *publisher = connection;
    int r = publish_status(publisher, err);
    if (r >= 0)
        r = publish_rows(publisher, "changes", "device", unsent->changes, err);
    if (r >= 0)
        r = publish_rows(publisher, "alarms", "name", unsent->alarms, err);
    if (r >= 0)
        r = publish_rows(publisher, "events", NULL, unsent->events, err);
    if (r >= 0)
        r = publish_rows(publisher, "outages", "device", unsent->outages, err);
    for (size_t i = 0; r >= 0 && i < json_array_size(unsent->devices); i++) {
        const json_t *device = json_array_get(unsent->devices, i);
        r = publish(publisher, "devices", json_get_text(device, "device"), device, true, err);
    }
    for (size_t i = 0; i < unsent->series_count; i++)
        for (size_t poll = 0; r >= 0 && poll < unsent->series[i].count; poll++)
            r = publish_poll(publisher, unsent, &unsent->series[i], poll, err);
    return r < 0 ? r : broker_settle(publisher->broker, err);
}

static int publisher_idle(void *connection, struct error *err)
{
    struct publisher *publisher = connection;
    const int r = publish_status(publisher, err);
    return r < 0 ? r : broker_settle(publisher->broker, err);
}

static void publisher_close(void *connection)
{
    struct publisher *publisher = connection;
    broker_close(publisher->broker);
    free(publisher->status);
    free(publisher);
}

static int connect_as(const struct sender *sender, const char *role,
                      const struct broker_message *will, struct broker **broker, struct error *err)
{
    char client_id[16 + 2 * sizeof(struct escaped_name)];
    snprintf(client_id, sizeof(client_id), "%s-%s-%s", role, name_escape(sender->site->name).text,
             name_escape(sender->destination.name).text);
    return broker_connect(sender, client_id, will, broker, err);
}

static int publisher_open(const struct sender *sender, struct forward_position *position,
                          void **connection, struct error *err)
{
    AUTO_FREE char *topic = topic_of(sender, "status", NULL);
    AUTO_JSON json_t *will = json_pack("{ss ss}", "site", sender->site->name, "state", "offline");
    AUTO_FREE char *offline = json_to_line(will);
    AUTO_FREE struct publisher *publisher = calloc(1, sizeof(*publisher));
    if (!topic || !offline || !publisher)
        return error_no_memory(err);

    *publisher = (struct publisher){.sender = sender, .log = position->log};
    int r = connect_as(sender, "plumbd", &(struct broker_message){topic, offline, true},
                       &publisher->broker, err);
    if (r < 0)
        return r;
    r = publisher_idle(publisher, err);
    if (r < 0) {
        publisher_close(TAKE(publisher));
        return r;
    }
    /* The broker may have restarted without its retained messages. */
    position->has.devices = false;
    position->devices = 0;
    *connection = TAKE(publisher);
    return 0;
}

/* Under its own client id and without a will, so that it does not disturb the service. */
static int publisher_trial(struct sender *sender, struct error *err)
{
    AUTO_BROKER struct broker *broker = NULL;
    AUTO_JSON json_t *body =
        json_pack("{ss sI}", "site", sender->site->name, "ts_ms", (json_int_t)clock_utc_ms());
    int r = connect_as(sender, "plumbd-test", NULL, &broker, err);
    if (r >= 0)
        r = publish(&(struct publisher){.sender = sender, .broker = broker}, "test", NULL, body,
                    false, err);
    return r < 0 ? r : broker_settle(broker, err);
}

const struct sink sink_mqtt = {
    .max_polls = MAX_POLLS,
    .open = publisher_open,
    .send = publisher_send,
    .idle = publisher_idle,
    .close = publisher_close,
    .trial = publisher_trial,
};
