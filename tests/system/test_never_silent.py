"""When the structure moves, or plumbd cannot tell, a webhook hears: through both real programs."""

import contextlib
import resource
import sqlite3

import pytest
from pytest import approx

from harness.forward import Forwarder, needs_forwarder
from harness.process import shim, wait_until
from harness.service import edit
from harness.tilt import hold_at, millimetres, tiltmeter, topology

pytest_plugins = ["harness.forward_fixtures"]
pytestmark = needs_forwarder

PIER = {**tiltmeter("pier1", 1, gauge_length="2m"), "range": 5}
LEAN = {"name": "lean", "channel": "pier1.tilt_x", "of": "displacement", "amber": 3, "red": 5,
        "hold": 3}
UNLIMITED = resource.RLIM_INFINITY


def moved(to_deg):
    """From the baseline, on a gauge of 2 m."""
    return approx(millimetres(0.5, to_deg, 2))


def launch(site, webhook, alarm=LEAN, devices=(PIER,), duty=None, env=None, **rest):
    """Each device has a baseline at 0.5 degrees and 20 degC."""
    forwarder = Forwarder(site, **topology(*devices, alarms=[alarm], **rest),
                          notify=[{"name": "duty", "webhook": webhook.url, **(duty or {})}])
    site.simulate("--values", "steady")
    for device in devices:
        site.sim.set(device["name"], tilt_x=500, temperature=2000)
    site.start(env=env)
    for device in devices:
        site.wait_for_polls(device["name"], 3)
    site.ctl_json("baseline")
    wait_until(lambda: site.request("alarms")["alarms"][0]["state"] == "clear", "a first value")
    forwarder.start().wait_until_current("duty")


def heard(webhook, event, **members):
    def found():
        return next((each.body for each in webhook.accepted if each.body["event"] == event
                     and all(each.body[key] == value for key, value in members.items())), None)

    return wait_until(found, f"`{event}` with {members}")


def events(webhook):
    return [each.body["event"] for each in webhook.accepted]


def fill_disk(site, size=1):
    resource.prlimit(site.daemon.pid, resource.RLIMIT_FSIZE, (size, UNLIMITED))


def test_a_lean_past_the_range_is_red(site, webhook):
    launch(site, webhook)
    site.sim.set("pier1", tilt_x=8000)
    red = heard(webhook, "raised", level="red")
    assert (red["cause"], red["current"], red["peak"]) == ("beyond_range", moved(5), moved(5))
    site.sim.set("pier1", tilt_x=500)
    assert heard(webhook, "cleared")["current"] == approx(0)
    assert site.wait_for_rows("SELECT cause, peak FROM alarms") == [("beyond_range", moved(5))]


def test_a_sensor_that_dies_before_hold_is_unknown_with_its_last_value(site, webhook):
    launch(site, webhook, {**LEAN, "hold": 1000, "blind_after": "1500ms"})
    hold_at(site, "pier1", polls=1, tilt_x=2000)
    site.sim.fault("exception", "pier1")
    unknown = heard(webhook, "unknown", current=moved(2), alarm="lean", level="amber")
    assert "pier1.tilt_x is giving no readings" in unknown["problem"]
    assert site.request("alarms")["alarms"][0]["state"] == "unknown"
    assert [line.split()[1] for line in site.ctl("status").stdout.splitlines()
            if line.startswith("lean ")] == ["unknown"]


def test_restarts_do_not_hide_a_dead_sensor(site, webhook):
    launch(site, webhook, {**LEAN, "blind_after": "8s"})
    site.sim.fault("exception", "pier1")
    site.wait_for_rows("SELECT 1 FROM alarm_memory WHERE problem LIKE '%no readings'")
    site.stop()
    site.start()
    unknown = heard(webhook, "unknown", current=approx(0))
    # It was blind for 3 s before the restart, and has 3 s of grace after it.
    assert unknown["raised_ms"] < site.request("status")["started_ms"] + 8000


