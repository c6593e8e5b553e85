/* Seeded properties of the scheduler, on a bus that exists only as arithmetic. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>

#include <cmocka.h>

#include "base/macros.h"
#include "poll/schedule.h"

#define MOST_DEVICES 32
#define SEEDS 60

struct bench {
    struct timetable devices[MOST_DEVICES];
    struct schedule schedule;
    int64_t now_us;
    struct {
        int64_t polled, missed;
        int64_t longest_unprobed_us;
    } tally[MOST_DEVICES];
    unsigned short random[3];
};

static int64_t draw(struct bench *bench, int64_t least, int64_t most)
{
    return least + nrand48(bench->random) % (most - least + 1);
}

static void set_up(struct bench *bench, int seed)
{
    *bench = (struct bench){.random = {1, 2, (unsigned short)seed}};
    bench->schedule.devices = bench->devices;
    bench->schedule.offset_us = 1800000000 * US_PER_S + draw(bench, 0, 60 * US_PER_S);
}

static void add(struct bench *bench, enum poll_state poll_state, int64_t interval_ms,
                int64_t cost_us)
{
    bench->devices[bench->schedule.count++] = (struct timetable){
        .poll_state = poll_state,
        .interval_ms = interval_ms,
        .due_ms = schedule_first_slot_ms(interval_ms, bench->schedule.offset_us / US_PER_MS + 1),
        .check_us = poll_state == POLL_OFFLINE ? 0 : NEVER_US,
        .failures = poll_state == POLL_OFFLINE ? 10 : 0,
        .cost_us = cost_us,
    };
}

static void take_turn(struct bench *bench)
{
    struct turn turn = schedule_next(&bench->schedule, bench->now_us);
    struct timetable *device = &bench->devices[turn.index];
    __auto_type tally = &bench->tally[turn.index];

    if (turn.kind == TURN_REST) {
        assert_true(turn.until_us > bench->now_us);
        bench->now_us = turn.until_us;
        return;
    }
    if (turn.kind != TURN_CHECK) {
        int64_t passed = schedule_slots_passed(&bench->schedule, device, bench->now_us);
        bool answered = turn.kind == TURN_POLL && device->poll_state == POLL_ACTIVE;

        assert_true(device->due_ms * US_PER_MS <= bench->now_us + bench->schedule.offset_us);
        tally->polled += answered;
        tally->missed += passed + !answered;
        device->due_ms += (passed + 1) * device->interval_ms;
    }
    if (turn.kind == TURN_SKIP)
        return;

    assert_int_not_equal(device->poll_state, POLL_PAUSED);
    bench->now_us += device->cost_us;
    tally->longest_unprobed_us = MAX(tally->longest_unprobed_us, bench->now_us - device->tried_us);
    device->tried_us = bench->now_us;
    if (device->poll_state == POLL_OFFLINE)
        device->check_us = bench->now_us + OFFLINE_CHECK_US;
    if (turn.forced)
        bench->schedule.forced_us = bench->now_us;
}

static void run_for(struct bench *bench, int64_t span_us)
{
    for (int64_t end_us = bench->now_us + span_us; bench->now_us < end_us;)
        take_turn(bench);
}

static void assert_probed_each_minute(const struct bench *bench, size_t index)
{
    assert_in_range(bench->tally[index].longest_unprobed_us, 1, 60 * US_PER_S);
    assert_true(bench->now_us - bench->devices[index].tried_us <= 60 * US_PER_S);
}

static void healthy_devices_keep_every_poll_beside_dead_ones(void **state)
{
    static const int64_t intervals_ms[] = {1000, 2000, 10000, 600000};
    struct bench bench;

    (void)state;
    for (int seed = 0; seed < SEEDS; seed++) {
        set_up(&bench, seed);
        for (int64_t i = draw(&bench, 1, MOST_DEVICES); i > 0; i--) {
            enum poll_state poll_state = (enum poll_state)(draw(&bench, 0, 4) % 3);
            add(&bench, poll_state, intervals_ms[draw(&bench, 0, 3)],
                poll_state == POLL_OFFLINE ? draw(&bench, 50, 500) * US_PER_MS : 12 * US_PER_MS);
        }
        run_for(&bench, 1300 * US_PER_S);

        for (size_t i = 0; i < bench.schedule.count; i++) {
            const struct timetable *device = &bench.devices[i];
            int64_t slots = bench.now_us / US_PER_MS / device->interval_ms;

            assert_int_equal(device->due_ms % device->interval_ms, 0);
            assert_in_range(bench.tally[i].polled + bench.tally[i].missed, slots - 2, slots + 1);
            if (device->poll_state == POLL_ACTIVE)
                assert_int_equal(bench.tally[i].missed, 0);
            if (device->poll_state == POLL_OFFLINE)
                assert_probed_each_minute(&bench, i);
        }
    }
}

static void a_full_bus_is_fair_and_still_probes(void **state)
{
    struct bench bench;

    (void)state;
    for (int seed = 0; seed < SEEDS; seed++) {
        set_up(&bench, seed);
        int64_t healthy = draw(&bench, 2, MOST_DEVICES - 4), cost_us = draw(&bench, 6000, 20000);
        for (int64_t i = 0; i < healthy + 4; i++)
            add(&bench, i < healthy ? POLL_ACTIVE : POLL_OFFLINE, 10,
                i < healthy ? cost_us : 200 * US_PER_MS);
        run_for(&bench, 130 * US_PER_S);

        int64_t share = bench.now_us / cost_us / healthy;
        for (size_t i = 0; i < bench.schedule.count; i++) {
            if (bench.devices[i].poll_state == POLL_ACTIVE)
                assert_in_range(bench.tally[i].polled, share * 9 / 10, share + 1);
            else
                assert_probed_each_minute(&bench, i);
        }
    }
}

static void a_step_of_the_clock_causes_no_burst_and_no_hole(void **state)
{
    struct bench bench;

    (void)state;
    for (int seed = 0; seed < 10 * SEEDS; seed++) {
        set_up(&bench, seed);
        add(&bench, POLL_ACTIVE, 1000, 10 * US_PER_MS);
        run_for(&bench, draw(&bench, 1, 5 * US_PER_S));

        int64_t step_us = draw(&bench, -2000, 2000) * (seed % 2 ? US_PER_MS : 1000 * US_PER_S);
        int64_t before = bench.tally[0].polled;
        schedule_step(&bench.schedule, bench.schedule.offset_us + step_us, bench.now_us);
        run_for(&bench, 10 * US_PER_S);

        assert_in_range(bench.tally[0].polled - before, 9, 11);
        assert_int_equal(bench.tally[0].missed, 0);
    }
}

static void hurried_devices_that_fill_the_bus_starve_no_other(void **state)
{
    struct bench bench;

    (void)state;
    for (int seed = 0; seed < SEEDS; seed++) {
        set_up(&bench, seed);
        for (size_t i = 0; i < 8; i++) {
            add(&bench, POLL_ACTIVE, i < 4 ? 20 : draw(&bench, 1, 10) * 1000, 30 * US_PER_MS);
            bench.devices[i].hurried = i < 4;
        }
        run_for(&bench, 60 * US_PER_S);

        for (size_t i = 0; i < 8; i++) {
            assert_true(bench.tally[i].polled >= (i < 4 ? 400 : 5));
            assert_int_equal(bench.tally[i].missed > 0, i < 4);
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(healthy_devices_keep_every_poll_beside_dead_ones),
        cmocka_unit_test(a_full_bus_is_fair_and_still_probes),
        cmocka_unit_test(hurried_devices_that_fill_the_bus_starve_no_other),
        cmocka_unit_test(a_step_of_the_clock_causes_no_burst_and_no_hole),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
