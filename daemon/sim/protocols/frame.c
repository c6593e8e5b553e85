#include <ctype.h>
#include <stdarg.h>
#include <string.h>

#include "sim/protocols/protocols.h"

void frame_append(struct frame *frame, const void *bytes, size_t size)
{
    size = MIN(size, FRAME_MAX - frame->size);
    memcpy(frame->bytes + frame->size, bytes, size);
    frame->size += size;
}

void frame_printf(struct frame *frame, const char *format, ...)
{
    char text[FRAME_MAX];
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(text, sizeof(text), format, arguments);
    va_end(arguments);
    frame_append(frame, text, strlen(text));
}

int frame_parse_hex(const char *text, struct frame *frame, struct error *err)
{
    struct frame parsed = {.size = 0};

    for (const char *at = text; *(at += strspn(at, " ")); at += 2) {
        if (!isxdigit((uint8_t)at[0]) || !isxdigit((uint8_t)at[1]))
            return error_set(err, -EINVAL, "hex takes pairs of hex digits, such as \"64 03\"");
        if (parsed.size == FRAME_MAX)
            return error_set(err, -E2BIG, "hex takes at most %d bytes", FRAME_MAX);
        parsed.bytes[parsed.size++] = (uint8_t)strtoul((char[]){at[0], at[1], '\0'}, NULL, 16);
    }
    *frame = parsed;
    return 0;
}
