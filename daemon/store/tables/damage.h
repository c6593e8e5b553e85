/* The database's note that a damaged one was set aside. */
#pragma once

#include "store/db.h"

/* Returns 1, or 0 if there was none. */
int damage_clear(struct db *db, struct error *err);
