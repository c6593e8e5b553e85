/* A change of setting: change.c writes it, move.c follows an instrument to a new address or speed,
 * and outcome.c tells the operator and the log how it went. */
#pragma once

#include "commands/handler/target.h"

/* The members of a struct command that writes to an instrument. */
#define COMMAND_WRITES_TO_INSTRUMENT .privileged = true, .finish_unattended = true, .records = true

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

/* Starts or continues a change. `call->state` begins with a struct change. */
int change_step(const struct bus_access *access, struct call *call, const char *name,
                const char *value, struct error *err);

/* The same, with the request's "value". */
int change_step_as_requested(const struct bus_access *access, struct call *call, const char *name,
                             struct error *err);

/* The after_bus of a change. */
void change_end(const struct bus_access *access, struct call *call);

enum change_outcome {
    OUTCOME_VERIFIED,     /* read back, or heard at the new address or speed */
    OUTCOME_ACKNOWLEDGED, /* and the instrument offers nothing more */
    OUTCOME_UNCHANGED,    /* refused, or read back as it was */
    OUTCOME_UNKNOWN,
};

/* Records the event and fills in the reply. The last two outcomes are failures, whose reason is in
 * `err` on entry. */
int change_conclude(struct call *call, enum change_outcome outcome, struct error *err);

/* Fills in the reply for a setting that needs no write. */
void change_skip(struct call *call);

/* Whether it gives the instrument another address or speed. */
bool change_is_move(const struct change *change);

/* Refuses an address that the configuration has, without the port. */
int move_check(const struct bus_access *access, const struct change *change, struct error *err);

/* Refuses one at which anything answers. */
int move_probe(const struct bus_access *access, const struct change *change, struct error *err);

/* After the write: looks for the instrument where it should now be. Returns 1 to try again. */
int move_seek(const struct bus_access *access, struct call *call, struct error *err);

/* The speed that a change of `baud` asks for. */
uint32_t move_baud(const struct change *change);
