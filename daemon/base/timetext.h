/* Instants and durations as text: the one parser and the one printer of each. */
#pragma once

#include <stdint.h>

#include "base/error.h"

/* Returned by value, so that `time_format(now_ms).text` can be an argument to printf. */
struct time_text {
    char text[40];
};

/* 2026-03-01T12:00:00.000Z, as in the SQL views. */
struct time_text time_format(int64_t utc_ms);

/* An ISO 8601 date, with or without a time and a zone (UTC without one); `now`; or a duration,
 * meaning that long before now_ms. A date such as 01/02/2026 is refused as ambiguous. */
int time_parse(const char *text, int64_t now_ms, int64_t *utc_ms, struct error *err);

/* A number and one of ms, s, min, h, d and y (365.25 days), such as `10s` or `1.5 h`. */
int duration_parse(const char *text, int64_t *duration_ms, struct error *err);

/* Exact, in the largest unit that divides it, as duration_parse() reads it: `90s`. */
struct time_text duration_format(int64_t duration_ms);

/* Rounded for a person: `850 ms`, `12 s`, `3 min`, `5.2 h`, `41 d`. */
struct time_text duration_describe(int64_t duration_ms);

/* With a sign and three decimals: `+3600.000`. */
struct time_text duration_signed_seconds(int64_t duration_ms);
