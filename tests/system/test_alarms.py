"""Alarms, through the running daemon."""

import resource
import time

import pytest
from pytest import approx

from harness.log import DAY, HOUR, Log
from harness.process import wait_until
from harness.tilt import hold_at, millimetres, tiltmeter, topology

PIER = tiltmeter("pier1", 1, gauge_length="2m")
LEAN = {"name": "lean", "channel": "pier1.tilt_x", "amber": 3, "red": 5, "hysteresis": 0.3}
SILENT = {"name": "silent", "device": "pier1", "silent_for": "1500ms"}


def launch(site, *alarms, devices=(PIER,), **rest):
    site.configure(topology(*devices, alarms=list(alarms), **rest)).simulate("--values", "steady")
    for device in devices:
        site.sim.set(device["name"], tilt_x=0)
    site.start()
    for device in devices:
        site.wait_for_polls(device["name"])


def standing(site, name="lean"):
    return next(each for each in site.ctl_json("alarms")["alarms"] if each["name"] == name)


def wait_for(site, name="lean", problem=None, **members):
    """`problem` is some of its text."""
    def reached():
        now = next((each for each in site.request("alarms")["alarms"] if each["name"] == name), {})
        troubled = problem is None or problem in (now.get("problem") or "")
        return troubled and all(now.get(key) == value for key, value in members.items()) and now

    return wait_until(reached, f"{name} to have {problem} {members}")


def kinds(site):
    return [kind.removeprefix("alarm_") for kind, in site.query(
        "SELECT kind FROM events WHERE kind LIKE 'alarm%' AND kind NOT LIKE '%problem%'")]


def test_an_alarm_from_raised_to_cleared(site):
    launch(site, LEAN)
    for tilt_x, level in [(3100, "amber"), (2800, "amber"), (-5500, "red"), (-4000, "amber"),
                          (2700, "clear")]:
        site.sim.set("pier1", tilt_x=tilt_x)
        wait_for(site, level=level, value=tilt_x / 1000)
        if tilt_x in (3100, -5500):
            assert standing(site)["acknowledged_ms"] is None
            site.ctl_json("ack", "lean", "survey", "booked")

    rows = site.query("SELECT level, value, raised_ms, cleared_ms, acknowledged_ms FROM alarms")
    assert [row[:2] for row in rows] == [("amber", 3.1), ("red", -5.5), ("amber", -4)]
    assert rows[0][3] == rows[1][2] and rows[1][3] == rows[2][2] and all(map(all, rows))
    assert kinds(site) == "raised acknowledged changed acknowledged changed cleared".split()
    history = site.ctl_json("alarms", "--history")["alarms"]
    assert [each["threshold"] for each in history] == [3, -5, -3]
    assert "is clear" in site.ctl("ack", "lean").stderr
    site.stop()
    assert site.daemon.output.count("lean is red: value of pier1.tilt_x is -5.5 deg") == 1
    assert site.daemon.output.count(": survey booked") == 2


def test_hold_counts_readings_across_commands_and_restarts(site):
    launch(site, {**LEAN, "hold": 12})
    hold_at(site, "pier1", 1, tilt_x=4000)
    site.ctl_json("note", "a lorry is parked on the deck")
    site.stop()
    site.start()
    raised_ms = wait_for(site, level="amber")["raised_ms"]
    assert site.scalar("SELECT count(*) FROM readings WHERE channel = 'tilt_x' AND value = 4"
                       " AND ts_ms <= ?", raised_ms) == 12


def test_an_open_alarm_survives_reload_restart_and_a_kill(site):
    launch(site, LEAN)
    site.sim.set("pier1", tilt_x=3100)
    raised_ms = wait_for(site, level="amber")["raised_ms"]
    hold_at(site, "pier1", 1, tilt_x=2900)
    site.ctl_json("reload")
    site.daemon.kill()

    assert standing(site)["problem"] == "plumbd is not running"
    assert "amber" in site.ctl("alarms").stdout
    site.ctl_json("ack", "lean", "--note", "seen")
    site.start()
    now = wait_for(site, level="amber", value=2.9, raised_ms=raised_ms)
    assert now["acknowledged_ms"] and kinds(site) == ["raised", "acknowledged"]
    assert "lean is" not in site.daemon.output


@pytest.mark.parametrize("alarms", [[], [{**LEAN, "channel": "pier1.tilt_y", "amber": 80,
                                          "red": 85}]])
