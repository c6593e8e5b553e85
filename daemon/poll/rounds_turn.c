/* Takes one turn: reads a device, and deals with its answer or its failure. */
#include "poll/rounds_private.h"

#define FAILURES_TO_OFFLINE 3
#define RECHECK_US US_PER_S /* after a failure, so that a long interval does not delay the news */

/* Some adapters stall until they are reopened. This is how long a whole bus may be silent. */
#define STALL_US (10 * US_PER_S)

static enum cause cause_of(int code)
{
    switch (code) {
    case -ETIMEDOUT:
        return CAUSE_TIMEOUT;
    case -EBADMSG:
        return CAUSE_CORRUPT;
    case -EREMOTEIO:
        return CAUSE_EXCEPTION;
    default:
        return CAUSE_LINK;
    }
}

static void succeeded(struct rounds *rounds, struct turn turn, const struct poll_result *result,
                      bool slow)
{
    struct timetable *timetable = &rounds->schedule.devices[turn.index];
    struct polled_device *member = &rounds->members[turn.index];

    timetable->poll_state = POLL_ACTIVE;
    timetable->attempts = timetable->failures = 0;
    timetable->check_us = NEVER_US;
    /* No two of its readings may share a millisecond. */
    timetable->not_before_us = timetable->tried_us + US_PER_MS;
    member->fault[0] = '\0';
    rounds->heard_us = timetable->tried_us;
    bus_health_answered(rounds->health, turn.index, result, slow);
    if (turn.kind != TURN_POLL)
        return;

    const bool alarms_changed =
        monitor_sample(rounds->monitor, &rounds->bus->devices[turn.index], &result->sample);
    if (feed_sample(member->feed, timetable->due_ms, &result->sample))
        bus_health_count_poll(rounds->health, turn.index, result->sample.ts_ms);
    else
        bus_health_count_missed(rounds->health, turn.index, CAUSE_STORAGE, 1);
    if (alarms_changed)
        writer_alarms_changed(rounds->writer);
    if (slow)
        member->slow_due_ms = schedule_first_slot_ms(SLOW_INTERVAL_MS, timetable->due_ms + 1);
    timetable->due_ms += timetable->interval_ms;
}

static bool is_stalled(const struct rounds *rounds, int64_t now_us)
{
    for (size_t i = 0; i < rounds->schedule.count; i++)
        if (rounds->schedule.devices[i].poll_state == POLL_ACTIVE)
            return false;
    return now_us - rounds->heard_us >= STALL_US;
}

static void failed(struct rounds *rounds, struct turn turn, int code, const struct error *err)
{
    struct timetable *timetable = &rounds->schedule.devices[turn.index];
    struct polled_device *member = &rounds->members[turn.index];

    rounds_note_fault(member, cause_of(code), err);
    if (member->cause == CAUSE_EXCEPTION)
        rounds->heard_us = timetable->tried_us;

    /* A retry is a later turn in the same slot. A device that failed its last poll gets none. */
    if (turn.kind == TURN_POLL && timetable->failures == 0 &&
        timetable->attempts++ < rounds->bus->retries)
        return;
    rounds_miss(rounds, turn.index, turn.kind == TURN_POLL);

    timetable->check_us = timetable->tried_us + RECHECK_US;
    if (++timetable->failures < FAILURES_TO_OFFLINE)
        return;
    timetable->poll_state = POLL_OFFLINE;
    timetable->check_us = timetable->tried_us + OFFLINE_CHECK_US;
    bus_health_offline(rounds->health, turn.index, member->cause, member->fault);
    if (is_stalled(rounds, timetable->tried_us))
        port_close(rounds->port);
}

void rounds_take(struct rounds *rounds, struct turn turn)
{
    struct timetable *timetable = &rounds->schedule.devices[turn.index];
    struct poll_result result;
    struct error err;

    if (turn.kind == TURN_SKIP) {
        rounds_miss_passed(rounds, turn.index, clock_now_us());
        rounds_miss(rounds, turn.index, 1);
        return;
    }
    if (!port_is_open(rounds->port) && rounds_open_port(rounds) < 0)
        return;

    int64_t start_us = clock_now_us();
    if (turn.kind == TURN_POLL)
        rounds_miss_passed(rounds, turn.index, start_us);
    bool slow =
        turn.kind == TURN_POLL && timetable->due_ms >= rounds->members[turn.index].slow_due_ms;

    int r = instrument_poll(rounds->instruments[turn.index], slow, &result, &err);
    timetable->tried_us = clock_now_us();
    timetable->cost_us = timetable->tried_us - start_us;
    rounds->busy_us += timetable->cost_us;
    if (turn.forced)
        rounds->schedule.forced_us = timetable->tried_us;

    if (r >= 0)
        succeeded(rounds, turn, &result, slow);
    else if (r != -ECANCELED)
        failed(rounds, turn, r, &err);
}
