/* Levels, hysteresis and hold; rates; medians. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>
#include <math.h>

#include "alarm/limit.h"
#include "base/clock.h"
#include "base/median.h"
#include "calc/rate.h"

static const struct alarm lean = {
    .amber = {true, -3, 3}, .red = {true, -5, 5}, .hysteresis = 0.3, .hold = 1};

/* `levels` has a letter for the level after each value: `.`, `a` or `r`. */
static void expect_levels(const struct alarm *alarm, const char *levels, const double *values)
{
    struct limit_state state = {0};
    char seen[32] = "";
    for (size_t i = 0; levels[i]; i++) {
        limit_step(alarm, &state, (struct evidence){values[i], values[i], false});
        seen[i] = ".ar"[state.level];
    }
    assert_string_equal(seen, levels);
}
#define EXPECT(alarm, levels, ...) expect_levels(alarm, levels, (const double[]){__VA_ARGS__})

static void a_limit_must_be_passed_on_either_side(void **state)
{
    (void)state;
    EXPECT(&lean, "..aar.ar", 0, 3, 3.001, 5, 5.001, 0, -3.001, -6);
    EXPECT(&lean, "..", 0.1 * 3 * 10, -3);
}

static void hysteresis_keeps_each_level(void **state)
{
    (void)state;
    EXPECT(&lean, "aaa..", 3.1, 2.9, 2.701, 2.7, 2.9);
    EXPECT(&lean, "rraa.", -5.1, -4.8, -4.7, -4.9, -2.7);
}

static void a_spike_to_the_other_side_leaves_the_hysteresis(void **state)
{
    (void)state;
    const struct alarm held = {.amber = {true, -3, 3}, .hysteresis = 0.3, .hold = 2};
    EXPECT(&held, ".aaaaaa.", 4, 4, -4, 2.9, 2.9, 2.9, 2.6, 2.6);
}

static void hysteresis_is_only_on_the_side_that_was_crossed(void **state)
{
    (void)state;
    const struct alarm gas = {.red = {true, 0, 1}, .hysteresis = 0.2, .hold = 1};
    EXPECT(&gas, ".rr.", 0, 1.5, 0.9, 0);
}

static void hold_needs_readings_in_a_row_both_ways(void **state)
{
    (void)state;
    struct alarm held = lean;
    held.hold = 3;
    EXPECT(&held, ".....aaaaaa.", 4, 4, 0, 4, 4, 4, 0, 0, 4, 0, 0, 0);
    EXPECT(&held, "..aarrra", 6, 4, 6, 6, 6, 4, 4, 4);
}

static void a_limit_may_be_alone_or_one_sided(void **state)
{
    (void)state;
    const struct alarm amber = {.amber = {true, 11, INFINITY}, .hold = 1};
    const struct alarm red = {.red = {true, -INFINITY, 12}, .hold = 2};
    EXPECT(&amber, ".a.", 1e9, -1e9, 11);
    EXPECT(&red, "..rr.", -1e9, 13, 13, 0, 0);
}

static void part_of_a_chain_raises_but_never_clears(void **state)
{
    (void)state;
    struct limit_state chain = {0};
    const struct evidence bulge = {.least = -4, .most = 1, .partial = true};
    limit_step(&lean, &chain, bulge);
    assert_int_equal(chain.level, LEVEL_AMBER);
    assert_true(limit_worst(&lean, chain.level, bulge) == -4);
    assert_true(limit_crossed(&lean, &chain) == -3);

    limit_step(&lean, &chain, (struct evidence){.partial = true});
    assert_int_equal(chain.level, LEVEL_AMBER);
    limit_step(&lean, &chain, (struct evidence){0});
    assert_int_equal(chain.level, LEVEL_CLEAR);
}

static void a_rate_uses_the_time_that_passed_and_ignores_a_spike(void **state)
{
    (void)state;
    const struct timed_value now = {30 * MS_PER_HOUR, 4};
    struct timed_value earlier[] = {{0, 90}, {6 * MS_PER_HOUR, 1}, {5 * MS_PER_HOUR, 0.9}};
    assert_true(rate_per_day(now, earlier, 3) == 3);
    assert_true(rate_per_day(now, &(struct timed_value){18 * MS_PER_HOUR, 5}, 1) == -2);
    assert_true(isnan(rate_per_day(now, earlier, 0)));
    assert_true(isnan(rate_per_day(now, &(struct timed_value){now.ts_ms, 0}, 1)));
}

static void a_rate_looks_only_near_the_start_of_its_span(void **state)
{
    (void)state;
    const struct rate_window window = rate_window(50000, 10000, 300);
    assert_int_equal(window.from_ms, 38700);
    assert_int_equal(window.aim_ms, 40000);
    assert_int_equal(window.to_ms, 41000);
}

static void a_median_leaves_out_what_is_unknown(void **state)
{
    (void)state;
    assert_true(median((double[]){9, -1, 2}, 3) == 2);
    assert_true(median((double[]){4, NAN, 1, 100, 3}, 5) == 3.5);
    assert_true(isnan(median((double[]){NAN}, 1)));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_limit_must_be_passed_on_either_side),
        cmocka_unit_test(hysteresis_keeps_each_level),
        cmocka_unit_test(a_spike_to_the_other_side_leaves_the_hysteresis),
        cmocka_unit_test(hysteresis_is_only_on_the_side_that_was_crossed),
        cmocka_unit_test(hold_needs_readings_in_a_row_both_ways),
        cmocka_unit_test(a_limit_may_be_alone_or_one_sided),
        cmocka_unit_test(part_of_a_chain_raises_but_never_clears),
        cmocka_unit_test(a_rate_uses_the_time_that_passed_and_ignores_a_spike),
        cmocka_unit_test(a_rate_looks_only_near_the_start_of_its_span),
        cmocka_unit_test(a_median_leaves_out_what_is_unknown),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