def test_an_alarm_that_leaves_the_topology_is_closed_on_the_record(site, alarms):
    launch(site, LEAN)
    site.sim.set("pier1", tilt_x=6000)
    wait_for(site, level="red")
    site.configure(topology(PIER, alarms=alarms)).ctl_json("reload")
    (_, detail), = site.wait_for_event("alarm_cleared")
    assert "closed while red" in detail and site.scalar("SELECT cleared_ms FROM alarms")


def test_an_alarm_without_a_baseline_says_so_until_it_has_one(site):
    launch(site, {**LEAN, "of": "displacement"})
    wait_for(site, problem="pier1.tilt_x has no baseline")
    assert "lean cannot be evaluated" in site.ctl("alarms").stdout
    site.ctl_json("reload")
    site.ctl_json("baseline")
    site.sim.set("pier1", tilt_x=100)
    now = wait_for(site, level="amber", unit="mm")
    assert now["value"] == approx(millimetres(0, 0.1, 2)) and now["problem"] is None
    assert len(site.wait_for_event("alarm_problem")) == 1
    assert len(site.wait_for_event("alarm_problem_ended")) == 1


def test_a_blind_gas_detector_never_clears_an_alarm(site):
    site.launch(topology({"name": "methane", "model": "safeye800", "address": 17}, interval="250ms",
                         alarms=[{"name": "gas", "channel": "methane.gas", "red": 0.5}]))
    site.sim.set("methane", gas=57)
    wait_for(site, "gas", level="red", value=0.57)
    site.sim.configure("methane", condition="blocked")
    site.sim.set("methane", gas=0)
    wait_for(site, "gas", problem="its quality is invalid", level="red")
    site.sim.configure("methane", condition="normal")
    assert wait_for(site, "gas", level="clear")["problem"] is None


def test_a_chain_is_judged_at_its_worst_node_and_not_cleared_by_part_of_it(site):
    beams = [tiltmeter(f"beam{n}", n, gauge_length="1m") for n in (1, 2, 3)]
    launch(site, {"name": "bulge", "chain": "wall", "amber": 8, "red": 12}, devices=beams,
           interval="200ms",
           chains=[{"name": "wall", "links": [f"{beam['name']}.tilt_x" for beam in beams]}])
    site.ctl_json("baseline")
    for name, tilt_x in [("beam3", -400), ("beam1", 300), ("beam2", 300)]:
        site.sim.set(name, tilt_x=tilt_x)
    value = wait_for(site, "bulge", level="amber")["value"]
    assert value == approx(2 * millimetres(0, 0.3))
    assert site.scalar("SELECT max(cumulative_mm) FROM profiles") == approx(value)

    site.sim.fault("exception", "beam2")
    site.wait_for_state("beam2", "offline")
    site.sim.set("beam1", tilt_x=0)
    wait_for(site, "bulge", problem="beam2.tilt_x is giving no readings", level="amber")
    site.sim.set("beam1", tilt_x=-800)
    held = millimetres(0, -0.8) + millimetres(0, 0.3) + millimetres(0, -0.4)
    wait_for(site, "bulge", level="red", value=approx(held))


def test_silence_is_raised_with_no_reading_at_all_and_waits_out_a_pause(site):
    site.configure(topology(PIER, alarms=[SILENT])).simulate().fault("dead", "pier1")
    site.start()
    assert wait_for(site, "silent", level="red")["value"] >= 1.5
    site.sim.clear()
    wait_for(site, "silent", level="clear")

    site.ctl_json("pause", "pier1")
    wait_for(site, "silent", problem="pier1 is paused", level="clear")
    before = kinds(site)
    site.wait_for_rows("SELECT 1 FROM outages WHERE cause = 'paused' AND missed > 20")
    assert kinds(site) == before


def test_a_stopped_daemon_is_not_a_silent_device(site):
    Log(site.database).series("pier1", [(int(time.time() * 1000) - DAY, 0, 0, 0)])
    launch(site, {**SILENT, "silent_for": "1h"})
    assert kinds(site) == []


@pytest.mark.slow
def test_silence_counts_from_the_last_reading_in_the_log(site):
    Log(site.database).series("pier1", [(int(time.time() * 1000) - DAY, 0, 0, 0)])
    site.configure(topology(PIER, alarms=[{**SILENT, "silent_for": "1h", "level": "amber"}]))
    site.start()
    assert wait_for(site, "silent", level="amber")["value"] >= 86400


