/* The alarm engine, with no database, thread or real clock. */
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
#define SILENT "{name: silent, device: a, silent_for: 1min}"

static void rows_wait_in_order_until_they_are_saved(void **state)
{
    (void)state;
    AUTO_RIG struct alarm_rig rig;
    alarm_rig_start_based(&rig, LEAN);

    alarm_rig_read(&rig, 200);
    EXPECT_EVENTS(&rig, "");
    alarm_rig_read(&rig, 200);
    const int64_t amber_ms = rig.now.ms;
    alarm_rig_read_times(&rig, 2, 400);
    alarm_rig_read_times(&rig, 2, 0);
    EXPECT_EVENTS(&rig, "raised changed cleared ");

    AUTO_UPDATES struct alarm_updates updates = alarm_rig_save(&rig);
    const struct alarm_row *amber = &updates.rows[0], *red = &updates.rows[1];
    assert_int_equal(updates.row_count, 2);
    assert_true(amber->raised_ms == amber_ms && amber->cleared_ms == amber_ms + 2000);
    assert_true(red->raised_ms == amber->cleared_ms && red->cleared_ms == rig.now.ms);
    assert_string_equal(red->follows_uid, amber->uid);
    assert_true(fabs(red->value - millimetres(400)) < 1e-9 && red->threshold == 5);
    assert_false(engine_has_unsaved_rows(rig.engine));
}

static void a_change_during_a_commit_is_saved_by_the_next(void **state)
{
    (void)state;
    AUTO_RIG struct alarm_rig rig;
    AUTO_UPDATES struct alarm_updates first = {0};
    struct error err;
    alarm_rig_start_based(&rig, LEAN);

    alarm_rig_read_times(&rig, 2, 400);
    assert_int_equal(engine_updates(rig.engine, &first, &err), 0);
    alarm_rig_read_times(&rig, 2, 0);
    engine_saved(rig.engine, first.version);

    AUTO_UPDATES struct alarm_updates second = alarm_rig_save(&rig);
    assert_true(second.row_count == 1 && second.rows[0].cleared_ms == rig.now.ms);
    assert_string_equal(second.rows[0].uid, first.rows[0].uid);
}

static void with_no_disk_the_rows_are_bounded_and_the_open_one_is_kept(void **state)
{
    (void)state;
    AUTO_RIG struct alarm_rig rig;
    alarm_rig_start_based(&rig, LEAN ", {name: flap, channel: b.tilt_x, red: 1}");

    alarm_rig_read_times(&rig, 2, 400);
    for (int i = 0; i < 2 * TRANSITIONS_MAX_ROWS + 100; i++)
        alarm_rig_poll(&rig, "b", GOOD(i % 2 * 2000), GOOD(2000));

    AUTO_UPDATES struct alarm_updates updates = alarm_rig_save(&rig);
    assert_int_equal(updates.row_count, TRANSITIONS_MAX_ROWS);
    assert_string_equal(updates.rows[0].name, "lean");
    assert_int_equal(updates.rows[updates.row_count - 1].cleared_ms, 0);
}

static void movement_is_carried_over_a_new_zero_with_no_database(void **state)
{
    (void)state;
    AUTO_RIG struct alarm_rig rig;
    alarm_rig_start_based(&rig, LEAN);

    alarm_rig_read_times(&rig, 3, 150);
    engine_new_zero(rig.engine, "a", false, "root");
    alarm_rig_read_times(&rig, 4, -3000);
    assert_true(fabs(alarm_rig_status(&rig, 0).value - millimetres(150)) < 1e-9);
    assert_null(strstr(rig.events, "raised"));

    alarm_rig_read_times(&rig, 2, -2850);
    assert_int_equal(alarm_rig_status(&rig, 0).row.level, LEVEL_RED);
}

static void a_basis_from_before_a_new_zero_is_refused(void **state)
{
    (void)state;
    AUTO_RIG struct alarm_rig rig;
    alarm_rig_start_based(&rig, LEAN);

    AUTO_UPDATES struct alarm_updates updates = alarm_rig_save(&rig);
    engine_new_zero(rig.engine, "a", false, "root");
    assert_false(
        engine_adopt(rig.engine, &(struct alarm_basis){.site = rig.site}, updates.epoch, rig.now));
}

static void a_stored_alarm_goes_on_and_one_that_is_not_configured_is_closed(void **state)
{
    (void)state;
    AUTO_RIG struct alarm_rig rig;
    alarm_rig_start(&rig, LEAN);
    struct alarm_row row = {.uid = "old",
                            .name = "lean",
                            .level = LEVEL_RED,
                            .raised_ms = 5,
                            .value = 6,
                            .threshold = 5,
                            .subject = "displacement of a.tilt_x"};

    alarm_rig_adopt(&rig, 1, &row);
    alarm_rig_read_times(&rig, 3, 400);
    row.acknowledged_ms = 7;
    alarm_rig_adopt(&rig, 1, &row);
    EXPECT_EVENTS(&rig, "");
    assert_int_equal(alarm_rig_status(&rig, 0).row.acknowledged_ms, 7);

    alarm_rig_reload(&rig, "{name: lean, channel: b.tilt_x, red: 5}");
    EXPECT_EVENTS(&rig, "cleared ");
    AUTO_UPDATES struct alarm_updates updates = alarm_rig_save(&rig);
    assert_true(updates.row_count == 1 && updates.rows[0].withdrawn);
    assert_string_equal(updates.rows[0].uid, "old");
}

