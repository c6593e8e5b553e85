/* The commands that use a bus. docs/socket.md gives their requests and replies. Each step function
 * is a command's on_bus, each end function its after_bus, and each struct its state. */
#pragma once

#include "commands/handler/target.h"
#include "commands/trace/frame_meaning.h"

struct read_state {
    bool deferred;
    unsigned retries;
};

int read_step(const struct bus_access *access, struct call *call, struct error *err);

struct info_state {
    bool deferred;
    bool answered;
    size_t facts_done, settings_done;
};

int info_step(const struct bus_access *access, struct call *call, struct error *err);

/* One setting on its way to a new value. */
struct change {
    enum {
        CHANGE_UNWRITTEN,
        CHANGE_SEEKING, /* the instrument, at its new address or speed */
        CHANGE_SETTLING,
    } stage;
    bool deferred;
    struct instrument *instrument;
    struct setting setting;
    char name[SITE_MAX_NAME]; /* of the setting, with any number */
    int64_t wanted, old;
    bool old_known;
    int written; /* what write() returned, with its reason */
    struct error write_failure;
    int64_t deadline_us;
};

int set_step(const struct bus_access *access, struct call *call, struct error *err);
int tare_step(const struct bus_access *access, struct call *call, struct error *err);
void change_end(const struct bus_access *access, struct call *call);

struct action_state {
    struct change tare; /* first, as `zero` is a tare on a model that has one */
    bool deferred;
    struct instrument *instrument;
    const struct action *action;
    struct action_run run;
    const char *shown;
    bool zero_recorded, ended;
};

int action_step(const struct bus_access *access, struct call *call, struct error *err);
void action_end(const struct bus_access *access, struct call *call);

#define SCAN_MAX_SPEEDS 16

struct scan_state {
    uint32_t speeds[SCAN_MAX_SPEEDS];
    size_t speed_count;
    int addresses[256];
    size_t address_count;
    int64_t timeout_ms;
    size_t done;    /* of every address at every speed */
    bool seen[256]; /* configured addresses that have answered */
    bool doubted;   /* the last answer may have been a late one, so it is asked for again */
};

/* It needs no configuration: the bus may have no devices, and of `call` it uses no site or
 * record(). */
int scan_step(const struct bus_access *access, struct call *call, struct error *err);

struct trace_state {
    struct call *call;
    struct port_tap tap;
    struct decoder decoder;
    int64_t until_us;
    int64_t remaining; /* frames; negative for no limit */
    int64_t sent_us;   /* of the request that awaits its reply */

    /* With no daemon, it polls. */
    size_t next_device;
    int64_t round_us;

    /* On a line protocol a frame arrives in pieces. */
    bool whole_frames;
    enum port_direction direction;
    int64_t arrived_us;
    uint8_t bytes[320];
    size_t size;
};

int trace_step(const struct bus_access *access, struct call *call, struct error *err);
void trace_end(const struct bus_access *access, struct call *call);
