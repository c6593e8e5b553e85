/* What the parts of the SOLAR-2's LD and NMEA driver share. The sensor is alone on its line, and
 * may have been left polled, streaming or in NMEA mode: the driver listens whenever it is not
 * asking, and works with what it finds. */
#pragma once

#include "base/clock.h"
#include "drivers/driver.h"
#include "drivers/line/ld_frame.h"
#include "drivers/line/line_exchange.h"
#include "drivers/setting.h"

#define LD_FACTORY_PERIOD_US US_PER_S
#define LD_LONGEST_PERIOD_US (10 * US_PER_S)

/* An instrument's state. Zeroing it forgets everything. */
struct ld_state {
    uint64_t opens;      /* the opening of the port that this is about */
    int64_t since_us;    /* when it was last forgotten */
    int64_t listened_us; /* when input was last taken */
    int64_t answered_us; /* when it last gave a frame on request; 0 if never */
    struct ld_lines lines;
    struct ld_lines garbled; /* the last bytes that were no frame, since the last frame */

    /* A late reply in ASCII looks just like a frame of a stream. */
    unsigned owed;         /* requests for angles that went unanswered */
    unsigned strays;       /* frames that were put down to those */
    int64_t mute_until_us; /* nothing is asked before this, to tell the two apart */

    int64_t heard_us;      /* a stream's last frame */
    int64_t period_us;     /* the longest between two frames; 0 before the second */
    int64_t taken_ms;      /* the time of the last frame that a poll was given */
    struct ld_frame frame; /* the last one, streamed or asked for */

    bool asked;     /* something has been sent */
    bool backlog;   /* input has piled up, so nobody knows when it came */
    bool streaming; /* in either form */
    bool timely;    /* the last frame came at heard_us, and not some time before */
    bool fresh;     /* it is streamed and timely, and no poll has had it */
};

/* Forgets the sensor's mode, after a command that changes it. */
void ld_forget(struct instrument *instrument);

/* Takes the input that is waiting, and notices a reopened port or a stream that has stopped. */
int ld_catch_up(struct instrument *instrument, struct error *err);

/* Listens until there is a fresh frame, and returns 1, or until until_us, and returns 0. */
int ld_listen(struct instrument *instrument, int64_t until_us, struct error *err);

/* Draws conclusions from bytes whose time is not known. */
void ld_overhear(struct instrument *instrument, const uint8_t *bytes, size_t size);

/* When a stream that has sent nothing more has stopped. */
int64_t ld_stream_deadline_us(const struct instrument *instrument);

int ld_idle(struct instrument *instrument, int64_t until_us);

/* Sends a command with this exchange, whose request and scope it fills in. */
int ld_ask(struct instrument *instrument, const char *command, struct line_exchange *exchange,
           struct error *err);

/* Leaves a recent frame in the state, asked for or streamed. */
int ld_make_contact(struct instrument *instrument, struct error *err);

extern const struct commissioning ld_commissioning;
