"""Deleting old readings, which happens only when the topology asks."""

import shutil

import pytest

from harness.clock import FakeClock
from harness.log import DAY, Log
from harness.process import run, wait_until
from harness.topologies import one_pier

STEP_MS = 60_000


@pytest.fixture
def clock(site):
    """Ten days of a device called `old`, up to now, and a clock that is not synchronised."""
    clock = FakeClock(site.path)
    now_ms = clock.now_ms()
    log = Log(site.database)
    log.series("old", ((ts_ms, 1000, 2000, 1500) for ts_ms in range(now_ms - 10 * DAY, now_ms,
                                                                    STEP_MS)))
    log.merge()
    return clock


def oldest(site):
    return site.scalar("SELECT min(ts_ms) FROM readings WHERE device = 'old'")


def launch(site, clock, **keys):
    site.configure(one_pier(**keys)).simulate()
    site.start(env=clock.env)


def test_by_default_nothing_is_deleted(site, clock):
    clock.step(20 * 365 * DAY / 1000, synchronised=True)
    launch(site, clock)
    site.wait_for_polls("pier1", 3)
    assert site.polls("old") == 10 * DAY // STEP_MS


def test_old_readings_go_and_their_hours_stay(site, clock):
    hours = site.query("SELECT * FROM hourly WHERE device = 'old'")
    earliest_limit_ms = clock.now_ms() - 2 * DAY
    launch(site, clock, retention={"readings": "2d"})
    wait_until(lambda: oldest(site) >= earliest_limit_ms, "the old readings to go")

    assert oldest(site) <= clock.now_ms() - 2 * DAY + STEP_MS
    assert site.query("SELECT * FROM hourly WHERE device = 'old'") == hours
    assert len(site.wait_for_event("retention")) == 1
    site.wait_for_polls("pier1")
    site.assert_accounted("pier1", 100)


def test_readings_still_in_the_inbox_go_too_and_are_counted_in_their_hour(site):
    site.launch(one_pier(retention={"readings": "1s"}))
    site.wait_for_event("retention")
    site.stop()
    assert site.polls("pier1") < site.scalar(
        "SELECT sum(count) FROM hourly WHERE channel = 'tilt_x'") == site.scalar(
        "SELECT (due_ms - first_due_ms) / 100 - (SELECT total(missed) FROM outages) FROM progress")


@pytest.mark.parametrize("synchronised", [False, True])
def test_a_clock_that_starts_years_ahead_ages_nothing(site, clock, synchronised):
    clock.reboot(70 * 365 * DAY / 1000, synchronised)
    site.configure(one_pier(retention={"readings": "30d"})).simulate()
    for _ in range(2):
        site.start(env=clock.env)
        site.wait_for_polls("pier1", 3)
        site.stop()
    assert site.polls("old") == 10 * DAY // STEP_MS


@pytest.mark.parametrize("synchronised, step_s", [(False, 1000), (True, 1000), (True, 73 * 31e6)])
def test_a_step_ages_nothing(site, synchronised, step_s):
    clock = FakeClock(site.path, synchronised=synchronised)
    launch(site, clock, retention={"readings": "100s"})
    site.wait_for_polls("pier1")
    first_ms = site.scalar("SELECT min(ts_ms) FROM readings")
    clock.step(step_s)
    site.wait_for_polls("pier1", 13)  # retention looks once a second
    assert site.scalar("SELECT min(ts_ms) FROM readings") == first_ms


@pytest.mark.slow
def test_min_free_takes_the_oldest_and_spares_the_latest(site, clock):
    disk = shutil.disk_usage(site.path)
    launch(site, clock, retention={"min_free": f"{(disk.free + disk.total) // 2}B"})
    assert "min_free" in site.wait_for_event("retention")[0][1]
    wait_until(lambda: site.polls("old") == 1, "all but the newest to go")
    assert site.scalar("SELECT count(*) FROM latest WHERE device = 'old'") == 3


def test_a_min_free_beyond_the_disk_deletes_nothing(site, clock):
    launch(site, clock, retention={"min_free": f"{2 * shutil.disk_usage(site.path).total}B"})
    site.daemon.wait_for_output("more than the whole disk")
    site.wait_for_polls("pier1", 3)
    assert site.polls("old") == 10 * DAY // STEP_MS


def test_damaged_old_rows_are_reported_and_the_rest_still_go(site, clock):
    log = Log(site.database)
    start_ms = clock.now_ms() - 10 * DAY
    log.series("sound", ((start_ms + n * STEP_MS, 1, 2, 3) for n in range(5000)))
    log.merge()
    page = site.scalar("SELECT pageno FROM dbstat WHERE name = 'history' AND pagetype = 'leaf'"
                       " ORDER BY path LIMIT 1")
    with site.database.open("r+b") as file:
        file.seek((page - 1) * 4096)
        file.write(b"\xa5" * 4096)

    launch(site, clock, retention={"readings": "2d"})
    assert "malformed" in site.wait_for_event("retention_failed")[0][1]
    wait_until(lambda: site.polls("sound") == 0, "the sound rows to go")
    site.wait_for_polls("pier1")
    assert not list(site.path.glob("*damaged*"))


def test_min_free_gets_out_of_a_disk_that_another_program_has_filled(site):
    site.database = site.path / "card" / "log.db"
    site.database.parent.mkdir()
    if run("mount", "-t", "tmpfs", "-o", "size=30m", "card", site.database.parent).returncode:
        pytest.skip("cannot mount a small file system")
    try:
        log = Log(site.database)
        log.series("old", ((n * 10_000, 1000, 2000, 1500) for n in range(1, 100_000)))
        log.merge()
        site.launch(one_pier(database="card/log.db", retention={"min_free": "1MB"}))
        wait_until((site.path / "card/log.db-reserve").exists)
        site.wait_for_polls("pier1")
        run("cp", "/dev/zero", site.path / "card/filler")
        site.wait_for_event("storage_restored")
        site.wait_for_polls("pier1", 3)
        site.assert_accounted("pier1", 100)
    finally:
        run("umount", "--lazy", site.database.parent)
