/* What one transfer carries: a message for a webhook or a command, or several for one mail. */
#pragma once

#include "forward/messages/message.h"
#include "forward/transports/curl_transfer.h"

struct parcel {
    const char *recipient;
    struct message *messages;
    size_t count;
};

/* Blocks until there is an outcome. The transfer has not begun, and the caller ends it. */
void parcel_send(const struct parcel *parcel, struct transfer *transfer, struct outcome *outcome);
