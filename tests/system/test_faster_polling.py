"""`interval_when_open`: the pace follows the alarms, and every poll is still accounted for."""

import csv
import io
import resource
import time

import pytest
from pytest import approx

from harness.clock import FakeClock
from harness.forward import Forwarder, needs_forwarder
from harness.process import wait_until
from harness.service import edit
from harness.site import free_port
from harness.tilt import millimetres, tiltmeter, topology

pytest_plugins = ["harness.forward_fixtures"]

SLOW, FAST = 1000, 100
LEAN = {"name": "lean", "channel": "pier1.tilt_x", "amber": 3, "interval_when_open": "100ms"}
PIERS = [tiltmeter(f"pier{n}", n, gauge_length="1m") for n in (1, 2)]


def launch(site, *alarms, tilt_x=0, env=None, **rest):
    site.configure(topology(*PIERS, alarms=list(alarms), **{"interval": "1s", **rest}))
    site.simulate("--values", "steady").set("pier1", tilt_x=tilt_x)
    site.sim.set("pier2", tilt_x=0)
    site.start(env=env)


def wait_for_pace(site, pace_ms, device="pier1"):
    wait_until(lambda: site.device(device)["pace_ms"] == pace_ms, f"{device} at {pace_ms} ms")


def alarm(site, name):
    return next(each for each in site.request("alarms")["alarms"] if each["name"] == name)


def poll_times(site, device="pier1"):
    return [ts for ts, in site.query(
        "SELECT DISTINCT ts_ms FROM readings WHERE device = ? ORDER BY 1", device)]


def wait_for_misses(site, cause, count):
    wanted = site.device("pier1")["causes"][cause] + count
    wait_until(lambda: site.device("pier1")["causes"][cause] >= wanted, f"polls missed as {cause}")


