/* Finding a swap of sensors, and the rest that follows it. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>
#include <math.h>

#include "base/macros.h"
#include "calc/swap.h"

#define INTERVAL_MS 1000
#define GAP NAN

struct trace {
    struct point points[128];
    size_t count;
};

static struct trace trace_of(const double *raws, size_t count)
{
    struct trace trace = {0};
    for (size_t i = 0; i < count; i++) {
        if (!isnan(raws[i]))
            trace.points[trace.count++] =
                (struct point){{1, (int64_t)i * INTERVAL_MS}, {raws[i], 0}};
    }
    return trace;
}
#define TRACE(...)                                                                                 \
    trace_of((const double[]){__VA_ARGS__}, ARRAY_SIZE(((const double[]){__VA_ARGS__})))

static struct swap find(struct trace trace)
{
    return swap_find(trace.points, trace.count, INTERVAL_MS, NULL, 0);
}

static void a_jump_across_a_gap_beats_a_larger_real_one(void **state)
{
    (void)state;
    const struct swap swap = find(TRACE(0, 0, 900, 900, 900, 900, GAP, GAP, 700, 700));
    assert_true(swap.in_gap && swap.jump == 200);
    assert_int_equal(swap.from_ms, 5001);
    assert_int_equal(swap.to_ms, 8000);
}

static void a_swap_between_two_polls_beats_an_idle_gap(void **state)
{
    (void)state;
    const struct swap swap = find(TRACE(0, 1, GAP, 0, 1, 0, 5000, 5001));
    assert_true(!swap.in_gap && swap.jump == 5000);
    assert_int_equal(swap.to_ms, 6000);
}

static void bolting_the_new_sensor_down_is_part_of_the_swap(void **state)
{
    (void)state;
    const struct swap swap = find(TRACE(0, 0, GAP, 4000, 1000, 1000, 300, 301, 300));
    assert_int_equal(swap.from_ms, 1001);
    assert_int_equal(swap.to_ms, 6000);
}

static void noise_and_known_changes_of_zero_are_no_swap(void **state)
{
    (void)state;
    assert_true(find(TRACE(0, 2, 0, 2, 0, 3, 1)).jump == 0);
    const struct trace tared = TRACE(0, 0, 200, 200, 200, 0, 0, 0);
    const struct zero_change tare = {.cut = {1, 4001}};
    assert_true(swap_find(tared.points, tared.count, INTERVAL_MS, &tare, 1).jump == 0);
}

static void a_filter_has_settled_once_it_stays_within_the_noise(void **state)
{
    (void)state;
    const struct trace trace = TRACE(30000, 11000, 4000, 1500, 500, 60, 3, 0, 1, 0);
    size_t first = 0;
    assert_int_equal(swap_find_settled(trace.points, 8, 1, trace.points[0].position.ts_ms, &first),
                     0);
    assert_int_equal(
        swap_find_settled(trace.points, trace.count, 1, trace.points[0].position.ts_ms, &first), 3);
    assert_int_equal(first, 6);
}

static void readings_that_never_rest_settle_after_a_minute(void **state)
{
    (void)state;
    double raws[70];
    for (size_t i = 0; i < ARRAY_SIZE(raws); i++)
        raws[i] = (double)(i % 2) * 50;
    const struct trace trace = trace_of(raws, ARRAY_SIZE(raws));
    size_t first = 0;
    assert_int_equal(
        swap_find_settled(trace.points, trace.count, 1, trace.points[0].position.ts_ms, &first), 3);
    assert_int_equal(first, 60);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_jump_across_a_gap_beats_a_larger_real_one),
        cmocka_unit_test(a_swap_between_two_polls_beats_an_idle_gap),
        cmocka_unit_test(bolting_the_new_sensor_down_is_part_of_the_swap),
        cmocka_unit_test(noise_and_known_changes_of_zero_are_no_swap),
        cmocka_unit_test(a_filter_has_settled_once_it_stays_within_the_noise),
        cmocka_unit_test(readings_that_never_rest_settle_after_a_minute),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
