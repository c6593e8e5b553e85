#include "alarm/engine_private.h"

#include <string.h>
#include <sys/param.h>

#include "alarm/blindness.h"
#include "alarm/evaluate.h"
#include "alarm/inputs.h"
#include "base/text.h"

int engine_new(struct event_sink events, uint64_t seed, struct engine **engine, struct error *err)
{
    struct engine *made = calloc(1, sizeof(*made));
    if (!made)
        return error_no_memory(err);
    made->transitions = (struct transitions){.events = events, .seed = seed};
    for (enum logger_fault fault = 0; fault < FAULTS_OF_DAEMON; fault++)
        made->faults[fault] = fault_row_blank(fault);
    *engine = made;
    return 0;
}

void engine_free(struct engine *engine)
{
    alarm_set_free(&engine->set);
    transitions_free(&engine->transitions);
    free(engine->shelves);
    free(engine);
}

void engine_sample(struct engine *engine, const struct device *device,
                   const struct reading *readings, struct alarm_time now)
{
    const struct watched_device *watched = alarm_set_device(&engine->set, device->name);
    if (!watched || watched->device->channel_count != device->channel_count)
        return;

    const struct channel *channels = watched->device->channels;
    struct input_reading read = {.temperature.quality = QUALITY_ABSENT};
    if (watched->thermometer)
        read.temperature = readings[watched->thermometer - channels];

    for (size_t i = 0; i < device->channel_count; i++)
        if (watched->trackers[i])
            tracker_take(watched->trackers[i], now.ms, readings[i], read.temperature);

    for (size_t i = 0; i < watched->listener_count; i++) {
        const struct alarm_listener *listener = &watched->listeners[i];
        const struct channel *channel = listener->input->source.channel;
        read.input = listener->input;
        if (channel) {
            read.reading = readings[channel - channels];
            read.pace_ms = alarm_input_pace_ms((struct channel_ref){device, channel});
        }
        evaluate_reading(listener->state, &read, now);
    }
}

void engine_missed(struct engine *engine, const char *device, int64_t due_ms, struct alarm_time now)
{
    const struct watched_device *watched = alarm_set_device(&engine->set, device);

    for (size_t i = 0; watched && i < watched->listener_count; i++)
        evaluate_missed(watched->listeners[i].state, watched->listeners[i].input, due_ms, now);
}

void engine_new_zero(struct engine *engine, const char *device, bool new_sensor, const char *who)
{
    const struct watched_device *watched = alarm_set_device(&engine->set, device);

    engine->epoch++;
    for (size_t i = 0; watched && i < watched->device->channel_count; i++)
        if (watched->trackers[i])
            tracker_new_zero(watched->trackers[i], new_sensor);

    /* Movement carries over, but a value does not. */
    for (size_t i = 0; watched && i < watched->listener_count; i++) {
        struct alarm_state *state = watched->listeners[i].state;
        struct sensor_work *work = &state->attributor.work;
        if (state->alarm->of != ALARM_OF_VALUE)
            continue;
        rate_history_clear(&state->history);
        work->zero_number++;
        text_copy(work->zeroed_by, sizeof(work->zeroed_by), who);
    }
}

void engine_pause(struct engine *engine, const char *device, enum pause_kind pause,
                  struct alarm_time now)
{
    struct watched_device *watched = alarm_set_device(&engine->set, device);
    if (!watched)
        return;

    watched->pause = pause;
    for (size_t i = 0; i < watched->listener_count; i++)
        evaluate_pause(watched->listeners[i].state, now);
}

void engine_set_fault(struct engine *engine, enum logger_fault fault, const char *problem,
                      struct alarm_time now)
{
    struct alarm_row *row = &engine->faults[fault];
    struct alarm_row next = fault_row_blank(fault);

    engine->transitions.changed |= !engine->faults_decided[fault];
    engine->faults_decided[fault] = true;
    text_copy(next.problem, sizeof(next.problem), problem ? problem : "");

    if (!problem && row->level != LEVEL_CLEAR) {
        transitions_end(&engine->transitions, row, now.ms);
    } else if (problem && row->level == LEVEL_CLEAR) {
        *row = next;
        row->level = LEVEL_AMBER;
        row->raised_ms = now.ms;
        transitions_begin(&engine->transitions, row);
    } else if (problem && !text_equal(row->problem, next.problem)) {
        memcpy(row->problem, next.problem, sizeof(row->problem));
        transitions_touch(&engine->transitions, row);
    }
}

void engine_clock_stepped(struct engine *engine, int64_t step_ms)
{
    engine->epoch++;
    for (size_t i = 0; i < engine->set.state_count; i++) {
        struct alarm_state *state = &engine->set.states[i];
        rate_history_shift(&state->history, step_ms);
        state->sighted.ms += step_ms;
        if (state->problem[0])
            alarm_state_remember(state);
    }
}

int64_t engine_tick(struct engine *engine, struct alarm_time now)
{
    struct alarm_state *states = engine->set.states;
    int64_t next_us = INT64_MAX;
    bool some_unknown = false;

    for (size_t i = 0; i < engine->set.state_count; i++) {
        const int64_t due_us = evaluate_time(&states[i], now);
        next_us = MIN(next_us, due_us);
        some_unknown |= blindness_due_us(&states[i]) <= now.us;
    }
    for (size_t i = 0; i < engine->set.state_count; i++) {
        if (some_unknown)
            blindness_report(&states[i], now);
        const int64_t due_us = blindness_due_us(&states[i]);
        next_us = MIN(next_us, due_us);
    }
    return next_us;
}

bool engine_take_changed(struct engine *engine)
{
    const bool changed = engine->transitions.changed;

    engine->transitions.changed = false;
    if (changed)
        engine_follow_paces(engine);
    return changed;
}

size_t engine_alarm_count(const struct engine *engine)
{
    return engine->set.state_count;
}

struct alarm_status engine_status(const struct engine *engine, size_t index, struct alarm_time now)
{
    struct alarm_status status = evaluate_status(&engine->set.states[index], now);

    for (size_t i = 0; i < engine->shelf_count; i++)
        if (text_equal(engine->shelves[i].name, status.row.name) &&
            shelf_holds(&engine->shelves[i], now.ms))
            status.shelved_until_ms = engine->shelves[i].until_ms;
    return status;
}
