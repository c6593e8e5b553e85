#include "base/text.h"

#include <ctype.h>
#include <stdarg.h>
#include <string.h>

#define LONGEST_SUGGESTION 80

static bool is_continuation(char byte)
{
    return ((unsigned char)byte & 0xC0) == 0x80;
}

/* The length of the valid UTF-8 character at `text`, or 0. */
static size_t character_length(const char *text)
{
    static const uint32_t smallest[] = {0, 0, 0x80, 0x800, 0x10000};
    unsigned char lead = (unsigned char)text[0];

    if (lead < 0x80)
        return 1;
    if (lead < 0xC2 || lead > 0xF4)
        return 0;

    size_t length = lead < 0xE0 ? 2 : lead < 0xF0 ? 3 : 4;
    uint32_t point = lead & (0x7FU >> length);
    for (size_t i = 1; i < length; i++) {
        if (!is_continuation(text[i]))
            return 0;
        point = point << 6 | ((unsigned char)text[i] & 0x3FU);
    }
    bool surrogate = point >= 0xD800 && point <= 0xDFFF;
    return point < smallest[length] || point > 0x10FFFF || surrogate ? 0 : length;
}

/* Removes what a cut left of the last character. */
static void fix_cut(char *text, size_t length)
{
    size_t start = length;

    while (start > 0 && length - start < 3 && is_continuation(text[start - 1]))
        start--;
    if (start > 0 && character_length(text + start - 1) == 0)
        text[start - 1] = '\0';
}

void text_copy(char *buffer, size_t size, const char *text)
{
    size_t length = strnlen(text, size - 1);
    bool cut = text[length] != '\0';

    memmove(buffer, text, length);
    buffer[length] = '\0';
    if (cut)
        fix_cut(buffer, length);
}

void text_append(char *buffer, size_t size, const char *format, ...)
{
    size_t used = strlen(buffer);
    va_list arguments;

    va_start(arguments, format);
    int wanted = vsnprintf(buffer + used, size - used, format, arguments);
    va_end(arguments);
    if (wanted > 0 && (size_t)wanted >= size - used)
        fix_cut(buffer, size - 1);
}

void text_append_hex(char *buffer, size_t size, const uint8_t *bytes, size_t count)
{
    for (size_t i = 0; i < count; i++)
        text_append(buffer, size, "%s%02x", i ? " " : "", bytes[i]);
}

void text_make_printable(char *text)
{
    while (*text) {
        size_t length = character_length(text);
        unsigned char lead = (unsigned char)text[0];
        bool c1_control = length == 2 && lead == 0xC2 && (unsigned char)text[1] < 0xA0;

        if (length == 0 || lead < 0x20 || lead == 0x7F || c1_control) {
            *text = '?';
            length = 1;
        }
        text += length;
    }
}

bool text_equal(const char *a, const char *b)
{
    return a && b ? strcmp(a, b) == 0 : a == b;
}

bool text_starts_with(const char *text, const char *start)
{
    return strncmp(text, start, strlen(start)) == 0;
}

size_t text_width(const char *text)
{
    size_t width = 0;

    for (; *text; text++)
        width += !is_continuation(*text);
    return width;
}

static bool same_letter(char a, char b)
{
    return tolower((unsigned char)a) == tolower((unsigned char)b);
}

/* Insertions, deletions, substitutions and swaps of neighbours, ignoring case. */
static size_t edit_distance(const char *a, size_t a_length, const char *b, size_t b_length)
{
    size_t rows[3][LONGEST_SUGGESTION + 1] = {{0}};

    for (size_t j = 0; j <= b_length; j++)
        rows[0][j] = j;
    for (size_t i = 1; i <= a_length; i++) {
        size_t *row = rows[i % 3];
        const size_t *above = rows[(i - 1) % 3];

        row[0] = i;
        for (size_t j = 1; j <= b_length; j++) {
            size_t best = above[j - 1] + !same_letter(a[i - 1], b[j - 1]);
            best = MIN(best, MIN(above[j], row[j - 1]) + 1);
            if (i > 1 && j > 1 && same_letter(a[i - 1], b[j - 2]) &&
                same_letter(a[i - 2], b[j - 1]))
                best = MIN(best, rows[(i - 2) % 3][j - 2] + 1);
            row[j] = best;
        }
    }
    return rows[a_length % 3][b_length];
}

void suggestion_offer(struct suggestion *suggestion, const char *candidate)
{
    size_t word_length = strlen(suggestion->word);
    size_t length = strlen(candidate);

    if (word_length > LONGEST_SUGGESTION || length > LONGEST_SUGGESTION)
        return;

    size_t tolerance = MAX(word_length, length) / 3 + (length == 2);
    size_t distance = edit_distance(suggestion->word, word_length, candidate, length);
    size_t shared = MIN(word_length, length);

    /* `addr` for `address`, or `baudrate` for `baud`: worse than any near miss, but a match. */
    if (distance > tolerance && shared >= 3 && !strncasecmp(suggestion->word, candidate, shared))
        distance += LONGEST_SUGGESTION;
    else if (distance > tolerance)
        return;

    if (!suggestion->best || distance < suggestion->distance) {
        suggestion->best = candidate;
        suggestion->distance = distance;
    }
}
