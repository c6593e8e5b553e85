"""A log written by any release opens, whole, in this one. Never change a release's fixture."""

import contextlib
import lzma
import shutil
import sqlite3

import pytest
import yaml

from harness.process import ROOT

FIXTURES = sorted(log.parent for log in (ROOT / "tests/fixtures").glob("*/log.db.xz"))


@pytest.fixture(params=FIXTURES, ids=lambda folder: folder.name)
def release(request, site):
    shutil.copy(request.param / "site.yaml", site.config)
    site.database.write_bytes(lzma.decompress((request.param / "log.db.xz").read_bytes()))
    return request.param


def test_it_gives_the_same_answers_after_this_daemon_has_opened_it(site, release):
    views = site.query("SELECT s.name, group_concat(c.name) FROM sqlite_schema s,"
                       " pragma_table_info(s.name) c"
                       " WHERE s.type = 'view' AND s.name NOT LIKE 'private%' GROUP BY 1")
    before = {view: set(site.query(f"SELECT {columns} FROM {view}")) for view, columns in views}
    site.start()
    site.stop()

    for view, columns in views:
        assert before[view] and before[view] <= set(site.query(f"SELECT {columns} FROM {view}"))
    for query in yaml.safe_load((release / "expected.yaml").read_text(encoding="utf-8")):
        assert [list(row) for row in site.query(query["sql"])] == query["rows"], query["sql"]
    assert site.query("PRAGMA integrity_check") == [("ok",)]


def test_logging_goes_on_in_it(site, release):
    site.simulate().set("pier", tilt_x=-23219)
    site.start()
    site.wait_for_rows("SELECT 1 FROM latest WHERE device = 'pier' AND value = -2.3219")
    assert site.ctl("report", "-o", site.path / "report.html").returncode == 0


def test_a_backup_of_it_can_be_verified_and_restored(site, release):
    backup = site.database.rename(site.path / "backup.db")
    as_released = backup.read_bytes()
    assert not site.ctl_json("verify", backup)["damaged"]
    site.ctl_json("restore", backup)
    site.start()
    assert site.wait_for_event("log_restored") and backup.read_bytes() == as_released


def test_a_reader_needs_no_migration_and_leaves_the_file_as_it_is(site, release):
    commands = [["export"], ["events", "--kind", "baseline"], ["alarms", "--history"],
                ["baseline", "--list"]]
    as_released = site.database.read_bytes()
    before = [site.ctl(*command) for command in commands]
    assert site.ctl("report", "-o", site.path / "report.html").returncode == 0
    assert site.ctl("latest").returncode == site.ctl("availability").returncode == 0
    assert site.database.read_bytes() == as_released

    site.ctl_json("note", "this migrates the file")
    for command, done in zip(commands, before):
        assert done.returncode == 0 and site.ctl(*command).stdout == done.stdout


def test_the_imitation_of_the_present_format_has_every_column_of_it():
    def columns(*scripts):
        with contextlib.closing(sqlite3.connect(":memory:")) as db:
            db.executescript("".join(scripts))
            return {table: [row[1] for row in db.execute(f"PRAGMA table_xinfo({table})")]
                    for table, in db.execute("SELECT name FROM sqlite_schema WHERE type = 'table'"
                                             " UNION SELECT name FROM sqlite_temp_schema")}

    first, second = (path.read_text() for path in sorted((ROOT / "schema").glob("00[12]-*.sql")))
    migrated = columns(first, second.split("-- == New tables")[0])
    imitated = columns(first, (ROOT / "schema/read-format-1.sql").read_text())
    assert {table: imitated.get(table) for table in migrated} == migrated
