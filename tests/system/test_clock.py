"""A clock that steps, starts in the past or is past 2038. The daemon alone sees it."""

import pytest

from harness.clock import FakeClock
from harness.log import DAY, HOUR, utc_ms
from harness.process import wait_until
from harness.topologies import one_pier


def taken(site):
    """The time and count of each tilt_x, in the order that they were taken."""
    return site.query("SELECT ts_ms, raw FROM private_reading WHERE channel = 'tilt_x'"
                      " ORDER BY series_id, ts_ms")


def launch(site, clock, **keys):
    site.configure(one_pier(**keys)).simulate("--values", "tagged", "--record", site.path / "sent")
    site.start(env=clock.env)
    site.wait_for_polls("pier1", 3)


@pytest.mark.parametrize("step_s", [-86400 * 400, -3600, -0.3, 0.3, 3600, 86400 * 400])
def test_a_step_loses_nothing_and_causes_no_burst(site, step_s):
    clock = FakeClock(site.path)
    launch(site, clock)
    clock.step(step_s)
    (_, detail), = site.wait_for_event("clock_step")
    site.wait_for_polls("pier1", 8)
    site.stop()

    assert float(detail.split()[0]) == pytest.approx(step_s, abs=0.002)
    logged = taken(site)
    sent = [line for line in site.sim.sent() if len(line["raw"]) == 3]
    assert len(sent) - len(logged) in (0, 1)
    assert [raw for _, raw in logged] == [line["raw"]["tilt_x"] for line in sent[:len(logged)]]
    assert site.query("SELECT ts_ms, raw FROM latest WHERE channel = 'tilt_x'") == logged[-1:]

    # By the simulator's own clock, no more polls were made or missed than there were intervals.
    started_ms, = site.wait_for_rows("SELECT ts_ms FROM events WHERE kind = 'started'")[0]
    stopped_ms = site.scalar("SELECT ts_ms FROM events WHERE kind = 'stopped'") - step_s * 1000
    missed = site.scalar("SELECT total(missed) FROM outages")
    assert len(sent) + missed <= (stopped_ms - started_ms) / 100 + 2


def test_a_boot_in_the_past_overwrites_nothing_and_the_downtime_is_learnt_later(site):
    clock = FakeClock(site.path, synchronised=True)
    launch(site, clock)
    site.stop()
    before = taken(site)

    clock.reboot(-30 * DAY / 1000)
    site.start(env=clock.env)
    site.wait_for_polls("pier1", 2)
    (missed, detail), = site.query("SELECT missed, detail FROM outages WHERE cause = 'stopped'")
    assert missed == 0 and "behind" in detail
    assert site.scalar("SELECT max(ts_ms) FROM latest") < before[0][0]

    # The board had in truth been off for two hours.
    clock.step((30 * DAY + 2 * HOUR) / 1000, synchronised=True)
    (missed,), = site.wait_for_rows("SELECT missed FROM outages WHERE cause = 'stopped' AND missed")
    assert 2 * HOUR / 100 <= missed <= (clock.now_ms() - before[-1][0]) / 100
    site.wait_for_event("clock_synchronised", count=2)
    assert taken(site)[:len(before)] == before
    assert [kind for kind, in site.query("SELECT kind FROM events WHERE kind LIKE '%synch%'")] == [
        "clock_synchronised", "clock_unsynchronised", "clock_synchronised"]


def test_it_polls_through_the_end_of_32_bit_time(site):
    clock = FakeClock(site.path)
    clock.step((utc_ms("2038-01-19T03:14:07") - clock.now_ms()) / 1000)
    launch(site, clock)
    wait_until(lambda: site.scalar("SELECT max(ts_ms) FROM latest") > 2**31 * 1000 + 500)
    assert site.scalar("SELECT time FROM latest").startswith("2038-01-19T03:1")
    assert "2038-01-19" in site.ctl("events").stdout
    site.assert_accounted("pier1", 100)


@pytest.mark.parametrize("step_s", [600, -30])
def test_only_the_step_that_synchronises_the_clock_corrects_the_downtime(site, step_s):
    clock = FakeClock(site.path, synchronised=True)
    launch(site, clock)
    site.stop()
    clock.reboot(60)
    site.start(env=clock.env)
    downtime = "SELECT missed FROM outages WHERE cause = 'stopped'"
    (missed,), = site.wait_for_rows(downtime)

    for count in 1, 2:
        clock.step(step_s, synchronised=True)
        site.wait_for_event("clock_step", count=count)
        site.wait_for_event("clock_synchronised", count=2)
        site.wait_for_polls("pier1", 2)
    assert site.scalar(downtime) == pytest.approx(missed + step_s * 10, abs=1)


def test_a_time_set_by_hand_ends_a_downtime_of_unknown_length(site):
    clock = FakeClock(site.path)
    launch(site, clock)
    site.stop()
    clock.reboot(-30 * DAY / 1000)
    site.start(env=clock.env)
    site.wait_for_polls("pier1")
    clock.step((30 * DAY + HOUR) / 1000)
    (missed,), = site.wait_for_rows("SELECT missed FROM outages WHERE cause = 'stopped' AND missed")
    assert missed == pytest.approx(HOUR / 100, abs=600)
    assert not site.query("SELECT 1 FROM events WHERE kind = 'clock_corrected'")
