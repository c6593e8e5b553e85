/* What a message says to a person. */
#pragma once

#include "base/timetext.h"
#include "forward/messages/message.h"

struct message_words {
    char title[768];
    char text[3072]; /* it begins with the title */
};

/* `ts_ms` is the time of the event. */
void message_words_write(struct message_words *words, const struct message_topic *topic,
                         const char *site, int64_t ts_ms);

/* Why the level began or ended, whichever the message is about. */
struct attribution message_words_attribution(const struct message_topic *topic);

/* What is wrong, or why `current` is old or an estimate; empty if nothing is. */
const char *message_words_problem(const struct message_topic *topic);

struct time_text message_words_time(int64_t utc_ms);
