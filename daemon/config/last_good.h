/* A copy of the configuration that the daemon last ran, for a start at which the file is bad. */
#pragma once

#include "config/reader.h"

#define OPTION_LAST_GOOD                                                                           \
    {                                                                                              \
        "last-good", 0, "FILE", "plumbd's copy of the last good topology, to run if it is bad"     \
    }

/* Makes `copy` hold the text that the site was read from. If that fails, an older copy is removed:
 * its scales and limits are no longer the site's. */
int last_good_keep(const struct site *site, const char *copy, struct error *err);

/* site_read(), but if the file is bad or unreadable and `copy` is good, reads that in its place.
 * `fault` is then the file's first error, and otherwise empty. `copy` may be NULL. */
int last_good_read(const char *path, const char *copy, const struct model *const *models,
                   const struct site_findings *findings, const struct site **site,
                   struct error *fault);
