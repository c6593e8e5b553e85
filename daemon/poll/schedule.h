/* Decides what a bus does next. Pure: it reads no clock and touches no port.
 *
 * A device has a slot at each multiple of its interval in UTC, and a slot lasts until the next one.
 * Healthy devices go first, the earliest end of slot leading, which is also fair when the bus
 * cannot keep up. Offline ones get the time that is left. Devices that an alarm has hurried may
 * fill the bus, so the others then go early enough in their slots to miss none. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "base/clock.h"

#define NEVER_US INT64_MAX

/* An offline device with a long interval is looked for this often between its slots. */
#define OFFLINE_CHECK_US (20 * US_PER_S)

enum poll_state {
    POLL_ACTIVE,
    POLL_OFFLINE,
    POLL_PAUSED,
};

struct timetable {
    enum poll_state poll_state;
    int64_t interval_ms;   /* in force */
    bool hurried;          /* that is an open alarm's, and shorter than its own */
    int64_t due_ms;        /* its first slot that is not accounted for */
    int64_t not_before_us; /* it must be left alone until then */
    int64_t check_us;      /* when to read it between slots, only to learn its state */
    unsigned attempts;     /* that failed in this slot */
    unsigned failures;     /* polls and checks, in a row */
    int64_t tried_us;      /* when its last attempt ended */
    int64_t cost_us;       /* and how long that took */
};

struct schedule {
    struct timetable *devices;
    size_t count;
    int64_t offset_us; /* UTC less the monotonic clock */
    int64_t forced_us; /* when an offline device last took time that was not spare */
};

enum turn_kind {
    TURN_REST,  /* until until_us */
    TURN_POLL,  /* the device, for its current slot */
    TURN_CHECK, /* the device, logging nothing */
    TURN_SKIP,  /* the device's slots up to and with its current one */
};

struct turn {
    enum turn_kind kind;
    size_t index;
    bool spare;  /* no healthy device is waiting */
    bool forced; /* a probe that may delay one */
    int64_t until_us;
};

struct turn schedule_next(const struct schedule *schedule, int64_t now_us);

/* The first slot at or after that instant. */
int64_t schedule_first_slot_ms(int64_t interval_ms, int64_t utc_ms);

/* How many of the device's slots have ended without being accounted for. */
int64_t schedule_slots_passed(const struct schedule *schedule, const struct timetable *device,
                              int64_t now_us);

/* Goes on at another interval, and returns the instant from which that is in force. Account for the
 * slots that have passed first. A slot that has begun gives way to the new interval's. */
int64_t schedule_set_interval(const struct schedule *schedule, struct timetable *device,
                              int64_t interval_ms, int64_t now_us);

/* Follows a step of the clock, with no poll to catch up and none repeated at once. */
void schedule_step(struct schedule *schedule, int64_t offset_us, int64_t now_us);
