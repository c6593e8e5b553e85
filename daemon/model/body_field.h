/* One `{{...}}` of a webhook's `body`:
 *
 *   {{text}}                          a member of the message
 *   {{text: 160}}                     at most so many characters of it
 *   {{level: red=high, *=low}}        another word for each of its words; `*` is any other, or none
 *   {{secret}}                        what the destination's `secret_file` holds */
#pragma once

#include <stdbool.h>
#include <stddef.h>

#include "base/error.h"

#define BODY_SECRET "secret"
#define BODY_FIELD_MAX_BYTES 512
#define BODY_FIELD_MAX_CHOICES 16

struct body_field {
    const char *member;
    size_t max_characters; /* 0 for no limit */
    size_t choice_count;
    struct {
        const char *word, *replacement;
    } choices[BODY_FIELD_MAX_CHOICES];
    char storage[BODY_FIELD_MAX_BYTES + 1]; /* the choices point into it, so do not copy a field */
};

bool body_field_is_member(const char *name);

/* `*cursor` is at the opening braces, and is moved past the closing ones. */
int body_field_parse(const char **cursor, struct body_field *field, struct error *err);

/* What the field gives in place of `word`, which may be NULL; NULL if it has no choice for it. */
const char *body_field_choose(const struct body_field *field, const char *word);
