/* 64-bit FNV-1a, to tell contents apart. It is no defence against forgery. Databases and state
 * files hold the results, so these functions must never change. */
#pragma once

#include <stdint.h>

#define HASH_START UINT64_C(0xcbf29ce484222325)

/* NULL counts as "". */
uint64_t hash_text(uint64_t hash, const char *text);
uint64_t hash_number(uint64_t hash, double number);
/* Never 0, and small enough for any reader of JSON. */
int64_t hash_finish(uint64_t hash);
