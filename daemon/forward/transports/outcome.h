/* What came of one transfer to a webhook, a mail server or a command. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "base/error.h"

enum outcome_kind {
    OUTCOME_FAILED, /* it may work later */
    OUTCOME_DELIVERED,
    OUTCOME_REFUSED,  /* the receiver will never take this message */
    OUTCOME_DENIED,   /* it takes no message until a person fixes the address or the login */
    OUTCOME_TOO_MANY, /* it asks for a pause */
};

struct outcome {
    enum outcome_kind kind;
    bool seen;              /* the receiver saw the message, which may thus be the cause */
    int status;             /* HTTP's or SMTP's; 0 if there was none */
    int64_t retry_after_us; /* how long a pause it asks for; 0 if it did not say */
    struct error error;     /* one printable line, with no secret */
};
