/* A message as mail. */
#pragma once

#include "forward/message.h"
#include "forward/sender.h"

/* To one of the destination's recipients, so that one whom the server refuses costs no other. */
int mail_send(const struct sender *sender, const char *recipient, const struct message *message,
              struct error *err);
