/* Sends a mail by SMTP. */
#pragma once

#include "forward/messages/message.h"
#include "forward/transports/curl_transfer.h"

/* To one of the destination's recipients, so that one whom the server refuses costs no other. The
 * transfer has not begun, and the caller ends it. */
void mail_send(struct transfer *transfer, const char *recipient, const struct message *messages,
               size_t count, struct outcome *outcome);
