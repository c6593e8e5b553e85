#include "poll/rounds_private.h"

#include "base/text.h"
#include "store/tables/pauses.h"

#define FIRST_REOPEN_PAUSE_US (100 * US_PER_MS)
#define LONGEST_REOPEN_PAUSE_US (2 * US_PER_S)

static void report_pace(struct rounds *rounds, size_t index, int64_t from_ms)
{
    struct timetable *timetable = &rounds->schedule.devices[index];

    timetable->hurried = timetable->interval_ms < rounds->bus->devices[index].interval_ms;
    feed_set_pace(rounds->members[index].feed, from_ms, timetable->interval_ms, timetable->due_ms);
    bus_health_set_pace(rounds->health, index, timetable->interval_ms);
}

static int init_member(struct rounds *rounds, const struct site *site, size_t index,
                       const struct poller_options *options, struct error *err)
{
    const struct device *device = &rounds->bus->devices[index];
    struct polled_device *member = &rounds->members[index];
    int64_t now_ms = clock_utc_ms();
    int64_t pace_ms = monitor_pace_ms(rounds->monitor, device);
    int64_t due_ms = schedule_first_slot_ms(pace_ms, now_ms + 1);

    rounds->schedule.devices[index] = (struct timetable){
        .interval_ms = pace_ms,
        .due_ms = due_ms,
        .cost_us = device->timeout_ms * US_PER_MS,
    };
    member->paused_in_this_boot =
        options->paused_in_this_boot && options->paused_in_this_boot[index];
    member->slow_due_ms = INT64_MAX;
    for (size_t i = 0; i < device->channel_count; i++)
        if (device->channels[i].spec->slow)
            member->slow_due_ms = INT64_MIN;

    int r = instrument_new(rounds->wire, device, &rounds->instruments[index], err);
    if (r >= 0)
        r = feed_open(options->writer, site, device, due_ms, &member->feed, err);
    if (r >= 0)
        report_pace(rounds, index, now_ms + 1);
    if (r >= 0 && options->paused_until_ms && options->paused_until_ms[index] != 0)
        rounds_pause(rounds, index, options->paused_until_ms[index]);
    return r;
}

int rounds_init(struct rounds *rounds, const struct site *site, const struct bus *bus,
                const struct poller_options *options, bool insist, struct error *err)
{
    size_t count = bus->device_count;

    *rounds = (struct rounds){
        .bus = bus,
        .monitor = options->monitor,
        .writer = options->writer,
        .schedule = {calloc(count, sizeof(struct timetable)), count, clock_offset_us(), 0},
        .instruments = calloc(count, sizeof(struct instrument *)),
        .members = calloc(count, sizeof(struct polled_device)),
        .heard_us = clock_now_us(),
    };
    if (!rounds->schedule.devices || !rounds->instruments || !rounds->members)
        return error_no_memory(err);

    int r = bus_health_new(bus, options, &rounds->health, err);
    if (r >= 0)
        r = wire_new(bus, &rounds->wire, err);
    if (r < 0)
        return r;
    rounds->port = wire_port(rounds->wire);
    if (insist && bus->serial && port_open(rounds->port, err) == -EBUSY)
        return error_prefix(err, -EBUSY, "bus %s", bus->name);

    for (size_t i = 0; r >= 0 && i < count; i++)
        r = init_member(rounds, site, i, options, err);
    return r;
}

void rounds_destroy(struct rounds *rounds)
{
    for (size_t i = 0; rounds->members && rounds->instruments && i < rounds->schedule.count; i++) {
        if (rounds->members[i].feed)
            feed_close(rounds->members[i].feed);
        if (rounds->instruments[i])
            instrument_free(rounds->instruments[i]);
    }
    if (rounds->wire)
        wire_free(rounds->wire);
    if (rounds->health)
        bus_health_free(rounds->health);
    free(rounds->members);
    free(rounds->instruments);
    free(rounds->schedule.devices);
}

