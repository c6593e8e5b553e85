/* The commands of the control socket. Those that need only the log or a bus also run inside
 * plumbctl while the daemon is stopped, through command_run_offline(). */
#pragma once

#include <stdbool.h>
#include <sys/types.h>

#include "base/json.h"
#include "model/event.h"
#include "model/site.h"
#include "poll/poller.h"
#include "store/db.h"

struct service;

/* One request being served. Its handler has it to itself, on whichever thread it runs. */
struct call {
    const struct site *site;
    const json_t *request;
    const char *who;          /* the peer's user, for the record */
    json_t *reply;            /* the handler adds members; `ok` is added for it */
    bool offline;             /* there is no daemon, so nothing else is polling */
    struct event_sink events; /* the transaction's; on a bus, in order with its readings */

    /* The rest is for commands on a bus. */
    void *state;       /* state_size zeroed bytes, kept from step to step */
    int64_t resume_us; /* set it to delay the next step */
    /* Sends a line ahead of the reply, as {"progress": ITEM}, taking the reference. Never waits. */
    void (*progress)(struct call *call, json_t *item);
};

/* Exactly one of on_service, on_log and on_bus is set. A list ends with a NULL name. */
struct command {
    const char *name;
    bool privileged;        /* it changes something or uses the wire, so not for readers */
    bool finish_unattended; /* on a bus: its steps go on if the client leaves */
    bool records; /* on a bus: it emits events, so with no daemon it needs a writable log */

    /* On the main thread. It must be quick. */
    int (*on_service)(struct service *service, struct call *call, struct error *err);

    /* On the writer's thread, in a transaction; the reply follows the commit. */
    int (*on_log)(struct db *db, struct call *call, struct error *err);
    /* If set, follows that commit on the daemon's main thread. */
    void (*after_log)(struct service *service, struct call *call);

    /* On the thread of the bus that the request names by "bus" or "device", between polls.
     * Returns 1 to be called again. */
    int (*on_bus)(const struct bus_access *access, struct call *call, struct error *err);
    /* If set, always follows the last step, even when the client has left or the bus stops. */
    void (*after_bus)(const struct bus_access *access, struct call *call);
    size_t state_size;
};

extern const struct command service_commands[];
extern const struct command commission_commands[];
extern const struct command movement_commands[];

/* The command that a request names. */
int command_find(const json_t *request, const struct command **command, struct error *err);

/* The bus that a request names by "bus" or "device". */
int command_find_bus(const struct site *site, const json_t *request, const struct bus **bus,
                     struct error *err);

struct who {
    char text[160];
};

/* The user's name, and the person behind it if the request has an "operator": `alice as root`. */
struct who command_who(uid_t uid, const json_t *request);

/* Serves a request with no daemon, on the log or the port directly. `progress` may be NULL.
 * -EHOSTDOWN means that the command needs the daemon. */
int command_run_offline(const struct site *site, const json_t *request,
                        void (*progress)(void *context, const json_t *item), void *context,
                        json_t **reply, struct error *err);