def assert_accounted(site, device="pier1"):
    """With the daemon stopped: the multiples of each interval, while it was in force, are as many
    as the readings and the missed polls. `availability` agrees, however the period is cut.
    """
    (first_ms, end_ms), = site.query("SELECT first_due_ms, due_ms FROM progress JOIN device"
                                     " ON id = device_id WHERE name = ?", device)
    changes = [(first_ms, SLOW), *site.query(
        "SELECT from_ms, p.interval_ms FROM pace_change p JOIN channel USING (series_id)"
        " WHERE device = ? AND name = 'tilt_x' ORDER BY 1", device), (end_ms, None)]
    scheduled = sum(len(range(-(-start // step) * step, end, step))
                    for (start, step), (end, _) in zip(changes, changes[1:]))
    outages = site.query("SELECT start_ms, ifnull(end_ms, ?), missed FROM outages"
                         " WHERE device = ? ORDER BY 1", end_ms, device)
    assert len(poll_times(site, device)) + sum(row[2] for row in outages) == scheduled
    assert all(a[1] <= b[0] for a, b in zip(outages, outages[1:])), outages

    def due(from_ms, to_ms):
        return site.ctl_json("availability", "--device", device, "--from", iso(from_ms),
                             "--to", iso(to_ms))[0]["due"]

    cuts = [first_ms + (end_ms - first_ms) * part // 4 for part in range(5)]
    assert due(first_ms, end_ms) == scheduled == sum(map(due, cuts, cuts[1:]))


def iso(ts_ms):
    return time.strftime("%Y-%m-%dT%H:%M:%S", time.gmtime(ts_ms // 1000)) + f".{ts_ms % 1000:03}Z"


def test_it_starts_at_once_and_ends_with_the_alarm(site, tmp_path):
    clock = FakeClock(tmp_path, offset_s=-(time.time() + 10) % 3600)
    launch(site, LEAN, tilt_x=4000, interval="1h", env=clock.env)
    clock.step(3600 - clock.now_ms() / 1000 % 3600 - 0.3)
    site.wait_for_polls("pier1", 5)
    assert site.polls("pier2") == 1 and site.device("pier1")["interval_ms"] == 3_600_000
    assert "polled every 100ms while an alarm is open" in site.ctl("status").stdout

    site.sim.set("pier1", tilt_x=0)
    wait_for_pace(site, 3_600_000)
    assert "polled every" not in site.ctl("status").stdout
    site.stop()
    assert site.scalar("SELECT cleared_ms FROM alarms") == poll_times(site)[-1]


@pytest.mark.slow
def test_flapping_adds_no_series_and_no_step_and_exports_line_up(site):
    launch(site, LEAN)
    site.wait_for_polls("pier1")
    site.ctl_json("baseline", "pier1")
    series = site.query("SELECT * FROM series WHERE device_id = 1 AND part = 0")
    for _ in range(3):
        site.sim.set("pier1", tilt_x=4000)
        wait_for_pace(site, FAST)
        site.wait_for_polls("pier1", 3)
        site.sim.set("pier1", tilt_x=0)
        wait_for_pace(site, SLOW)
    site.wait_for_polls("pier1")
    site.stop()

    assert site.query("SELECT * FROM series WHERE device_id = 1 AND part = 0") == series
    assert site.query("SELECT DISTINCT change FROM movement WHERE device = 'pier1'"
                      " AND channel = 'tilt_x' ORDER BY 1") == [(0,), (4,)]
    assert_accounted(site)
    site.assert_accounted("pier2", SLOW)

    lines = list(csv.DictReader(io.StringIO(site.ctl("export", "--format", "wide").stdout)))
    times = [line["time"] for line in lines if line["pier1.tilt_x (deg)"]]
    assert len(times) == len(poll_times(site))
    assert sum(each.endswith("00Z") for each in times) >= 0.8 * len(times)


@pytest.mark.slow
def test_it_holds_through_a_kill_a_pause_and_a_dead_device(site):
    launch(site, LEAN, tilt_x=4000)
    site.wait_for_polls("pier1", 4)
    site.daemon.kill()
    time.sleep(0.5)
    site.start()
    assert site.device("pier1")["pace_ms"] == FAST
    (length_ms, missed), = site.wait_for_rows("SELECT end_ms - start_ms, missed FROM outages"
                                              " WHERE device = 'pier1' AND cause = 'stopped'")
    assert missed == length_ms / FAST >= 4

    site.ctl_json("pause", "pier1")
    wait_for_misses(site, "paused", 5)
    # An outage that spans both changes of pace.
    edit(site, "interval_when_open: 100ms", "hold: 1")
    site.ctl_json("reload")
    wait_for_pace(site, SLOW)
    wait_for_misses(site, "paused", 2)
    edit(site, "hold: 1", "interval_when_open: 100ms")
    site.ctl_json("reload")
    wait_for_pace(site, FAST)
    wait_for_misses(site, "paused", 3)
    site.sim.fault("dead", "pier1")
    site.ctl_json("resume", "pier1")
    wait_for_misses(site, "timeout", 5)
    assert site.device("pier1")["pace_ms"] == FAST
    site.stop()
    assert_accounted(site)
    paused = site.query("SELECT start_ms, end_ms FROM outages WHERE cause = 'paused' ORDER BY 1")
    assert len(paused) == 3 and all(a[1] == b[0] for a, b in zip(paused, paused[1:]))


def test_the_shortest_wins_and_a_reload_restarts_no_bus(site):
    launch(site, LEAN, {**LEAN, "name": "worse", "amber": 5, "interval_when_open": "70ms"},
           tilt_x=6000)
    wait_for_pace(site, 70)
    edit(site, "70ms", "60ms")
    assert site.ctl_json("reload")["buses"]["kept"] == ["deck"]
    wait_for_pace(site, 60)
    site.sim.set("pier1", tilt_x=4000)
    wait_for_pace(site, FAST)
    edit(site, "name: lean", "name: other")
    edit(site, "amber: 3", "amber: 4.5")
    assert site.ctl_json("reload")["buses"]["kept"] == ["deck"]
    wait_for_pace(site, SLOW)
    site.stop()
    assert_accounted(site)


def test_it_holds_through_a_step_of_the_clock(site, tmp_path):
    clock = FakeClock(tmp_path)
    launch(site, LEAN, tilt_x=4000, env=clock.env)
    site.wait_for_polls("pier1", 3)
    for seconds in (-3600, 7200):
        clock.step(seconds)
        site.wait_for_polls("pier1", 4)
    status = site.device("pier1")
    assert status["pace_ms"] == FAST and status["missed"] < 100
    site.stop()
    paces = site.query("SELECT interval_ms FROM channel LEFT JOIN pace_change USING (series_id)"
                       " WHERE device = 'pier1' AND name = 'tilt_x'")
    assert len(paces) >= 3 and set(paces) == {(FAST,)}


@needs_forwarder
@pytest.mark.slow
def test_the_central_server_has_the_same_polls_and_outages(site, central):
    forwarder = Forwarder(site, interval="1s", alarms=[LEAN],
                          forward=[{"name": "office", "postgres": central.address}])
    site.simulate("--values", "steady").set("pier1", tilt_x=4000)
    site.start()
    forwarder.start()
    site.wait_for_polls("pier1", 3)
    site.ctl_json("pause", "pier1")
    for old, new, pace_ms in [("interval_when_open: 100ms", "hold: 1", SLOW),
                              ("hold: 1", "interval_when_open: 100ms", FAST)]:
        wait_for_misses(site, "paused", 2)
        edit(site, old, new)
        site.ctl_json("reload")
        wait_for_pace(site, pace_ms)
    site.ctl_json("resume", "pier1")
    site.wait_for_polls("pier1", 3)
    site.stop()
    forwarder.wait_until_equal(central)
    assert_accounted(site)


@pytest.mark.slow
def test_changes_of_pace_behind_a_full_queue_lose_no_count(site):
    launch(site, {**LEAN, "interval_when_open": "10ms"}, tilt_x=4000, queue_size="64kB")
    site.wait_for_polls("pier1", 3)
    unlimited = resource.RLIM_INFINITY
    resource.prlimit(site.daemon.pid, resource.RLIMIT_FSIZE, (1, unlimited))
    wait_for_misses(site, "storage", 5)
    for tilt_x, pace_ms in [(0, SLOW), (4000, 10), (0, SLOW)]:
        site.sim.set("pier1", tilt_x=tilt_x)
        wait_for_pace(site, pace_ms)
        wait_for_misses(site, "storage", 1)
    resource.prlimit(site.daemon.pid, resource.RLIMIT_FSIZE, (unlimited, unlimited))
    site.wait_for_rows("SELECT 1 FROM outages WHERE device = 'pier1' AND cause = 'storage'")
    site.wait_for_polls("pier1")
    site.ctl_json("pause", "pier1")
    status = wait_until(lambda: (now := site.device("pier1"))["causes"]["paused"] and now, "a miss")
    site.stop()

    outages = site.query("SELECT start_ms, end_ms, missed FROM outages WHERE device = 'pier1'"
                         " AND cause <> 'paused' ORDER BY 1")
    assert site.polls("pier1") + sum(row[2] for row in outages) == (
        status["polls"] + status["missed"] - status["causes"]["paused"])
    assert all(a[1] <= b[0] for a, b in zip(outages, outages[1:])), outages
    assert outages[-1][1] <= poll_times(site)[-1]


@pytest.mark.slow
def test_a_chain_on_two_buses_has_the_same_rounds_in_the_alarm_and_in_the_view(site):
    config = topology(PIERS[0], interval="1s", chains=[
        {"name": "wall", "links": ["pier1.tilt_x", "pier2.tilt_x"]}], alarms=[
        {"name": "bulge", "chain": "wall", "amber": 8, "interval_when_open": "250ms"},
        {"name": "count", "chain": "wall", "amber": 8, "hold": 5},
        {**LEAN, "amber": 0.4}])
    config["buses"].append({"name": "far", "tcp": f"127.0.0.1:{free_port()}", "timeout": "1s",
                            "devices": [PIERS[1]]})
    site.configure(config).simulate("--values", "steady")
    for name in ("pier1", "pier2"):
        site.sim.set(name, tilt_x=0)
    site.start()
    site.wait_for_polls("pier2")
    site.wait_for_polls("pier1")
    site.ctl_json("baseline")

    site.sim.set("pier1", tilt_x=500)
    wait_for_pace(site, 250, "pier2")
    wait_until(lambda: alarm(site, "count")["level"] == "amber", "five rounds")
    # The chain clears, but the first link's own alarm keeps that link fast.
    site.sim.set("pier1", tilt_x=450)
    wait_for_pace(site, SLOW, "pier2")
    site.wait_for_polls("pier2", 2)
    assert site.device("pier1")["pace_ms"] == FAST
    site.stop()

    rounds = site.query("SELECT ts_ms, cumulative_mm FROM profiles WHERE node = 2 ORDER BY 1")
    whole = [(ts, mm) for ts, mm in rounds if mm is not None]
    missed = site.scalar("SELECT total(missed) FROM outages")
    assert len(rounds) - len(whole) <= missed + 1
    assert len(whole) == approx(site.polls("pier2"), abs=missed + 1)
    past = [ts for ts, mm in whole if mm == approx(millimetres(0, 0.5))]
    raised_ms = site.scalar("SELECT raised_ms FROM alarms WHERE name = 'count'")
    assert missed or sum(ts <= raised_ms for ts in past) == 5


@pytest.mark.slow
def test_a_rate_keeps_its_past_while_its_device_is_fast(site):
    launch(site, {**LEAN, "interval_when_open": "20ms"}, {
        "name": "creep", "channel": "pier1.tilt_x", "rate_over": "2s", "amber": 1e9}, tilt_x=4000)
    site.wait_for_polls("pier1", 200)
    assert (alarm(site, "creep")["value"], alarm(site, "creep")["problem"]) == (0, None)


def test_latest_goes_by_the_slowest_pace_since_the_reading(site, log):
    now = time.time_ns() // 1_000_000
    series = log.series("pier1", [(now - 60_000, 1, 1, 1)], interval_ms=600_000)
    for from_ms, interval_ms, stale in [(now - 50_000, 1000, False), (now - 70_000, 1000, True),
                                        (now - 40_000, 600_000, False)]:
        with log.writing() as db:
            db.execute("INSERT INTO pace_change VALUES (?, ?, ?)", [series, from_ms, interval_ms])
        assert {row["stale"] for row in site.ctl_json("latest")} == {stale}
