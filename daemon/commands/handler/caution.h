/* For a command that needs no consent, but that a person at a terminal should think about first.
 * ctl_ask_with_care() is the client's side. */
#pragma once

#include "commands/handler/call.h"

#define CAUTION_MAX_TEXT 4096
/* A warning names no more alarms than this. */
#define CAUTION_MAX_ALARMS 8

/* Returns 1 if the handler must do nothing: the request has "ask_first": true and has not "agreed"
 * to these very words, so the reply has them as "question". Otherwise returns 0, and the reply has
 * the "warning" unless that is empty. With an empty `question` it never asks. */
int caution_raise(struct call *call, const char *warning, const char *question, struct error *err);

/* Ends a warning about `count` open alarms with the number that it has not named. */
void caution_count_rest(char *warning, size_t count);
