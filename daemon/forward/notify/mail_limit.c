#include "forward/notify/mail_limit.h"

#include "base/array.h"
#include "base/clock.h"
#include "base/text.h"

#define FREE_MAILS 4 /* amber, red, amber and clear */
#define FIRST_PAUSE_US (10 * US_PER_S)
#define LONGEST_PAUSE_US (15 * MS_PER_MIN * US_PER_MS)
#define FORGET_AFTER_US (MS_PER_HOUR * US_PER_MS)
/* A state that lasts this long is no flap, and is mailed whatever the pause. */
#define URGENT_STEADY_US (20 * US_PER_S)
#define OTHER_STEADY_US (120 * US_PER_S)
#define GATHER_LULL_US (1500 * US_PER_MS)
#define GATHER_LONGEST_US (3 * US_PER_S)
/* Sensors come back one by one, and the good news can wait for the last. */
#define KNOWN_LULL_US (5 * US_PER_S)
#define GOOD_NEWS_LONGEST_US (30 * US_PER_S)

struct mailed_alarm {
    char *name;
    unsigned mails;
    int64_t last_us;
    bool had[URGENCY_RED + 1];
};

static struct mailed_alarm *find(const struct mail_limit *limit, const char *name)
{
    for (size_t i = 0; i < limit->count; i++)
        if (text_equal(limit->alarms[i].name, name))
            return &limit->alarms[i];
    return NULL;
}

static int64_t gathered_us(const struct outbox_entry *entry, int64_t newest_us)
{
    if (entry->urgency == URGENCY_RED)
        return 0;
    const bool known = message_is(&entry->message, "known");
    const bool good = known || message_is(&entry->message, "cleared");
    return MIN(newest_us + (known ? KNOWN_LULL_US : GATHER_LULL_US),
               entry->added_us + (good ? GOOD_NEWS_LONGEST_US : GATHER_LONGEST_US));
}

static int64_t pause_us(unsigned mails)
{
    if (mails < FREE_MAILS)
        return 0;
    return MIN(FIRST_PAUSE_US << MIN(mails - FREE_MAILS, 16), LONGEST_PAUSE_US);
}

int64_t mail_limit_due_us(const struct mail_limit *limit, const struct outbox_entry *entry,
                          bool latest, int64_t newest_us)
{
    const struct mailed_alarm *alarm = find(limit, entry->message.alarm);
    const bool urgent = entry->urgency != URGENCY_OTHER;
    int64_t due_us = 0;
    /* Reminders have their own pace, which is `repeat`. */
    if (alarm && !message_is(&entry->message, "reminder") &&
        (!urgent || alarm->had[entry->urgency]))
        due_us = alarm->last_us + pause_us(alarm->mails);
    if (latest)
        due_us = MIN(due_us, entry->added_us + (urgent ? URGENT_STEADY_US : OTHER_STEADY_US));
    return MAX(due_us, gathered_us(entry, newest_us));
}

void mail_limit_record(struct mail_limit *limit, const struct outbox_entry *entry, int64_t now_us)
{
    if (!entry->message.alarm || message_is(&entry->message, "reminder"))
        return;
    struct mailed_alarm *alarm = find(limit, entry->message.alarm);
    if (!alarm) {
        /* Without memory, the alarm's mails are not limited. */
        AUTO_FREE char *name = strdup(entry->message.alarm);
        alarm = name ? ARRAY_ADD(limit->alarms, limit->count) : NULL;
        if (!alarm)
            return;
        alarm->name = TAKE(name);
    }
    if (now_us - alarm->last_us > FORGET_AFTER_US)
        *alarm = (struct mailed_alarm){.name = alarm->name};
    alarm->mails += alarm->last_us != now_us;
    alarm->last_us = now_us;
    alarm->had[entry->urgency] = true;
}

void mail_limit_clear(struct mail_limit *limit)
{
    for (size_t i = 0; i < limit->count; i++)
        free(limit->alarms[i].name);
    free(limit->alarms);
    *limit = (struct mail_limit){0};
}
