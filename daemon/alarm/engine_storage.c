/* Takes in what the database holds, and gives out what it lacks. */
#include "alarm/engine_private.h"

#include <string.h>
#include <sys/param.h>

#include "base/array.h"
#include "base/clock.h"

/* A tracker that cannot be made leaves the one before it, if there is one. */
static void adopt_channel(const struct alarm_set *set, struct stored_channel *stored,
                          bool only_settled)
{
    struct tracker *tracker;
    struct error err;

    if (tracker_new(&stored->start, stored->target, &tracker, &err) < 0)
        return;
    /* The engine has seen more of a zero that is settling than the database has. */
    if (only_settled && !tracker_segment(tracker))
        tracker_free(tracker);
    else
        engine_set_tracker(alarm_set_device(set, stored->target.device->name),
                           stored->target.channel, tracker);
}

static bool is_stored(const struct alarm_basis *basis, const struct channel *channel,
                      size_t *likely)
{
    for (size_t i = 0; i < basis->channel_count; i++, ++*likely)
        if (basis->channels[*likely % basis->channel_count].target.channel == channel)
            return true;
    return false;
}

static void adopt_channels(const struct alarm_set *set, struct alarm_basis *basis)
{
    size_t likely = 0;

    for (struct watched_device *watched = set->devices; watched < set->devices + set->device_count;
         watched++)
        for (size_t i = 0; i < watched->device->channel_count; i++)
            if (watched->trackers[i] && !is_stored(basis, &watched->device->channels[i], &likely))
                engine_set_tracker(watched, &watched->device->channels[i], NULL);

    for (size_t i = 0; i < basis->channel_count; i++)
        adopt_channel(set, &basis->channels[i], !basis->alarms);
}

static void adopt_alarm(struct alarm_state *state, struct stored_alarm *stored, bool first,
                        struct alarm_time now)
{
    /* The database does not say who moved an instrument's own zero. */
    if (!stored->work.zeroed_by[0])
        memcpy(stored->work.zeroed_by, state->attributor.work.zeroed_by, ALARM_MAX_WHO);
    attributor_learn(&state->attributor, &stored->work);
    if (first && !state->heard)
        alarm_state_recall(state, &stored->memory, now);

    /* Silence counts from the last reading in the database, so that nightly restarts do not hide
     * it. */
    if (state->alarm->kind == ALARM_ON_SILENCE && !state->heard && stored->answered_ms != 0)
        state->heard_us = now.us - MAX(now.ms - stored->answered_ms, 0) * US_PER_MS;

    /* The database gives no past from before a step of a clock that is in doubt, so the engine's
     * own may be the only one that is long enough. */
    const int64_t needed_ms =
        MAX(rate_history_first_ms(&state->history), now.ms - state->alarm->rate_over_ms);
    if (stored->history.values && rate_history_first_ms(&stored->history) <= needed_ms) {
        const struct rate_history own = state->history;
        rate_history_extend(&stored->history, &own, stored->answered_ms);
        state->history = stored->history;
        stored->history = own;
    }
}

bool engine_adopt(struct engine *engine, struct alarm_basis *basis, uint64_t epoch,
                  struct alarm_time now)
{
    if (epoch != engine->epoch || basis->site != engine->set.site)
        return false;

    adopt_channels(&engine->set, basis);
    engine_adopt_rows(engine, basis, now);
    free(engine->shelves);
    engine->shelves = TAKE(basis->shelves);
    engine->shelf_count = basis->shelf_count;

    for (size_t i = 0; basis->alarms && i < engine->set.state_count; i++)
        adopt_alarm(&engine->set.states[i], &basis->alarms[i], !engine->adopted, now);
    if (basis->alarms) {
        engine->adopted = engine->transitions.changed = true;
        engine->all_memories_version = ++engine->transitions.version;
    }
    engine_check_baselines(engine, now);
    engine_follow_paces(engine);
    return true;
}

static int copy_memories(const struct engine *engine, struct alarm_updates *updates,
                         struct error *err)
{
    const uint64_t saved_version = engine->transitions.saved_version;

    updates->all_memories = engine->all_memories_version > saved_version;
    for (size_t i = 0; i < engine->set.state_count; i++) {
        const struct alarm_state *state = &engine->set.states[i];
        if (!updates->all_memories && state->memory_version <= saved_version)
            continue;

        struct named_memory *copy = ARRAY_ADD(updates->memories, updates->memory_count);
        if (!copy)
            return error_no_memory(err);
        memcpy(copy->name, state->row.name, sizeof(copy->name));
        memcpy(copy->subject, state->row.subject, sizeof(copy->subject));
        copy->memory = alarm_state_memory(state);
        copy->peak = state->row.peak;
        copy->peak_beyond_range = state->row.peak_beyond_range;
    }
    return 0;
}

int engine_updates(const struct engine *engine, struct alarm_updates *updates, struct error *err)
{
    const struct transitions *transitions = &engine->transitions;

    updates->version = transitions->version;
    updates->epoch = engine->epoch;
    if (transitions->version == transitions->saved_version)
        return 0;

    for (size_t i = 0; i < transitions->count; i++) {
        if (transitions->rows[i].version <= transitions->saved_version)
            continue;
        struct alarm_row *copy = ARRAY_ADD(updates->rows, updates->row_count);
        if (!copy)
            return error_no_memory(err);
        *copy = transitions->rows[i].row;
    }
    /* The stored memories must be read before they are overwritten. */
    return engine->adopted ? copy_memories(engine, updates, err) : 0;
}

void engine_saved(struct engine *engine, uint64_t version)
{
    transitions_saved(&engine->transitions, version);
}

bool engine_has_unsaved_rows(const struct engine *engine)
{
    return engine->transitions.row_version > engine->transitions.saved_version;
}
