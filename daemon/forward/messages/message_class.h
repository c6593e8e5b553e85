/* What delivery needs to know of a message's meaning. */
#pragma once

#include "forward/messages/message.h"

enum urgency {
    URGENCY_OTHER,
    URGENCY_FAULT, /* `fault` and `unknown` */
    URGENCY_RED,   /* `raised` and `worsened`, to red */
};

enum urgency message_urgency(const struct message *message);

/* For choosing a mail's subject: the urgency, and within it an open alarm before an ended one. */
int message_severity(const struct message *message);

bool message_is(const struct message *message, const char *event);

/* Whether the later of the two makes the earlier out of date. An alarm has two states that change
 * apart: its level, and whether it is known. */
bool message_same_state(const struct message *a, const struct message *b);