void rounds_miss(struct rounds *rounds, size_t index, int64_t count)
{
    struct timetable *timetable = &rounds->schedule.devices[index];
    const struct polled_device *member = &rounds->members[index];
    enum cause cause = CAUSE_OVERRUN;
    const char *detail = NULL;

    if (count == 0)
        return;
    if (timetable->poll_state == POLL_PAUSED) {
        cause = CAUSE_PAUSED;
    } else if (member->fault[0]) {
        cause = member->cause;
        detail = member->fault;
    }
    feed_miss(member->feed, timetable->due_ms, count, cause, detail);
    bus_health_count_missed(rounds->health, index, cause, count);
    timetable->due_ms += count * timetable->interval_ms;
    timetable->attempts = 0;
    if (monitor_missed(rounds->monitor, rounds->bus->devices[index].name,
                       timetable->due_ms - timetable->interval_ms))
        writer_alarms_changed(rounds->writer);
}

void rounds_miss_passed(struct rounds *rounds, size_t index, int64_t now_us)
{
    struct timetable *timetable = &rounds->schedule.devices[index];
    int64_t count = schedule_slots_passed(&rounds->schedule, timetable, now_us);

    /* A poll whose slot ended before its retry has failed too. */
    timetable->failures += count > 0 && timetable->attempts > 0;
    rounds_miss(rounds, index, count);
}

void rounds_note_fault(struct polled_device *member, enum cause cause, const struct error *err)
{
    member->cause = cause;
    text_copy(member->fault, sizeof(member->fault), err->text[0] ? err->text : cause_name(cause));
}

/* Gives it its next slot like any healthy device, and a check meanwhile. */
static void reinstate(struct rounds *rounds, size_t index)
{
    struct timetable *timetable = &rounds->schedule.devices[index];

    timetable->poll_state = rounds->link_down ? POLL_OFFLINE : POLL_ACTIVE;
    timetable->not_before_us = rounds->link_down ? NEVER_US : 0;
    timetable->check_us = 0;
}

void rounds_pause(struct rounds *rounds, size_t index, int64_t until_ms)
{
    struct timetable *timetable = &rounds->schedule.devices[index];

    rounds_miss_passed(rounds, index, clock_now_us());
    if (until_ms != 0)
        timetable->poll_state = POLL_PAUSED;
    else if (timetable->poll_state == POLL_PAUSED)
        reinstate(rounds, index);
    rounds->members[index].paused_until_ms = until_ms;
    const enum pause_kind pause = until_ms == 0                      ? PAUSE_NONE
                                  : until_ms == PAUSED_UNTIL_RESUMED ? PAUSE_ENDLESS
                                                                     : PAUSE_TIMED;
    if (monitor_pause(rounds->monitor, rounds->bus->devices[index].name, pause))
        writer_alarms_changed(rounds->writer);
    bus_health_pause(rounds->health, index, until_ms, false);
}

int rounds_open_port(struct rounds *rounds)
{
    struct error err;

    int r = port_open(rounds->port, &err);
    if (r == -ECANCELED)
        return r;

    bool was_down = rounds->link_down;
    rounds->link_down = r < 0;
    rounds->reopen_pause_us = was_down ? MIN(2 * rounds->reopen_pause_us, LONGEST_REOPEN_PAUSE_US)
                                       : FIRST_REOPEN_PAUSE_US;
    rounds->heard_us = clock_now_us();
    rounds->reopen_us = rounds->heard_us + rounds->reopen_pause_us;
    bus_health_link(rounds->health, r < 0 ? err.text : NULL);

    for (size_t i = 0; (r < 0 || was_down) && i < rounds->schedule.count; i++) {
        if (r < 0)
            rounds_note_fault(&rounds->members[i], CAUSE_LINK, &err);
        if (rounds->schedule.devices[i].poll_state != POLL_PAUSED)
            reinstate(rounds, i);
    }
    return r;
}

