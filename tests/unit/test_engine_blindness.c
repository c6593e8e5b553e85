/* When the engine says that it cannot tell, and when it need not. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>
#include <math.h>
#include <string.h>

#include "alarm_rig.h"
#include "base/clock.h"

#define LEAN "{name: lean, channel: a.tilt_x, of: displacement, red: 5, hold: 3, blind_after: 1min}"
#define BULGE "{name: bulge, chain: wall, red: 5, blind_after: 1min}"

static struct alarm_row unknown(struct alarm_rig *rig, const char *name)
{
    return alarm_rig_newest(rig, ROW_UNKNOWN, name);
}

/* It becomes unknown after exactly this much longer. */
static void expect_unknown_after(struct alarm_rig *rig, const char *name, int64_t span_ms)
{
    alarm_rig_wait(rig, span_ms - 1);
    assert_int_equal(unknown(rig, name).raised_ms, 0);
    alarm_rig_wait(rig, 1);
    assert_int_equal(unknown(rig, name).raised_ms, rig->now.ms);
}

static void a_dead_sensor_is_unknown_with_its_last_value_until_it_answers(void **state)
{
    (void)state;
    AUTO_RIG struct alarm_rig rig;
    alarm_rig_start_based(&rig, LEAN);

    alarm_rig_read_times(&rig, 2, 3000);
    expect_unknown_after(&rig, "lean", MS_PER_MIN);
    assert_true(fabs(unknown(&rig, "lean").value - millimetres(3000)) < 1e-9);
    assert_int_equal(unknown(&rig, "lean").level, LEVEL_AMBER);
    assert_string_equal(unknown(&rig, "lean").problem, "a.tilt_x is giving no readings");

    alarm_rig_read(&rig, 3100);
    assert_int_equal(unknown(&rig, "lean").cleared_ms, rig.now.ms);
    assert_true(fabs(unknown(&rig, "lean").current - millimetres(3100)) < 1e-9);
    assert_int_equal(alarm_rig_status(&rig, 0).row.level, LEVEL_RED);
}

static void the_default_is_five_minutes(void **state)
{
    (void)state;
    AUTO_RIG struct alarm_rig rig;
    alarm_rig_start_based(&rig, "{name: tilt, channel: a.tilt_x, red: 5}");

    alarm_rig_read(&rig, 0);
    expect_unknown_after(&rig, "tilt", 5 * MS_PER_MIN);
}

static void one_missed_poll_is_never_enough(void **state)
{
    (void)state;
    AUTO_RIG struct alarm_rig rig;
    alarm_rig_start_based(&rig, "{name: tilt, channel: a.tilt_x, red: 5, blind_after: 100ms}");

    alarm_rig_read(&rig, 0);
    expect_unknown_after(&rig, "tilt", 2500);
}

static void a_missing_baseline_is_unknown(void **state)
{
    (void)state;
    AUTO_RIG struct alarm_rig rig;
    alarm_rig_start(&rig, LEAN);
    alarm_rig_adopt(&rig, 0, NULL);

    alarm_rig_read_times(&rig, 59, 0);
    expect_unknown_after(&rig, "lean", MS_PER_S);
    assert_non_null(strstr(unknown(&rig, "lean").problem, "plumbctl baseline a"));
}

static void so_is_a_database_that_was_never_read(void **state)
{
    (void)state;
    AUTO_RIG struct alarm_rig rig;
    alarm_rig_start(&rig, LEAN);

    alarm_rig_read_times(&rig, 59, 0);
    expect_unknown_after(&rig, "lean", MS_PER_S);
    assert_non_null(strstr(unknown(&rig, "lean").problem, "the database cannot be read"));
}

static void a_pause_with_an_end_is_excused_until_then(void **state)
{
    (void)state;
    AUTO_RIG struct alarm_rig rig;
    alarm_rig_start_based(&rig, LEAN);

    alarm_rig_read(&rig, 0);
    engine_pause(rig.engine, "a", PAUSE_TIMED, rig.now);
    alarm_rig_wait(&rig, MS_PER_HOUR);
    engine_pause(rig.engine, "a", PAUSE_NONE, rig.now);
    expect_unknown_after(&rig, "lean", MS_PER_MIN);
}

static void a_pause_with_no_end_blinds_a_silence_alarm_too(void **state)
{
    (void)state;
    AUTO_RIG struct alarm_rig rig;
    alarm_rig_start_based(&rig,
                          LEAN ", {name: silent, device: a, silent_for: 5s, blind_after: 2min}");

    alarm_rig_read(&rig, 0);
    engine_pause(rig.engine, "a", PAUSE_ENDLESS, rig.now);
    expect_unknown_after(&rig, "lean", MS_PER_MIN);
    expect_unknown_after(&rig, "silent", MS_PER_MIN);
    assert_non_null(strstr(unknown(&rig, "silent").problem, "plumbctl resume a"));

    engine_pause(rig.engine, "a", PAUSE_NONE, rig.now);
    assert_int_equal(unknown(&rig, "silent").cleared_ms, 0);
    alarm_rig_read(&rig, 0);
    assert_int_equal(unknown(&rig, "silent").cleared_ms, rig.now.ms);
}

