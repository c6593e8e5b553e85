/* What `resume` shares with `pause`. An `until_ms` of 0 means that the device is not paused. */
#pragma once

#include "commands/handler/call.h"

int pause_find_device(const struct call *call, const struct device **device, struct error *err);

/* Fills in the reply. */
int pause_describe(struct call *call, const struct device *device, int64_t until_ms,
                   const char *message, struct error *err);

/* Writes the pause and its event, and fills in the reply. */
int pause_record(struct db *db, struct call *call, const struct device *device, int64_t until_ms,
                 struct error *err);

/* The commands' after_log. */
void pause_tell_poller(struct service *service, struct call *call);

int pause_print(const json_t *reply, struct error *err);