@pytest.mark.parametrize("of, days_mm", [("displacement", millimetres(0, 0.1, 2)), ("value", 0.1)])
@pytest.mark.parametrize("hours_ago", [24, 12, 30])
def test_a_rate_needs_a_reading_from_the_start_of_its_span(site, of, days_mm, hours_ago):
    then_ms = int(time.time() * 1000) - hours_ago * HOUR
    Log(site.database).series("pier1", [(then_ms + n * 10_000, -100, 0, 0) for n in range(5)])
    site.configure(topology(PIER)).ctl_json("baseline", "--from", "2d")
    launch(site, {"name": "creep", "channel": "pier1.tilt_x", "of": of, "rate_over": "24h",
                  "amber": 0.05})
    if hours_ago == 24:
        assert wait_for(site, "creep", level="amber")["value"] == approx(days_mm, rel=0.01)
    else:
        wait_for(site, "creep", problem="no history for a rate", level="clear")


@pytest.mark.parametrize("of", ["value", "change"])
@pytest.mark.slow
def test_a_new_zero_or_baseline_is_no_rate(site, of):
    site.configure(topology(PIER)).simulate("--values", "steady").set("pier1", tilt_x=0)
    site.start()
    site.wait_for_polls("pier1", 2)
    site.ctl_json("baseline")
    hold_at(site, "pier1", 20, tilt_x=500)
    site.stop()
    site.configure(topology(PIER, alarms=[
        {"name": "creep", "channel": "pier1.tilt_x", "of": of, "rate_over": "1s", "amber": 1}]))
    site.ctl_json("baseline")
    site.ctl_json("replace", "pier1")
    site.sim.set("pier1", tilt_x=7000)
    site.start()
    wait_for(site, "creep", value=0)
    assert kinds(site) == []


@pytest.mark.slow
def test_an_alarm_raised_while_the_disk_is_full_is_recorded_once(site):
    launch(site, {**LEAN, "hold": 2})
    unlimited = resource.RLIM_INFINITY
    resource.prlimit(site.daemon.pid, resource.RLIMIT_FSIZE, (1, unlimited))
    site.sim.set("pier1", tilt_x=4000)
    raised_ms = wait_for(site, level="amber")["raised_ms"]
    site.daemon.wait_for_output("lean is amber")
    sent = site.sim.device("pier1")["polls"]
    wait_until(lambda: site.sim.device("pier1")["polls"] > sent + 25, "some failed commits")
    assert site.query("SELECT * FROM alarms") == []

    resource.prlimit(site.daemon.pid, resource.RLIMIT_FSIZE, (unlimited, unlimited))
    assert site.wait_for_rows("SELECT raised_ms FROM alarms") == [(raised_ms,)]
    site.stop()
    assert raised_ms == site.scalar("SELECT ts_ms FROM readings WHERE channel = 'tilt_x'"
                                    " AND value = 4 ORDER BY 1 LIMIT 1 OFFSET 1")
    assert kinds(site) == ["raised"] and site.daemon.output.count("lean is amber") == 1


def test_an_alarm_that_cannot_be_stored_costs_no_reading(site):
    log = Log(site.database)
    with log.writing() as db:
        db.execute("CREATE TRIGGER refuse BEFORE INSERT ON alarm"
                   " BEGIN SELECT raise(ABORT, 'not today'); END")
    launch(site, LEAN)
    site.sim.set("pier1", tilt_x=6000)
    raised_ms = wait_for(site, level="red")["raised_ms"]
    site.daemon.wait_for_output("cannot store the alarms")
    site.wait_for_polls("pier1", 3)
    assert not site.request("status")["storage"]["failing"]

    with log.writing() as db:
        db.execute("DROP TRIGGER refuse")
    assert site.wait_for_rows("SELECT level, raised_ms FROM alarms") == [("red", raised_ms)]
    site.stop()
    site.assert_accounted("pier1", 100)


def test_a_raised_alarm_shows_in_status_health_and_metrics(site):
    launch(site, LEAN)
    site.sim.set("pier1", tilt_x=6000)
    wait_for(site, level="red")
    health = site.ctl("health", "--ignore", "clock,disk")
    assert health.returncode != 0 and "lean" in health.stdout
    assert "lean" in site.ctl("status").stdout and '"lean"' in site.ctl("metrics").stdout


def test_a_damaged_log_is_acknowledged_by_name(site):
    log = Log(site.database)
    with log.writing() as db:
        db.execute("UPDATE log SET damage = 'set aside as log.db.damaged'")
    launch(site)
    assert "log.db.damaged" in site.ctl("status").stdout
    site.ctl_json("ack", "damaged-log", "card changed")
    wait_until(lambda: "log.db.damaged" not in site.ctl("status").stdout, "status to forget it")
    assert site.wait_for_event("alarm_acknowledged")[0][1].endswith(": card changed")
