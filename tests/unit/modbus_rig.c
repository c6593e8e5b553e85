#include "modbus_rig.h"

#include <arpa/inet.h>
#include <fcntl.h>
#include <poll.h>
#include <string.h>

#include "base/thread.h"
#include "calc/calibration.h"
#include "config/reader.h"
#include "link/waiter.h"

uint64_t rig_random(uint64_t *state)
{
    uint64_t z = *state += UINT64_C(0x9E3779B97F4A7C15);
    z = (z ^ z >> 30) * UINT64_C(0xBF58476D1CE4E5B9);
    z = (z ^ z >> 27) * UINT64_C(0x94D049BB133111EB);
    return z ^ z >> 31;
}

void frame_add_word(struct frame *frame, uint16_t word)
{
    frame->bytes[frame->size++] = (uint8_t)(word >> 8);
    frame->bytes[frame->size++] = (uint8_t)word;
}

uint16_t frame_word(const struct frame *frame, size_t offset)
{
    return (uint16_t)(frame->bytes[offset] << 8 | frame->bytes[offset + 1]);
}

/* From the standard's definition, so that libmodbus does not mark its own work. */
void frame_add_crc(struct frame *frame)
{
    unsigned crc = 0xFFFF;
    for (size_t i = 0; i < frame->size; i++) {
        crc ^= frame->bytes[i];
        for (int bit = 0; bit < 8; bit++)
            crc = crc & 1 ? crc >> 1 ^ 0xA001 : crc >> 1;
    }
    frame_add_word(frame, (uint16_t)(crc << 8 | crc >> 8));
}

struct frame frame_parse(const char *hex)
{
    struct frame frame = {0};
    while (*(hex += strspn(hex, " "))) {
        if (strncmp(hex, "crc", 3) == 0)
            frame_add_crc(&frame);
        else
            frame.bytes[frame.size++] = (uint8_t)strtoul(hex, NULL, 16);
        hex += strcspn(hex, " ");
    }
    return frame;
}

static void follow_script(const struct rig *rig, const struct frame *whole, struct frame *reply)
{
    size_t skip = rig->tcp ? MBAP_SIZE : 0;
    const uint8_t *request = whole->bytes + skip;
    struct frame body = {3, {request[0], request[1] | 0x80, 2}};
    if (!rig->tcp)
        frame_add_crc(&body);
    for (const struct turn *turn = rig->script; turn->request; turn++) {
        struct frame expected = frame_parse(turn->request);
        if (expected.size == whole->size - skip &&
            memcmp(expected.bytes, request, expected.size) == 0)
            body = frame_parse(turn->reply);
    }
    if (rig->tcp && body.size > 0) {
        frame_add_word(reply, frame_word(whole, 0));
        frame_add_word(reply, 0);
        frame_add_word(reply, (uint16_t)body.size);
    }
    memcpy(reply->bytes + reply->size, body.bytes, body.size);
    reply->size += body.size;
}

static size_t request_size(const struct rig *rig, const struct frame *so_far)
{
    if (so_far->size < 6)
        return 6;
    if (rig->tcp)
        return MBAP_SIZE + (size_t)frame_word(so_far, 4);
    if (so_far->bytes[1] == FUNCTION_WRITE_MANY)
        return 9 + 2 * (size_t)frame_word(so_far, 4);
    return so_far->bytes[1] == FUNCTION_VENDOR ? 6 : 8;
}

static void converse(struct rig *rig, int fd)
{
    struct frame request = {0};
    while (waiter_wait(rig->stop, fd, POLLIN, INT64_MAX) > 0) {
        size_t wanted = request_size(rig, &request) - request.size;
        ssize_t size = read(fd, request.bytes + request.size, wanted);
        if (size <= 0)
            return;
        request.size += (size_t)size;
        if (request.size < request_size(rig, &request))
            continue;

        struct frame reply = {0};
        if (rig->answer)
            rig->answer(rig, &request, &reply);
        else
            follow_script(rig, &request, &reply);
        if (write(fd, reply.bytes, reply.size) < 0)
            return;
        request.size = 0;
    }
}

