/* Makes a sound database in place of a damaged one. It has the same uuid and ids, every small table
 * and the newest readings, so alarms and destinations go on from where they were. salvage.h then
 * brings the other readings back. */
#pragma once

#include "store/db.h"

/* For the holder of the writer's lock, with no connection open. It writes DATABASE-rebuilt, and
 * touches no other file. `why` says what is wrong. */
int rebuild_write(const char *path, const char *why, struct error *err);

/* If there is such a file, keeps the damaged files as DATABASE.damaged-TIME, puts it in their place
 * and returns 1. After a power cut it takes up where it stopped. */
int rebuild_put_in_place(const char *path, struct error *err);

/* Inside a transaction: has the writer rebuild the database after the commit. */
int rebuild_request(struct db *db, const char *why, struct error *err);

/* A database in memory with only what DATABASE-basis holds, for the alarms to rest on while the
 * real one cannot be read. */
int rebuild_in_memory(const char *path, struct db **db, struct error *err);
