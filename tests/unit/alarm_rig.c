#include "alarm_rig.h"

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>
#include <math.h>
#include <string.h>
#include <sys/param.h>

#include "base/array.h"
#include "base/clock.h"
#include "base/text.h"
#include "config/reader.h"
#include "drivers/instrument.h"

const struct site *parse_site(const char *yaml)
{
    const struct site *site = NULL;

    assert_int_equal(site_parse("/site.yaml", yaml, strlen(yaml), drivers_models(),
                                &site_findings_logged, &site),
                     0);
    return site;
}

static void *or_abort(void *allocated)
{
    if (!allocated)
        abort();
    return allocated;
}
#define ADD(array, count) ((__typeof__(array))or_abort(ARRAY_ADD(array, count)))

static int keep_event(void *context, const struct event *event, struct error *err)
{
    struct alarm_rig *rig = context;
    const char *name = event_kind_name(event->kind);
    (void)err;

    text_append(rig->events, sizeof(rig->events), "%s ",
                name + (text_starts_with(name, "alarm_") ? strlen("alarm_") : 0));
    text_copy(rig->detail, sizeof(rig->detail), event->detail);
    return 0;
}

void alarm_rig_reload(struct alarm_rig *rig, const char *alarms)
{
    char yaml[2048];
    struct error err;

    snprintf(yaml, sizeof(yaml),
             "interval: 1s\n"
             "x-tilt: &tilt {model: solar2, range: 5, channels: {tilt_x: {gauge_length: 1m}}}\n"
             "buses: [{name: deck, serial: /dev/null, devices: [{<<: *tilt, name: a, address: 1},"
             " {<<: *tilt, name: b, address: 2}, {<<: *tilt, name: c, address: 3}]}]\n"
             "chains: [{name: wall, links: [a.tilt_x, b.tilt_x, c.tilt_x]}]\n"
             "alarms: [%s]\n",
             alarms);
    site_unref(rig->site);
    rig->site = parse_site(yaml);
    assert_int_equal(engine_configure(rig->engine, rig->site, "root", rig->now, &err), 0);
}

void alarm_rig_start(struct alarm_rig *rig, const char *alarms)
{
    struct error err;

    *rig = (struct alarm_rig){.now = {.us = US_PER_S, .ms = 20000 * MS_PER_DAY}};
    assert_int_equal(engine_new((struct event_sink){keep_event, rig}, 1, &rig->engine, &err), 0);
    alarm_rig_reload(rig, alarms);
}

void alarm_rig_stop(struct alarm_rig *rig)
{
    engine_free(rig->engine);
    site_unref(rig->site);
}

static void add_channel(struct alarm_basis *basis, const struct device *device, int64_t baseline_id)
{
    const struct point level = {{1, 1}, {0, 2000}};
    struct stored_channel *stored = ADD(basis->channels, basis->channel_count);
    struct tracker_start *start = &stored->start;

    start->end = position_next(level.position);
    stored->target = (struct channel_ref){device, device_channel(device, "tilt_x")};
    *ADD(start->basis.series, start->basis.series_count) = (struct series_scale){
        .id = 1, .calibration = {1, 0, 1000}, .temperature_gain = 0.01, .unit = "deg"};
    *ADD(start->basis.baselines, start->basis.baseline_count) =
        (struct baseline){.id = baseline_id,
                          .first = level.position,
                          .last = level.position,
                          .attitude = level.attitude};
    *ADD(start->recent, start->recent_count) = level;
}

void alarm_rig_adopt(struct alarm_rig *rig, int64_t baseline_id, const struct alarm_row *open_row)
{
    CLEANUP(alarm_basis_free) struct alarm_basis basis = {.site = rig->site};
    CLEANUP(alarm_updates_free) struct alarm_updates updates = {0};
    struct error err;

    for (size_t i = 0; baseline_id != 0 && i < rig->site->buses->device_count; i++)
        add_channel(&basis, &rig->site->buses->devices[i], baseline_id);
    if (open_row)
        *ADD(basis.open_rows, basis.open_count) = *open_row;
    basis.alarms = or_abort(calloc(rig->site->alarm_count + 1, sizeof(*basis.alarms)));
    for (size_t i = 0; i < rig->site->alarm_count; i++)
        basis.alarms[i].work =
            (struct sensor_work){.zero_number = baseline_id, .zeroed_by = "root"};
    assert_int_equal(engine_updates(rig->engine, &updates, &err), 0);
    assert_true(engine_adopt(rig->engine, &basis, updates.epoch, rig->now));
}

void alarm_rig_wait(struct alarm_rig *rig, int64_t span_ms)
{
    const int64_t end_us = rig->now.us + span_ms * US_PER_MS;

    for (;;) {
        const int64_t next_us = engine_tick(rig->engine, rig->now);
        assert_true(next_us > rig->now.us);
        if (rig->now.us == end_us)
            return;
        const int64_t step_us = MIN(next_us, end_us) - rig->now.us;
        const int64_t step_ms = (step_us + US_PER_MS - 1) / US_PER_MS;
        rig->now.us += step_ms * US_PER_MS;
        rig->now.ms += step_ms;
    }
}

void alarm_rig_poll(struct alarm_rig *rig, const char *device, struct reading tilt,
                    struct reading temperature)
{
    const struct device *polled;
    struct error err;

    assert_int_equal(site_find_device(rig->site, device, &polled, &err), 0);
    engine_sample(rig->engine, polled, (const struct reading[]){tilt, GOOD(0), temperature},
                  rig->now);
}

void alarm_rig_read(struct alarm_rig *rig, double tilt)
{
    alarm_rig_wait(rig, MS_PER_S);
    alarm_rig_poll(rig, "a", GOOD(tilt), GOOD(2000));
}

struct alarm_status alarm_rig_status(const struct alarm_rig *rig, size_t index)
{
    return engine_status(rig->engine, index, rig->now);
}

void alarm_rig_start_based(struct alarm_rig *rig, const char *alarms)
{
    alarm_rig_start(rig, alarms);
    alarm_rig_adopt(rig, 1, NULL);
}

void alarm_rig_read_times(struct alarm_rig *rig, int count, double tilt)
{
    for (int i = 0; i < count; i++)
        alarm_rig_read(rig, tilt);
}

struct alarm_updates alarm_rig_save(struct alarm_rig *rig)
{
    struct alarm_updates updates = {0};
    struct error err;

    assert_int_equal(engine_updates(rig->engine, &updates, &err), 0);
    engine_saved(rig->engine, updates.version);
    return updates;
}

struct alarm_row alarm_rig_newest(struct alarm_rig *rig, enum alarm_row_kind kind, const char *name)
{
    CLEANUP(alarm_changes_free) struct alarm_changes changes = {.whole = true};
    struct error err;

    assert_int_equal(engine_changes(rig->engine, &changes, rig->now, &err), 0);
    for (size_t i = changes.row_count; i-- > 0;)
        if (changes.rows[i].kind == kind && text_equal(changes.rows[i].name, name))
            return changes.rows[i];
    return alarm_row_empty(kind);
}

double millimetres(double counts)
{
    return 1000 * sin(counts / 1000 * M_PI / 180);
}
