#include "forward/transports/mail_text.h"

#include <ctype.h>
#include <inttypes.h>
#include <string.h>
#include <time.h>

#include "base/clock.h"
#include "base/text.h"
#include "forward/messages/message_class.h"
#include "store/read/unsent/digest.h"

/* RFC 2045 and 2047 allow lines of 76 characters. */
#define FOLD_AFTER 72
#define WORD_FOLD_AFTER 40 /* leaves room for the header's name and one more character */

/* Quoted-printable, so that any text passes any server. */
static void write_body(FILE *out, const char *text)
{
    int column = 0;
    for (const unsigned char *c = (const unsigned char *)text; *c; c++) {
        if (*c == '\n' || column > FOLD_AFTER) {
            fputs(*c == '\n' ? "\r\n" : "=\r\n", out);
            column = 0;
        }
        if (*c == '\n')
            continue;
        const bool plain = *c == ' ' ? c[1] && c[1] != '\n' : isgraph(*c) && *c != '=';
        column += fprintf(out, plain ? "%c" : "=%02X", *c);
    }
    fputs("\r\n", out);
}

static void write_subject(FILE *out, const char *text)
{
    bool plain = !strstr(text, "=?");
    for (const char *c = text; *c; c++)
        plain = plain && isprint((unsigned char)*c);
    if (plain) {
        fprintf(out, "Subject: %s\r\n", text);
        return;
    }

    int column = 0;
    fputs("Subject: =?UTF-8?Q?", out);
    for (const unsigned char *c = (const unsigned char *)text; *c; c++) {
        /* An encoded word holds whole characters. */
        if (column > WORD_FOLD_AFTER && (*c & 0xc0) != 0x80) {
            fputs("?=\r\n =?UTF-8?Q?", out);
            column = 0;
        }
        column += fprintf(out, isalnum(*c) ? "%c" : "=%02X", *c);
    }
    fputs("?=\r\n", out);
}

/* The last of the messages that are about the same state as this one. */
static size_t find_latest(const struct message *messages, size_t count, size_t index)
{
    size_t latest = count - 1;
    while (latest > index && !message_same_state(&messages[index], &messages[latest]))
        latest--;
    return latest;
}

/* The worst message's title. Among equals, one that still holds comes first. */
static void write_title(FILE *out, const struct message *messages, size_t count)
{
    size_t worst = 0;
    int worst_rank = -1;
    for (size_t i = 0; i < count; i++) {
        const int rank =
            2 * message_severity(&messages[i]) + (find_latest(messages, count, i) == i);
        if (rank > worst_rank) {
            worst = i;
            worst_rank = rank;
        }
    }
    char title[900] = "";
    text_append(title, sizeof(title), "%s", messages[worst].title);
    const struct message *latest = &messages[find_latest(messages, count, worst)];
    const bool better = message_severity(latest) < message_severity(&messages[worst]);
    const char *since = "";
    if (better && (message_is(latest, "cleared") || message_is(latest, "eased")))
        since = message_is(latest, "cleared") ? "; it has since cleared" : "; it has since eased";
    if (count > 1)
        text_append(title, sizeof(title), " (and %zu more message%s%s)", count - 1,
                    text_plural(count - 1), since);
    write_subject(out, title);
}

/* The same messages give the same id, and other messages another: a mailbox may drop a mail whose
 * id it has. */
static void write_ids(FILE *out, const char *at_domain, const struct message *messages,
                      size_t count)
{
    if (count == 1) {
        fprintf(out, "Message-ID: <%s%s>\r\n", messages[0].key, at_domain);
        return;
    }
    uint64_t digest = 0;
    fputs("References:", out);
    for (size_t i = 0; i < count; i++) {
        digest += (uint64_t)digest_text(messages[i].key);
        fprintf(out, " <%s%s>\r\n", messages[i].key, at_domain);
    }
    fprintf(out, "Message-ID: <merged-%zu-%016" PRIx64 "%s>\r\n", count, digest, at_domain);
}

char *mail_text(const struct destination *to, const struct message *messages, size_t count)
{
    char *text = NULL, date[40];
    size_t size;
    FILE *out = open_memstream(&text, &size);
    if (!out)
        return NULL;

    struct tm now;
    gmtime_r(&(time_t){clock_utc_ms() / MS_PER_S}, &now);
    strftime(date, sizeof(date), "%a, %d %b %Y %H:%M:%S +0000", &now);
    fprintf(out, "Date: %s\r\nFrom: %s\r\nTo:", date, to->from);
    for (size_t i = 0; i < to->to_count; i++)
        fprintf(out, " %s%s\r\n", to->to[i], i + 1 < to->to_count ? "," : "");
    write_title(out, messages, count);
    write_ids(out, strrchr(to->from, '@'), messages, count);
    fputs("Auto-Submitted: auto-generated\r\n"
          "MIME-Version: 1.0\r\n"
          "Content-Type: text/plain; charset=UTF-8\r\n"
          "Content-Transfer-Encoding: quoted-printable\r\n\r\n",
          out);
    for (size_t i = 0; i < count; i++) {
        if (i > 0)
            fputs("\r\n", out);
        write_body(out, messages[i].text);
    }
    const bool failed = ferror(out);
    if (fclose(out) != 0 || failed)
        free(TAKE(text));
    return text;
}
