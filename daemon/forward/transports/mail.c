#include "forward/transports/mail.h"

#include <arpa/inet.h>
#include <ctype.h>
#include <string.h>

#include "base/text.h"
#include "forward/redact.h"
#include "forward/transports/mail_text.h"

#define SMTP_GOODBYE 221
#define SMTP_SEND_THE_TEXT 354

/* What the server has said so far. The last reply's text is in the transfer. */
struct smtp_dialogue {
    struct transfer *transfer;
    int status;
    bool continues; /* the last reply has more lines */
    bool text_sent;
};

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

/* libcurl hands each line of each SMTP reply to its header callback. */
static size_t take_reply(const char *line, size_t size, size_t count, void *context)
{
    struct smtp_dialogue *dialogue = context;
    const size_t length = size * count;
    if (length < 4 || !isdigit((unsigned char)line[0]))
        return length;
    const int status = (int)strtol((char[]){line[0], line[1], line[2], '\0'}, NULL, 10);
    if (status == SMTP_GOODBYE)
        return length;
    if (!dialogue->continues)
        dialogue->transfer->reply[0] = '\0';
    dialogue->continues = line[3] == '-';
    dialogue->status = status;
    dialogue->text_sent |= dialogue->status == SMTP_SEND_THE_TEXT;
    transfer_hear(dialogue->transfer, line, length);
    return length;
}

static int converse(struct smtp_dialogue *dialogue, const char *recipient, char *text,
                    struct error *err)
{
    struct transfer *transfer = dialogue->transfer;
    const struct destination *to = transfer->destination;
    AUTO_FCLOSE FILE *source = text ? fmemopen(text, strlen(text), "r") : NULL;
    if (!source)
        return error_no_memory(err);
    int r = transfer_begin(transfer, "smtp,smtps", err);
    if (r >= 0)
        r = transfer_add(transfer, recipient, err);
    if (r < 0)
        return r;
    CURL *curl = transfer->curl;
    if (curl_easy_setopt(curl, CURLOPT_MAIL_FROM, to->from) != CURLE_OK)
        return error_no_memory(err);
    curl_easy_setopt(curl, CURLOPT_MAIL_RCPT, transfer->list);
    curl_easy_setopt(curl, CURLOPT_USE_SSL, starttls_policy(to, transfer->endpoint.host));
    curl_easy_setopt(curl, CURLOPT_READDATA, source);
    curl_easy_setopt(curl, CURLOPT_UPLOAD, 1L);
    curl_easy_setopt(curl, CURLOPT_HEADERFUNCTION, take_reply);
    curl_easy_setopt(curl, CURLOPT_HEADERDATA, dialogue);
    r = transfer_perform(transfer, err);
    curl_easy_setopt(curl, CURLOPT_HEADERFUNCTION, NULL);
    curl_easy_setopt(curl, CURLOPT_HEADERDATA, NULL);
    return r;
}

void mail_send(struct transfer *transfer, const char *recipient, const struct message *messages,
               size_t count, struct outcome *outcome)
{
    struct smtp_dialogue dialogue = {.transfer = transfer};
    AUTO_FREE char *text = mail_text(transfer->destination, messages, count);
    *outcome = (struct outcome){.kind = OUTCOME_DELIVERED};
    if (converse(&dialogue, recipient, text, &outcome->error) >= 0)
        return;

    outcome->kind = OUTCOME_FAILED;
    outcome->seen = dialogue.text_sent;
    if (dialogue.status >= 400) {
        outcome->status = dialogue.status;
        error_write(&outcome->error, "%s answered", transfer->endpoint.host);
        redact_quote(transfer->secrets, transfer->reply, &outcome->error);
    }
    /* Before it has the text, a server can only be refusing the login or an address. */
    if (dialogue.status >= 500)
        outcome->kind = dialogue.text_sent ? OUTCOME_REFUSED : OUTCOME_DENIED;
    error_write_prefix(&outcome->error, "mail to %s", recipient);
}
