#include "calc/tracker.h"

#include <math.h>
#include <string.h>
#include <sys/param.h>

#include "base/array.h"
#include "base/text.h"
#include "calc/calibration.h"
#include "calc/sensor_history.h"
#include "calc/swap.h"

#define NO_READING_YET INT64_MAX

struct tracker {
    struct movement_basis basis;
    struct position end; /* just after the newest reading */
    struct segment segment;
    bool has_segment;
    bool broken; /* memory ran out */

    double noise;     /* of the zero before the one that is settling */
    int64_t since_ms; /* the first reading of that one */

    struct point *recent; /* usable readings under the present zero, oldest first */
    size_t recent_count, recent_capacity;
};

void tracker_free(struct tracker *tracker)
{
    if (!tracker)
        return;
    movement_basis_free(&tracker->basis);
    free(tracker->recent);
    free(tracker);
}

static struct series_scale *last_series(const struct tracker *tracker)
{
    return &tracker->basis.series[tracker->basis.series_count - 1];
}

/* NULL if the present zero has settled. */
static struct zero_change *unsettled(const struct tracker *tracker)
{
    const size_t count = tracker->basis.zero_change_count;
    struct zero_change *last = count > 0 ? &tracker->basis.zero_changes[count - 1] : NULL;

    return last && isnan(last->after.raw) ? last : NULL;
}

static int keep_if_newest(void *context, const struct segment *segment)
{
    struct tracker *tracker = context;

    tracker->segment = *segment;
    tracker->has_segment = segment->series == last_series(tracker) && segment->to_ms == INT64_MAX;
    return 0;
}

static void lay_out(struct tracker *tracker)
{
    tracker->has_segment = false;
    if (!tracker->broken)
        segments_lay_out(&tracker->basis, keep_if_newest, tracker);
}

/* The readings to come get a series of their own. Only the order of its id matters. */
static void start_series(struct tracker *tracker, struct series_scale scale)
{
    const bool unused = last_series(tracker)->first_ms == NO_READING_YET;

    scale.id = last_series(tracker)->id + 1;
    scale.first_ms = NO_READING_YET;
    if (unused) {
        *last_series(tracker) = scale;
        return;
    }

    struct series_scale *added = ARRAY_ADD(tracker->basis.series, tracker->basis.series_count);
    if (added)
        *added = scale;
    tracker->broken |= !added;
}

static void add_zero_change(struct tracker *tracker)
{
    const size_t count = MIN(tracker->recent_count, SWAP_ANCHOR_POINTS);
    struct zero_change change = {
        .cut = tracker->end, .resume = tracker->end, .after = {NAN, NAN}, .serial_only = true};
    struct error err;

    tracker->broken |= points_median(tracker->recent + tracker->recent_count - count, count,
                                     &change.before, &err) < 0;
    struct zero_change *added =
        ARRAY_ADD(tracker->basis.zero_changes, tracker->basis.zero_change_count);
    if (added)
        *added = change;
    tracker->broken |= !added;

    const size_t noisy = MIN(tracker->recent_count, SWAP_NOISE_POINTS);
    tracker->noise = swap_noise(tracker->recent + tracker->recent_count - noisy, noisy);
    tracker->recent_count = 0;
}

/* Only the flags of `cause` count. */
static void change_zero(struct tracker *tracker, struct zero_change cause)
{
    /* Two changes with no reading between them are one. */
    if (!unsettled(tracker) || position_before(unsettled(tracker)->cut, tracker->end))
        add_zero_change(tracker);

    struct zero_change *change = unsettled(tracker);
    if (change) {
        change->new_sensor |= cause.new_sensor;
        change->takes_edits |= cause.takes_edits;
        change->serial_only &= cause.serial_only;
    }
}

void tracker_new_zero(struct tracker *tracker, bool new_sensor)
{
    change_zero(tracker, (struct zero_change){.new_sensor = new_sensor});
    lay_out(tracker);
}

static void drop_denied_changes(struct movement_basis *basis, const struct device *device)
{
    size_t kept = 0;

    for (size_t i = 0; i < basis->zero_change_count; i++)
        if (!sensor_change_is_denied(basis, &basis->zero_changes[i], device))
            basis->zero_changes[kept++] = basis->zero_changes[i];
    basis->zero_change_count = kept;
}

static void forget_points_without_temperature(struct tracker *tracker)
{
    size_t kept = 0;

    for (size_t i = 0; i < tracker->recent_count; i++)
        if (!isnan(tracker->recent[i].attitude.temperature_raw))
            tracker->recent[kept++] = tracker->recent[i];
    tracker->recent_count = kept;
}

static void follow_settings(struct tracker *tracker, struct channel_ref target)
{
    struct movement_basis *basis = &tracker->basis;
    const bool known = basis->settings_count > 0;
    const struct channel_settings old =
        known ? basis->settings[basis->settings_count - 1] : (struct channel_settings){0};
    struct channel_settings new = channel_settings_after(&old, target);

    if (known && channel_settings_equal(&old, &new))
        return;
    if (known)
        new.from = tracker->end;

    struct channel_settings *added = ARRAY_ADD(basis->settings, basis->settings_count);
    if (added)
        *added = new;
    tracker->broken |= !added;
    if (known && sensor_is_new(&old.sensor, target.device))
        change_zero(tracker, sensor_change_from(&old.sensor, target.device));
    if (new.coefficient != 0)
        forget_points_without_temperature(tracker);
}

