/* Estimates, sides, peaks and causes. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>
#include <math.h>
#include <string.h>

#include "alarm_rig.h"
#include "base/clock.h"

#define LEAN "{name: lean, channel: a.tilt_x, of: displacement, amber: 3, red: 5, hold: 2}"
#define BEYOND(counts) ((struct reading){.raw = (counts), .quality = QUALITY_OUT_OF_RANGE})
#define NEAR(value, expected) assert_true(fabs((value) - (expected)) < 1e-9)

static struct alarm_row newest(struct alarm_rig *rig)
{
    return alarm_rig_newest(rig, ROW_LEVEL, rig->site->alarms[0].name);
}

static void read_beyond(struct alarm_rig *rig, int count, double tilt)
{
    for (int i = 0; i < count; i++) {
        alarm_rig_wait(rig, MS_PER_S);
        alarm_rig_poll(rig, "a", BEYOND(tilt), GOOD(2000));
    }
}

static void past_the_range_is_red_at_the_ranges_end(void **state)
{
    (void)state;
    AUTO_RIG struct alarm_rig rig;
    alarm_rig_start_based(&rig, LEAN);

    read_beyond(&rig, 600, -8000);
    EXPECT_EVENTS(&rig, "raised ");
    NEAR(newest(&rig).value, millimetres(-5000));
    assert_true(newest(&rig).level == LEVEL_RED && newest(&rig).threshold == -5);
    assert_int_equal(newest(&rig).began.cause, ALARM_CAUSE_BEYOND_RANGE);
    assert_int_equal(alarm_rig_status(&rig, 0).unknown_ms, 0);
}

static void a_peak_that_leaves_the_range_later_is_marked(void **state)
{
    (void)state;
    AUTO_RIG struct alarm_rig rig;
    alarm_rig_start_based(&rig, LEAN);

    alarm_rig_read_times(&rig, 2, 5000);
    assert_false(newest(&rig).peak_beyond_range);
    read_beyond(&rig, 1, 8000);
    alarm_rig_read_times(&rig, 2, 0);
    assert_true(newest(&rig).peak_beyond_range && newest(&rig).began.cause == ALARM_CAUSE_READING);
    NEAR(newest(&rig).peak, millimetres(5000));
}

static void the_ranges_end_never_clears_and_is_then_unknown(void **state)
{
    (void)state;
    AUTO_RIG struct alarm_rig rig;
    alarm_rig_start_based(&rig, "{name: tilt, channel: a.tilt_x, red: [~, 2]}");

    alarm_rig_read(&rig, 3000);
    read_beyond(&rig, 600, -8000);
    assert_true(newest(&rig).cleared_ms == 0 && newest(&rig).current == 3);
    assert_int_equal(alarm_rig_newest(&rig, ROW_UNKNOWN, "tilt").level, LEVEL_RED);
}

static void a_dead_link_is_held_and_delays_no_round(void **state)
{
    (void)state;
    AUTO_RIG struct alarm_rig rig;
    alarm_rig_start_based(&rig, "{name: bulge, chain: wall, red: 12}");

    alarm_rig_read(&rig, 300);
    alarm_rig_poll(&rig, "b", GOOD(0), GOOD(2000));
    alarm_rig_poll(&rig, "c", GOOD(0), GOOD(2000));
    for (int top = 500; top >= 0; top -= 500) {
        alarm_rig_wait(&rig, MS_PER_S);
        engine_missed(rig.engine, "a", rig.now.ms, rig.now);
        alarm_rig_poll(&rig, "b", GOOD(0), GOOD(2000));
        alarm_rig_poll(&rig, "c", GOOD(top), GOOD(2000));
        assert_true(newest(&rig).level == LEVEL_RED && newest(&rig).cleared_ms == 0);
        NEAR(newest(&rig).current, millimetres(300) + millimetres(500));
        assert_string_equal(newest(&rig).problem, "a.tilt_x is giving no readings");
    }
}

static void a_dead_link_delays_no_round_after_the_clock_goes_back(void **state)
{
    (void)state;
    AUTO_RIG struct alarm_rig rig;
    alarm_rig_start_based(&rig, "{name: bulge, chain: wall, red: 12}");

    for (int top = 0; top <= 1000; top += 1000) {
        rig.now.ms -= 60 * MS_PER_MIN;
        alarm_rig_wait(&rig, MS_PER_S);
        engine_missed(rig.engine, "a", rig.now.ms, rig.now);
        alarm_rig_poll(&rig, "b", GOOD(0), GOOD(2000));
        alarm_rig_poll(&rig, "c", GOOD(top), GOOD(2000));
    }
    EXPECT_EVENTS(&rig, "raised ");
}

static void the_other_limit_raises_an_acknowledged_alarm_anew(void **state)
{
    (void)state;
    AUTO_RIG struct alarm_rig rig;
    alarm_rig_start_based(&rig, LEAN);
    alarm_rig_read_times(&rig, 2, 400);
    struct alarm_row first = newest(&rig);
    first.acknowledged_ms = 1;
    alarm_rig_adopt(&rig, 1, &first);

    alarm_rig_read(&rig, -4000);
    alarm_rig_read(&rig, 400);
    alarm_rig_read(&rig, -4000);
    EXPECT_EVENTS(&rig, "raised ");
    alarm_rig_read(&rig, -3000);
    EXPECT_EVENTS(&rig, "raised ");
    assert_true(newest(&rig).acknowledged_ms == 0 && newest(&rig).threshold == -5);
    assert_string_equal(newest(&rig).follows_uid, first.uid);
    NEAR(newest(&rig).peak, millimetres(-4000));
}

static void a_chain_past_both_limits_is_raised_once_for_each(void **state)
{
    (void)state;
    AUTO_RIG struct alarm_rig rig;
    alarm_rig_start_based(&rig, "{name: bulge, chain: wall, red: 5}");

    for (int round = 0; round < 10; round++) {
        alarm_rig_read(&rig, 400);
        alarm_rig_poll(&rig, "b", GOOD(round == 0 ? 0 : -790 - round % 2 * 20), GOOD(2000));
        alarm_rig_poll(&rig, "c", GOOD(0), GOOD(2000));
    }
    EXPECT_EVENTS(&rig, "raised raised ");
}

static void the_peak_lasts_until_it_clears(void **state)
{
    (void)state;
    AUTO_RIG struct alarm_rig rig;
    alarm_rig_start_based(&rig, LEAN);

    alarm_rig_read(&rig, 4000);
    alarm_rig_read(&rig, 0);
    alarm_rig_read(&rig, 900);
    alarm_rig_read(&rig, 400);
    NEAR(newest(&rig).peak, millimetres(900));
    alarm_rig_read(&rig, 2000);
    alarm_rig_read_times(&rig, 3, 200);
    assert_int_equal(newest(&rig).level, LEVEL_AMBER);
    NEAR(newest(&rig).peak, millimetres(2000));
    NEAR(newest(&rig).current, millimetres(200));

    alarm_rig_read_times(&rig, 2, 0);
    alarm_rig_read_times(&rig, 2, 200);
    NEAR(newest(&rig).peak, millimetres(200));
}

static void the_end_of_blindness_gives_the_peak_as_it_then_is(void **state)
{
    (void)state;
    AUTO_RIG struct alarm_rig rig;
    alarm_rig_start_based(&rig, LEAN);

    alarm_rig_read_times(&rig, 2, 400);
    alarm_rig_wait(&rig, 6 * MS_PER_MIN);
    alarm_rig_read(&rig, 2000);
    NEAR(alarm_rig_newest(&rig, ROW_UNKNOWN, "lean").peak, millimetres(2000));
}

static void a_baseline_is_blamed_for_a_fall_that_follows_it_and_no_other(void **state)
{
    (void)state;
    AUTO_RIG struct alarm_rig rig;
    alarm_rig_start_based(&rig, LEAN);

    alarm_rig_adopt(&rig, 2, NULL);
    alarm_rig_read_times(&rig, 2, 400);
    assert_int_equal(newest(&rig).began.cause, ALARM_CAUSE_READING);

    alarm_rig_adopt(&rig, 3, NULL);
    alarm_rig_read(&rig, 400);
    alarm_rig_read_times(&rig, 2, 200);
    assert_int_equal(newest(&rig).began.cause, ALARM_CAUSE_READING);

    alarm_rig_adopt(&rig, 4, NULL);
    alarm_rig_read_times(&rig, 2, 0);
    assert_int_equal(newest(&rig).ended.cause, ALARM_CAUSE_BASELINE);
    assert_string_equal(newest(&rig).ended.who, "root");
}

static void a_baseline_is_not_blamed_for_the_end_of_what_an_estimate_raised(void **state)
{
    (void)state;
    AUTO_RIG struct alarm_rig rig;
    alarm_rig_start_based(&rig, LEAN);

    alarm_rig_adopt(&rig, 2, NULL);
    read_beyond(&rig, 2, 8000);
    alarm_rig_read_times(&rig, 2, 0);
    EXPECT_EVENTS(&rig, "raised cleared ");
    assert_int_equal(newest(&rig).ended.cause, ALARM_CAUSE_READING);
}

static void a_tare_is_blamed_when_it_clears_a_value(void **state)
{
    (void)state;
    AUTO_RIG struct alarm_rig rig;
    alarm_rig_start_based(&rig, "{name: tilt, channel: a.tilt_x, red: 2}");

    alarm_rig_read(&rig, 3000);
    engine_new_zero(rig.engine, "a", false, "root");
    alarm_rig_read(&rig, 0);
    assert_int_equal(newest(&rig).ended.cause, ALARM_CAUSE_BASELINE);
}

static void an_edit_is_blamed_only_for_what_it_does(void **state)
{
    (void)state;
    AUTO_RIG struct alarm_rig rig;
    alarm_rig_start_based(&rig, "{name: tilt, channel: a.tilt_x, red: 2}");

    alarm_rig_read(&rig, 1500);
    alarm_rig_reload(&rig, "{name: tilt, channel: a.tilt_x, red: 1}");
    alarm_rig_read(&rig, 1500);
    assert_int_equal(newest(&rig).began.cause, ALARM_CAUSE_CONFIGURATION);
    alarm_rig_reload(&rig, "{name: tilt, channel: a.tilt_x, red: 3}");
    alarm_rig_read(&rig, 1500);
    assert_int_equal(newest(&rig).ended.cause, ALARM_CAUSE_CONFIGURATION);

    alarm_rig_reload(&rig, "{name: tilt, channel: a.tilt_x, red: 2}");
    alarm_rig_read(&rig, 4000);
    assert_int_equal(newest(&rig).began.cause, ALARM_CAUSE_READING);
}

static void a_subscriber_that_falls_behind_gets_a_whole_item(void **state)
{
    (void)state;
    AUTO_RIG struct alarm_rig rig;
    alarm_rig_start_based(&rig, LEAN ", {name: flap, channel: b.tilt_x, red: 1}");
    alarm_rig_read_times(&rig, 2, 400);
    uint64_t told = newest(&rig).change_number;

    for (int flaps = TRANSITIONS_KEPT_ROWS - 1; flaps <= TRANSITIONS_KEPT_ROWS + 1; flaps += 2) {
        for (int i = 1; i <= 2 * flaps; i++)
            alarm_rig_poll(&rig, "b", GOOD(i % 2 * 2000), GOOD(2000));
        AUTO_UPDATES struct alarm_updates updates = alarm_rig_save(&rig);
        CLEANUP(alarm_changes_free) struct alarm_changes changes = {.change_number = told};
        struct error err;

        assert_int_equal(engine_changes(rig.engine, &changes, rig.now, &err), 0);
        assert_int_equal(changes.whole, flaps > TRANSITIONS_KEPT_ROWS);
        assert_int_equal(changes.row_count, flaps);
        assert_string_equal(changes.rows[flaps - 1].name, changes.whole ? "lean" : "flap");
        told = changes.change_number;
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(past_the_range_is_red_at_the_ranges_end),
        cmocka_unit_test(a_peak_that_leaves_the_range_later_is_marked),
        cmocka_unit_test(the_ranges_end_never_clears_and_is_then_unknown),
        cmocka_unit_test(a_dead_link_is_held_and_delays_no_round),
        cmocka_unit_test(a_dead_link_delays_no_round_after_the_clock_goes_back),
        cmocka_unit_test(the_other_limit_raises_an_acknowledged_alarm_anew),
        cmocka_unit_test(a_chain_past_both_limits_is_raised_once_for_each),
        cmocka_unit_test(the_peak_lasts_until_it_clears),
        cmocka_unit_test(the_end_of_blindness_gives_the_peak_as_it_then_is),
        cmocka_unit_test(a_baseline_is_blamed_for_a_fall_that_follows_it_and_no_other),
        cmocka_unit_test(a_baseline_is_not_blamed_for_the_end_of_what_an_estimate_raised),
        cmocka_unit_test(a_tare_is_blamed_when_it_clears_a_value),
        cmocka_unit_test(an_edit_is_blamed_only_for_what_it_does),
        cmocka_unit_test(a_subscriber_that_falls_behind_gets_a_whole_item),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
