/* Starts and stops the daemon: the writer, a poller for each bus and the control socket, under one
 * event loop. */
#pragma once

#include "service/reload.h"

struct plumbd {
    struct service service;
    struct control *control;
};

/* Takes the log, the socket and the serial ports, and starts polling. If another process has any of
 * them it fails, naming that process, with nothing polled and no event written. Run `loop` next: it
 * exits with a negative errno if the service cannot go on. */
int plumbd_start(const struct site *site, const struct site_origin *origin, sd_event *loop,
                 struct plumbd **plumbd, struct error *err);

/* Commits everything and frees `plumbd`. `reason` is for the record. Fails if readings were
 * lost because the log cannot be written. */
int plumbd_stop(struct plumbd *plumbd, const char *reason, struct error *err);
