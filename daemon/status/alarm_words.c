#include "status/alarm_words.h"

#include "base/member.h"
#include "base/text.h"
#include "base/timetext.h"

const char *alarm_state_word(const json_t *alarm)
{
    /* A daemon of release 1.0, which may still be running after an upgrade, gives no `state`. */
    return member_text(alarm, member_known(alarm, "state") ? "state" : "level");
}

#define add(note, format, ...)                                                                     \
    text_append((note).text, sizeof(note).text, "%s" format, (note).text[0] ? "; " : "",           \
                ##__VA_ARGS__)

struct alarm_note alarm_note(const json_t *alarm)
{
    struct alarm_note note = {""};

    if (member_known(alarm, "acknowledged_ms"))
        add(note, "acknowledged");
    if (member_known(alarm, "shelved_until_ms"))
        add(note, "shelved until %s", time_format(member_integer(alarm, "shelved_until_ms")).text);
    if (member_known(alarm, "problem"))
        add(note, "cannot be evaluated: %s", member_text(alarm, "problem"));
    else if (member_is(alarm, "state", "unknown"))
        add(note, "waiting for its first reading");
    return note;
}
