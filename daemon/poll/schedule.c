#include "poll/schedule.h"

#include "base/macros.h"

/* Between probes of an offline device, even on an idle bus. */
#define FIRST_BACK_OFF_US (50 * US_PER_MS)
#define LONGEST_BACK_OFF_US (4 * US_PER_S)

/* With no spare time a device is still probed: within this, or at worst twice this... */
#define FIRST_WAIT_FOR_ROOM_US (250 * US_PER_MS)
#define LONGEST_WAIT_FOR_ROOM_US (20 * US_PER_S)
/* ...and this much later still if healthy devices are always waiting. */
#define FIRST_WAIT_ON_FULL_BUS_US (10 * US_PER_MS)
#define LONGEST_WAIT_ON_FULL_BUS_US (10 * US_PER_S)

/* A check is not worth making this close to the device's next slot. */
#define CHECK_MARGIN_US US_PER_S

/* Behind hurried devices, another waits for half its slot or for this long. */
#define LONGEST_WAIT_BEHIND_HURRIED_MS (10 * MS_PER_S)

int64_t schedule_first_slot_ms(int64_t interval_ms, int64_t utc_ms)
{
    int64_t past_ms = (utc_ms % interval_ms + interval_ms) % interval_ms;

    return past_ms == 0 ? utc_ms : utc_ms - past_ms + interval_ms;
}

static int64_t due_us(const struct schedule *schedule, const struct timetable *device)
{
    return device->due_ms * US_PER_MS - schedule->offset_us;
}

int64_t schedule_slots_passed(const struct schedule *schedule, const struct timetable *device,
                              int64_t now_us)
{
    return MAX(now_us - due_us(schedule, device), 0) / (device->interval_ms * US_PER_MS);
}

int64_t schedule_set_interval(const struct schedule *schedule, struct timetable *device,
                              int64_t interval_ms, int64_t now_us)
{
    const int64_t now_ms = (now_us + schedule->offset_us) / US_PER_MS;
    const int64_t begun_ms = schedule_first_slot_ms(interval_ms, now_ms + 1) - interval_ms;
    const int64_t from_ms = device->due_ms <= now_ms ? MAX(device->due_ms, begun_ms) : now_ms + 1;

    device->interval_ms = interval_ms;
    device->due_ms = schedule_first_slot_ms(interval_ms, from_ms);
    device->attempts = 0;
    return from_ms;
}

void schedule_step(struct schedule *schedule, int64_t offset_us, int64_t now_us)
{
    int64_t step_ms = (offset_us - schedule->offset_us) / US_PER_MS;

    schedule->offset_us = offset_us;
    for (struct timetable *device = schedule->devices; device < schedule->devices + schedule->count;
         device++) {
        /* After a step shorter than the interval, the slot that was next still is. */
        if (llabs(step_ms) >= device->interval_ms)
            device->due_ms =
                schedule_first_slot_ms(device->interval_ms, (now_us + offset_us) / US_PER_MS);
    }
}

static int64_t doubled(int64_t first_us, unsigned times, int64_t longest_us)
{
    return MIN(first_us << MIN(times, 10), longest_us);
}

static int64_t deadline_ms(const struct timetable *device, bool some_hurried)
{
    if (some_hurried && !device->hurried)
        return device->due_ms + MIN(device->interval_ms / 2, LONGEST_WAIT_BEHIND_HURRIED_MS);
    return device->due_ms + device->interval_ms;
}

/* Among slots that end together, a first attempt goes before a retry and a device that answered
 * before one that did not. The rest keep their order from round to round. */
static bool goes_before(const struct timetable *a, const struct timetable *b, bool some_hurried)
{
    int64_t a_end_ms = deadline_ms(a, some_hurried), b_end_ms = deadline_ms(b, some_hurried);

    if (a_end_ms != b_end_ms)
        return a_end_ms < b_end_ms;
    if (a->attempts + a->failures != b->attempts + b->failures)
        return a->attempts + a->failures < b->attempts + b->failures;
    return a->tried_us < b->tried_us;
}

