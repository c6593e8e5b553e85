/* Plays scripts on the alarm engine with a fake clock, for tests/system/scenarios. It prints a line
 * of JSON when a row begins or ends, with times by the clock that never steps.
 *
 *   new MS                  forgets everything, and prints "new"
 *   configure YAML          one bus, whose devices have names of one letter; a reload if it runs
 *   start, stop
 *   sense DEVICE RAW QUALITY TEMPERATURE QUALITY
 *   poll DEVICES COUNT      that many rounds, in which only those devices answer
 *   skip - MS               time passes with no call to the engine
 *   step - MS               the clock steps
 *   disk - 0|1              whether commits succeed
 *   pause DEVICE KIND, baseline DEVICE, ack ALARM
 */
#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <string.h>
#include <sys/param.h>

#include "alarm/inputs.h"
#include "base/text.h"
#include "config/reader.h"
#include "drivers/instrument.h"
#include "engine_store.h"

struct sensor {
    struct reading reading, temperature;
    enum pause_kind pause;
};

struct stage {
    const struct site *site;
    struct engine *engine; /* NULL while it is stopped */
    struct engine_store store;
    struct sensor sensors[STORE_MAX_DEVICES];
    struct alarm_time now;
    bool disk_fails;
    uint64_t runs, change_number;
    /* The open row of each alarm and kind that was last printed. */
    char printed[STORE_MAX_DEVICES][ROW_FAULT][ALARM_UID_SIZE];
};

static int drop_event(void *context, const struct event *event, struct error *err)
{
    (void)context, (void)event, (void)err;
    return 0;
}

static void print_number(const char *name, double number)
{
    if (isnan(number))
        printf(",\"%s\":null", name);
    else
        printf(",\"%s\":%.12g", name, number);
}

static void print_row(const struct stage *stage, const struct alarm_row *row, bool ended)
{
    const int64_t steady_ms = stage->now.us / US_PER_MS;
    const int64_t age_ms = stage->now.ms - (ended ? row->cleared_ms : row->raised_ms);
    /* After a step back, a row ends no earlier than it began, and the next begins then. */
    const int64_t ts_ms = steady_ms - (ended || row->follows_uid[0] ? MAX(age_ms, 0) : age_ms);

    printf("{\"uid\":\"%s\",\"alarm\":\"%s\",\"kind\":\"%s\",\"level\":\"%s\",\"cause\":\"%s\","
           "\"ended\":%d,\"followed\":%d,\"low_side\":%d,\"ts_ms\":%" PRId64
           ",\"arrived\":%" PRId64,
           row->uid, row->name, alarm_row_kind_name(row->kind), alarm_level_name(row->level),
           alarm_cause_name(ended ? row->ended.cause : row->began.cause), ended, row->followed,
           row->low_side, ts_ms, steady_ms);
    print_number("threshold", row->threshold);
    print_number("current", ended || row->cleared_ms == 0 ? row->current : row->value);
    print_number("peak", row->peak);
    puts("}");
}

/* As a subscriber hears them. */
static void print_changes(struct stage *stage)
{
    CLEANUP(alarm_changes_free) struct alarm_changes changes = {0};
    struct error err;

    changes.change_number = stage->change_number;
    or_exit(engine_changes(stage->engine, &changes, stage->now, &err), &err);
    stage->change_number = changes.change_number;
    for (const struct alarm_row *row = changes.rows; row < changes.rows + changes.row_count;
         row++) {
        char *printed =
            stage->printed[alarm_find(stage->site, row->name) - stage->site->alarms][row->kind];
        if (!text_equal(printed, row->uid))
            print_row(stage, row, false);
        text_copy(printed, ALARM_UID_SIZE, row->uid);
        if (row->cleared_ms != 0)
            print_row(stage, row, true);
    }
}

static void skip(struct stage *stage, int64_t span_ms)
{
    stage->now.us += span_ms * US_PER_MS;
    stage->now.ms += span_ms;
}

/* Calls the engine when it asks to be. */
static void pass(struct stage *stage, int64_t span_ms)
{
    const int64_t end_us = stage->now.us + span_ms * US_PER_MS;

    for (;;) {
        const int64_t next_us = engine_tick(stage->engine, stage->now);
        if (next_us <= stage->now.us)
            or_exit(-1, &(struct error){.text = "the engine's timer would spin"});
        if (engine_take_changed(stage->engine))
            print_changes(stage);
        if (stage->now.us == end_us)
            return;
        skip(stage, howmany(MIN(next_us, end_us) - stage->now.us, US_PER_MS));
    }
}

