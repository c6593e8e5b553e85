#pragma once

#include "model/site.h"

/* Whether a channel is one that shows movement, and so gets a baseline unless one is named. */
bool channel_shows_movement(const struct site *site, struct channel_ref target);
