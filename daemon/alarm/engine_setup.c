/* Makes the alarms of a configuration, and carries over those of the one before. */
#include "alarm/engine_private.h"

#include <string.h>

#include "alarm/blindness.h"
#include "alarm/evaluate.h"
#include "alarm/inputs.h"
#include "alarm/level.h"
#include "base/array.h"
#include "base/text.h"
#include "calc/calibration.h"

void alarm_set_free(struct alarm_set *set)
{
    for (size_t i = 0; i < set->state_count; i++)
        alarm_state_free(&set->states[i]);
    for (size_t i = 0; i < set->device_count; i++) {
        struct watched_device *watched = &set->devices[i];
        for (size_t c = 0; watched->trackers && c < watched->device->channel_count; c++)
            tracker_free(watched->trackers[c]);
        free(watched->trackers);
        free(watched->listeners);
        free(watched->last_serial_number);
    }
    free(set->states);
    free(set->devices);
    site_unref(set->site);
}

static int compare_devices(const void *left, const void *right)
{
    return strcmp(((const struct watched_device *)left)->device->name,
                  ((const struct watched_device *)right)->device->name);
}

static int compare_name(const void *name, const void *watched)
{
    return strcmp(name, ((const struct watched_device *)watched)->device->name);
}

struct watched_device *alarm_set_device(const struct alarm_set *set, const char *name)
{
    if (set->device_count == 0)
        return NULL;
    return bsearch(name, set->devices, set->device_count, sizeof(*set->devices), compare_name);
}

struct alarm_state *alarm_set_continuing(const struct alarm_set *set, const struct alarm_row *row,
                                         size_t likely)
{
    for (size_t i = 0; i < set->state_count; i++) {
        struct alarm_state *state = &set->states[(likely + i) % set->state_count];
        if (alarm_row_continues(row, &state->row))
            return state;
    }
    return NULL;
}

static int add_devices(struct alarm_set *set, struct error *err)
{
    for (const struct bus *bus = set->site->buses; bus < set->site->buses + set->site->bus_count;
         bus++) {
        for (size_t i = 0; i < bus->device_count; i++) {
            struct watched_device *watched = ARRAY_ADD(set->devices, set->device_count);
            if (!watched)
                return error_no_memory(err);
            watched->device = &bus->devices[i];
            watched->thermometer = device_channel(watched->device, TEMPERATURE_CHANNEL);
            watched->trackers = calloc(watched->device->channel_count, sizeof(struct tracker *));
            if (!watched->trackers)
                return error_no_memory(err);
        }
    }
    if (set->device_count > 0)
        qsort(set->devices, set->device_count, sizeof(*set->devices), compare_devices);
    return 0;
}

static int add_listeners(const struct alarm_set *set, struct alarm_state *state, struct error *err)
{
    for (struct alarm_input *input = state->inputs; input < state->inputs + state->input_count;
         input++) {
        const struct channel_ref source = input->source;
        struct watched_device *watched = alarm_set_device(set, source.device->name);
        struct alarm_listener *listener = ARRAY_ADD(watched->listeners, watched->listener_count);
        if (!listener)
            return error_no_memory(err);
        *listener = (struct alarm_listener){state, input};
        input->pause = &watched->pause;
        if (source.channel)
            input->tracker = &watched->trackers[source.channel - source.device->channels];
    }
    return 0;
}

static int add_states(struct alarm_set *set, struct transitions *transitions, struct alarm_time now,
                      struct error *err)
{
    set->states = calloc(set->site->alarm_count + 1, sizeof(*set->states));
    int r = set->states ? 0 : error_no_memory(err);

    for (size_t i = 0; r >= 0 && i < set->site->alarm_count; i++) {
        struct alarm_state *state = &set->states[set->state_count++];
        r = alarm_state_init(state, &set->site->alarms[i], transitions, now, err);
        if (r >= 0)
            r = add_listeners(set, state, err);
    }
    return r;
}

static void forget_rates(const struct watched_device *watched, const struct channel *channel,
                         bool of_value)
{
    for (size_t i = 0; i < watched->listener_count; i++) {
        const struct alarm_listener *listener = &watched->listeners[i];
        if (listener->input->source.channel == channel &&
            (listener->state->alarm->of == ALARM_OF_VALUE) == of_value)
            rate_history_clear(&listener->state->history);
    }
}

