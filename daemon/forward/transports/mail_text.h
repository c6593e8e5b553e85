/* Messages as the headers and body of one mail. */
#pragma once

#include "forward/messages/message.h"
#include "model/site.h"

/* The body has the messages in the order given. For the caller to free; NULL if memory ran out. */
char *mail_text(const struct destination *to, const struct message *messages, size_t count);
