"""What the daemon records about the clock."""

import pytest

from harness.clock import FakeClock
from harness.process import wait_until
from harness.service import UNPLUGGED, bridge


def clock_events(site):
    return [kind for kind, in site.query("SELECT kind FROM events WHERE kind LIKE 'clock%'")]


def test_each_step_is_one_event_with_its_size_however_many_buses_see_it(site):
    clock = FakeClock(site.path, synchronised=True)
    site.configure(bridge()).simulate()
    site.start(env=clock.env)
    steps = [3600, -86400, 2]
    for count, step in enumerate(steps, 1):
        clock.step(step)
        site.wait_for_event("clock_step", count)
        site.wait_for_polls("pier1", 2)
        site.wait_for_polls("east", 2)
    site.stop()

    details = [detail for _, detail in site.wait_for_event("clock_step")]
    assert [float(detail.split()[0]) for detail in details] == pytest.approx(steps, abs=0.05)
    assert "forward" in details[0] and "back" in details[1]


def test_synchronisation_is_recorded_at_the_start_and_at_each_change(site):
    clock = FakeClock(site.path, synchronised=False)
    site.configure(UNPLUGGED).start(env=clock.env)
    assert "warning   clock: not synchronised" in site.ctl("health").stdout

    clock.step(0, synchronised=True)
    site.wait_for_event("clock_synchronised")
    assert "ok        clock: synchronised" in site.ctl("health").stdout

    clock.step(0, synchronised=False)
    site.wait_for_event("clock_unsynchronised", 2)
    site.stop()
    assert clock_events(site) == [
        "clock_unsynchronised", "clock_synchronised", "clock_unsynchronised"]


@pytest.mark.parametrize("running", [True, False], ids=["running", "stopped"])
def test_a_clock_that_goes_back_makes_no_pause_longer(site, running):
    clock = FakeClock(site.path)
    site.configure(bridge()).simulate()
    site.start(env=clock.env)
    site.ctl_json("pause", "pier1", "--for", "1h")
    if not running:
        site.stop()
    clock.step(-365 * 86400)
    if not running:
        site.start(env=clock.env)
    wait_until(lambda: 0 < site.device("pier1")["paused_until_ms"] - clock.now_ms() <= 3_601_000,
               "the pause to end within its hour")
