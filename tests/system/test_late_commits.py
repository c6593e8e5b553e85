"""Readings that reach the database late are not taken for missing ones."""

import resource

import pytest

from harness.process import wait_until
from harness.tilt import tiltmeter, topology


@pytest.mark.slow
def test_a_backlog_raises_no_silence_alarm_on_a_slow_device(site):
    quick = [tiltmeter(f"pier{n}", n) for n in range(1, 6)]
    site.launch(topology(*quick, {**tiltmeter("slow", 9), "interval": "1s"}, alarms=[
        {"name": "silent", "device": "slow", "silent_for": "3s"}]))
    site.wait_for_polls("slow")
    unlimited = resource.RLIM_INFINITY
    resource.prlimit(site.daemon.pid, resource.RLIMIT_FSIZE, (1, unlimited))
    wanted = site.device("slow")["polls"] + 5
    wait_until(lambda: site.device("slow")["polls"] >= wanted, "longer than silent_for")
    assert site.polls("slow") <= wanted - 4

    resource.prlimit(site.daemon.pid, resource.RLIMIT_FSIZE, (unlimited, unlimited))
    wait_until(lambda: site.polls("slow") > wanted, "the backlog to be written")
    site.stop()
    assert site.query("SELECT * FROM alarms") == [] and "silent is red" not in site.daemon.output


@pytest.mark.slow
def test_a_running_daemon_with_a_long_commit_interval_is_current(site):
    site.launch(topology(tiltmeter("pier1", 1), commit_interval="1min", alarms=[
        {"name": "lean", "channel": "pier1.tilt_x", "amber": 20}]), "--values", "steady")
    wait_until(lambda: site.device("pier1")["polls"] > 0, "a poll")
    site.ctl_json("note", "this commits what is queued")
    wait_until(lambda: site.ctl_json("latest")[0]["age_ms"] > 3000, "thirty polls to be waiting")
    assert not any(row["stale"] for row in site.ctl_json("latest"))
    assert 'class="verdict good"' in site.ctl("report").stdout