static void follow_scale(struct tracker *tracker, struct channel_ref target)
{
    const struct channel *thermometer = device_channel(target.device, TEMPERATURE_CHANNEL);
    const struct series_scale *old = last_series(tracker);
    struct series_scale new = {
        .calibration = target.channel->calibration,
        .temperature_gain = thermometer ? calibration_gain(thermometer->calibration) : NAN,
    };

    text_copy(new.unit, sizeof(new.unit), target.channel->unit);
    if (!calibration_equal(old->calibration, new.calibration) || !text_equal(old->unit, new.unit) ||
        (thermometer && old->temperature_gain != new.temperature_gain))
        start_series(tracker, new);
}

/* Room for the noise before a change of zero, and for a run at rest after it. */
static void make_room(struct tracker *tracker, int64_t interval_ms)
{
    const size_t capacity =
        MAX(SWAP_NOISE_POINTS, (size_t)(SWAP_REST_MS / interval_ms) + SWAP_ANCHOR_POINTS);
    if (capacity <= tracker->recent_capacity)
        return;

    struct point *grown = reallocarray(tracker->recent, capacity, sizeof(*grown));
    if (grown) {
        tracker->recent = grown;
        tracker->recent_capacity = capacity;
    }
    tracker->broken |= !grown;
}

void tracker_configure(struct tracker *tracker, struct channel_ref target)
{
    make_room(tracker, target.device->fastest_interval_ms);
    follow_settings(tracker, target);
    drop_denied_changes(&tracker->basis, target.device);
    follow_scale(tracker, target);
    lay_out(tracker);
}

static void remember(struct tracker *tracker, struct point point)
{
    if (tracker->recent_count == tracker->recent_capacity)
        memmove(tracker->recent, tracker->recent + 1, --tracker->recent_count * sizeof(point));
    tracker->recent[tracker->recent_count++] = point;
}

int tracker_new(struct tracker_start *start, struct channel_ref target, struct tracker **tracker,
                struct error *err)
{
    if (start->basis.series_count == 0 || start->basis.baseline_count == 0)
        return error_set(err, -EUCLEAN, "%s.%s has no readings for its baseline",
                         target.device->name, target.channel->name);

    AUTO_TRACKER struct tracker *made = calloc(1, sizeof(*made));
    if (made)
        make_room(made, target.device->fastest_interval_ms);
    if (!made || made->broken)
        return error_no_memory(err);

    made->basis = start->basis;
    start->basis = (struct movement_basis){0};
    for (size_t i = 0; i < start->recent_count; i++)
        remember(made, start->recent[i]);
    made->end = start->end;
    made->noise = start->noise;
    made->since_ms = made->recent_count > 0 ? made->recent[0].position.ts_ms : 0;
    if (start->zero_moved)
        tracker_new_zero(made, start->sensor_changed);
    tracker_configure(made, target);

    *tracker = TAKE(made);
    return 0;
}

static void try_settling(struct tracker *tracker, struct zero_change *change)
{
    size_t first = 0;
    struct error err;

    if (tracker->recent_count == 1)
        tracker->since_ms = tracker->recent[0].position.ts_ms;
    const size_t count = swap_find_settled(tracker->recent, tracker->recent_count, tracker->noise,
                                           tracker->since_ms, &first);
    if (count == 0 || points_median(tracker->recent + first, count, &change->after, &err) < 0)
        return;

    /* The readings before that run belong to no zero. */
    change->resume = tracker->recent[first].position;
    memmove(tracker->recent, tracker->recent + first, count * sizeof(*tracker->recent));
    tracker->recent_count = count;
    lay_out(tracker);
}

void tracker_take(struct tracker *tracker, int64_t ts_ms, struct reading reading,
                  struct reading temperature)
{
    const struct movement_basis *basis = &tracker->basis;
    const bool has_temperature = temperature.quality == QUALITY_GOOD;
    const struct position here = {last_series(tracker)->id, ts_ms};

    if (last_series(tracker)->first_ms == NO_READING_YET)
        last_series(tracker)->first_ms = ts_ms;
    /* Order is kept even if the clock steps back. */
    tracker->end = position_next(position_later(here, tracker->end));
    if (tracker->broken || reading.quality != QUALITY_GOOD ||
        (!has_temperature && basis->settings[basis->settings_count - 1].coefficient != 0))
        return;

    remember(tracker, (struct point){here, {reading.raw, has_temperature ? temperature.raw : NAN}});
    if (unsettled(tracker))
        try_settling(tracker, unsettled(tracker));
}

const struct segment *tracker_segment(const struct tracker *tracker)
{
    return tracker->has_segment ? &tracker->segment : NULL;
}

struct attitude tracker_last_good(const struct tracker *tracker)
{
    return tracker->recent_count > 0 ? tracker->recent[tracker->recent_count - 1].attitude
                                     : (struct attitude){NAN, NAN};
}

int64_t tracker_baseline_id(const struct tracker *tracker)
{
    return tracker->basis.baselines[tracker->basis.baseline_count - 1].id;
}
