/* What can be wrong with the place where a site keeps its files. Each function returns whether it
 * finds that trouble, and then puts the cause and the fix in `why`. They only look. */
#pragma once

#include <limits.h>
#include <stdbool.h>

#include "base/error.h"
#include "model/site.h"

struct folder {
    char path[PATH_MAX];
};

/* The folder that holds a file, past any symbolic links. Neither need exist. */
struct folder folder_of(const char *file);

/* Whether this process was started by a unit such as the shipped ones, and so is in a sandbox. */
bool location_in_service(void);

/* It belongs on a disk that /etc/fstab or a mount unit names, and that is not mounted. */
bool location_is_unmounted(const struct folder *folder, struct error *why);

/* The sandbox of the service, `plumbd` or `plumb-forward`, keeps it from writing there. */
bool location_is_outside_sandbox(const struct folder *folder, const char *service,
                                 struct error *why);

/* The database can be written, but a stop of the service or a power cut deletes it. */
bool location_is_volatile(const struct site *site, bool for_service, struct error *why);

/* Any of these, or a folder that is not the service's: all that a start of the services would meet.
 */
bool location_is_unfit(const struct site *site, struct error *why);
