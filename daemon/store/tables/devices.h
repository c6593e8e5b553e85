/* Keeps the log's list of devices in step with the configuration. */
#pragma once

#include "model/site.h"
#include "store/db.h"
#include "store/write/series.h"

/* Adds the site's new devices, and marks those that have left it. */
int devices_record(struct db *db, const struct site *site, struct error *err);

/* Records where a device's coming polls go, and the serial number as it is written. */
int devices_record_place(struct db *db, const struct device *device, struct error *err);

/* Fills in the id and the zeroing of owner->device, adding it if it is not in the log. */
int devices_identify(struct db *db, struct series_owner *owner, struct error *err);
