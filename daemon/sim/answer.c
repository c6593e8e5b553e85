/* From a request heard on a line to its reply in the outbox, by way of the faults. */
#include <string.h>

#include "base/clock.h"
#include "sim/line.h"

/* The LD datasheet's limit between the characters of a command, used for every serial protocol. */
#define PARTIAL_REQUEST_LASTS_US (100 * US_PER_MS)

/* Above 19200 baud the Modbus standard fixes the silence between frames. */
#define MODBUS_SILENCE_CHARACTERS 3.5
#define MODBUS_FAST_SILENCE_US 1750

static int64_t silence_us(const struct line *line, const struct sensor *sensor)
{
    if (!line->dialect->ends_by_silence || !line->stage->wire_time)
        return 0;

    const int64_t standard_us =
        line->baud > 19200 ? MODBUS_FAST_SILENCE_US : line_wire_us(line, MODBUS_SILENCE_CHARACTERS);
    return MAX(standard_us, line_wire_us(line, sensor->personality->silence_characters));
}

static bool is_at(const struct sensor *sensor, int address)
{
    return address == ADDRESS_ANY || sensor_get(sensor, SETTING_ADDRESS) == address;
}

static bool is_in_tune(const struct line *line, const struct sensor *sensor)
{
    return !line->baud || sensor_get(sensor, SETTING_BAUD) == line->baud;
}

/* An address that is nobody's: a late reply under a real neighbour's could fool any host. */
static uint8_t stranger(const struct line *line)
{
    bool taken[UINT8_MAX + 1] = {false};
    uint8_t address = 247;

    for (const struct sensor *sensor = line->sensors; sensor; sensor = sensor->next)
        taken[(uint8_t)sensor_get(sensor, SETTING_ADDRESS)] = true;
    while (address > 1 && taken[address])
        address--;
    return address;
}

static void record(const struct line *line, const struct sensor *sensor,
                   const struct strikes *strikes)
{
    if (!line->stage->record || !sensor->sent)
        return;

    json_t *raw = json_object(), *faults = json_array();
    for (size_t i = 0; i < sensor->source_count; i++)
        if (sensor->sent >> i & 1)
            json_object_set_new(raw, sensor->sources[i].spec.name, sensor_output_json(sensor, i));
    for (enum fault_kind kind = 0; kind < FAULT_REQUEST_KINDS; kind++)
        if (strikes->by_kind[kind])
            json_array_append_new(faults, json_string(fault_name(kind)));

    const json_int_t utc_us = clock_now_us() + clock_offset_us();
    AUTO_JSON json_t *entry =
        json_pack("{sI sI ss sI so so}", "ts_ms", utc_us / US_PER_MS, "ts_us", utc_us, "device",
                  sensor->name, "poll", (json_int_t)sensor->polls, "raw", raw, "faults", faults);
    AUTO_FREE char *text = entry ? json_to_line(entry) : NULL;
    if (text)
        fprintf(line->stage->record, "%s\n", text);
}

/* `ready_us` is when the instrument could start to send. */
static void send_reply(struct line *line, const struct connection *to, struct sensor *sensor,
                       const struct strikes *strikes, struct frame *reply, int64_t ready_us)
{
    const struct fault *pause = strikes->by_kind[FAULT_PAUSE];

    if (reply->size == 0 || sensor->spent)
        return;
    record(line, sensor, strikes);
    if (strikes->by_kind[FAULT_DROP])
        return;

    const bool disguised = strikes->by_kind[FAULT_FOREIGN] || strikes->by_kind[FAULT_WRONG_SLAVE];
    strikes_spoil(strikes, line->dialect, line->stage->responder, disguised ? stranger(line) : 0,
                  reply);

    const size_t head = pause ? reply->size / 2 : 0;
    int64_t at_us =
        MAX(ready_us + strikes_delay_us(strikes), sensor->busy_until_us + silence_us(line, sensor));
    if (head) {
        wire_delay_post(line, to, reply->bytes, head, at_us + line_wire_us(line, (double)head));
        at_us += pause->delay_ms * US_PER_MS;
    }
    sensor->busy_until_us = at_us + line_wire_us(line, (double)reply->size);
    wire_delay_post(line, to, reply->bytes + head, reply->size - head, sensor->busy_until_us);

    sensor->replies++;
    line->busy_us += line_wire_us(line, (double)reply->size) + silence_us(line, sensor);
}

static void make_reply(struct line *line, struct sensor *sensor, const struct request *request,
                       const struct strikes *strikes, struct frame *reply)
{
    const struct fault *refusal =
        strikes->by_kind[FAULT_REFUSE] ?: strikes->by_kind[FAULT_EXCEPTION];

    if (refusal && line->dialect->refuse) {
        line->dialect->refuse(line->stage->responder, request, refusal->code, reply);
    } else if (strikes->by_kind[FAULT_FORGET]) {
        const struct sensor_memory before = sensor->memory;
        line->dialect->answer(line->stage->responder, sensor, request, reply);
        sensor->memory = before;
    } else {
        line->dialect->answer(line->stage->responder, sensor, request, reply);
    }
}

