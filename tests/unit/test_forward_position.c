/* What a stored position holds must mean the same to every release. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "delivery/forward_position_json.h"
#include "store/read/unsent/digest.h"
#include "store/sql.h"

static void a_position_is_written_as_it_was_read(void **state)
{
    (void)state;
    AUTO_JSON json_t *stored = json_loads(
        "{\"log\":\"5f0c\",\"alarms\":{\"revision\":4,\"id\":3},\"outages\":{},"
        "\"events\":[[2,77],[1,88]],\"devices\":99,\"marks\":{"
        "\"10\":{\"first_ms\":5,\"sent_ms\":-9223372036854775808,\"digest\":0,\"unsure_ms\":8},"
        "\"3\":{},\"2\":{\"first_ms\":1,\"sent_ms\":7,\"digest\":66}}}",
        0, NULL);
    struct error err;
    AUTO_FORWARD_POSITION struct forward_position position = {0};
    assert_int_equal(forward_position_from_json(stored, &position, &err), 0);
    assert_int_equal(forward_position_find(&position, 2)->sent_ms, 7);
    assert_true(forward_position_find(&position, 3)->lost);
    assert_null(forward_position_find(&position, 4));

    AUTO_JSON json_t *written = forward_position_to_json(&position);
    assert_true(json_equal(written, stored));
}

static void a_row_has_the_digest_of_its_columns(void **state)
{
    (void)state;
    struct row row = row_at(0);
    row_set(&row, 0, QUALITY_OUT_OF_RANGE, -125);
    row_set(&row, 1, QUALITY_ABSENT, 7);
    row_set(&row, 2, QUALITY_GOOD, 0.1);
    row_set_label_id(&row, 3);

    struct error err;
    int64_t digest;
    AUTO_DB struct db *db = NULL;
    assert_int_equal(sql_open(":memory:", SQLITE_OPEN_READWRITE, &db, &err), 0);
    assert_int_equal(
        digest_query(db, "SELECT 1 + 4 * 8 + 3 * 4096, -125, NULL, 0.1, NULL", NULL, &digest, &err),
        0);
    assert_int_equal(digest_row(&row), digest);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_position_is_written_as_it_was_read),
        cmocka_unit_test(a_row_has_the_digest_of_its_columns),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
