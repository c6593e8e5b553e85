/* Works out how fast the open alarms want their devices polled: `interval_when_open`. */
#include "alarm/engine_private.h"

#include <sys/param.h>

static int64_t wanted_pace_ms(const struct watched_device *watched)
{
    int64_t pace_ms = watched->device->interval_ms;

    for (size_t i = 0; i < watched->listener_count; i++) {
        const struct alarm_state *state = watched->listeners[i].state;
        if (state->alarm->interval_when_open_ms != 0 && state->row.level != LEVEL_CLEAR)
            pace_ms = MIN(pace_ms, state->alarm->interval_when_open_ms);
    }
    return pace_ms;
}

/* A round is as long as the slowest link's pace, whichever alarm set that. */
static void follow_rounds(const struct alarm_set *set)
{
    for (size_t i = 0; i < set->state_count; i++)
        set->states[i].round_length_ms = 1;

    for (size_t d = 0; d < set->device_count; d++)
        for (size_t i = 0; i < set->devices[d].listener_count; i++) {
            struct alarm_state *state = set->devices[d].listeners[i].state;
            state->round_length_ms = MAX(state->round_length_ms, set->devices[d].pace_ms);
        }
}

void engine_follow_paces(struct engine *engine)
{
    const struct alarm_set *set = &engine->set;
    bool changed = false;

    for (size_t i = 0; i < set->device_count; i++) {
        const int64_t pace_ms = wanted_pace_ms(&set->devices[i]);
        changed |= pace_ms != set->devices[i].pace_ms;
        set->devices[i].pace_ms = pace_ms;
    }
    if (!changed)
        return;
    engine->pace_version++;
    follow_rounds(set);
}

uint64_t engine_pace_version(const struct engine *engine)
{
    return engine->pace_version;
}

int64_t engine_pace_ms(const struct engine *engine, const struct device *device)
{
    const struct watched_device *watched = alarm_set_device(&engine->set, device->name);

    return watched ? MIN(watched->pace_ms, device->interval_ms) : device->interval_ms;
}
