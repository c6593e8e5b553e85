/* The daemon: the writer, a poller for each bus and the control socket, under one event loop. */
#pragma once

#include <systemd/sd-event.h>

#include "base/error.h"
#include "model/site.h"

struct service;

/* Takes the log, the socket and the serial ports, and starts polling. If another process has any of
 * them it fails, naming that process, with nothing polled and no event written. Run `loop` next: it
 * exits with a negative errno if the service cannot go on. */
int service_start(const struct site *site, sd_event *loop, struct service **service,
                  struct error *err);

/* Reads the configuration again and applies it. The outcome is logged, and is an event. */
void service_reload_on_signal(struct service *service);

/* Commits everything and frees the service. `reason` is for the record. Fails if readings were
 * lost because the log cannot be written. */
int service_stop(struct service *service, const char *reason, struct error *err);
