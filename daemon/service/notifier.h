/* What the service manager is told, by sd_notify(). Without one, all of this does nothing. */
#pragma once

#include "service/service.h"

struct notifier;

/* From now on it pings the watchdog, for as long as the writer and every poller make progress. */
int notifier_new(struct service *service, struct notifier **notifier, struct error *err);
void notifier_free(struct notifier *notifier);

/* After the start, and after each reload whatever its outcome. */
void notifier_ready(struct notifier *notifier);

/* Sends the one-line status if it has changed. */
void notifier_update(struct notifier *notifier);

void notify_reloading(void);
void notify_stopping(void);

/* Leaves the reason for giving up in `systemctl status`. */
void notify_failure(const char *reason);
