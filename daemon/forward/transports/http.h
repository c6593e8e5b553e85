/* Calls a webhook or the heartbeat's URL. */
#pragma once

#include "forward/transports/curl_transfer.h"

/* POSTs the body, or GETs if it is NULL. Only a 2xx answer is a delivery. The transfer has not
 * begun, and the caller ends it. */
void http_send(struct transfer *transfer, const char *content_type, const char *body,
               struct outcome *outcome);
