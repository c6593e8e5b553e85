/* The keys of an alarm that give its limits, for its table. */
#pragma once

#include "config/read.h"

void read_amber(const struct section *section, const struct entry *entry);
void read_red(const struct section *section, const struct entry *entry);
void check_hysteresis(const struct section *section, const struct entry *entry);
