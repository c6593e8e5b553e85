#include "forward/curl_transfer.h"

#include <string.h>

#include "base/text.h"

#define CONNECT_TIMEOUT_S 30L
#define TIMEOUT_S 60L

DEFINE_CLEANUP(CURLU *, curl_url_cleanup)
DEFINE_CLEANUP(char *, curl_free)

static bool get_part(CURLU *url, CURLUPart part, char *buffer, size_t size)
{
    CLEANUP(curl_free_cleanup) char *text = NULL;
    if (curl_url_get(url, part, &text, 0) != CURLUE_OK)
        return false;
    text_copy(buffer, size, text + (text[0] == '['));
    buffer[strcspn(buffer, "]")] = '\0';
    return true;
}

int endpoint_parse(const char *url, struct endpoint *endpoint, struct error *err)
{
    CLEANUP(curl_url_cleanup_cleanup) CURLU *parsed = curl_url();
    struct endpoint found = {0};
    char port[8];
    if (!parsed)
        return error_no_memory(err);
    if (curl_url_set(parsed, CURLUPART_URL, url, CURLU_NON_SUPPORT_SCHEME) != CURLUE_OK ||
        !get_part(parsed, CURLUPART_SCHEME, found.scheme, sizeof(found.scheme)) ||
        !get_part(parsed, CURLUPART_HOST, found.host, sizeof(found.host)))
        return error_set(err, -EINVAL, "the address is no URL; write it as scheme://host/path");
    if (get_part(parsed, CURLUPART_PORT, port, sizeof(port)))
        found.port = (int)strtol(port, NULL, 10);
    *endpoint = found;
    return 0;
}

const char *transfer_system_ca_file(void)
{
    return curl_version_info(CURLVERSION_NOW)->cainfo;
}

static size_t discard(const char *bytes, size_t size, size_t count, void *context)
{
    (void)bytes, (void)context;
    return size * count;
}

int transfer_begin(struct transfer *transfer, const struct sender *sender, const char *protocols,
                   struct error *err)
{
    const struct destination *to = &sender->destination;
    const int r = endpoint_parse(sender->secrets.address, &transfer->endpoint, err);
    if (r < 0)
        return r;
    CURL *curl = transfer->curl = curl_easy_init();
    if (!curl || curl_easy_setopt(curl, CURLOPT_URL, sender->secrets.address) ||
        curl_easy_setopt(curl, CURLOPT_PROTOCOLS_STR, protocols) ||
        curl_easy_setopt(curl, CURLOPT_USERNAME, to->username) ||
        curl_easy_setopt(curl, CURLOPT_PASSWORD, sender->secrets.password) ||
        (to->ca_file && (curl_easy_setopt(curl, CURLOPT_CAINFO, to->ca_file) ||
                         curl_easy_setopt(curl, CURLOPT_CAPATH, NULL) == CURLE_OUT_OF_MEMORY)))
        return error_no_memory(err);
    curl_easy_setopt(curl, CURLOPT_SSL_VERIFYPEER, to->tls_verify ? 1L : 0L);
    curl_easy_setopt(curl, CURLOPT_SSL_VERIFYHOST, to->tls_verify ? 2L : 0L);
    curl_easy_setopt(curl, CURLOPT_NOSIGNAL, 1L);
    curl_easy_setopt(curl, CURLOPT_CONNECTTIMEOUT, CONNECT_TIMEOUT_S);
    curl_easy_setopt(curl, CURLOPT_TIMEOUT, TIMEOUT_S);
    curl_easy_setopt(curl, CURLOPT_ERRORBUFFER, transfer->complaint);
    curl_easy_setopt(curl, CURLOPT_WRITEFUNCTION, discard);
    return 0;
}

int transfer_add(struct transfer *transfer, const char *item, struct error *err)
{
    struct curl_slist *longer = curl_slist_append(transfer->list, item);
    if (!longer)
        return error_no_memory(err);
    transfer->list = longer;
    return 0;
}

int transfer_perform(struct transfer *transfer, struct error *err)
{
    const CURLcode code = curl_easy_perform(transfer->curl);
    if (code == CURLE_OK)
        return 0;
    const char *reason = transfer->complaint[0] ? transfer->complaint : curl_easy_strerror(code);
    return error_set(err, -ECOMM, "cannot send to %s: %s%s", transfer->endpoint.host, reason,
                     code == CURLE_PEER_FAILED_VERIFICATION
                         ? "; check the clock, or name the certificate's issuer in `ca_file`"
                         : "");
}

void transfer_end(struct transfer *transfer)
{
    curl_easy_cleanup(transfer->curl);
    curl_slist_free_all(transfer->list);
}

int transfer_http(const struct sender *sender, const char *json, struct error *err)
{
    AUTO_TRANSFER struct transfer transfer = {0};
    int r = transfer_begin(&transfer, sender, "http,https", err);
    if (r >= 0)
        r = transfer_add(&transfer, "User-Agent: plumb-forward/" PLUMBD_VERSION, err);
    if (r >= 0 && json)
        r = transfer_add(&transfer, "Content-Type: application/json", err);
    if (r >= 0 && sender->secrets.token) {
        char header[32 + SECRET_MAX_BYTES];
        snprintf(header, sizeof(header), "Authorization: Bearer %s", sender->secrets.token);
        r = transfer_add(&transfer, header, err);
    }
    if (r < 0)
        return r;
    curl_easy_setopt(transfer.curl, CURLOPT_HTTPHEADER, transfer.list);
    if (json)
        curl_easy_setopt(transfer.curl, CURLOPT_POSTFIELDS, json);
    r = transfer_perform(&transfer, err);
    if (r < 0)
        return r;

    long status = 0;
    curl_easy_getinfo(transfer.curl, CURLINFO_RESPONSE_CODE, &status);
    if (status / 100 != 2)
        return error_set(err, -EREMOTEIO, "%s answered with HTTP status %ld%s",
                         transfer.endpoint.host, status,
                         status / 100 == 3 ? "; give the URL that it redirects to" : "");
    return 0;
}
