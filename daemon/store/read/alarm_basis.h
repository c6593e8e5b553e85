/* Reads what the alarm engine is given, from one snapshot. */
#pragma once

#include "alarm/stored.h"
#include "store/db.h"

/* `basis` is zeroed but for its site, and is the caller's to free even on failure. `whole` asks for
 * basis->alarms too. Call it outside any transaction. */
int alarm_basis_read(struct db *db, struct alarm_basis *basis, bool whole, struct error *err);

/* That read passes over damaged readings. This says, to any thread, whether it has met some that
 * are not on record since the last call. */
bool alarm_basis_met_damage(void);
