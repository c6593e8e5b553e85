/* What rounds.c, which plans the turns, shares with rounds_turn.c, which takes them. */
#pragma once

#include "poll/rounds.h"

/* Counts the device's next slots as missed, for the reason that it is not being read. */
void rounds_miss(struct rounds *rounds, size_t index, int64_t count);
/* The same for each slot that has ended. */
void rounds_miss_passed(struct rounds *rounds, size_t index, int64_t now_us);
void rounds_note_fault(struct polled_device *member, enum cause cause, const struct error *err);
int rounds_open_port(struct rounds *rounds);
