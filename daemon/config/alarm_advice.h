/* Advice on alarms that are legal, but would be raised too often or never. */
#pragma once

#include "config/section.h"

/* `list` is the entry `alarms`, from which the reader's site has its alarms, with no error. */
void advise_on_alarms(struct reader *reader, const struct entry *list);
