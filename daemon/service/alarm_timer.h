/* Lets time pass for the alarms, so that they notice readings that do not come. */
#pragma once

#include "service/service.h"

int alarm_timer_start(struct service *service, struct error *err);
void alarm_timer_stop(struct service *service);

/* After any change to an alarm, which may have brought its next deadline forward. */
void alarm_timer_run(struct service *service);
