/* Many small allocations that are freed together. A zeroed arena is empty and ready. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

struct arena {
    struct arena_block *blocks;
    bool exhausted; /* some allocation has failed, so that the owner may check once, at the end */
};

/* Zeroed memory for `count` items; NULL only if memory ran out. */
void *arena_alloc(struct arena *arena, size_t count, size_t size);

/* Text never fails: if memory ran out it is empty, and the arena is `exhausted`. */
const char *arena_text(struct arena *arena, const char *text, size_t length);
const char *arena_format(struct arena *arena, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

void arena_free(struct arena *arena);
