/* When checkpoints are made, on a real file and a clock that the test moves. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "store/checkpoint.h"
#include "store/sql.h"

#define MINUTE_US (60 * US_PER_S)

struct rig {
    char folder[32], path[64];
    struct db *db;
    struct checkpoints checkpoints;
    int wal_pages;
};

static int note_pages(void *context, sqlite3 *handle, const char *schema, int pages)
{
    (void)handle;
    (void)schema;
    ((struct rig *)context)->wal_pages = pages;
    return SQLITE_OK;
}

/* Returns whether the WAL was then begun anew. */
static bool commit_at(struct rig *rig, int64_t minute, int64_t bytes)
{
    struct error err;

    assert_int_equal(
        sql_run(rig->db, "INSERT INTO t VALUES (zeroblob(?1))", SQL_ARGS(SQL_INT(bytes)), &err), 1);
    checkpoint_if_due(&rig->checkpoints, rig->db, rig->wal_pages, minute * MINUTE_US);
    return rig->wal_pages == 1 && rig->checkpoints.commits == 0;
}

static int set_up(void **state)
{
    static struct rig rig;
    struct error err;

    rig = (struct rig){.folder = "/tmp/plumbd-XXXXXX"};
    assert_non_null(mkdtemp(rig.folder));
    snprintf(rig.path, sizeof(rig.path), "%s/log.db", rig.folder);
    assert_int_equal(sql_open(rig.path, SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE, &rig.db, &err),
                     0);
    sqlite3_wal_hook(sql_handle(rig.db), note_pages, &rig);
    assert_int_equal(sql_script(rig.db,
                                "PRAGMA synchronous = OFF; PRAGMA journal_mode = WAL;"
                                "PRAGMA busy_timeout = 0; PRAGMA user_version = 7;"
                                "CREATE TABLE t (x)",
                                &err),
                     0);
    assert_true(commit_at(&rig, 0, 1));
    *state = &rig;
    return 0;
}

static int tear_down(void **state)
{
    struct rig *rig = *state;
    struct error err;
    int64_t version = 0;

    assert_int_equal(sql_get_int(rig->db, "PRAGMA user_version", NULL, &version, &err), 1);
    assert_int_equal(version, 7);
    db_close(rig->db);
    return unlink(rig->path) | rmdir(rig->folder);
}

static void test_after_ten_minutes(void **state)
{
    for (int minute = 1; minute <= 30; minute++)
        assert_int_equal(commit_at(*state, minute, 1), minute % 10 == 0);
    assert_true(commit_at(*state, 90, 1));
}

static void test_after_sixty_commits(void **state)
{
    for (int commit = 1; commit <= 120; commit++)
        assert_int_equal(commit_at(*state, 0, 1), commit % 60 == 0);
}

static void test_after_a_thousand_pages(void **state)
{
    assert_false(commit_at(*state, 0, 900 * 4096));
    assert_true(commit_at(*state, 0, 100 * 4096));
}

static void test_a_reader_is_a_fault_only_after_an_hour(void **state)
{
    struct rig *rig = *state;
    AUTO_DB struct db *reader = NULL;
    struct error err;

    assert_int_equal(sql_open(rig->path, SQLITE_OPEN_READONLY, &reader, &err), 0);
    assert_int_equal(sql_script(reader, "BEGIN; SELECT * FROM t", &err), 0);
    for (int minute = 10; minute <= 80; minute += 10) {
        assert_false(commit_at(rig, minute, 1));
        assert_int_equal(rig->checkpoints.fault.text[0] != '\0', minute >= 70);
    }
    db_rollback(reader);
    assert_true(commit_at(rig, 90, 1));
    assert_string_equal(rig->checkpoints.fault.text, "");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup_teardown(test_after_ten_minutes, set_up, tear_down),
        cmocka_unit_test_setup_teardown(test_after_sixty_commits, set_up, tear_down),
        cmocka_unit_test_setup_teardown(test_after_a_thousand_pages, set_up, tear_down),
        cmocka_unit_test_setup_teardown(test_a_reader_is_a_fault_only_after_an_hour, set_up,
                                        tear_down),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