void engine_set_tracker(struct watched_device *watched, const struct channel *channel,
                        struct tracker *tracker)
{
    struct tracker **slot = &watched->trackers[channel - watched->device->channels];

    if (!tracker || !*slot || tracker_baseline_id(tracker) != tracker_baseline_id(*slot))
        forget_rates(watched, channel, false);
    tracker_free(*slot);
    *slot = tracker;
}

/* Whether the same readings give the same movement. */
static bool moves_alike(const struct channel *a, const struct channel *b)
{
    return calibration_gain(a->calibration) == calibration_gain(b->calibration) &&
           a->gauge_length_m == b->gauge_length_m &&
           a->temperature_coefficient == b->temperature_coefficient;
}

static void carry_device(struct watched_device *watched, struct watched_device *old)
{
    const struct device *device = watched->device;
    const struct sensor_identity known = sensor_identity_of(
        old->device->model->name,
        old->last_serial_number ? old->last_serial_number : old->device->serial_number);
    const bool new_sensor = sensor_is_new(&known, device);

    if (!device->serial_number && !new_sensor && known.serial_number[0])
        watched->last_serial_number = strdup(known.serial_number);
    for (size_t i = 0; i < device->channel_count; i++) {
        const struct channel *channel = &device->channels[i];
        const struct channel *before = device_channel(old->device, channel->name);
        if (!before)
            continue;

        watched->trackers[i] = TAKE(old->trackers[before - old->device->channels]);
        if (watched->trackers[i])
            tracker_configure(watched->trackers[i], (struct channel_ref){device, channel});
        if (new_sensor || !moves_alike(channel, before))
            forget_rates(watched, channel, new_sensor);
    }

    watched->pause = old->pause;
}

static bool has_tracker(const void *set, struct channel_ref input)
{
    const struct watched_device *watched = alarm_set_device(set, input.device->name);

    return watched->trackers[input.channel - input.device->channels] != NULL;
}

void engine_check_baselines(struct engine *engine, struct alarm_time now)
{
    for (size_t i = 0; i < engine->set.state_count; i++) {
        struct alarm_state *state = &engine->set.states[i];
        const bool lacked = state->lacks_baseline;
        char problem[ALARM_MAX_TEXT];

        state->lacks_baseline =
            alarm_lacks_baseline(state->alarm, has_tracker, &engine->set, problem, sizeof(problem));
        if (state->lacks_baseline && engine->adopted)
            blindness_set_problem(state, problem, now);
        else if (lacked && state->problem[0] && !state->lacks_baseline)
            blindness_set_problem(state, PROBLEM_AWAITING_READING, now);
    }
}

static void carry_alarm(struct engine *engine, const struct alarm_state *old, size_t index,
                        const char *who, struct alarm_time now)
{
    struct alarm_state *state = alarm_set_continuing(&engine->set, &old->row, index);

    if (state)
        alarm_state_inherit(state, old, who);
    if (!state && old->row.level != LEVEL_CLEAR)
        level_withdraw(&engine->transitions, old->row, who, now);
    if (!state && old->unknown.level != LEVEL_CLEAR)
        level_withdraw(&engine->transitions, old->unknown, who, now);
}

int engine_configure(struct engine *engine, const struct site *site, const char *who,
                     struct alarm_time now, struct error *err)
{
    CLEANUP(alarm_set_free) struct alarm_set set = {.site = site_ref(site)};

    int r = add_devices(&set, err);
    if (r >= 0)
        r = add_states(&set, &engine->transitions, now, err);
    if (r < 0)
        return r;

    const struct alarm_set old = engine->set;
    engine->set = set;
    set = old;

    for (size_t i = 0; i < old.state_count; i++)
        carry_alarm(engine, &old.states[i], i, who, now);
    for (size_t i = 0; i < old.device_count; i++) {
        struct watched_device *watched =
            alarm_set_device(&engine->set, old.devices[i].device->name);
        if (watched)
            carry_device(watched, &old.devices[i]);
    }
    for (size_t i = 0; i < engine->set.state_count; i++)
        evaluate_pause(&engine->set.states[i], now);

    engine->epoch++;
    engine->all_memories_version = ++engine->transitions.version;
    engine->transitions.changed = true;
    engine_check_baselines(engine, now);
    engine_follow_paces(engine);
    return 0;
}
