/* Reads one key's value. Each function returns whether it set its output. It does not if `entry`
 * is NULL, or if the value is bad, which it adds to the findings. Text is copied into the site. */
#pragma once

#include "base/number.h"
#include "config/section.h"

#define VALUE_MAX_TEXT 1024 /* bytes */

/* One line of text, not empty. */
bool value_text(struct reader *reader, const struct entry *entry, const char **text);

/* Text that may be left empty, or be folded over several lines. */
bool value_prose(struct reader *reader, const struct entry *entry, const char **text);

bool value_name(struct reader *reader, const struct entry *entry, const char **name);

/* Made absolute against the file's directory. */
bool value_path(struct reader *reader, const struct entry *entry, const char **path);

bool value_flag(struct reader *reader, const struct entry *entry, bool *flag);

/* The index of one of `words`. */
bool value_word(struct reader *reader, const struct entry *entry, const char *const *words,
                int *index);

bool value_integer(struct reader *reader, const struct entry *entry, int min, int max, int *value);
bool value_number(struct reader *reader, const struct entry *entry, double *value);
bool value_duration(struct reader *reader, const struct entry *entry, int64_t min_ms,
                    int64_t max_ms, int64_t *duration_ms);
bool value_size(struct reader *reader, const struct entry *entry, int64_t min, int64_t max,
                int64_t *bytes);
bool value_length(struct reader *reader, const struct entry *entry, double *length_m);

/* Without trailing zeros, or respelling a scale of 0.01 as 0.010 would start a new series. */
bool value_decimal(struct reader *reader, const struct entry *entry, struct decimal *value);

/* Checks that it is a list of at most `max` items, and returns room in the site for them, or NULL.
 * A key with nothing after it is an empty list. */
void *value_list(struct reader *reader, const struct entry *entry, size_t max, size_t item_size);

/* The same for a mapping whose keys are the user's names. */
void *value_named(struct reader *reader, const struct entry *entry, size_t max, size_t item_size);

/* Whether a key of such a mapping is fit to be a name. */
bool value_key_is_name(struct reader *reader, const struct entry *entry);

/* Whether they differ only in case, spaces, hyphens and underscores, as SOLAR-2 and solar2 do. */
bool value_words_alike(const char *a, const char *b);
