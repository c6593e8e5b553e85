#include "forward/messages/message_class.h"

#include "base/member.h"
#include "base/text.h"

bool message_is(const struct message *message, const char *event)
{
    return member_is(message->json, "event", event);
}

static bool is_red(const struct message *message)
{
    return member_is(message->json, "level", alarm_level_name(LEVEL_RED));
}

enum urgency message_urgency(const struct message *message)
{
    if (message_is(message, "fault") || message_is(message, "unknown"))
        return URGENCY_FAULT;
    const bool rose = message_is(message, "raised") || message_is(message, "worsened");
    return rose && is_red(message) ? URGENCY_RED : URGENCY_OTHER;
}

int message_severity(const struct message *message)
{
    const enum urgency urgency = message_urgency(message);
    if (urgency != URGENCY_OTHER)
        return urgency == URGENCY_RED ? 4 : 2;
    if (message_is(message, "reminder") && is_red(message))
        return 3;
    return message_is(message, "raised") || message_is(message, "eased") ||
           message_is(message, "reminder");
}

static bool is_about_knowing(const struct message *message)
{
    return message_is(message, "unknown") || message_is(message, "known");
}

bool message_same_state(const struct message *a, const struct message *b)
{
    if (!text_equal(a->alarm, b->alarm) || is_about_knowing(a) != is_about_knowing(b))
        return false;
    /* Faults of one name may be about several things, such as two destinations. */
    return !member_known(a->json, "fault") ||
           member_is(a->json, "subject", member_text(b->json, "subject"));
}
