/* The database's format: which version a file has, and how it comes to the present one. */
#pragma once

#include <stdint.h>

#include "store/db.h"

#define FORMAT_APPLICATION_ID 0x706C6D62 /* "plmb" */
#define FORMAT_VERSION INT64_C(2)

/* Gives 0 for an empty file, and -EMEDIUMTYPE for one that this release must leave alone. */
int format_read_version(struct db *db, int64_t *version, struct error *err);

/* Brings the file to the present format, if it has another. That is one transaction, so a power cut
 * leaves the old format or the new. */
int format_migrate(struct db *db, int64_t version, struct error *err);

/* Makes a reading connection see the present format, and leaves the file as it is. */
int format_imitate(struct db *db, int64_t version, struct error *err);
