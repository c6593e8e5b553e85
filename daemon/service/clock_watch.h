/* Puts the clock's steps, and whether it is synchronised, on the record. It has no timer: it looks
 * when the kernel reports a step, and whenever the loop has woken for anything else. */
#pragma once

#include "service/service.h"

struct clock_watch;

/* Records whether the clock is synchronised now. */
int clock_watch_new(struct service *service, struct clock_watch **watch, struct error *err);
void clock_watch_free(struct clock_watch *watch);
