/* Reads the names of devices and channels that chains and alarms refer to. */
#pragma once

#include "config/read.h"

/* False, with no further error, if the device's own entry is at fault. */
bool read_device_ref(struct reader *reader, const struct entry *entry, const char *name,
                     const struct device **device);
bool read_channel_ref(struct reader *reader, const struct entry *entry, struct channel_ref *ref);
void require_gauge_length(struct reader *reader, const struct entry *entry, struct channel_ref ref);