static void an_open_alarm_is_stored_again_in_a_new_database(void **state)
{
    (void)state;
    AUTO_RIG struct alarm_rig rig;
    alarm_rig_start_based(&rig, "{name: tilt, channel: a.tilt_x, red: 1}");

    alarm_rig_read(&rig, 2000);
    AUTO_UPDATES struct alarm_updates first = alarm_rig_save(&rig);
    alarm_rig_adopt(&rig, 0, NULL);
    AUTO_UPDATES struct alarm_updates second = alarm_rig_save(&rig);
    assert_int_equal(second.row_count, 1);
    assert_string_equal(second.rows[0].uid, first.rows[0].uid);
}

static void a_reload_keeps_the_run_towards_hold(void **state)
{
    (void)state;
    AUTO_RIG struct alarm_rig rig;
    alarm_rig_start_based(&rig, LEAN);

    alarm_rig_read(&rig, 400);
    alarm_rig_reload(&rig, SILENT ", " LEAN);
    alarm_rig_read(&rig, 400);
    EXPECT_EVENTS(&rig, "raised ");
}

static void three_polls_with_no_value_are_a_problem(void **state)
{
    (void)state;
    AUTO_RIG struct alarm_rig rig;
    alarm_rig_start_based(&rig, LEAN);

    alarm_rig_read(&rig, 0);
    alarm_rig_wait(&rig, 2999);
    EXPECT_EVENTS(&rig, "");
    alarm_rig_wait(&rig, 1);
    EXPECT_EVENTS(&rig, "problem ");
    assert_string_equal(alarm_rig_status(&rig, 0).problem, "a.tilt_x is giving no readings");
    alarm_rig_read(&rig, 0);
    EXPECT_EVENTS(&rig, "problem_ended ");
}

static void silence_goes_by_the_monotonic_clock_and_waits_out_a_pause(void **state)
{
    (void)state;
    AUTO_RIG struct alarm_rig rig;
    alarm_rig_start_based(&rig, SILENT);

    alarm_rig_read(&rig, 0);
    rig.now.ms += MS_PER_DAY;
    alarm_rig_wait(&rig, 50 * MS_PER_S);
    engine_pause(rig.engine, "a", PAUSE_TIMED, rig.now);
    alarm_rig_wait(&rig, 2 * MS_PER_MIN);
    engine_pause(rig.engine, "a", PAUSE_NONE, rig.now);
    alarm_rig_wait(&rig, MS_PER_MIN);
    EXPECT_EVENTS(&rig, "problem problem_ended ");

    alarm_rig_wait(&rig, 1);
    EXPECT_EVENTS(&rig, "raised ");
    alarm_rig_read(&rig, 0);
    EXPECT_EVENTS(&rig, "cleared ");
}

static void a_chain_is_judged_once_a_round_at_its_worst_node(void **state)
{
    (void)state;
    AUTO_RIG struct alarm_rig rig;
    alarm_rig_start_based(&rig, "{name: bulge, chain: wall, amber: 8, hold: 2}");

    for (int round = 0; round < 2; round++) {
        EXPECT_EVENTS(&rig, "");
        alarm_rig_read(&rig, 300);
        alarm_rig_poll(&rig, "c", GOOD(-400), GOOD(2000));
        alarm_rig_poll(&rig, "b", GOOD(300), GOOD(2000));
        alarm_rig_poll(&rig, "b", GOOD(300), GOOD(2000));
    }
    EXPECT_EVENTS(&rig, "raised ");
    assert_true(fabs(alarm_rig_status(&rig, 0).value - 2 * millimetres(300)) < 1e-9);
}

static void a_rate_over_a_day_cancels_the_daily_cycle(void **state)
{
    (void)state;
    AUTO_RIG struct alarm_rig rig;
    alarm_rig_start_based(&rig, "{name: creep, channel: a.tilt_x, rate_over: 24h, amber: 0.1}");

    /* A cycle of 1 degree each way, on a creep of 0.05 degrees a day. */
    for (int64_t second = 1; second <= 2 * 86400; second++) {
        const double days = (double)second / 86400;
        alarm_rig_read(&rig, 1000 * sin(2 * M_PI * days) + 50 * days);
        /* The earlier value is at most half a minute out. */
        if (days > 1.01)
            assert_true(fabs(alarm_rig_status(&rig, 0).value - 0.05) < 2 * M_PI * 0.51 / 1440);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(rows_wait_in_order_until_they_are_saved),
        cmocka_unit_test(a_change_during_a_commit_is_saved_by_the_next),
        cmocka_unit_test(with_no_disk_the_rows_are_bounded_and_the_open_one_is_kept),
        cmocka_unit_test(movement_is_carried_over_a_new_zero_with_no_database),
        cmocka_unit_test(a_basis_from_before_a_new_zero_is_refused),
        cmocka_unit_test(a_stored_alarm_goes_on_and_one_that_is_not_configured_is_closed),
        cmocka_unit_test(an_open_alarm_is_stored_again_in_a_new_database),
        cmocka_unit_test(a_reload_keeps_the_run_towards_hold),
        cmocka_unit_test(three_polls_with_no_value_are_a_problem),
        cmocka_unit_test(silence_goes_by_the_monotonic_clock_and_waits_out_a_pause),
        cmocka_unit_test(a_chain_is_judged_once_a_round_at_its_worst_node),
        cmocka_unit_test(a_rate_over_a_day_cancels_the_daily_cycle),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
