#include "forward/rows/broker.h"

#include <mosquitto.h>
#include <mqtt_protocol.h>
#include <poll.h>
#include <string.h>

#include "base/clock.h"
#include "base/text.h"
#include "forward/transports/curl_transfer.h"

#define KEEPALIVE_S 60
#define SILENCE_S 60
#define MAX_UNACKNOWLEDGED 100
#define TURN_US (100 * US_PER_MS)

struct broker {
    const struct sender *sender;
    struct mosquitto *client;
    struct endpoint endpoint;
    size_t unacknowledged; /* the connection itself counts as one */
    int refusal;           /* the reason code with which the broker refused something, or 0 */
    bool connected;
    struct error complaint; /* the library's first; only it says what was wrong with TLS */
};

static void on_connect(struct mosquitto *client, void *context, int reason, int flags,
                       const mosquitto_property *properties)
{
    (void)client, (void)flags, (void)properties;
    struct broker *broker = context;
    broker->connected = reason == 0;
    broker->refusal = reason;
    if (broker->connected)
        broker->unacknowledged = 0;
}

static void on_publish(struct mosquitto *client, void *context, int id, int reason,
                       const mosquitto_property *properties)
{
    (void)client, (void)id, (void)properties;
    struct broker *broker = context;
    if (reason >= MQTT_RC_UNSPECIFIED)
        broker->refusal = reason;
    else if (broker->unacknowledged > 0)
        broker->unacknowledged--;
}

static void on_log(struct mosquitto *client, void *context, int level, const char *text)
{
    (void)client;
    struct broker *broker = context;
    if (level == MOSQ_LOG_ERR && !broker->complaint.text[0])
        error_write(&broker->complaint, "%s", text);
}

static int failure(const struct broker *broker, int code, struct error *err)
{
    const char *reason = mosquitto_strerror(code);
    const char *what = broker->connected ? "cannot publish to" : "cannot connect to";
    if (broker->refusal >= MQTT_RC_UNSPECIFIED)
        reason = mosquitto_reason_string(broker->refusal);
    else if (broker->refusal)
        reason = mosquitto_connack_string(broker->refusal);
    else if (broker->complaint.text[0])
        reason = broker->complaint.text;
    else if (code == MOSQ_ERR_EAI)
        reason = "the name is not known";

    const bool too_new = broker->refusal == CONNACK_REFUSED_PROTOCOL_VERSION ||
                         broker->refusal == MQTT_RC_UNSUPPORTED_PROTOCOL_VERSION;
    const int refused = too_new ? -EPROTONOSUPPORT : -EACCES;
    return error_set(err, broker->refusal ? refused : -ECONNRESET, "%s %s port %d: %s", what,
                     broker->endpoint.host, broker->endpoint.port, reason);
}

/* Lets the library read and write until no more than `left` messages are unacknowledged. */
static int drive(struct broker *broker, size_t left, struct error *err)
{
    int64_t heard_us = clock_now_us();
    for (;;) {
        const size_t before = broker->unacknowledged;
        const int code = mosquitto_loop(broker->client, 0, 1);
        if (code != MOSQ_ERR_SUCCESS || broker->refusal)
            return failure(broker, code, err);
        if (broker->unacknowledged <= left)
            return 0;
        if (broker->unacknowledged < before) {
            heard_us = clock_now_us();
            continue;
        }
        if (clock_now_us() - heard_us > SILENCE_S * US_PER_S)
            return error_set(err, -ETIMEDOUT, "%s was silent for %d s", broker->endpoint.host,
                             SILENCE_S);
        /* In a TLS handshake the library wants to write until the broker has answered. */
        const bool writing = broker->connected && mosquitto_want_write(broker->client);
        if (sender_wait(broker->sender, mosquitto_socket(broker->client),
                        writing ? POLLIN | POLLOUT : POLLIN,
                        clock_now_us() + TURN_US) == -ECANCELED)
            return error_set(err, -ECANCELED, "stopping");
    }
}

