/* One device of a configuration on a real pty or loopback socket, with a thread at the far end that
 * answers as the test says. */
#pragma once

#include <pthread.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "drivers/driver.h"
#include "link/master.h"

struct frame {
    size_t size;
    uint8_t bytes[2048];
};

/* From text such as "64 03 00 00". The word `crc` adds the checksum of all that is before it. */
struct frame frame_parse(const char *hex);
void frame_add_word(struct frame *frame, uint16_t word);
void frame_add_crc(struct frame *frame);
uint16_t frame_word(const struct frame *frame, size_t offset);

/* Each turn is a request and its reply. A list ends with a NULL request. On TCP both begin at the
 * unit's address. Any other request gets exception 2. */
struct turn {
    const char *request, *reply;
};

struct rig {
    /* Set before rig_start(). */
    bool tcp;
    const char *device;   /* the keys of the device */
    const char *bus_keys; /* optional, each after a comma */
    const char *models;   /* optional: the value of `models` */
    const struct turn *script;
    void (*answer)(struct rig *rig, const struct frame *request, struct frame *reply); /* or this */
    void *context;

    const struct site *site;
    struct wire *wire;
    struct instrument *instrument;
    struct poll_result result;
    struct error err;

    int far_fd; /* the pty's master, or the listening socket */
    struct waiter *stop;
    pthread_t thread;
};

/* Leaves the port open. */
void rig_start(struct rig *rig);
void rig_stop(struct rig *rig);

/* Polls into rig->result and rig->err. */
int rig_poll(struct rig *rig, bool slow);

/* The last poll's reading, and its value in the channel's unit. */
const struct reading *rig_reading(const struct rig *rig, const char *channel);
double rig_value(const struct rig *rig, const char *channel);

/* One bare transaction. */
int rig_exchange(struct rig *rig, struct query query, uint16_t *registers);

/* A seeded generator (splitmix64). */
uint64_t rig_random(uint64_t *state);

#define assert_contains(text, part)                                                                \
    do {                                                                                           \
        if (!strstr(text, part))                                                                   \
            fail_msg("\"%s\" lacks \"%s\"", text, part);                                           \
    } while (0)