static void *serve(void *argument)
{
    struct rig *rig = argument;
    if (!rig->tcp)
        converse(rig, rig->far_fd);
    while (rig->tcp && waiter_wait(rig->stop, rig->far_fd, POLLIN, INT64_MAX) > 0) {
        AUTO_CLOSE int fd = accept(rig->far_fd, NULL, NULL);
        converse(rig, fd);
    }
    return NULL;
}

static void open_far_end(struct rig *rig, char *key, size_t size)
{
    if (rig->tcp) {
        struct sockaddr_in address = {AF_INET, .sin_addr = {htonl(INADDR_LOOPBACK)}};
        socklen_t length = sizeof(address);
        rig->far_fd = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
        assert_int_equal(bind(rig->far_fd, (struct sockaddr *)&address, length), 0);
        assert_int_equal(listen(rig->far_fd, 8), 0);
        assert_int_equal(getsockname(rig->far_fd, (struct sockaddr *)&address, &length), 0);
        snprintf(key, size, "tcp: '127.0.0.1:%u'", ntohs(address.sin_port));
    } else {
        rig->far_fd = posix_openpt(O_RDWR | O_NOCTTY | O_CLOEXEC);
        assert_int_equal(unlockpt(rig->far_fd), 0);
        snprintf(key, size, "serial: %s", ptsname(rig->far_fd));
    }
}

void rig_start(struct rig *rig)
{
    char port[64], text[4096];
    open_far_end(rig, port, sizeof(port));
    /* Unless the test sets a timeout, a loaded machine never reaches it. */
    int size =
        snprintf(text, sizeof(text),
                 "{%s%s%s buses: [{name: bus, %s, timeout: 30s%s,"
                 " devices: [{name: unit, %s}]}]}",
                 rig->models ? "models: " : "", rig->models ? rig->models : "",
                 rig->models ? "," : "", port, rig->bus_keys ? rig->bus_keys : "", rig->device);
    assert_int_equal(site_parse("/rig.yaml", text, (size_t)size, drivers_models(),
                                &site_findings_logged, &rig->site),
                     0);

    const struct bus *bus = &rig->site->buses[0];
    assert_int_equal(wire_new(bus, &rig->wire, &rig->err), 0);
    assert_int_equal(instrument_new(rig->wire, bus->devices, &rig->instrument, &rig->err), 0);
    assert_int_equal(port_open(rig->wire->port, &rig->err), 0);

    rig->stop = malloc(sizeof(*rig->stop));
    assert_int_equal(waiter_init(rig->stop, &rig->err), 0);
    assert_int_equal(thread_start(&rig->thread, "far-end", serve, rig, &rig->err), 0);
}

void rig_stop(struct rig *rig)
{
    waiter_cancel(rig->stop);
    pthread_join(rig->thread, NULL);
    waiter_destroy(rig->stop);
    free(rig->stop);
    instrument_free(rig->instrument);
    wire_free(rig->wire);
    site_unref(rig->site);
    close(rig->far_fd);
}

int rig_poll(struct rig *rig, bool slow)
{
    return instrument_poll(rig->instrument, slow, &rig->result, &rig->err);
}

const struct reading *rig_reading(const struct rig *rig, const char *channel)
{
    const struct device *device = rig->instrument->device;
    const struct channel *found = device_channel(device, channel);
    assert_non_null(found);
    return &rig->result.sample.readings[found - device->channels];
}

double rig_value(const struct rig *rig, const char *channel)
{
    const struct reading *reading = rig_reading(rig, channel);
    return calibration_apply(device_channel(rig->instrument->device, channel)->calibration,
                             reading->raw);
}

int rig_exchange(struct rig *rig, struct query query, uint16_t *registers)
{
    const struct device *device = rig->instrument->device;
    query.unit = (uint8_t)device->address;
    return master_exchange(rig->wire->master, &query, device->timeout_ms, registers, &rig->err);
}
