#include "alarm/engine_private.h"

#include <sys/param.h>

#include "alarm/evaluate.h"
#include "alarm/inputs.h"

int engine_new(struct event_sink events, uint64_t seed, struct engine **engine, struct error *err)
{
    struct engine *made = calloc(1, sizeof(*made));
    if (!made)
        return error_no_memory(err);
    made->transitions = (struct transitions){.events = events, .seed = seed};
    *engine = made;
    return 0;
}

void engine_free(struct engine *engine)
{
    alarm_set_free(&engine->set);
    transitions_free(&engine->transitions);
    free(engine);
}

void engine_sample(struct engine *engine, const struct device *device,
                   const struct reading *readings, struct alarm_time now)
{
    const struct watched_device *watched = alarm_set_device(&engine->set, device->name);
    if (!watched || watched->device->channel_count != device->channel_count)
        return;

    const struct channel *channels = watched->device->channels;
    struct input_reading input = {.temperature.quality = QUALITY_ABSENT};
    if (watched->thermometer)
        input.temperature = readings[watched->thermometer - channels];

    for (size_t i = 0; i < device->channel_count; i++)
        if (watched->trackers[i])
            tracker_take(watched->trackers[i], now.ms, readings[i], input.temperature);

    for (size_t i = 0; i < watched->listener_count; i++) {
        const struct alarm_listener *listener = &watched->listeners[i];
        const struct channel *channel = listener->source.channel;
        input.index = listener->index;
        input.source = listener->source;
        if (channel) {
            input.reading = readings[channel - channels];
            input.tracker = watched->trackers[channel - channels];
            input.pace_ms = alarm_input_pace_ms((struct channel_ref){device, channel});
        }
        evaluate_reading(listener->state, &input, now);
    }
}

void engine_new_zero(struct engine *engine, const char *device, bool new_sensor)
{
    const struct watched_device *watched = alarm_set_device(&engine->set, device);

    engine->epoch++;
    for (size_t i = 0; watched && i < watched->device->channel_count; i++)
        if (watched->trackers[i])
            tracker_new_zero(watched->trackers[i], new_sensor);

    /* Movement carries over, but a value does not. */
    for (size_t i = 0; watched && i < watched->listener_count; i++)
        if (watched->listeners[i].state->alarm->of == ALARM_OF_VALUE)
            rate_history_clear(&watched->listeners[i].state->history);
}

void engine_pause(struct engine *engine, const char *device, bool paused, struct alarm_time now)
{
    struct watched_device *watched = alarm_set_device(&engine->set, device);
    if (!watched)
        return;

    watched->paused = paused;
    for (size_t i = 0; i < watched->listener_count; i++)
        evaluate_pause(watched->listeners[i].state, paused, now);
}

int64_t engine_tick(struct engine *engine, struct alarm_time now)
{
    int64_t next_us = INT64_MAX;

    for (size_t i = 0; i < engine->set.state_count; i++) {
        const int64_t due_us = evaluate_time(&engine->set.states[i], now);
        next_us = MIN(next_us, due_us);
    }
    return next_us;
}

bool engine_take_changed(struct engine *engine)
{
    const bool changed = engine->transitions.changed;

    engine->transitions.changed = false;
    return changed;
}

size_t engine_alarm_count(const struct engine *engine)
{
    return engine->set.state_count;
}

struct alarm_status engine_status(const struct engine *engine, size_t index, struct alarm_time now)
{
    return evaluate_status(&engine->set.states[index], now);
}
