/* Which zero, scale and baseline hold for each stretch of a channel's history. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>
#include <math.h>

#include "base/macros.h"
#include "calc/segments.h"

struct found {
    struct segment segments[8];
    size_t count;
};

static int keep(void *context, const struct segment *segment)
{
    struct found *found = context;
    assert_true(found->count < ARRAY_SIZE(found->segments));
    found->segments[found->count++] = *segment;
    return 0;
}

static struct series_scale series_of(int64_t id, double divisor)
{
    return (struct series_scale){id, 0, {1, 0, divisor}, 0.01, "deg", 100 * id};
}

static struct baseline baseline_of(int64_t id, int64_t first_ms, int64_t last_ms)
{
    return (struct baseline){id, {1, first_ms}, {1, last_ms}, {30000, 2000}, 30};
}

static struct found lay_out(struct movement_basis basis)
{
    struct found found = {0};
    assert_int_equal(segments_lay_out(&basis, keep, &found), 0);
    return found;
}

static void expect_segment(const struct segment *segment, int64_t baseline_id, int64_t from_ms,
                           int64_t to_ms)
{
    assert_int_equal(segment->baseline_id, baseline_id);
    assert_int_equal(segment->from_ms, from_ms);
    assert_int_equal(segment->to_ms, to_ms);
}

static void a_baseline_displaces_those_with_later_windows(void **state)
{
    (void)state;
    struct series_scale series = series_of(1, 1000);
    struct baseline baselines[] = {baseline_of(1, 10, 20), baseline_of(2, 70, 80),
                                   baseline_of(3, 40, 50)};
    const struct found found = lay_out((struct movement_basis){
        .series = &series, .series_count = 1, .baselines = baselines, .baseline_count = 3});
    assert_int_equal(found.count, 2);
    expect_segment(&found.segments[0], 1, 10, 50);
    expect_segment(&found.segments[1], 3, 50, INT64_MAX);
}

static void each_sensor_keeps_its_own_scale_and_coefficient(void **state)
{
    (void)state;
    struct series_scale series[] = {series_of(1, 1000), series_of(2, 10000)};
    struct baseline baseline = baseline_of(1, 10, 20);
    struct zero_change zero_change = {{1, 101},      {2, 200}, true, {30200, 3000},
                                      {-5000, 1500}, false,    false};
    struct channel_settings settings[] = {
        {.from = POSITION_START, .length_m = 1, .coefficient = 0.002},
        {.from = {1, 101}, .length_m = 2, .coefficient = 0.005}};
    const struct found found =
        lay_out((struct movement_basis){series, &baseline, &zero_change, settings, 2, 1, 1, 2});
    assert_int_equal(found.count, 2);
    expect_segment(&found.segments[0], 1, 10, 101);
    expect_segment(&found.segments[1], 1, 200, INT64_MAX);

    /* 0.2 deg, less 10 degC at 0.002. */
    assert_true(fabs(found.segments[1].carried - 0.18) < 1e-12);
    assert_true(fabs(found.segments[1].drift - 0.00005) < 1e-15);
    assert_true(found.segments[0].sensor == &series[0] && found.segments[1].sensor == &series[1]);
    assert_true(found.segments[1].angle_deg == 30 && found.segments[0].length_m == 2);
}

static void a_zero_that_never_settled_is_passed_over(void **state)
{
    (void)state;
    struct series_scale series[] = {series_of(1, 1000), series_of(2, 1000), series_of(3, 1000)};
    struct baseline baseline = baseline_of(1, 10, 20);
    struct zero_change zero_changes[] = {
        {{1, 101}, {1, 101}, false, {30250, NAN}, {NAN, NAN}, false, false},
        {{2, 111}, {3, 120}, false, {7777, NAN}, {0, NAN}, false, false}};
    const struct found found =
        lay_out((struct movement_basis){series, &baseline, zero_changes, NULL, 3, 1, 2, 0});
    assert_int_equal(found.count, 2);
    assert_int_equal(found.segments[1].series->id, 3);
    assert_true(fabs(found.segments[1].carried - 0.25) < 1e-12);
}

static void nothing_is_carried_into_another_unit(void **state)
{
    (void)state;
    struct series_scale series[] = {series_of(1, 1000), {2, 0, {1, 0, 1}, 1, "count", 200}};
    struct baseline baseline = baseline_of(1, 10, 20);
    struct zero_change zero_change = {{1, 101}, {2, 200}, true, {30200, NAN},
                                      {5, NAN}, false,    false};
    const struct found found =
        lay_out((struct movement_basis){series, &baseline, &zero_change, NULL, 2, 1, 1, 0});
    assert_true(isnan(found.segments[1].carried));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_baseline_displaces_those_with_later_windows),
        cmocka_unit_test(each_sensor_keeps_its_own_scale_and_coefficient),
        cmocka_unit_test(a_zero_that_never_settled_is_passed_over),
        cmocka_unit_test(nothing_is_carried_into_another_unit),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
