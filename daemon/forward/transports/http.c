#include "forward/transports/http.h"

#include <string.h>

#include "base/clock.h"
#include "forward/redact.h"

#define LONGEST_RETRY_AFTER_S (15 * 60)

static int add_header(struct transfer *transfer, const char *start, const char *value,
                      struct error *err)
{
    AUTO_FREE char *header = NULL;
    if (asprintf(&header, "%s %s", start, value) < 0) {
        header = NULL;
        return error_no_memory(err);
    }
    return transfer_add(transfer, header, err);
}

static int request(struct transfer *transfer, const char *content_type, const char *body,
                   struct error *err)
{
    int r = transfer_begin(transfer, "http,https", err);
    if (r >= 0)
        r = add_header(transfer, "User-Agent:", "plumb-forward/" PLUMBD_VERSION, err);
    if (r >= 0 && body)
        r = add_header(transfer, "Content-Type:", content_type, err);
    if (r >= 0 && transfer->secrets->token)
        r = add_header(transfer, "Authorization: Bearer", transfer->secrets->token, err);
    if (r < 0)
        return r;
    curl_easy_setopt(transfer->curl, CURLOPT_HTTPHEADER, transfer->list);
    if (body)
        curl_easy_setopt(transfer->curl, CURLOPT_POSTFIELDS, body);
    return transfer_perform(transfer, err);
}

/* It lasts until the next call. "" if the answer has none. */
static const char *header_value(CURL *curl, const char *name)
{
    struct curl_header *header;
    return curl_easy_header(curl, name, 0, CURLH_HEADER, -1, &header) == CURLHE_OK ? header->value
                                                                                   : "";
}

/* Unlike CURLINFO_RETRY_AFTER, this measures a date by the server's clock, since a board's may be
 * wrong. */
static int64_t retry_after_us(CURL *curl)
{
    const int64_t server_s = curl_getdate(header_value(curl, "Date"), NULL);
    const char *value = header_value(curl, "Retry-After");
    char *end;
    int64_t pause_s = strtoll(value, &end, 10);
    if (*end && *end != '.')
        pause_s = curl_getdate(value, NULL) - (server_s > 0 ? server_s : clock_utc_ms() / MS_PER_S);
    return MIN(MAX(pause_s, 0), LONGEST_RETRY_AFTER_S) * US_PER_S;
}

static enum outcome_kind classify(long status)
{
    switch (status) {
    case 401: /* the login */
    case 402:
    case 403:
    case 407:
    case 404: /* the address */
    case 405:
    case 410:
    case 426:
        return OUTCOME_DENIED;
    case 408: /* the moment */
    case 409:
    case 421:
    case 423:
    case 425:
        return OUTCOME_FAILED;
    case 429:
        return OUTCOME_TOO_MANY;
    default:
        break;
    }
    if (status / 100 == 2)
        return OUTCOME_DELIVERED;
    if (status / 100 == 3)
        return OUTCOME_DENIED;
    return status / 100 == 4 ? OUTCOME_REFUSED : OUTCOME_FAILED;
}

void http_send(struct transfer *transfer, const char *content_type, const char *body,
               struct outcome *outcome)
{
    *outcome = (struct outcome){.kind = OUTCOME_FAILED};
    const int r = request(transfer, content_type, body, &outcome->error);
    long status = 0, sent_bytes = 0;
    if (transfer->curl) {
        curl_easy_getinfo(transfer->curl, CURLINFO_RESPONSE_CODE, &status);
        curl_easy_getinfo(transfer->curl, CURLINFO_REQUEST_SIZE, &sent_bytes);
    }
    outcome->seen = sent_bytes > 0;
    /* The status is the answer, even if the body after it breaks off. */
    if (r < 0 && status < 200)
        return;

    outcome->status = (int)status;
    outcome->kind = classify(status);
    if (outcome->kind == OUTCOME_DELIVERED)
        return;
    if (status == 429 || status == 503)
        outcome->retry_after_us = retry_after_us(transfer->curl);
    if (outcome->retry_after_us > 0)
        outcome->kind = OUTCOME_TOO_MANY;
    error_write(&outcome->error, "%s answered with HTTP status %ld%s", transfer->endpoint.host,
                status, status / 100 == 3 ? "; give the URL that it redirects to" : "");
    redact_quote(transfer->secrets, transfer->reply, &outcome->error);
}
