/* The readers of the file's sections, in the order that they depend on each other. Each takes its
 * key's entry, or NULL if the key is absent, and fills in its part of the site. */
#pragma once

#include "base/clock.h"
#include "config/section.h"

#define MIN_INTERVAL_MS 10
#define MAX_INTERVAL_MS MS_PER_YEAR
#define MAX_TIMEOUT_MS (10 * MS_PER_MIN)

void read_models(struct reader *reader, const struct entry *entry);

/* The model that a device names. NULL, after an error, if there is none or it is itself at fault.
 */
const struct model *read_model_name(struct reader *reader, const struct entry *entry);

/* A `scale`, of a model's channel or a device's. */
bool read_scale(struct reader *reader, const struct entry *entry, struct decimal *scale);

void read_buses(struct reader *reader, const struct entry *entry);

/* A bus's protocol depends on its models, and its devices' addresses on the protocol, so devices
 * are read in two steps. A device whose model is unknown has none, and no channels. */
struct device *read_devices(struct reader *reader, const struct entry *entry, struct bus *bus,
                            int64_t interval_ms);
void read_addresses(struct reader *reader, const struct entry *entry, struct device *devices);

void read_channels(struct reader *reader, const struct entry *entry, struct device *device);

void read_chains(struct reader *reader, const struct entry *entry);
void read_alarms(struct reader *reader, const struct entry *entry);

void read_forward(struct reader *reader, const struct entry *entry);
void read_notify(struct reader *reader, const struct entry *entry);
void read_heartbeat(struct reader *reader, const struct entry *entry);
