/* The copy of a real site's configuration that a dry run uses. */
#pragma once

#include "sim/sim.h"

/* Writes FOLDER/plumbd.yaml and gives its path. It names the simulator's open ports, keeps its log
 * and socket in that folder, and sends nothing off the machine. Replaces no file but an earlier
 * copy. */
int copy_write(const struct sim *sim, const char *folder, char path[PATH_MAX], struct error *err);
