/* Jansson, with the conventions of every JSON object that plumbd writes. */
#pragma once

#include <jansson.h>
#include <stdbool.h>
#include <stdint.h>

#include "base/macros.h"

DEFINE_CLEANUP(json_t *, json_decref)
#define AUTO_JSON CLEANUP(json_decref_cleanup)

/* One line without its newline, for the caller to free; NULL if memory ran out. Reals have 15
 * significant digits, so that 42.652 prints as such. */
char *json_to_line(const json_t *value);

/* null for NULL. Text that is not UTF-8 is made printable rather than refused. */
json_t *json_text(const char *text);

/* null for "" too. */
json_t *json_text_or_null(const char *text);

/* null for NaN and the infinities. */
json_t *json_number_or_null(double value);

/* An instrument's raw value: the same, but a whole number is an integer. */
json_t *json_raw(double raw);

json_t *json_integer_if(bool known, int64_t value);

/* null for 0. */
json_t *json_instant(int64_t ts_ms);

/* A member's text, or NULL if it is absent or no string. */
const char *json_get_text(const json_t *object, const char *key);

struct json_member {
    const char *key;
    json_t *value;
};

/* Takes the values. NULL if any is missing, for want of memory. */
json_t *json_object_of(const struct json_member *members, size_t count);
