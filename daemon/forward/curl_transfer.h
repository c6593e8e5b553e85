/* What the users of libcurl share. No message from here quotes a URL, which may be a secret. */
#pragma once

#include <curl/curl.h>
#include <stdbool.h>

#include "forward/sender.h"

struct endpoint {
    char scheme[16];
    char host[256]; /* without the brackets of an IPv6 address */
    int port;       /* 0 if the URL has none */
};

int endpoint_parse(const char *url, struct endpoint *endpoint, struct error *err);

/* The system's file of trusted certificates; NULL if libcurl knows of none. */
const char *transfer_system_ca_file(void);

struct transfer {
    CURL *curl;
    struct curl_slist *list; /* headers or recipients */
    struct endpoint endpoint;
    char complaint[CURL_ERROR_SIZE];
};

/* Prepares a zeroed transfer to the sender's address, with its TLS settings and its login.
 * `protocols` lists the schemes allowed, with commas. Redirects are not followed. */
int transfer_begin(struct transfer *transfer, const struct sender *sender, const char *protocols,
                   struct error *err);
int transfer_add(struct transfer *transfer, const char *item, struct error *err);
int transfer_perform(struct transfer *transfer, struct error *err);
void transfer_end(struct transfer *transfer);

/* POSTs JSON to the sender's address, or GETs it if `json` is NULL. Only a 2xx answer is success.
 */
int transfer_http(const struct sender *sender, const char *json, struct error *err);

#define AUTO_TRANSFER CLEANUP(transfer_end)
