#include "forward/mail.h"

#include <arpa/inet.h>
#include <ctype.h>
#include <string.h>
#include <time.h>

#include "base/clock.h"
#include "base/text.h"
#include "forward/curl_transfer.h"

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

/* For the caller to free; NULL if memory ran out. */
static char *compose(const struct destination *to, const struct message *message)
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
    write_subject(out, message->title);
    fprintf(out, "Message-ID: <%s%s>\r\n", message->key, strrchr(to->from, '@'));
    fputs("Auto-Submitted: auto-generated\r\n"
          "MIME-Version: 1.0\r\n"
          "Content-Type: text/plain; charset=UTF-8\r\n"
          "Content-Transfer-Encoding: quoted-printable\r\n\r\n",
          out);
    write_body(out, message->text);
    const bool failed = ferror(out);
    if (fclose(out) != 0 || failed)
        free(TAKE(text));
    return text;
}

static bool is_loopback(const char *host)
{
    struct in_addr address;
    return text_equal(host, "localhost") || text_equal(host, "::1") ||
           (inet_pton(AF_INET, host, &address) == 1 &&
            ntohl(address.s_addr) >> 24 == IN_LOOPBACKNET);
}

/* What smtp:// does about STARTTLS. A password never travels in the clear. */
static long starttls_policy(const struct destination *to, const char *host)
{
    if (to->username || to->ca_file)
        return CURLUSESSL_ALL;
    if (is_loopback(host))
        return CURLUSESSL_NONE;
    return to->tls_verify ? CURLUSESSL_ALL : CURLUSESSL_TRY;
}

int mail_send(const struct sender *sender, const char *recipient, const struct message *message,
              struct error *err)
{
    const struct destination *to = &sender->destination;
    AUTO_FREE char *text = compose(to, message);
    AUTO_FCLOSE FILE *source = text ? fmemopen(text, strlen(text), "r") : NULL;
    if (!source)
        return error_no_memory(err);

    AUTO_TRANSFER struct transfer transfer = {0};
    int r = transfer_begin(&transfer, sender, "smtp,smtps", err);
    if (r >= 0)
        r = transfer_add(&transfer, recipient, err);
    if (r < 0)
        return r;
    if (curl_easy_setopt(transfer.curl, CURLOPT_MAIL_FROM, to->from) != CURLE_OK)
        return error_no_memory(err);
    curl_easy_setopt(transfer.curl, CURLOPT_MAIL_RCPT, transfer.list);
    curl_easy_setopt(transfer.curl, CURLOPT_USE_SSL, starttls_policy(to, transfer.endpoint.host));
    curl_easy_setopt(transfer.curl, CURLOPT_READDATA, source);
    curl_easy_setopt(transfer.curl, CURLOPT_UPLOAD, 1L);
    r = transfer_perform(&transfer, err);
    return r < 0 ? error_prefix(err, r, "mail to %s", recipient) : 0;
}
