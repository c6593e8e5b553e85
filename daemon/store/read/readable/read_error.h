/* SQLite reports a read that the card refuses as damage, though the next read may succeed. */
#pragma once

#include "store/db.h"

/* How long a read error must last to count as damage. */
#define READ_ERROR_PATIENCE_MS 5000

/* Whether this connection has met one. */
bool read_error_was_met(struct db *db);

/* Gives -EBADMSG in place of an -EUCLEAN that a read error caused. `db` may be NULL. */
int read_error_tell_apart(struct db *db, int code, struct error *err);

/* Fails with -EIO if not even the file's header can be read. Then it is the card that has gone, and
 * nothing is known of any page. */
int read_error_check_card(struct db *db, struct error *err);