def test_a_chain_with_a_dead_link_is_unknown_and_still_goes_red(site, webhook):
    beams = [tiltmeter(f"beam{n}", n, gauge_length="2m") for n in (1, 2)]
    launch(site, webhook, {"name": "bulge", "chain": "wall", "red": 5, "blind_after": "1500ms"},
           beams, chains=[{"name": "wall", "links": ["beam1.tilt_x", "beam2.tilt_x"]}],
           interval="200ms")
    hold_at(site, "beam1", polls=2, tilt_x=600)
    site.sim.fault("exception", "beam1")
    heard(webhook, "unknown", problem="beam1.tilt_x is giving no readings")
    site.sim.set("beam2", tilt_x=2500)
    heard(webhook, "raised", level="red",
          current=approx(millimetres(0.5, 0.6, 2) + millimetres(0.5, 2.5, 2)))
    hold_at(site, "beam2", tilt_x=500)
    assert site.request("alarms")["alarms"][0]["level"] == "red"


def test_a_broken_thermometer_is_held_at_its_last_good_reading(site, webhook):
    pier = tiltmeter("pier1", 1, gauge_length="2m", temperature_coefficient=0.01)
    launch(site, webhook, {**LEAN, "blind_after": "1500ms"}, [pier])
    hold_at(site, "pier1", temperature=2400)
    site.sim.set("pier1", temperature=-18500)
    wait_until(lambda: "temperature" in str([each.body["problem"] for each in webhook.accepted]))
    site.sim.set("pier1", tilt_x=2000)
    heard(webhook, "raised", level="red", current=moved(2 - 4 * 0.01))
    hold_at(site, "pier1", tilt_x=540)
    assert site.request("alarms")["alarms"][0]["level"] == "red"


def test_a_pause_is_told_only_if_it_has_no_end(site, webhook):
    launch(site, webhook, {**LEAN, "blind_after": "1500ms"})
    site.ctl_json("pause", "pier1", "--for", "1h")
    site.wait_for_rows("SELECT 1 FROM outages WHERE cause = 'paused' AND missed > 50")
    forgotten_ms = site.request("status")["now_ms"]
    site.ctl_json("pause", "pier1")
    wait_until(lambda: events(webhook)[-1:] == ["unknown"])
    unknown = webhook.accepted[-1].body
    assert unknown["raised_ms"] >= forgotten_ms + 1500 and "plumbctl resume" in unknown["problem"]


@pytest.mark.parametrize("trouble", ["locked", "full"])
def test_red_needs_no_database(site, webhook, trouble):
    launch(site, webhook, {**LEAN, "blind_after": "1h"}, blind_after="2s", queue_size="64kB")
    with contextlib.closing(sqlite3.connect(site.database, timeout=30)) as other:
        other.execute("BEGIN IMMEDIATE") if trouble == "locked" else fill_disk(site)
        site.sim.set("pier1", tilt_x=800)
        red = heard(webhook, "raised", level="red", value=moved(0.8))
        assert "lean is red" in site.ctl("health").stdout
        heard(webhook, "fault", fault="storage", alarm="plumbd-storage")
        assert site.query("SELECT * FROM alarms") == []
    fill_disk(site, UNLIMITED)
    heard(webhook, "fault_ended", fault="storage")
    assert site.wait_for_rows("SELECT raised_ms FROM alarms") == [(red["raised_ms"],)]
    site.sim.set("pier1", tilt_x=500)
    heard(webhook, "cleared")
    assert events(webhook).count("raised") == 1


@pytest.mark.slow
def test_nor_a_queue_with_room(site, webhook):
    launch(site, webhook, queue_size="64kB", interval="20ms")
    fill_disk(site)
    wait_until(lambda: site.request("status")["storage"]["lost_polls"], "a full queue", timeout=120)
    site.sim.set("pier1", tilt_x=800)
    heard(webhook, "raised", level="red")
    fill_disk(site, UNLIMITED)
    site.wait_for_rows("SELECT 1 FROM alarms WHERE level = 'red'")