static void follow_clock(struct rounds *rounds)
{
    struct schedule *schedule = &rounds->schedule;
    int64_t offset_us = clock_offset_us(), step_us = offset_us - schedule->offset_us;

    if (llabs(step_us) < CLOCK_STEP_US) {
        schedule->offset_us = offset_us;
        return;
    }

    int64_t now_us = clock_now_us();
    for (size_t i = 0; i < schedule->count; i++)
        rounds_miss_passed(rounds, i, now_us);
    schedule_step(schedule, offset_us, now_us);
    for (size_t i = 0; i < schedule->count; i++) {
        struct polled_device *member = &rounds->members[i];

        feed_clock_stepped(member->feed, step_us / US_PER_MS, schedule->devices[i].due_ms);
        if (member->slow_due_ms != INT64_MAX)
            member->slow_due_ms = INT64_MIN;
        /* A pause with an end excuses its alarms, so a step back must not make it longer. One
         * from an earlier boot may truly be over when the clock steps forward. */
        if ((step_us < 0 || member->paused_in_this_boot) && member->paused_until_ms != 0 &&
            member->paused_until_ms != PAUSED_UNTIL_RESUMED)
            rounds_pause(rounds, i, MAX(member->paused_until_ms + step_us / US_PER_MS, 1));
    }
    bus_health_changed(rounds->health);
}

static void follow_alarms(struct rounds *rounds)
{
    const uint64_t version = monitor_pace_version(rounds->monitor);

    for (size_t i = 0; version != rounds->pace_version && i < rounds->schedule.count; i++) {
        struct timetable *timetable = &rounds->schedule.devices[i];
        const int64_t pace_ms = monitor_pace_ms(rounds->monitor, &rounds->bus->devices[i]);
        if (pace_ms == timetable->interval_ms)
            continue;

        const int64_t now_us = clock_now_us();
        rounds_miss_passed(rounds, i, now_us);
        report_pace(rounds, i,
                    schedule_set_interval(&rounds->schedule, timetable, pace_ms, now_us));
    }
    rounds->pace_version = version;
}

/* Returns when the next pause ends. */
static int64_t end_pauses(struct rounds *rounds, int64_t now_us)
{
    int64_t next_us = NEVER_US;

    for (size_t i = 0; i < rounds->schedule.count; i++) {
        int64_t until_ms = rounds->members[i].paused_until_ms;
        if (until_ms == 0 || until_ms == PAUSED_UNTIL_RESUMED)
            continue;

        int64_t until_us = until_ms * US_PER_MS - rounds->schedule.offset_us;
        if (until_us > now_us) {
            next_us = MIN(next_us, until_us);
            continue;
        }
        rounds_pause(rounds, i, 0);
        bus_health_pause(rounds->health, i, 0, true);
    }
    return next_us;
}

struct turn rounds_plan(struct rounds *rounds)
{
    /* A socket that a gateway closed as idle waits for the next poll; a serial port does not. */
    bool reopen = rounds->link_down || (rounds->bus->serial && !port_is_open(rounds->port));
    if (reopen && clock_now_us() >= rounds->reopen_us)
        reopen = rounds_open_port(rounds) < 0;

    follow_clock(rounds);
    follow_alarms(rounds);
    int64_t now_us = clock_now_us();
    int64_t resume_us = end_pauses(rounds, now_us);
    bus_health_tick(rounds->health, rounds->port, now_us, rounds->busy_us);

    /* Commissioning may have given an instrument reason to be left alone. */
    for (size_t i = 0; !rounds->link_down && i < rounds->schedule.count; i++) {
        int64_t *not_before_us = &rounds->schedule.devices[i].not_before_us;
        *not_before_us = MAX(*not_before_us, instrument_quiet_until_us(rounds->instruments[i]));
    }

    struct turn turn = schedule_next(&rounds->schedule, now_us);
    turn.until_us = MIN(MIN(turn.until_us, resume_us), reopen ? rounds->reopen_us : NEVER_US);
    return turn;
}
