/* The instruments' side of each protocol: bytes to a request, and a request to a reply. */
#pragma once

#include "sim/sensor.h"

#define FRAME_MAX 512
#define ADDRESS_ANY (-1)

struct frame {
    uint8_t bytes[FRAME_MAX];
    size_t size;
};

struct request {
    const uint8_t *bytes;
    size_t size;
    int address;
    bool broadcast;
    unsigned function;     /* 0 on a protocol that has none */
    unsigned first, count; /* the registers that it touches */
};

/* libmodbus, held so that it builds frames in memory and not on a port. */
struct responder;

int responder_new(struct responder **responder, struct error *err);
void responder_free(struct responder *responder);

enum parse_result {
    PARSE_INCOMPLETE,
    PARSE_GARBAGE, /* request->size bytes are to be skipped */
    PARSE_REQUEST,
};

/* Replies start empty, and one left so means silence. Only the first two functions are required. */
struct dialect {
    /* `request` comes with all the bytes that are waiting, and is cut to the first frame. */
    enum parse_result (*parse)(struct responder *responder, struct request *request);
    void (*answer)(struct responder *responder, struct sensor *sensor,
                   const struct request *request, struct frame *reply);
    void (*refuse)(struct responder *responder, const struct request *request, unsigned code,
                   struct frame *reply);
    /* Turns a reply into a well-formed one from that address, with other values. */
    void (*disguise)(struct responder *responder, uint8_t address, struct frame *reply);
    /* How often the sensor sends unasked, or 0; and what. */
    int64_t (*stream_period_ms)(const struct sensor *sensor);
    void (*stream)(struct sensor *sensor, struct frame *frame);

    bool ends_by_silence; /* so a reply cannot start until that has passed */
    /* If not 0, only these bytes can show damage, there being no checksum over the rest. */
    size_t checked_from, checked_size;
};

extern const struct dialect modbus_rtu_dialect;
extern const struct dialect modbus_tcp_dialect;
extern const struct dialect ld_dialect; /* NMEA too: the sensor switches between them */
extern const struct dialect spectron_ascii_dialect;
extern const struct dialect spectron_9bit_dialect;

/* Both cut what does not fit. */
void frame_append(struct frame *frame, const void *bytes, size_t size);
void frame_printf(struct frame *frame, const char *format, ...) PRINTF_LIKE(2);

/* Pairs of hex digits, with or without spaces between them. */
int frame_parse_hex(const char *text, struct frame *frame, struct error *err);
