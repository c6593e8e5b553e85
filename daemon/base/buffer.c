#include "base/buffer.h"

#include <errno.h>
#include <string.h>

int buffer_add(struct buffer *buffer, const void *bytes, size_t size)
{
    if (size == 0)
        return 0;
    if (buffer->size + size > buffer->capacity) {
        size_t capacity = MAX(buffer->size + size, 2 * buffer->capacity);
        char *grown = realloc(buffer->bytes, capacity);
        if (!grown)
            return -ENOMEM;
        buffer->bytes = grown;
        buffer->capacity = capacity;
    }
    memcpy(buffer->bytes + buffer->size, bytes, size);
    buffer->size += size;
    return 0;
}

int buffer_add_json(struct buffer *buffer, const json_t *value)
{
    AUTO_FREE char *line = value ? json_to_line(value) : NULL;
    if (!line)
        return -ENOMEM;
    size_t length = strlen(line);
    line[length] = '\n';
    return buffer_add(buffer, line, length + 1);
}

void buffer_drop(struct buffer *buffer, size_t size)
{
    if (size >= buffer->size) {
        buffer_clear(buffer);
        return;
    }
    buffer->size -= size;
    memmove(buffer->bytes, buffer->bytes + size, buffer->size);
}

void buffer_clear(struct buffer *buffer)
{
    free(buffer->bytes);
    *buffer = (struct buffer){0};
}
