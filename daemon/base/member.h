/* Reads the members of a JSON object. What is absent, null or of another type gives "", false
 * or 0. */
#pragma once

#include "base/json.h"

const char *member_text(const json_t *object, const char *key);
bool member_true(const json_t *object, const char *key);
int64_t member_integer(const json_t *object, const char *key);
bool member_known(const json_t *object, const char *key);
bool member_is(const json_t *object, const char *key, const char *text);
/* NaN in place of 0. */
double member_number(const json_t *object, const char *key);