static void ask_sensor(struct connection *connection, struct sensor *sensor,
                       const struct request *request)
{
    struct line *line = connection->line;
    const struct strikes strikes = faults_draw(&line->stage->faults, line, sensor, request);
    const int64_t ready_us = line->request_end_us + silence_us(line, sensor) +
                             sensor_get(sensor, SETTING_THINK_MS) * US_PER_MS;
    struct frame reply = {.size = 0};

    sensor->requests++;
    line->busy_us += silence_us(line, sensor);
    if (strikes.by_kind[FAULT_DEAD] || strikes.by_kind[FAULT_IGNORE])
        return;

    sensor->sent = 0;
    make_reply(line, sensor, request, &strikes, &reply);

    /* A serial line knows nothing of sockets: its late reply reaches whoever is connected then. */
    send_reply(line, line->baud ? NULL : connection, sensor, &strikes, &reply, ready_us);
}

static void dispatch(struct connection *connection, const struct request *request)
{
    struct line *line = connection->line;
    const int64_t kept_us =
        line->reply_end_us ? MAX(connection->heard_us - line->reply_end_us, 0) : INT64_MAX;

    line->requests++;
    line->reply_end_us = 0;
    line->shortest_silence_us = MIN(line->shortest_silence_us, kept_us);
    for (struct sensor *sensor = line->sensors; sensor; sensor = sensor->next) {
        if ((request->broadcast || is_at(sensor, request->address)) && is_in_tune(line, sensor)) {
            sensor->shortest_silence_us = MIN(sensor->shortest_silence_us, kept_us);
            ask_sensor(connection, sensor, request);
        }
    }
}

static void dispatch_input(struct connection *connection)
{
    struct line *line = connection->line;
    struct frame *input = &connection->input;

    while (input->size > 0) {
        struct request request = {.bytes = input->bytes, .size = input->size};
        const enum parse_result result = line->dialect->parse(line->stage->responder, &request);

        if (result == PARSE_INCOMPLETE)
            return;
        if (result == PARSE_REQUEST)
            dispatch(connection, &request);
        input->size -= request.size;
        memmove(input->bytes, input->bytes + request.size, input->size);
    }
}

void exchange_hear(struct connection *connection, const uint8_t *bytes, size_t size)
{
    struct line *line = connection->line;
    const int64_t now_us = clock_now_us();

    if (connection->stalled || now_us < connection->opened_us + line->deaf_ms * US_PER_MS) {
        line->unheard_bytes += size;
        return;
    }
    if (line->baud && now_us > connection->heard_us + PARTIAL_REQUEST_LASTS_US)
        connection->input.size = 0;
    connection->heard_us = now_us;

    if (line->link_path[0])
        line->baud = pty_baud(line);
    line->request_end_us = MAX(line->request_end_us, now_us) + line_wire_us(line, (double)size);
    line->busy_us += line_wire_us(line, (double)size);
    if (line->echo) {
        const int64_t reply_end_us = line->reply_end_us;
        wire_delay_post(line, connection, bytes, size, line->request_end_us);
        line->reply_end_us = reply_end_us;
    }

    frame_append(&connection->input, bytes, size);
    dispatch_input(connection);
    exchange_update_stream(line);
}

static int on_stream_due(sd_event_source *timer, uint64_t at_us, void *context)
{
    struct line *line = context;
    struct sensor *sensor = line->sensors;
    const int64_t now_us = clock_now_us();
    const struct request unasked = {.address = ADDRESS_ANY};
    const struct strikes strikes = faults_draw(&line->stage->faults, line, sensor, &unasked);
    struct frame frame = {.size = 0};

    (void)timer;
    if (line->link_path[0] && line->plugged)
        line->baud = pty_baud(line);
    if (!strikes.by_kind[FAULT_DEAD] && is_in_tune(line, sensor)) {
        sensor->sent = 0;
        line->dialect->stream(sensor, &frame);
        send_reply(line, NULL, sensor, &strikes, &frame, now_us);
    }

    /* No burst after a hold-up, and no more frames than the wire can carry. */
    const int64_t period_us =
        MAX(line->stream_period_ms * US_PER_MS, line_wire_us(line, (double)frame.size));
    const int64_t next_us = (int64_t)at_us + period_us;
    line_set_timer(line, &line->stream_timer, next_us > now_us ? next_us : now_us + period_us,
                   on_stream_due);
    return 0;
}

void exchange_update_stream(struct line *line)
{
    const int64_t period_ms =
        line->dialect->stream_period_ms ? line->dialect->stream_period_ms(line->sensors) : 0;

    if (period_ms == line->stream_period_ms)
        return;
    line->stream_period_ms = period_ms;
    if (period_ms)
        line_set_timer(line, &line->stream_timer, clock_now_us() + period_ms * US_PER_MS,
                       on_stream_due);
    else
        sd_event_source_set_enabled(line->stream_timer, SD_EVENT_OFF);
}
