/* What the files that read the sections give each other. Each has its sections' tables of keys. */
#pragma once

#include "base/clock.h"
#include "config/section.h"

#define MIN_INTERVAL_MS 10
#define MAX_INTERVAL_MS MS_PER_YEAR
#define MAX_TIMEOUT_MS (10 * MS_PER_MIN)

/* The `required` of a section's `name`. */
#define GIVE_A_NAME "give it a name of its own"

extern const struct key_table site_table, model_table, bus_table, device_table, channel_table,
    chain_table, alarm_table, forward_table, notify_table;

/* Gives the reader's site its defaults, ahead of either of the next two. */
void read_site_defaults(struct reader *reader);
void read_site(struct reader *reader, const struct entry *root);

/* Only the keys of struct site_paths, from a mapping. */
void read_site_paths(struct reader *reader, const struct entry *root);

/* Each of these is the `read` of a key of the site. */
void read_models(const struct section *section, const struct entry *entry);
void read_buses(const struct section *section, const struct entry *entry);
void read_chains(const struct section *section, const struct entry *entry);
void read_alarms(const struct section *section, const struct entry *entry);
void read_forward(const struct section *section, const struct entry *entry);
void read_notify(const struct section *section, const struct entry *entry);
void read_heartbeat(const struct section *section, const struct entry *entry);

/* A bus's protocol depends on its models, and its devices' addresses on the protocol, so a bus's
 * `devices` are read in two steps. A device whose model is unknown has none, and no channels. */
void read_devices(const struct section *section, const struct entry *entry);
void read_addresses(const struct section *section, const struct entry *entry);

/* The `read` of a device's `channels`. */
void read_channels(const struct section *section, const struct entry *entry);

/* The model that a device names. NULL, after an error, if there is none or it is itself at fault.
 */
const struct model *read_model_name(struct reader *reader, const struct entry *entry);

/* A `scale`, of a model's channel or a device's. */
bool read_scale(struct reader *reader, const struct entry *entry, struct decimal *scale);
