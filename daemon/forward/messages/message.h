/* A message to a person about one alarm or fault. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "alarm/alarm_row.h"
#include "base/error.h"
#include "base/json.h"

/* With the kind of the row, this gives the message's `event`. The first three are beginnings. */
enum message_kind {
    MESSAGE_BEGUN,
    MESSAGE_WORSENED, /* these two are only for a level */
    MESSAGE_EASED,
    MESSAGE_ENDED,
    MESSAGE_REMINDER,
    MESSAGE_UNSHELVED, /* it is open as before its shelf */
    MESSAGE_RESET,     /* the row has gone, and nothing says how it ended */
};

struct message_topic {
    enum message_kind kind;
    const struct alarm_row *row;
    bool stale; /* the daemon is not giving the row's present value */
    bool again; /* its beginning may have been told before, so this needs a new key */
    bool lost;  /* for a reset: the database was replaced or restored */
};

/* It is worded once, and is then stored and sent as it is. */
struct message {
    json_t *json; /* what a webhook receives; the rest points into it */
    const char *key;
    const char *alarm;        /* its name; NULL for a trial */
    const char *title, *text; /* a mail's subject and body */
};

int message_about(const struct message_topic *topic, const char *site, int64_t now_ms,
                  struct message *message, struct error *err);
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
