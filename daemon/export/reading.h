/* One row of the `readings` view, as CSV and as JSON. */
#pragma once

#include <stdio.h>

#include "base/json.h"
#include "store/read/latest.h"
#include "store/read/stream.h"

#define READING_CSV_HEADER "ts_ms,time,device,channel,value,unit,quality,raw,label\n"

/* False if the row has no reading in that slot. Its text is the row's and the series'. */
bool reading_of_row(const struct stream_row *row, int slot, struct latest_reading *reading);

void reading_write_csv(FILE *out, const struct latest_reading *reading);

/* NULL if memory ran out. */
json_t *reading_to_json(const struct latest_reading *reading);

/* Writes a reading's object as a line, and takes its reference. -ENOMEM if it is NULL. */
int reading_write_json(FILE *out, json_t *object);