static int set_up_tls(struct broker *broker, struct error *err)
{
    const struct destination *to = &broker->sender->destination;
    if (to->ca_file && access(to->ca_file, R_OK) < 0)
        return error_errno(err, -errno, "cannot read %s", to->ca_file);
    int code = to->ca_file ? mosquitto_tls_set(broker->client, to->ca_file, NULL, NULL, NULL, NULL)
                           : mosquitto_int_option(broker->client, MOSQ_OPT_TLS_USE_OS_CERTS, 1);
    if (code == MOSQ_ERR_SUCCESS)
        code = mosquitto_tls_opts_set(broker->client, to->tls_verify ? 1 : 0, NULL, NULL);
    if (code == MOSQ_ERR_SUCCESS)
        code = mosquitto_tls_insecure_set(broker->client, !to->tls_verify);
    return code == MOSQ_ERR_SUCCESS ? 0 : failure(broker, code, err);
}

static int set_up(struct broker *broker, int version, const struct broker_message *will,
                  struct error *err)
{
    const struct sender *sender = broker->sender;
    int r = endpoint_parse(sender->secrets.address, &broker->endpoint, err);
    const bool secure = r >= 0 && text_equal(broker->endpoint.scheme, "mqtts");
    if (secure)
        r = set_up_tls(broker, err);
    if (r < 0)
        return r;
    if (broker->endpoint.port == 0)
        broker->endpoint.port = secure ? 8883 : 1883;

    struct mosquitto *client = broker->client;
    mosquitto_connect_v5_callback_set(client, on_connect);
    mosquitto_publish_v5_callback_set(client, on_publish);
    mosquitto_log_callback_set(client, on_log);
    mosquitto_int_option(client, MOSQ_OPT_PROTOCOL_VERSION, version);
    mosquitto_int_option(client, MOSQ_OPT_TCP_NODELAY, 1);
    int code =
        mosquitto_username_pw_set(client, sender->destination.username, sender->secrets.password);
    if (code == MOSQ_ERR_SUCCESS && will)
        code = mosquitto_will_set(client, will->topic, (int)strlen(will->payload), will->payload, 1,
                                  will->retain);
    return code == MOSQ_ERR_SUCCESS ? 0 : failure(broker, code, err);
}

static int connect_as(const struct sender *sender, const char *client_id, int version,
                      const struct broker_message *will, struct broker **broker, struct error *err)
{
    AUTO_BROKER struct broker *made = calloc(1, sizeof(*made));
    if (!made)
        return error_no_memory(err);
    made->sender = sender;
    made->unacknowledged = 1;
    made->client = mosquitto_new(client_id, true, made);
    if (!made->client)
        return error_errno(err, -errno, "cannot make an MQTT client");
    int r = set_up(made, version, will, err);
    if (r < 0)
        return r;
    const int code =
        mosquitto_connect(made->client, made->endpoint.host, made->endpoint.port, KEEPALIVE_S);
    r = code == MOSQ_ERR_SUCCESS ? drive(made, 0, err) : failure(made, code, err);
    if (r < 0)
        return r;
    *broker = TAKE(made);
    return 0;
}

int broker_connect(const struct sender *sender, const char *client_id,
                   const struct broker_message *will, struct broker **broker, struct error *err)
{
    const int r = connect_as(sender, client_id, MQTT_PROTOCOL_V5, will, broker, err);
    return r == -EPROTONOSUPPORT
               ? connect_as(sender, client_id, MQTT_PROTOCOL_V311, will, broker, err)
               : r;
}

void broker_close(struct broker *broker)
{
    mosquitto_destroy(broker->client);
    free(broker);
}

int broker_publish(struct broker *broker, const struct broker_message *message, struct error *err)
{
    broker->unacknowledged++;
    const int code =
        mosquitto_publish(broker->client, NULL, message->topic, (int)strlen(message->payload),
                          message->payload, 1, message->retain);
    if (code != MOSQ_ERR_SUCCESS)
        return failure(broker, code, err);
    return broker->unacknowledged < MAX_UNACKNOWLEDGED ? 0
                                                       : drive(broker, MAX_UNACKNOWLEDGED / 2, err);
}

int broker_settle(struct broker *broker, struct error *err)
{
    return drive(broker, 0, err);
}
