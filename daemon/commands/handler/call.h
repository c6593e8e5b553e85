/* What a command's handler is given, and how it reads the request. */
#pragma once

#include <sys/types.h>

#include "base/json.h"
#include "commands/command.h"
#include "model/event.h"
#include "model/site.h"

#define NOTE_MAX_BYTES 2000

/* One request being served. Its handler has it to itself, on whichever thread it runs. */
struct call {
    const struct site *site;
    const json_t *request;
    const char *who;          /* the peer's user, for the record */
    json_t *reply;            /* the handler adds members; `ok` is added for it */
    bool offline;             /* there is no daemon, so nothing else is polling */
    struct event_sink events; /* the transaction's; on a bus, in order with its readings */

    /* The rest is for commands on a bus, and streams. */
    void *state;       /* state_size zeroed bytes, kept from step to step */
    int64_t resume_us; /* set it to delay the next step */
    /* Sends a line ahead of the reply, as {"progress": ITEM}, taking the reference. Never waits. */
    void (*progress)(struct call *call, json_t *item);
};

/* Each leaves its output alone if the member is absent or null. */
int call_text(const struct call *call, const char *key, const char **text, struct error *err);
int call_period(const struct call *call, int64_t *from_ms, int64_t *to_ms, struct error *err);

/* Fails if the member is absent or null. */
int call_required_text(const struct call *call, const char *key, const char **text,
                       struct error *err);

/* Leaves `value` alone if the member is absent. */
int call_integer(const struct call *call, const char *key, int64_t min, int64_t max, int64_t *value,
                 struct error *err);

/* The bus that the request names by "bus" or "device". */
int call_bus(const struct call *call, const struct bus **bus, struct error *err);

/* Adds an object's members to the reply. Takes the object, which is NULL if memory ran out. */
int call_reply(struct call *call, json_t *members, struct error *err);

/* Records an operator's act: `what`, who did it, and the request's note. */
int call_record(const struct call *call, struct event event, const char *what, struct error *err);

struct who {
    char text[160];
};

/* The user's name, and the person behind it if the request has an "operator": `alice as root`. */
struct who who_asks(uid_t uid, const json_t *request);
