/* A queue of bytes, which holds no memory while it is empty. Zero is an empty one. */
#pragma once

#include <stddef.h>

#include "base/json.h"

struct buffer {
    char *bytes;
    size_t size;
    size_t capacity;
};

/* These return 0 or -ENOMEM. A value is added as one line. */
int buffer_add(struct buffer *buffer, const void *bytes, size_t size);
int buffer_add_json(struct buffer *buffer, const json_t *value);

/* Takes bytes off the front. */
void buffer_drop(struct buffer *buffer, size_t size);
void buffer_clear(struct buffer *buffer);