static void poll_round(struct stage *stage, const char *answering)
{
    const struct bus *bus = stage->site->buses;
    const int64_t half_ms = bus->devices->interval_ms / 2;

    pass(stage, half_ms);
    const int64_t due_ms = stage->now.ms;
    for (size_t i = 0; i < bus->device_count; i++) {
        const struct device *device = &bus->devices[i];
        const struct sensor *sensor = &stage->sensors[i];
        const struct reading readings[] = {sensor->reading, {.raw = 0}, sensor->temperature};

        pass(stage, 1);
        if (strstr(answering, device->name)) {
            engine_sample(stage->engine, device, readings, stage->now);
            engine_store_reading(&stage->store, device, sensor->reading, sensor->temperature,
                                 stage->now.ms);
        } else {
            engine_missed(stage->engine, device->name, due_ms, stage->now);
        }
    }
    pass(stage, half_ms - (int64_t)bus->device_count);
    if (!stage->disk_fails)
        engine_store_commit(&stage->store, stage->engine);
}

static void give_basis(struct stage *stage)
{
    engine_store_give(&stage->store, stage->engine, stage->site, stage->now);
}

static void start(struct stage *stage)
{
    const struct bus *bus = stage->site->buses;
    struct error err;

    or_exit(engine_new((struct event_sink){drop_event, NULL}, ++stage->runs, &stage->engine, &err),
            &err);
    or_exit(engine_configure(stage->engine, stage->site, "", stage->now, &err), &err);
    stage->change_number = 0;
    stage->disk_fails = false;
    give_basis(stage);
    for (size_t i = 0; i < bus->device_count; i++)
        engine_pause(stage->engine, bus->devices[i].name, stage->sensors[i].pause, stage->now);
}

static void stop(struct stage *stage)
{
    if (stage->engine) {
        print_changes(stage);
        engine_store_commit(&stage->store, stage->engine);
        engine_free(stage->engine);
    }
    stage->engine = NULL;
}

static void configure(struct stage *stage, const char *yaml)
{
    struct error err = {.text = "bad configuration"};

    site_unref(stage->site);
    or_exit(site_parse("/site.yaml", yaml, strlen(yaml), drivers_models(), &site_findings_logged,
                       &stage->site),
            &err);
    if (stage->engine) {
        or_exit(engine_configure(stage->engine, stage->site, "root", stage->now, &err), &err);
        give_basis(stage);
    }
}

static void renew(struct stage *stage, int64_t now_ms)
{
    stop(stage);
    engine_store_free(&stage->store);
    site_unref(stage->site);
    *stage = (struct stage){.now = {.us = now_ms * US_PER_MS, .ms = now_ms}};
}

static void obey_for_device(struct stage *stage, const char *verb, const char *name,
                            const int64_t *numbers)
{
    const struct device *device;
    struct error err;

    or_exit(site_find_device(stage->site, name, &device, &err), &err);
    struct sensor *sensor = &stage->sensors[device - device->bus->devices];
    if (text_equal(verb, "sense")) {
        sensor->reading = (struct reading){(double)numbers[0], (uint8_t)numbers[1], ""};
        sensor->temperature = (struct reading){(double)numbers[2], (uint8_t)numbers[3], ""};
    } else if (text_equal(verb, "pause")) {
        sensor->pause = (enum pause_kind)numbers[0];
        engine_pause(stage->engine, name, sensor->pause, stage->now);
    } else if (text_equal(verb, "baseline")) {
        engine_store_baseline(&stage->store, device);
        give_basis(stage);
    } else {
        or_exit(-1, &(struct error){.text = "unknown command"});
    }
}

static void obey(struct stage *stage, char *line)
{
    const char *verb = strsep(&line, " \n");
    if (text_equal(verb, "configure")) {
        configure(stage, line);
        return;
    }
    const char *name = strsep(&line, " \n");
    int64_t numbers[4] = {0};
    for (size_t i = 0; line && i < ARRAY_SIZE(numbers); i++)
        numbers[i] = strtoll(line, &line, 10);

    if (text_equal(verb, "new")) {
        renew(stage, strtoll(name, NULL, 10));
        puts("new");
        fflush(stdout);
    } else if (text_equal(verb, "start")) {
        start(stage);
    } else if (text_equal(verb, "stop")) {
        stop(stage);
    } else if (text_equal(verb, "poll")) {
        for (int64_t round = 0; round < numbers[0]; round++)
            poll_round(stage, name);
    } else if (text_equal(verb, "skip")) {
        skip(stage, numbers[0]);
    } else if (text_equal(verb, "step")) {
        stage->now.ms += numbers[0];
        for (size_t i = 0; i < STORE_MAX_DEVICES; i++)
            stage->store.devices[i].history_count = 0;
    } else if (text_equal(verb, "disk")) {
        stage->disk_fails = numbers[0] == 0;
    } else if (text_equal(verb, "ack")) {
        engine_store_commit(&stage->store, stage->engine);
        engine_store_acknowledge(&stage->store, name, stage->now.ms);
        give_basis(stage);
    } else {
        obey_for_device(stage, verb, name, numbers);
    }
}

int main(void)
{
    static struct stage stage;
    char line[4096];

    while (fgets(line, sizeof(line), stdin))
        obey(&stage, line);
    renew(&stage, 0);
    return 0;
}
