/* What a webhook is sent for one message. */
#pragma once

#include "forward/messages/message.h"
#include "forward/secrets.h"

/* Fills in the destination's `body`. Without one, JSON is the whole message, a form has a field for
 * each member, and plain text is the message's `text`.
 *
 * Send the result with destination->content_type, and free it. It may hold a secret, so never log
 * it. This fails only for want of memory. */
int body_render(const struct destination *destination, const struct secrets *secrets,
                const struct message *message, char **body, struct error *err);
