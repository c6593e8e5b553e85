/* What the commands that take an alarm's name share. */
#pragma once

#include "commands/handler/call.h"

/* Fails, suggesting a near name, unless that is an alarm of the configuration or a fault. */
int alarm_name_check(const struct site *site, const char *name, struct error *err);
/* Records "alarm NAME was `what`", with who did it and the request's note. */
int alarm_name_record(const struct call *call, const char *name, enum event_kind kind,
                      const char *what, struct error *err);
