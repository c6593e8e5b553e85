/* The parts of a change of setting: set.c writes it, move.c follows an instrument to a new address
 * or speed, and outcome.c tells the operator and the log how it went. */
#pragma once

#include "commands/bus_commands.h"

/* Starts or continues a change. `call->state` begins with a struct change. */
int change_step(const struct bus_access *access, struct call *call, const char *name,
                const char *value, struct error *err);

enum outcome {
    OUTCOME_VERIFIED,     /* read back, or heard at the new address or speed */
    OUTCOME_ACKNOWLEDGED, /* and the instrument offers nothing more */
    OUTCOME_UNCHANGED,    /* refused, or read back as it was */
    OUTCOME_UNKNOWN,
};

/* Records the event and fills in the reply. The last two outcomes are failures, whose reason is in
 * `err` on entry. */
int change_conclude(struct call *call, enum outcome outcome, struct error *err);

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
