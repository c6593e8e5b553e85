#include "forward/redact.h"

#include <ctype.h>
#include <string.h>

#include "base/text.h"

#define QUOTED_BYTES 300
/* A shorter part of a URL that has only letters is taken for a word, such as `hooks`. */
#define SHORTEST_KEY 8

static const char base64_digits[] =
    "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";

/* Returns where the stars end. */
static char *put_stars(char *at, size_t length)
{
    const size_t stars = MIN(length, 3);
    memset(at, '*', stars);
    memmove(at + stars, at + length, strlen(at + length) + 1);
    return at + stars;
}

/* Also where it stands in base64, as a login does in HTTP and SMTP. */
static void hide_encoded(char *text, const char *secret, size_t length)
{
    char decoded[2 * SECRET_MAX_BYTES];
    for (char *word = text; *(word += strcspn(word, base64_digits));) {
        const size_t digits = strspn(word, base64_digits);
        size_t count = 0;
        uint32_t bits = 0;
        for (size_t i = 0; i < digits && count < sizeof(decoded); i++) {
            bits = bits << 6 | (uint32_t)(strchr(base64_digits, word[i]) - base64_digits);
            if (i % 4 != 0)
                decoded[count++] = (char)(bits >> (6 - 2 * (i % 4)));
        }
        word = memmem(decoded, count, secret, length) ? put_stars(word, digits) : word + digits;
    }
}

static void hide(char *text, const char *secret, size_t length)
{
    if (length == 0)
        return;
    for (char *at = text; (at = memmem(at, strlen(at), secret, length));)
        at = put_stars(at, length);
    if (length >= 4)
        hide_encoded(text, secret, length);
}

/* A server may repeat any part: the path, the query, or only the key in one of them. */
static void hide_url(char *text, const char *url)
{
    const char *host = url ? strstr(url, "://") : NULL;
    if (!host)
        return;
    host += 3;
    const char *rest = host + strcspn(host, "/?");
    const char *at = memrchr(host, '@', (size_t)(rest - host));
    const char *colon = at ? memchr(host, ':', (size_t)(at - host)) : NULL;
    if (colon)
        hide(text, colon + 1, (size_t)(at - colon - 1));
    if (strlen(rest) > 1)
        hide(text, rest, strlen(rest));
    if (strcspn(rest, "?") > 1)
        hide(text, rest, strcspn(rest, "?"));

    static const char separators[] = "/?&=:";
    for (const char *part = rest; *(part += strspn(part, separators));) {
        const size_t length = strcspn(part, separators);
        if (length >= SHORTEST_KEY || (length >= 4 && strcspn(part, "0123456789") < length))
            hide(text, part, length);
        part += length;
    }
}

static void join_lines(char *text)
{
    char *end = text;
    for (const char *c = text; *c; c++) {
        if (!isspace((unsigned char)*c))
            *end++ = *c;
        else if (end != text && c[1] && !isspace((unsigned char)c[1]))
            *end++ = ' ';
    }
    *end = '\0';
}

void redact(const struct secrets *secrets, char *text)
{
    const char *const whole[] = {secrets->password, secrets->token, secrets->body_secret};
    for (size_t i = 0; i < ARRAY_SIZE(whole); i++)
        if (whole[i])
            hide(text, whole[i], strlen(whole[i]));
    hide_url(text, secrets->address);
    join_lines(text);
    text_make_printable(text);
}

void redact_quote(const struct secrets *secrets, char *words, struct error *err)
{
    char start[QUOTED_BYTES + 1];
    redact(secrets, words);
    text_copy(start, sizeof(start), words);
    if (start[0])
        text_append(err->text, sizeof(err->text), ": \"%s%s\"", start,
                    strlen(start) < strlen(words) ? "..." : "");
}