def test_a_start_that_cannot_write_keeps_an_open_alarm(site, webhook):
    launch(site, webhook)
    site.sim.set("pier1", tilt_x=800)
    red = heard(webhook, "raised")
    site.wait_for_rows("SELECT 1 FROM alarms")
    site.stop()
    site.start(preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (40_000, UNLIMITED)))
    wait_until(lambda: site.request("status")["storage"]["failing"], "a failed write")
    lean, = site.request("alarms")["alarms"]
    assert (lean["level"], lean["raised_ms"]) == ("red", red["raised_ms"])
    site.sim.set("pier1", tilt_x=500)
    heard(webhook, "cleared")
    assert events(webhook) == ["raised", "cleared"]
    fill_disk(site, UNLIMITED)
    site.wait_for_rows("SELECT 1 FROM alarms WHERE cleared_ms")


def test_a_sync_that_hangs_is_a_fault_and_holds_up_no_red(site, webhook):
    stall = site.path / "stall"
    launch(site, webhook, {**LEAN, "blind_after": "1h"}, blind_after="2s",
           env={**shim("sync"), "STALL_SYNC": str(stall)})
    stall.touch()
    try:
        assert "does not finish" in heard(webhook, "fault", fault="storage")["problem"]
        health = site.ctl("health")
        assert health.returncode == 2 and "nothing has been stored" in health.stdout
        site.sim.set("pier1", tilt_x=800)
        heard(webhook, "raised", level="red")
    finally:
        stall.unlink()
    heard(webhook, "fault_ended", fault="storage")
    site.wait_for_event("storage_stalled")
    site.wait_for_event("storage_restored")


def test_a_frozen_sensor_is_told(site, webhook):
    launch(site, webhook, {"name": "stuck", "channel": "pier1.tilt_x", "unchanged_for": "2s"})
    assert heard(webhook, "raised", level="red", threshold=2, unit="s")["value"] >= 2
    site.stop()
    site.start()
    site.wait_for_polls("pier1", 2)
    assert site.request("alarms")["alarms"][0]["level"] == "red"
    site.sim.set("pier1", tilt_x=501)
    heard(webhook, "cleared", cause="reading")


def test_a_reminder_has_the_present_value_and_the_other_limit_raises_anew(site, webhook):
    launch(site, webhook, duty={"repeat": "1s"})
    site.sim.set("pier1", tilt_x=650)
    heard(webhook, "raised", value=moved(0.65))
    hold_at(site, "pier1", tilt_x=3500)
    site.sim.set("pier1", tilt_x=3000)
    heard(webhook, "reminder", value=moved(0.65), current=moved(3), peak=moved(3.5))
    site.ctl_json("ack", "lean")
    site.sim.set("pier1", tilt_x=-4000)
    heard(webhook, "raised", level="red", value=moved(-4), threshold=-5)
    heard(webhook, "reminder", peak=moved(-4))


@pytest.mark.parametrize("running", [True, False], ids=["running", "stopped"])
@pytest.mark.parametrize("cause", ["baseline", "configuration"])
def test_a_clear_that_a_person_caused_says_so(site, webhook, cause, running):
    launch(site, webhook)
    hold_at(site, "pier1", polls=1, tilt_x=800)
    since = site.request("status")["now_ms"]
    heard(webhook, "raised")
    site.wait_for_polls("pier1", 3)
    if not running:
        site.stop()
    if cause == "baseline":
        site.ctl_json("baseline", "--from", site.scalar(
            "SELECT min(time) FROM readings WHERE ts_ms >= ?", since))
    else:
        edit(site, "amber: 3\n", "amber: 30\n")
        edit(site, "red: 5\n", "red: 50\n")
    if not running:
        site.start()
    elif cause == "configuration":
        site.ctl_json("reload")

    cleared = heard(webhook, "cleared", cause=cause)
    # Nobody knows who edited a file while plumbd was stopped.
    assert bool(cleared["who"]) == (running or cause == "baseline")
    assert site.wait_for_rows("SELECT cause FROM alarms WHERE cleared_ms") == [(cause,)]
    assert cause in site.ctl("alarms", "--history").stdout
