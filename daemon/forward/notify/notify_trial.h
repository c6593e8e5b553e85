/* The trial of a `notify` destination, for --test. */
#pragma once

#include "forward/sender.h"

/* Tries every address. If there are several, each failure is logged, and the error counts them. */
int notify_trial(struct sender *sender, struct error *err);
