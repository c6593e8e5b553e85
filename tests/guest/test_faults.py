"""A real full disk, real power cuts and real steps of the clock, under the shipped unit."""

import random
import time

import pytest

from board import TCP_BUS, TOPOLOGY

pytestmark = pytest.mark.slow

INTERVAL_MS = 250
POWER_CUTS = 10

# adjtimex(2) with ADJ_MAXERROR | ADJ_STATUS and both zero, as an NTP client calls it.
MARK_CLOCK_SYNCHRONISED = """perl -e '$t = pack("L x204", 0x14); syscall(159, $t) >= 0 or die $!'"""


@pytest.fixture(scope="module", autouse=True)
def logging(packages, board):
    board.install(packages["plumbd"])
    board.simulate_tcp_bus()
    board.write(TOPOLOGY, f"interval: {INTERVAL_MS}ms\ncommit_interval: 500ms\nbuses:\n{TCP_BUS}")
    board.run("systemctl enable --now plumbd; sync")
    board.wait_for_polls("east")


def test_polls_taken_while_the_disk_is_full_are_logged_once_it_is_not(board):
    board.run("""
        systemctl stop plumbd
        truncate -s 16M /card.img; mkfs.ext4 -q -m 0 -b 4096 /card.img
        mount -o loop /card.img /var/lib/plumbd
        systemctl start plumbd""")
    try:
        board.wait_for_polls("east")
        pid = board.unit("MainPID")
        times_ms = []

        def stays_full():
            """The daemon frees room by emptying its WAL, so the disk has to be filled again."""
            assert "No space" in board.attempt("cat /dev/zero >>/var/lib/plumbd/filler").stdout
            times_ms.append(board.now_ms())
            logged, answered = board.polls("east"), board.status()["devices"][0]["polls"]
            board.wait_until(lambda: board.status()["devices"][0]["polls"] > answered + 8, "polls")
            return board.polls("east") == logged and "written" in board.unit("StatusText")

        board.wait_until(stays_full, "the status to tell of a disk that takes nothing")
        full_ms = times_ms[-1]
        health = board.attempt("plumbctl health --ignore clock,disk")
        assert health.returncode == 2, health.stdout

        freed_ms = board.now_ms()
        board.run("rm /var/lib/plumbd/filler")
        held = (f"SELECT count(DISTINCT ts_ms) FROM readings"
                f" WHERE ts_ms BETWEEN {full_ms} AND {freed_ms}")
        board.wait_until(lambda: board.scalar(held) >= 8, "the log to be written again")
        board.wait_until(lambda: board.events("storage_restored"), "the event")
        assert not board.query("SELECT * FROM outages WHERE cause = 'storage'")
        assert board.unit("MainPID") == pid
        board.assert_whole_and_accounted("east", INTERVAL_MS)
    finally:
        board.run("systemctl stop plumbd; umount /var/lib/plumbd; systemctl start plumbd; sync")


def test_each_power_cut_leaves_the_log_whole_and_every_poll_accounted_for(board):
    moments = random.Random(5)
    canaries_lost = 0
    for cut in range(POWER_CUTS):
        committed, newest_ms = board.query("SELECT count(*), max(ts_ms) FROM readings")[0]
        starts = len(board.events("started"))
        board.run(f"echo unsynced >/canary{cut}")
        time.sleep(moments.uniform(0, 1.5))
        board.cut_power()

        board.boot(hotplug=False)
        board.run("systemctl is-system-running --wait || true")
        assert board.unit("ActiveState") == "active"
        # Not the kernel's time of boot, which is only to the second and may precede the cut.
        board.wait_until(lambda: len(board.events("started")) > starts, "the start's event")
        started_ms = board.scalar("SELECT max(ts_ms) FROM events WHERE kind = 'started'")
        board.wait_until(lambda: board.query(f"SELECT 1 FROM latest WHERE ts_ms > {started_ms}"),
                         "a reading after the boot")
        canaries_lost += board.attempt(f"test -s /canary{cut}").returncode != 0

        kept = board.scalar(f"SELECT count(*) FROM readings WHERE ts_ms <= {newest_ms}")
        assert kept == committed
        assert board.query(f"SELECT cause FROM outages WHERE start_ms <= {started_ms}"
                           f" AND end_ms > {started_ms}") == [("stopped",)]
        board.assert_whole_and_accounted("east", INTERVAL_MS)
    assert canaries_lost > 0, "the cuts lost nothing unsynced, and so proved nothing"
    assert not board.events("log_damaged")


@pytest.mark.parametrize("step_s", [3600, 3600, -86400])
def test_a_step_of_the_clock_is_one_event_and_loses_nothing(board, step_s):
    steps, newest_ms = len(board.events("clock_step")), board.now_ms()
    before = f"FROM readings WHERE ts_ms BETWEEN {newest_ms - 60000} AND {newest_ms}"
    board.wait_until(lambda: board.query(f"SELECT 1 FROM latest WHERE ts_ms > {newest_ms}"),
                     "those polls to be committed")
    kept, polls = board.query(f"SELECT count(*), total(raw) {before}"), board.polls("east")
    started = time.monotonic()

    board.run(f"date -s '{step_s:+} seconds'")
    board.wait_until(lambda: len(board.events("clock_step")) > steps, "the event")
    board.wait_until(lambda: abs(board.scalar("SELECT max(ts_ms) FROM latest") - newest_ms
                                 - step_s * 1000) < 1800000, "`latest` to follow the clock")
    board.wait_for_polls("east")

    detail, = board.events("clock_step")[steps:]
    assert float(detail.split()[0]) == pytest.approx(step_s, abs=2)
    assert board.query(f"SELECT count(*), total(raw) {before}") == kept
    # No burst: only the polls that the time allows, and those that were waiting for a commit.
    assert board.polls("east") - polls <= (time.monotonic() - started + 10) * 1000 / INTERVAL_MS


def test_the_unit_lets_it_see_that_the_clock_is_synchronised(board):
    assert not board.status()["clock_synchronised"]
    board.run(MARK_CLOCK_SYNCHRONISED)
    board.wait_until(lambda: board.events("clock_synchronised"), "the event")
    assert board.status()["clock_synchronised"]
