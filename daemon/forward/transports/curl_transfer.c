#include "forward/transports/curl_transfer.h"

#include <poll.h>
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

void transfer_hear(struct transfer *transfer, const char *bytes, size_t count)
{
    size_t length = strlen(transfer->reply);
    for (size_t i = 0; i < count && length + 1 < sizeof(transfer->reply); i++)
        transfer->reply[length++] = (char)(bytes[i] ? bytes[i] : ' ');
    transfer->reply[length] = '\0';
}

static size_t take_body(const char *bytes, size_t size, size_t count, void *transfer)
{
    transfer_hear(transfer, bytes, size * count);
    return size * count;
}

static int check_cancelled(void *context, curl_off_t to_get, curl_off_t got, curl_off_t to_send,
                           curl_off_t sent)
{
    const struct transfer *transfer = context;
    (void)to_get, (void)got, (void)to_send, (void)sent;
    return poll(&(struct pollfd){.fd = transfer->cancel_fd, .events = POLLIN}, 1, 0) > 0;
}

int transfer_begin(struct transfer *transfer, const char *protocols, struct error *err)
{
    const struct destination *to = transfer->destination;
    const int r = endpoint_parse(transfer->secrets->address, &transfer->endpoint, err);
    if (r < 0)
        return r;
    CURL *curl = transfer->curl = curl_easy_init();
    if (!curl || curl_easy_setopt(curl, CURLOPT_URL, transfer->secrets->address) ||
        curl_easy_setopt(curl, CURLOPT_PROTOCOLS_STR, protocols) ||
        curl_easy_setopt(curl, CURLOPT_USERNAME, to->username) ||
        curl_easy_setopt(curl, CURLOPT_PASSWORD, transfer->secrets->password) ||
        (to->ca_file && (curl_easy_setopt(curl, CURLOPT_CAINFO, to->ca_file) ||
                         curl_easy_setopt(curl, CURLOPT_CAPATH, NULL) == CURLE_OUT_OF_MEMORY)))
        return error_no_memory(err);
    curl_easy_setopt(curl, CURLOPT_SSL_VERIFYPEER, to->tls_verify ? 1L : 0L);
    curl_easy_setopt(curl, CURLOPT_SSL_VERIFYHOST, to->tls_verify ? 2L : 0L);
    curl_easy_setopt(curl, CURLOPT_NOSIGNAL, 1L);
    curl_easy_setopt(curl, CURLOPT_CONNECTTIMEOUT, CONNECT_TIMEOUT_S);
    curl_easy_setopt(curl, CURLOPT_TIMEOUT, TIMEOUT_S);
    curl_easy_setopt(curl, CURLOPT_ERRORBUFFER, transfer->complaint);
    curl_easy_setopt(curl, CURLOPT_WRITEFUNCTION, take_body);
    curl_easy_setopt(curl, CURLOPT_WRITEDATA, transfer);
    curl_easy_setopt(curl, CURLOPT_XFERINFOFUNCTION, check_cancelled);
    curl_easy_setopt(curl, CURLOPT_XFERINFODATA, transfer);
    curl_easy_setopt(curl, CURLOPT_NOPROGRESS, 0L);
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
    if (code == CURLE_ABORTED_BY_CALLBACK)
        return error_set(err, -ECANCELED, "the transfer to %s was cancelled",
                         transfer->endpoint.host);
    const char *reason = transfer->complaint[0] ? transfer->complaint : curl_easy_strerror(code);
    return error_set(err, -ECOMM, "cannot send to %s: %s%s", transfer->endpoint.host, reason,
                     code == CURLE_PEER_FAILED_VERIFICATION
                         ? "; check the clock, or name the certificate's issuer in `ca_file`"
                         : "");
}

void transfer_end(struct transfer *transfer)
{
    curl_easy_cleanup(TAKE(transfer->curl));
    curl_slist_free_all(TAKE(transfer->list));
}
