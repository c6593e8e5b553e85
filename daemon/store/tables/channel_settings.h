/* Mirrors into the log what the movement views need from the configuration. */
#pragma once

#include "model/site.h"
#include "store/db.h"

/* Gauge lengths, coefficients and chains. A changed model or serial number is a new sensor. */
int channel_settings_record(struct db *db, const struct site *site, struct error *err);
