/* The columns of a wide export: one for each channel and unit, since a column has one unit. */
#pragma once

#include <stdio.h>

#include "base/json.h"
#include "store/read/stream.h"

/* Columns are a JSON array of [device, channel, unit], which is also how an export remembers them.
 * These are those of the stretches that are not empty, device by device; NULL if memory ran out. */
json_t *columns_of(const struct stretch *stretches, size_t count);

bool columns_are_valid(const json_t *columns);

/* The column of a slot of a series, or -1. */
int columns_find(const json_t *columns, const struct series *series, int slot);

/* Whether they have room for all that these stretches hold. */
bool columns_cover(const json_t *columns, const struct stretch *stretches, size_t count);

void columns_write_wide_header(FILE *out, const json_t *columns);

/* The last three of the four lines. */
int columns_write_toa5_header(FILE *out, const json_t *columns, struct error *err);
