#include "delivery/unheard.h"

#include "base/text.h"
#include "delivery/state_file.h"

static bool find_unserved(const struct site *site, struct error *why)
{
    char names[512] = "";
    for (size_t i = 0; i < site->notify_count; i++) {
        const struct state_file state_file = state_file_at(site, site->forward_count + i);
        if (!state_file_is_locked(&state_file))
            text_append(names, sizeof(names), "%s%s", names[0] ? ", " : "", state_file.name);
    }
    if (!names[0])
        return false;
    if (access(site->forward_state, X_OK) < 0 && errno == EACCES)
        error_write(why, "this user cannot see whether plumb-forward serves %s; use sudo", names);
    else
        error_write(why,
                    "no message is sent to %s, which plumb-forward does not serve; install that "
                    "package, and run: " DELIVERY_START_COMMAND,
                    names);
    return true;
}

static bool can_reach(const struct alarm *alarm, enum alarm_level level)
{
    if (alarm->silent_for_ms > 0 || alarm->unchanged_for_ms > 0)
        return alarm->level == level;
    return level == LEVEL_RED ? alarm->red.set : alarm->amber.set;
}

static bool has_listener(const struct site *site, const struct alarm *alarm)
{
    for (size_t i = 0; i < site->notify_count; i++)
        if ((site->notify[i].levels[LEVEL_AMBER] && can_reach(alarm, LEVEL_AMBER)) ||
            (site->notify[i].levels[LEVEL_RED] && can_reach(alarm, LEVEL_RED)))
            return true;
    return false;
}

bool unheard_find(const struct site *site, struct error *why)
{
    if (site->alarm_count > 0 && site->notify_count == 0) {
        error_write(why, "no person is told of alarms; add a destination under `notify`");
        return true;
    }
    if (find_unserved(site, why))
        return true;
    for (size_t i = 0; i < site->alarm_count; i++) {
        if (!has_listener(site, &site->alarms[i])) {
            error_write(why,
                        "no person is told of the alarm %s; add its level to a destination's "
                        "`levels`",
                        site->alarms[i].name);
            return true;
        }
    }
    return false;
}