struct candidates {
    const struct timetable *ready;   /* the active device to poll now */
    const struct timetable *probe;   /* the one to probe or check that has waited longest */
    const struct timetable *skip;    /* one whose slot has come and cannot be used */
    const struct timetable *waiting; /* an offline one whose slot has come */
    int64_t active_us;               /* when the next active device can be polled */
    int64_t wake_us;                 /* when anything next changes */
    size_t offline;
    bool some_hurried;
};

static void consider_device(const struct schedule *schedule, const struct timetable *device,
                            int64_t now_us, struct candidates *candidates)
{
    int64_t slot_us = due_us(schedule, device);
    int64_t allowed_us = device->not_before_us;
    bool wants_probe = false;

    if (device->poll_state == POLL_OFFLINE) {
        candidates->offline++;
        allowed_us = MAX(allowed_us, device->tried_us + doubled(FIRST_BACK_OFF_US, device->failures,
                                                                LONGEST_BACK_OFF_US));
    } else if (device->poll_state == POLL_PAUSED) {
        allowed_us = NEVER_US;
    }

    if (device->poll_state == POLL_ACTIVE) {
        slot_us = MAX(slot_us, allowed_us);
        candidates->active_us = MIN(candidates->active_us, slot_us);
        if (slot_us <= now_us && (!candidates->ready ||
                                  goes_before(device, candidates->ready, candidates->some_hurried)))
            candidates->ready = device;
    } else if (slot_us <= now_us) {
        wants_probe = allowed_us <= now_us;
        if (wants_probe)
            candidates->waiting = device;
        else
            candidates->skip = device;
    }
    if (slot_us > now_us)
        candidates->wake_us = MIN(candidates->wake_us, slot_us);

    int64_t check_us = MAX(MAX(device->check_us, allowed_us), now_us);
    if (check_us < due_us(schedule, device) - CHECK_MARGIN_US) {
        wants_probe = check_us == now_us;
        if (!wants_probe)
            candidates->wake_us = MIN(candidates->wake_us, check_us);
    }
    if (wants_probe && (!candidates->probe || device->tried_us < candidates->probe->tried_us))
        candidates->probe = device;
}

/* Whether it has waited too long for spare time. Such probes are spaced out, never bunched. */
static bool is_overdue(const struct schedule *schedule, const struct candidates *candidates,
                       int64_t now_us)
{
    const struct timetable *device = candidates->probe;
    int64_t wait_us = doubled(FIRST_WAIT_FOR_ROOM_US, device->failures, LONGEST_WAIT_FOR_ROOM_US);
    int64_t further_us =
        doubled(FIRST_WAIT_ON_FULL_BUS_US, device->failures, LONGEST_WAIT_ON_FULL_BUS_US);

    return device->poll_state == POLL_OFFLINE &&
           now_us - device->tried_us >= wait_us + (candidates->ready ? further_us : 0) &&
           now_us - schedule->forced_us >= wait_us / (int64_t)MAX(candidates->offline, 1);
}

struct turn schedule_next(const struct schedule *schedule, int64_t now_us)
{
    struct candidates candidates = {.active_us = NEVER_US, .wake_us = NEVER_US};

    for (size_t i = 0; i < schedule->count; i++)
        candidates.some_hurried |= schedule->devices[i].hurried;
    for (size_t i = 0; i < schedule->count; i++)
        consider_device(schedule, &schedule->devices[i], now_us, &candidates);

    struct turn turn = {
        .kind = TURN_REST, .spare = !candidates.ready, .until_us = candidates.wake_us};
    const struct timetable *chosen = NULL;
    bool has_slot = candidates.probe && due_us(schedule, candidates.probe) <= now_us;
    bool fits = candidates.probe && !candidates.ready &&
                now_us + candidates.probe->cost_us <= candidates.active_us;

    if (candidates.skip) {
        chosen = candidates.skip;
        turn.kind = TURN_SKIP;
    } else if (fits || (candidates.probe && is_overdue(schedule, &candidates, now_us))) {
        chosen = candidates.probe;
        turn.kind = has_slot ? TURN_POLL : TURN_CHECK;
        turn.forced = !fits;
    } else if (candidates.ready) {
        chosen = candidates.ready;
        turn.kind = TURN_POLL;
    } else if (candidates.waiting) {
        chosen = candidates.waiting;
        turn.kind = TURN_SKIP;
    }
    turn.index = chosen ? (size_t)(chosen - schedule->devices) : 0;
    return turn;
}
