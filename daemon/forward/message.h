/* A message to a person about one alarm. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "base/error.h"
#include "base/json.h"
#include "store/read/unsent/logged_alarm.h"

enum message_kind {
    MESSAGE_RAISED,
    MESSAGE_WORSENED,
    MESSAGE_EASED,
    MESSAGE_CLEARED,
    MESSAGE_REMINDER,
    MESSAGE_WITHDRAWN, /* it ended because the configuration no longer has it */
    MESSAGE_RESET,     /* the log was replaced or restored, and no longer has the alarm */
};

/* It is worded once, and is then stored and sent as it is. */
struct message {
    json_t *json; /* what a webhook receives; the rest points into it */
    const char *key;
    const char *alarm;        /* its name; NULL for a trial */
    const char *title, *text; /* a mail's subject and body */
};

int message_about(enum message_kind kind, const char *site, const char *log_uuid,
                  const struct alarm_row *alarm, int64_t now_ms, struct message *message,
                  struct error *err);
int message_trial(const char *site, const char *destination, int64_t now_ms,
                  struct message *message, struct error *err);

/* Takes a reference of its own. False if it lacks what a mail needs, as one from a damaged state
 * file may. */
bool message_from_json(json_t *json, struct message *message);

/* Whether it tells of another destination's `delivery` fault. */
bool message_is_about_delivery(const struct message *message);

/* Frees what it holds, and zeroes it. */
void message_clear(struct message *message);

#define AUTO_MESSAGE CLEANUP(message_clear)
