/* An alarm's status, from alarm_status_to_json(), in words for a person. */
#pragma once

#include "base/json.h"

struct alarm_note {
    char text[512];
};

/* clear, amber, red or unknown. */
const char *alarm_state_word(const json_t *alarm);
/* Whether it is acknowledged or shelved, and why it cannot be evaluated; may be empty. */
struct alarm_note alarm_note(const json_t *alarm);
