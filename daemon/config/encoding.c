#include "config/encoding.h"

#include <iconv.h>
#include <string.h>

#include "base/text.h"

#define MAX_ACCENTS_IN_A_ROW 3
#define UTF8_BOM "\xEF\xBB\xBF"
#define DOS_END_OF_FILE '\x1A'

struct text {
    char *bytes;
    size_t size;
};

static int line_at(const char *text, size_t offset)
{
    int line = 1;
    for (size_t i = 0; i < offset; i++)
        line += text[i] == '\n';
    return line;
}

/* A YAML file starts with a byte-order mark or with ASCII, so its zeros tell the wide encodings. */
static const char *wide_encoding(const uint8_t *b, size_t size)
{
    if (size >= 4 && !b[0] && !b[1] && b[3])
        return "UTF-32BE";
    if (size >= 4 && b[0] && !b[2] && !b[3])
        return "UTF-32LE";
    if (size >= 2 && ((b[0] == 0xFE && b[1] == 0xFF) || (!b[0] && b[1])))
        return "UTF-16BE";
    if (size >= 2 && ((b[0] == 0xFF && b[1] == 0xFE) || (b[0] && !b[1])))
        return "UTF-16LE";
    return NULL;
}

/* On -EILSEQ, `out` holds the text before the fault. It has room for three bytes from each. */
static int convert(const char *encoding, const void *bytes, size_t size, struct text *out)
{
    iconv_t converter = iconv_open("UTF-8", encoding);
    if ((intptr_t)converter == -1)
        return -ENOTSUP;
    char *from = (char *)bytes, *to = out->bytes;
    size_t room = 3 * size;
    size_t result = iconv(converter, &from, &size, &to, &room);
    iconv_close(converter);
    out->size = (size_t)(to - out->bytes);
    return result == (size_t)-1 ? -EILSEQ : 0;
}

/* Western text has its accents one or two at a time. Longer runs are another script's code page,
 * and a UTF-8 character means that this is UTF-8 with a stray byte. */
static bool looks_western(const uint8_t *bytes, size_t size)
{
    for (size_t i = 0; i < size; i++) {
        char run[MAX_ACCENTS_IN_A_ROW + 1] = "";
        for (size_t length = 0; i < size && bytes[i] >= 0x80; i++) {
            if (length == MAX_ACCENTS_IN_A_ROW)
                return false;
            /* No-break spaces come in runs, as indentation. */
            if (bytes[i] != 0xA0 || (length > 0 && bytes[i - 1] != 0xA0))
                run[length++] = (char)bytes[i];
        }
        text_make_printable(run);
        if (run[strspn(run, "?")])
            return false;
    }
    return true;
}

static bool to_utf8(const void *bytes, size_t size, struct text *out, struct findings *findings)
{
    const char *wide = wide_encoding(bytes, size);
    const char *encoding = wide ? wide : "UTF-8";
    int r = convert(encoding, bytes, size, out);
    int line = line_at(out->bytes, out->size);

    if (r == -EILSEQ && !wide && looks_western(bytes, size) &&
        convert("WINDOWS-1252", bytes, size, out) == 0) {
        findings_advise(findings, line, NULL,
                        "this is not UTF-8, so it was read as Windows-1252; if accents come out "
                        "wrong, save the file as UTF-8");
        return true;
    }
    if (r == -ENOTSUP)
        findings_error(findings, 0, NULL, "this system cannot read %s; save the file as UTF-8",
                       encoding);
    else if (r < 0)
        findings_error(findings, line, NULL,
                       "this line is not %s; save the whole file as UTF-8, and if that does not "
                       "help, type the line again",
                       encoding);
    return r == 0;
}

static void tidy(struct text *text, struct findings *findings)
{
    char *bytes = text->bytes;
    size_t kept = 0;
    int line = 1;
    bytes[text->size] = '\0';
    for (size_t i = 0; i < text->size; i++) {
        char c = bytes[i];
        if (strncmp(bytes + i, UTF8_BOM, 3) == 0) {
            i += 2;
        } else if (c == '\r' || c == '\n') {
            i += c == '\r' && bytes[i + 1] == '\n';
            bytes[kept++] = '\n';
            line++;
        } else if (c == '\t' || ((uint8_t)c >= ' ' && c != '\x7F')) {
            bytes[kept++] = c;
        } else if (c != DOS_END_OF_FILE || i + 1 < text->size) {
            findings_error(findings, line, NULL,
                           "this line holds the control character 0x%02X; remove it", (unsigned)c);
        }
    }
    bytes[kept] = '\0';
}

const char *encoding_decode(const void *bytes, size_t size, struct findings *findings)
{
    struct text text = {.bytes = arena_alloc(findings->arena, size + 1, 3)};
    if (!text.bytes || (size > 0 && !to_utf8(bytes, size, &text, findings)))
        return NULL;
    tidy(&text, findings);
    return text.bytes;
}
