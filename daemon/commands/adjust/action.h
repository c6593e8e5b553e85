/* An action is a driver's sequence, such as a zero calibration, run a step at a time between polls.
 */
#pragma once

#include "commands/adjust/change.h"

struct action_state {
    struct change tare; /* first, as `zero` is a tare on a model that has one */
    bool deferred;
    struct instrument *instrument;
    const struct action *action;
    struct action_run run;
    const char *shown;
    bool zero_recorded, ended;
};

/* Starts or continues the driver's action of that name. `call->state` is a struct action_state. */
int action_step(const struct bus_access *access, struct call *call, const char *name,
                struct error *err);

/* The after_bus of an action. */
void action_end(const struct bus_access *access, struct call *call);
