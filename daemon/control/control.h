/* The control socket: lets clients in, and keeps any user's from crowding out another's. */
#pragma once

#include <systemd/sd-event.h>

#include "base/error.h"

struct control;
struct service;

/* Fails as listener_open() does. `path` must outlive it. */
int control_open(struct service *service, sd_event *loop, const char *path,
                 struct control **control, struct error *err);

/* Gives each stream a step, since something has changed. */
void control_stream(struct control *control);

/* After the pollers and the writer have stopped, so that every command has its reply. */
void control_close(struct control *control);
