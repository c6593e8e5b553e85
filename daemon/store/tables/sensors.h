/* Notices when the configuration says that a device is another sensor, or takes that back. */
#pragma once

#include "model/site.h"
#include "store/db.h"

/* Call it after the last poll under the old configuration and before the first of `device`. `site`
 * is the newest configuration. Returns 1 if the device's movement may have changed. */
int sensors_record(struct db *db, const struct device *device, const struct site *site,
                   struct error *err);

/* Lists the channels whose newest replacement has left a recent edit to the new sensor, as
 * calc/sensor_history.h describes. `names` is left empty if there are none. */
int sensors_list_passed_edits(struct db *db, const struct device *device, char *names, size_t size,
                              struct error *err);

/* Gives such an edit to the old sensor too. Follow it with segments_update(). */
int sensors_keep_edits(struct db *db, struct channel_ref target, struct error *err);
