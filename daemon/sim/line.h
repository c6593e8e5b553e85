/* A simulated bus: its instruments, the port that hosts open, and the bytes in flight. */
#pragma once

#include <limits.h>
#include <systemd/sd-event.h>

#include "sim/fault.h"

#define LINE_MAX_SENSORS 512
#define LINE_MAX_CONNECTIONS 32 /* more are closed at once */
#define LINE_MAX_PARCELS 256    /* frames waiting for their time; more are lost */

/* What all the lines of one simulation share. */
struct stage {
    sd_event *event;
    struct responder *responder;
    struct world world;
    struct faults faults;
    bool wire_time;
    FILE *record; /* may be NULL */
};

/* An accepted socket, or the master of the line's pty. */
struct connection {
    struct connection *next;
    struct line *line;
    int fd;
    sd_event_source *source;
    bool stalled;
    int64_t opened_us, heard_us;
    struct frame input; /* the start of a request */
};

struct delayed_bytes;

struct line {
    struct stage *stage;
    const struct bus *bus;
    const struct dialect *dialect;
    struct sensor *sensors;
    size_t sensor_count;

    /* The port: a link to a pty, or else a loopback address. */
    char link_path[PATH_MAX];
    char host[64];
    uint16_t tcp_port;
    bool plugged;
    int slave_fd;            /* held open, so that the pty outlives each host */
    unsigned pty_hosts;      /* that have it open */
    sd_event_source *porter; /* accepts sockets, or watches the pty being opened */
    struct connection *connections;

    /* Its faults. */
    bool echo, one_connection;
    int64_t close_idle_ms, deaf_ms;

    uint32_t baud;
    int64_t request_end_us; /* when the last byte heard would have left a real wire */
    int64_t reply_end_us;   /* when the last reply was delivered; 0 once a request has followed */
    struct delayed_bytes *parcels;
    size_t parcel_count;
    sd_event_source *parcel_timer, *stream_timer, *idle_timer;
    int64_t stream_period_ms;

    uint64_t requests, opens, unheard_bytes;
    int64_t busy_us, shortest_silence_us;
};

/* line.c */

/* Starts unplugged, with the bus's instruments. The caller then fills in the port. */
int line_new(struct stage *stage, const struct bus *bus, struct line **line, struct error *err);
void line_free(struct line *line);
int line_add_sensor(struct line *line, const struct device *device, struct sensor **sensor,
                    struct error *err);

/* Starts or ends one of the kinds of fault that are a line's. */
void line_set_fault(struct line *line, enum fault_kind kind, bool on, int64_t delay_ms);

/* How long that many characters take; 0 if the line takes no time. */
int64_t line_wire_us(const struct line *line, double characters);

/* Sets a timer of the line, creating it at first. It fires once, as close to then as it can. */
void line_set_timer(struct line *line, sd_event_source **timer, int64_t at_us,
                    sd_event_time_handler_t handler);

/* port.c. Each does nothing if the line is so already. A TCP port of 0 is replaced by a free one.
 */

int line_plug(struct line *line, struct error *err);
void line_unplug(struct line *line);

/* Closes the connections that have been idle too long, now and from now on. */
void line_close_idle(struct line *line);

/* Takes over the descriptor, even when it fails. */
int line_add_connection(struct line *line, int fd, struct error *err);

/* pty.c */

int pty_plug(struct line *line, struct error *err);
void pty_unplug(struct line *line);

/* The speed that the host has set. */
uint32_t pty_baud(const struct line *line);

/* Empties the host's input if it has closed the port, as a real port's would be. */
void pty_discard_unheard(const struct line *line);

/* Whether a link could be made there: outside /dev, and in place of nothing but a dead one. */
bool pty_may_link(const char *path);
void pty_remove_dead_link(const char *path);

/* outbox.c */

/* Delivers the bytes at that instant: to that connection if it is still open, or for NULL to the
 * one that spoke last. */
void wire_delay_post(struct line *line, const struct connection *to, const uint8_t *bytes,
                     size_t size, int64_t due_us);

/* Drops what waits for that connection, or for NULL all. */
void wire_delay_cancel(struct line *line, const struct connection *to);

/* exchange.c */

/* Answers each request that these bytes complete. */
void exchange_hear(struct connection *connection, const uint8_t *bytes, size_t size);

/* Starts, stops or retimes the line's stream, after anything that may have changed a setting. */
void exchange_update_stream(struct line *line);
