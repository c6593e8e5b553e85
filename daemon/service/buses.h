/* Keeps one poller running for each bus of the configuration. */
#pragma once

#include "service/service.h"

/* Fails if another program holds one of the serial ports. It sends nothing. */
int buses_check_ports(const struct site *site, struct error *err);

/* Starts every poller, with the pauses that the log remembers. */
int buses_start(struct service *service, struct error *err);

/* Makes `site` the service's configuration, and leaves the buses that it polls alike running. Adds
 * the name of every bus, old or new, to the array "kept", "restarted", "added" or "removed" in
 * `changes`. After a failure some buses have no poller, and the service must stop. */
int buses_change(struct service *service, const struct site *site, const char *who, json_t *changes,
                 struct error *err);

void buses_stop(struct service *service);

/* Wakes the buses if the alarms want some device polled at another pace. */
void buses_follow_paces(struct service *service);
