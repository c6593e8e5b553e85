/* A message to a person about one alarm: the JSON that a webhook receives, whose `title` and `text`
 * are also the subject and the body of a mail. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "base/json.h"

enum message_kind {
    MESSAGE_RAISED,
    MESSAGE_WORSENED,
    MESSAGE_EASED,
    MESSAGE_CLEARED,
    MESSAGE_REMINDER,
    MESSAGE_WITHDRAWN, /* it ended because the configuration no longer has it */
    MESSAGE_RESET,     /* the log was replaced or restored, and no longer has the alarm */
};

/* `alarm` is a row from store/read/unsent/logged_alarm.h. Both return NULL if memory ran out. */
json_t *message_new(enum message_kind kind, const char *site, const char *log_uuid,
                    const json_t *alarm, int64_t now_ms);
json_t *message_trial(const char *site, const char *destination, int64_t now_ms);

/* Whether it has what a mail needs, as one from a damaged state file may not. */
bool message_is_whole(const json_t *message);
