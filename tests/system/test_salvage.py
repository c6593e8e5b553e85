"""`plumbctl salvage`, and what a rebuild means for the destinations."""

import lzma
import shutil

import pytest

from harness import month
from harness.log import Log
from harness.pages import flip_bit, leaves, zero_page
from harness.process import ROOT
from harness.topologies import one_pier


@pytest.mark.parametrize("running", [False, True], ids=["stopped", "running"])
def test_a_backup_fills_the_gap_that_damage_left_and_its_outage_ends(site, running):
    before = month.furnish(site)
    end_ms = max(month.polls(before)) + 1
    site.ctl_json("backup", site.path / "backup.db")
    page = leaves(site.database, "history")[5]
    zero_page(site.database, page)
    if running:
        site.start()

    rebuilt = site.ctl_json("salvage", site.database)
    assert rebuilt["damaged"] and rebuilt["lost_polls"] == page.rows
    lost = sorted(month.polls(before - month.rows(site)))
    assert site.query("SELECT start_ms, end_ms, missed FROM outages WHERE cause = 'storage'") == [
        (lost[0] - lost[0] % month.STEP_MS, lost[-1] - lost[-1] % month.STEP_MS + month.STEP_MS,
         page.rows)]

    assert site.ctl_json("salvage", site.path / "backup.db")["rows"] == page.rows
    assert month.rows(site, before_ms=end_ms) == before and month.lost_polls(site) == 0
    assert site.ctl_json("salvage", site.path / "backup.db")["rows"] == 0
    assert site.scalar("SELECT count(*) FROM readings WHERE ts_ms < ?", end_ms) == len(before)


def test_a_backup_can_be_salvaged_straight_into_the_damaged_database(site):
    before = month.furnish(site)
    site.ctl_json("backup", site.path / "backup.db")
    zero_page(site.database, leaves(site.database, "history")[5])
    site.start()
    site.ctl_json("salvage", site.path / "backup.db")
    assert len(before - month.rows(site)) == 0 and month.lost_polls(site) == 0


@pytest.mark.parametrize("first", ["logging", "salvage"])
def test_a_database_that_release_1_0_set_aside_comes_in_before_the_present_readings(site, first):
    old = site.path / "old.db"
    site.database.write_bytes(lzma.decompress((ROOT / "tests/fixtures/1.0/log.db.xz").read_bytes()))
    before = {view: set(site.query(f"SELECT * FROM {view}")) for view in ("readings", "events")}
    name = site.scalar("SELECT site FROM log")
    site.database.rename(old)
    for companion in site.path.glob("log.db-*"):
        companion.unlink()
    site.configure(one_pier(site=name)).simulate()

    if first == "salvage":
        site.ctl_json("salvage", old)
    site.start()
    site.wait_for_polls("pier1", 3)
    site.ctl_json("salvage", old)
    assert site.ctl_json("salvage", old)["rows"] == 0
    site.stop()

    for view, rows in before.items():
        assert rows <= set(site.query(f"SELECT * FROM {view}"))
    end_ms = max(month.polls(before["readings"]))
    assert site.scalar("SELECT count(*) FROM readings WHERE ts_ms <= ?", end_ms) == len(
        before["readings"])
    assert site.scalar("SELECT ts_ms FROM latest WHERE device = 'pier1' AND channel = 'tilt_x'"
                       ) > end_ms
    assert site.scalar("SELECT min(id) FROM series WHERE first_ms > ?", end_ms) > 0
    for command in "verify", "export", "availability":
        done = site.ctl(command)
        assert done.returncode == 0 and "leaves out" not in done.stderr, done.stderr


def other_site(path):
    Log(path, site="elsewhere").series("pier1", [(1000, 1, 2, 3)])


@pytest.mark.parametrize("make, words", [
    (lambda path: None, "No such file"),
    (lambda path: path.mkdir(), "no regular file"),
    (lambda path: path.write_text("time,tilt\n" * 999), "no plumbd database"),
    (Log, "no readings"),
    (other_site, "of the site elsewhere")])
def test_a_file_that_cannot_be_salvaged_is_refused_and_changes_nothing(site, make, words):
    site.configure(one_pier())
    make(site.path / "other")
    done = site.ctl("salvage", site.path / "other")
    assert done.returncode == 1 and words in done.stderr, done.stderr
    assert not site.database.exists() or site.query("SELECT * FROM readings") == []


def test_with_no_room_for_the_copy_logging_and_the_alarms_go_on(site):
    before = month.furnish(site)
    flip_bit(site.database, 0)
    config = site.config.read_text()
    free = shutil.disk_usage(site.path).free
    site.config.write_text(f"{config}retention: {{min_free: {free // 10**6 + 10000}MB}}\n")
    site.start().wait_for_output("there is no room")
    month.assert_lean_is_raised(site)
    assert "there is no room" in site.ctl("health").stdout
    site.stop()

    site.config.write_text(config)
    kept, = site.path.glob("log.db.damaged-*Z")
    assert month.lost_polls(site) > 0
    site.ctl_json("salvage", kept)
    assert len(before - month.rows(site)) == 0
    assert month.lost_polls(site) == 0, site.query("SELECT * FROM outages")
