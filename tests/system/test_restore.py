"""`plumbctl restore` puts a checked backup in place, and keeps what was there."""

import os
import shutil
import sqlite3

import pytest

from harness.old_pages import leaves, overwrite, two_sensors
from harness.process import program
from harness.service import needs_root
from harness.terminal import on_terminal

ENDINGS = ("", "-wal", "-shm", "-basis")


def notes(site):
    return [text for text, in site.query("SELECT detail FROM events WHERE kind = 'note'")]


def files(site):
    return {path.name: path.read_bytes() for path in site.path.glob("log.db*")
            if path.name != "log.db-lock"}


@pytest.fixture
def backup(site):
    """Since it was made, a daemon was killed with a commit in the WAL."""
    two_sensors(site, 500)
    site.ctl_json("note", "before")
    site.ctl_json("backup", site.path / "backup.db")
    site.start()
    site.ctl_json("note", "after")
    site.daemon.kill()
    (site.path / "log.db-basis").touch()
    assert (site.path / "log.db-wal").stat().st_size > 0
    return site.path / "backup.db"


def test_the_backup_takes_the_place_of_files_that_are_kept(site, backup):
    before, source = files(site), backup.read_bytes()
    kept = site.ctl_json("restore", backup)["kept"]
    name = os.path.basename(kept)
    after = files(site)
    assert set(after) == {"log.db", *(name + ending for ending in ENDINGS)}
    assert all(after[name + ending] == before["log.db" + ending] for ending in ENDINGS)
    assert backup.read_bytes() == source

    site.start()
    assert notes(site) == ["before"] and site.polls("east") == 500
    (_, detail), = site.wait_for_event("log_restored")
    assert str(backup) in detail and kept in detail
    assert site.request("status")["storage"]["damage"] is None
    site.stop()
    assert not site.query("SELECT 1 FROM events WHERE kind = 'log_replaced'")

    # What was kept is itself a database, with the commits of its WAL.
    status, shown = on_terminal(program("plumbctl"), "-c", site.config, "restore", kept,
                                stream="stderr")
    assert status == 0 and "the copy" in shown
    assert notes(site) == ["before", "after"]
    assert len(list(site.path.glob("log.db.replaced-*Z"))) == 2


def test_it_refuses_while_the_daemon_runs(site, backup):
    site.start()
    done = site.ctl("restore", backup)
    assert done.returncode == 1 and "sudo systemctl stop plumbd" in done.stderr
    assert notes(site) == ["before", "after"]


def test_a_bad_backup_changes_nothing(site, backup):
    before = files(site)
    (site.path / "empty").touch()
    with sqlite3.connect(site.path / "foreign") as db:
        db.execute("CREATE TABLE t (x)")
    with sqlite3.connect(shutil.copy(backup, site.path / "newer")) as db:
        db.execute("PRAGMA user_version = 99")
    with sqlite3.connect(shutil.copy(backup, site.path / "other")) as db:
        db.execute("UPDATE log SET site = 'south'")
    (site.path / "short").write_bytes(backup.read_bytes()[:-8192])
    site.database = shutil.copy(backup, site.path / "damaged")
    overwrite(site.database, leaves(site)[1].page)

    for name, cause in {"absent": "No such file", "empty": "is empty", ".": "is not a file",
                        "site.yaml": "no database", "foreign": "another program",
                        "newer": "newer plumbd", "short": "is damaged", "damaged": "is damaged",
                        "other": "is of the site south"}.items():
        done = site.ctl("restore", site.path / name)
        assert done.returncode == 1 and cause in done.stderr, name
        assert files(site) == before
    assert "the database itself" in site.ctl("restore", site.path / "log.db").stderr
    assert site.ctl("restore", "--yes", site.path / "other").returncode == 0


@needs_root
@pytest.mark.parametrize("present", [True, False], ids=["present", "absent"])
def test_the_service_can_write_what_root_restored(site, present):
    two_sensors(site, 10)
    backup = site.path / "backup.db"
    site.ctl_json("backup", backup)
    backup.chmod(0o444)
    os.chown(site.database if present else site.path, 65534, 65533)
    site.database.chmod(0o660)
    for path in () if present else site.path.glob("log.db*"):
        path.unlink()
    assert (site.ctl_json("restore", backup)["kept"] is not None) == present
    found = site.database.stat()
    assert (found.st_uid, found.st_gid) == (65534, 65533)
    assert found.st_mode & 0o777 == (0o660 if present else 0o640)


@pytest.mark.parametrize("renames", [0, 1, len(ENDINGS)])
def test_a_restore_that_was_cut_short_is_finished_at_the_start(site, backup, renames):
    before = files(site)
    kept = site.ctl_json("restore", backup)["kept"]
    site.database.rename(f"{site.database}-restoring")
    for ending in ENDINGS[renames:]:
        os.rename(kept + ending, f"{site.database}{ending}")

    site.start()
    assert notes(site) == ["before"] and site.wait_for_event("log_restored")
    assert site.request("status")["storage"]["damage"] is None
    after = files(site)
    assert all(after[os.path.basename(kept) + each] == before["log.db" + each] for each in ENDINGS)


def test_a_link_to_the_database_stays_a_link(site):
    two_sensors(site, 10)
    site.ctl_json("backup", site.path / "backup.db")
    (site.path / "stick").mkdir()
    site.database.rename(site.path / "stick" / "real.db")
    site.database.symlink_to("stick/real.db")
    kept = site.ctl_json("restore", site.path / "backup.db")["kept"]
    assert kept.startswith(f"{site.path}/stick/real.db.replaced-")
    assert site.database.is_symlink() and site.wait_for_event("log_restored")
