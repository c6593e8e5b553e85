/* What the users of libcurl share. No message from here quotes a URL, which may be a secret. */
#pragma once

#include <curl/curl.h>
#include <stdbool.h>

#include "forward/secrets.h"
#include "forward/transports/outcome.h"

struct endpoint {
    char scheme[16];
    char host[256]; /* without the brackets of an IPv6 address */
    int port;       /* 0 if the URL has none */
};

int endpoint_parse(const char *url, struct endpoint *endpoint, struct error *err);

/* The system's file of trusted certificates; NULL if libcurl knows of none. */
const char *transfer_system_ca_file(void);

/* The caller sets the first three members, and zeroes the rest. */
struct transfer {
    const struct destination *destination;
    const struct secrets *secrets;
    int cancel_fd; /* once it is readable, the transfer fails within about a second; may be -1 */
    CURL *curl;
    struct curl_slist *list; /* headers or recipients */
    struct endpoint endpoint;
    char complaint[CURL_ERROR_SIZE];
    /* The server's words. It is much longer than a quotation, so that a secret that begins in the
     * quotation is whole here, and is found. */
    char reply[2 * SECRET_MAX_BYTES];
};

/* Prepares a transfer to the destination's address, with its TLS settings and its login.
 * `protocols` lists the schemes allowed, with commas. Redirects are not followed. */
int transfer_begin(struct transfer *transfer, const char *protocols, struct error *err);
int transfer_add(struct transfer *transfer, const char *item, struct error *err);

/* Adds to `reply` what fits. */
void transfer_hear(struct transfer *transfer, const char *bytes, size_t count);

/* -ECANCELED if it was cancelled. The body of an HTTP answer is left in `reply`. */
int transfer_perform(struct transfer *transfer, struct error *err);

/* This may wait for a mail server's goodbye. */
void transfer_end(struct transfer *transfer);

#define AUTO_TRANSFER CLEANUP(transfer_end)