static void one_links_pause_does_not_excuse_anothers_death(void **state)
{
    (void)state;
    AUTO_RIG struct alarm_rig rig;
    alarm_rig_start_based(&rig, BULGE);

    engine_pause(rig.engine, "b", PAUSE_TIMED, rig.now);
    for (int i = 0; i < 200; i++) {
        alarm_rig_read(&rig, 0);
        engine_missed(rig.engine, "b", rig.now.ms, rig.now);
        alarm_rig_poll(&rig, "c", GOOD(0), GOOD(2000));
    }
    assert_int_equal(unknown(&rig, "bulge").raised_ms, 0);

    alarm_rig_read_times(&rig, 61, 0);
    assert_string_equal(unknown(&rig, "bulge").problem, "c.tilt_x is giving no readings");
}

static void a_bus_that_dies_within_a_round_is_reported_at_one_instant(void **state)
{
    (void)state;
    AUTO_RIG struct alarm_rig rig;
    alarm_rig_start_based(&rig, "{name: one, channel: a.tilt_x, red: 5},"
                                "{name: two, channel: b.tilt_x, red: 5}");

    alarm_rig_read(&rig, 0);
    alarm_rig_wait(&rig, 30);
    alarm_rig_poll(&rig, "b", GOOD(0), GOOD(2000));
    alarm_rig_wait(&rig, 970);
    alarm_rig_poll(&rig, "a", GOOD(0), GOOD(2000));
    expect_unknown_after(&rig, "two", 5 * MS_PER_MIN - 970);
    assert_int_equal(unknown(&rig, "one").raised_ms, rig.now.ms);
}

static void a_reload_neither_restarts_the_count_nor_ends_the_row(void **state)
{
    (void)state;
    AUTO_RIG struct alarm_rig rig;
    alarm_rig_start_based(&rig, LEAN);

    alarm_rig_read(&rig, 0);
    alarm_rig_wait(&rig, 40 * MS_PER_S);
    alarm_rig_reload(&rig, BULGE ", " LEAN);
    expect_unknown_after(&rig, "lean", 20 * MS_PER_S);
    alarm_rig_reload(&rig, LEAN);
    assert_int_equal(unknown(&rig, "lean").cleared_ms, 0);
    alarm_rig_reload(&rig, BULGE);
    assert_true(unknown(&rig, "lean").withdrawn);
}

static void a_frozen_reading_is_raised_and_only_a_change_clears_it(void **state)
{
    (void)state;
    AUTO_RIG struct alarm_rig rig;
    alarm_rig_start_based(&rig,
                          "{name: stuck, channel: a.tilt_x, unchanged_for: 10s, level: amber}");

    alarm_rig_read_times(&rig, 10, 7);
    alarm_rig_read_times(&rig, 10, 8);
    EXPECT_EVENTS(&rig, "");
    alarm_rig_read(&rig, 8);
    EXPECT_EVENTS(&rig, "raised ");
    assert_true(alarm_rig_status(&rig, 0).value == 10);
    assert_int_equal(alarm_rig_status(&rig, 0).row.level, LEVEL_AMBER);

    alarm_rig_reload(&rig, "{name: stuck, channel: a.tilt_x, unchanged_for: 1h, level: amber}");
    alarm_rig_read(&rig, 8);
    EXPECT_EVENTS(&rig, "");
    alarm_rig_read(&rig, 9);
    EXPECT_EVENTS(&rig, "cleared ");
}

static void a_gap_between_equal_readings_is_no_freeze(void **state)
{
    (void)state;
    AUTO_RIG struct alarm_rig rig;
    alarm_rig_start_based(&rig, "{name: stuck, channel: a.tilt_x, unchanged_for: 10s}");

    alarm_rig_read(&rig, 7);
    alarm_rig_wait(&rig, MS_PER_MIN);
    alarm_rig_read(&rig, 7);
    EXPECT_EVENTS(&rig, "problem problem_ended ");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_dead_sensor_is_unknown_with_its_last_value_until_it_answers),
        cmocka_unit_test(the_default_is_five_minutes),
        cmocka_unit_test(one_missed_poll_is_never_enough),
        cmocka_unit_test(a_missing_baseline_is_unknown),
        cmocka_unit_test(so_is_a_database_that_was_never_read),
        cmocka_unit_test(a_pause_with_an_end_is_excused_until_then),
        cmocka_unit_test(a_pause_with_no_end_blinds_a_silence_alarm_too),
        cmocka_unit_test(one_links_pause_does_not_excuse_anothers_death),
        cmocka_unit_test(a_bus_that_dies_within_a_round_is_reported_at_one_instant),
        cmocka_unit_test(a_reload_neither_restarts_the_count_nor_ends_the_row),
        cmocka_unit_test(a_frozen_reading_is_raised_and_only_a_change_clears_it),
        cmocka_unit_test(a_gap_between_equal_readings_is_no_freeze),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
