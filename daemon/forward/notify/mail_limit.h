/* When a message may be mailed to one recipient. It waits a moment for others to share the mail,
 * and longer if its alarm has had many mails. An alarm's first red does neither. This is pure: the
 * caller gives the time. Zeroed, it remembers no mail. */
#pragma once

#include "forward/notify/outbox.h"

struct mail_limit {
    struct mailed_alarm *alarms;
    size_t count;
};

/* `latest` is whether no later message about its alarm waits. `newest_us` is when the newest
 * message about any alarm was added. */
int64_t mail_limit_due_us(const struct mail_limit *limit, const struct outbox_entry *entry,
                          bool latest, int64_t newest_us);

/* For each message of a mail that was delivered, with the same time for all. */
void mail_limit_record(struct mail_limit *limit, const struct outbox_entry *entry, int64_t now_us);

void mail_limit_clear(struct mail_limit *limit);
