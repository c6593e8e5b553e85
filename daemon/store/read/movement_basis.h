/* Loads all that a channel's movement rests on. */
#pragma once

#include "calc/segments.h"
#include "store/read/points.h"

/* `facts` starts zeroed, and is the caller's to free even on failure. */
int movement_basis_read(struct db *db, struct channel_name name, struct movement_basis *basis,
                        struct error *err);
