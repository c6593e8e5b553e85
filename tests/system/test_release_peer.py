"""What a released version wrote or said still holds under today's programs.

Each test begins with the release's own programs, and then changes to today's on the same site.
"""

import json
from collections import Counter

import pytest
from pytest import approx

from harness.forward import Forwarder, needs_forwarder
from harness.process import program, wait_until
from harness.release import COMMITS, build_release
from harness.tilt import hold_at, millimetres, tiltmeter, topology, wait_for_change

pytest_plugins = ["harness.forward_fixtures"]
pytestmark = [needs_forwarder, pytest.mark.slow]

WALL = topology(
    tiltmeter("pier1", 1, gauge_length="2m", temperature_coefficient=0.001),
    tiltmeter("pier2", 2, gauge_length="1m"),
    interval="250ms",
    chains=[{"name": "wall", "links": ["pier1.tilt_x", "pier2.tilt_x"]}],
    alarms=[{"name": "lean", "channel": "pier1.tilt_x", "of": "displacement", "amber": 3, "red": 5},
            {"name": "bulge", "chain": "wall", "red": 500},
            {"name": "silent", "device": "pier2", "silent_for": "1h"}])
WALL["buses"].append({"name": "culvert", "serial": "culvert.tty", "timeout": "1s",
                      "devices": [{"name": "methane", "model": "safeye800", "address": 17}]})


@pytest.fixture(params=COMMITS)
def release(request, site):
    site.program = build_release(request.param)
    return site.program


def wait_for_level(site, level):
    return wait_until(lambda: next((each for each in site.request("alarms")["alarms"]
                                    if (each["name"], each["level"]) == ("lean", level)), None),
                      f"lean to be {level}")


def use_the_site(site, **destinations):
    """Leaves the daemon running, with a row in every view and `lean` amber."""
    site.configure({**WALL, **destinations}).simulate("--values", "steady")
    for name in ("pier1", "pier2"):
        site.sim.set(name, tilt_x=0, temperature=2000)
    site.start()
    site.wait_for_polls("pier1", 4)
    site.ctl_json("baseline", "--note", "before piling")
    site.ctl_json("pause", "pier2")
    site.ctl_json("replace", "pier2")
    site.sim.set("pier2", tilt_x=700)
    site.wait_for_rows("SELECT 1 FROM outages WHERE cause = 'paused'")
    site.ctl_json("resume", "pier2")
    wait_for_change(site, 0, "pier2")
    site.sim.set("pier1", tilt_x=100)
    wait_for_level(site, "amber")


def public_rows(site):
    """For each public view, its columns and a multiset of its rows."""
    views = site.query("SELECT s.name, group_concat(c.name) FROM sqlite_schema s,"
                       " pragma_table_info(s.name) c"
                       " WHERE s.type = 'view' AND s.name NOT LIKE 'private%' GROUP BY 1")
    return {view: (columns, Counter(site.query(f"SELECT {columns} FROM {view}")))
            for view, columns in views}


def members(value, path=""):
    """The (path, type) of everything in a JSON value. A null has any type."""
    if isinstance(value, dict):
        return {each for key, item in value.items() for each in members(item, f"{path}.{key}")}
    if isinstance(value, list):
        return {each for item in value for each in members(item, f"{path}[]")}
    kind = "number" if type(value) in (int, float) else type(value).__name__
    return {(path, None)} if value is None else {(path, None), (path, kind)}


def assert_members_kept(before, after):
    paths_before, paths_after = members(before), members(after)
    assert paths_before and {each for each in paths_before if each[1] is None} <= paths_after
    typed_after = {path for path, kind in paths_after if kind}
    assert {each for each in paths_before if each[0] in typed_after} <= paths_after


def test_its_database_opens_whole_and_its_alarm_goes_on(site, release):
    use_the_site(site)
    site.ctl_json("ack", "lean")
    before_stop = wait_for_level(site, "amber")
    site.stop()
    before = public_rows(site)

    site.program = program
    site.ctl_json("note", "upgraded")
    for view, (columns, rows) in before.items():
        after = Counter(site.query(f"SELECT {columns} FROM {view}"))
        assert rows and (rows <= after if view == "events" else rows == after), view

    site.start()
    hold_at(site, "pier1", tilt_x=100)
    now = wait_for_level(site, "amber")
    assert now["value"] == approx(millimetres(0, 0.1, 2))
    assert all(now[key] == before_stop[key] for key in ("raised_ms", "acknowledged_ms"))
    site.sim.set("pier1", tilt_x=200)
    assert wait_for_level(site, "red")["value"] == approx(millimetres(0, 0.2, 2))
    site.stop()
    assert site.query("SELECT level FROM alarms") == [("amber",), ("red",)]
    assert site.query("PRAGMA integrity_check") == [("ok",)]
    site.assert_accounted("pier1", 250)


def test_a_stopped_sites_database_is_read_as_it_was_left(site, release):
    use_the_site(site)
    site.stop()
    commands = [["export"], ["export", "--format", "wide"], ["events", "--csv"],
                ["baseline", "--list"], ["plot", "pier1.tilt_x", "--of", "displacement"]]
    before = [site.ctl(*command).stdout for command in commands]

    site.program = program
    assert all(before) and [site.ctl(*command).stdout for command in commands] == before


def all_json(site):
    """What every command gives, by command."""
    commands = [
        ["status"], ["health", "--ignore", "alarms,clock,disk,forwarding"], ["latest"], ["events"],
        ["availability"], ["alarms"], ["alarms", "--history"], ["baseline", "--list"],
        ["export", "--format", "jsonl"], ["plot", "pier1.tilt_x"], ["watch", "--for", "1s"],
        ["export", "-o", site.path / "out.csv"], ["report", "-o", site.path / "out.html"],
        ["backup", site.path / f"backup-{site.daemon.pid}.db"], ["read", "methane"],
        ["info", "pier1"], ["trace", "deck", "--count", "4"],
        ["scan", "deck", "--addresses", "1-2"], ["set", "pier2", "filter", "4", "--yes"],
        ["note", "piling"], ["ack", "lean"], ["baseline", "pier2"],
        ["pause", "pier2", "--for", "1h"], ["replace", "pier2"], ["resume", "pier2"], ["reload"]]
    given = {}
    for number, command in enumerate(commands):
        done = site.ctl("--json", *command)
        assert done.returncode == 0, (command, done.stdout, done.stderr)
        given[f"{number} {command[0]}"] = [json.loads(line) for line in done.stdout.splitlines()]
    given["refusal"] = site.request("stauts")
    return given


def metric_names(site):
    return {line for line in site.ctl("metrics").stdout.splitlines() if line.startswith("# TYPE")}


def test_every_json_member_and_metric_is_still_given(site, release, webhook):
    use_the_site(site, notify=[{"name": "chat", "webhook": webhook.url}])
    before, metrics = all_json(site), metric_names(site)
    site.stop()

    site.program = program
    site.sim.configure("pier2", filter=1)
    site.start()
    wait_for_change(site, 0, "pier2")
    assert_members_kept(before, all_json(site))
    assert metrics and metrics <= metric_names(site)


@pytest.mark.parametrize("layout", ["csv", "wide", "toa5", "jsonl"])
def test_its_appended_export_goes_on(site, release, layout):
    def export(option, name):
        done = site.ctl("export", "--format", layout, option, site.path / name)
        assert done.returncode == 0, done.stderr
        return (site.path / name).read_text().splitlines()

    use_the_site(site)
    site.stop()
    before = export("--append", "grown")

    site.program = program
    site.start()
    site.wait_for_polls("pier1", 3)
    site.stop()
    grown = export("--append", "grown")
    assert grown[:len(before)] == before and len(grown) > len(before)
    # The first line of TOA5 names the version that began the file.
    assert grown[1:] == export("--output", "whole")[1:]


def test_its_forwarder_is_taken_over_with_nothing_lost_or_repeated(site, release, central,
                                                                   mosquitto, webhook):
    mosquitto.start()
    subscriber = mosquitto.subscribe(site)
    forwarder = Forwarder(site)
    use_the_site(site, notify=[{"name": "chat", "webhook": webhook.url}],
                 forward=[{"name": "office", "postgres": central.address},
                          {"name": "cloud", "mqtt": mosquitto.url}])
    forwarder.start()
    assert webhook.news(1) == [("raised", "lean", "amber")]
    webhook.status = 503
    site.sim.set("pier1", tilt_x=200)
    forwarder.wait_for_error("chat", "503")
    site.stop()
    forwarder.wait_until_equal(central)

    def published(kind):
        return [body for _, body in subscriber.messages(f"plumbd/test-site/{kind}")]

    def wait_for_every_event():
        wait_until(lambda: len(published("events")) >= site.scalar("SELECT count(*) FROM events"))
        forwarder.wait_until_current("cloud")

    wait_for_every_event()
    forwarder.stop()
    kinds = ("readings/", "events", "outages/", "alarms/", "devices/", "status")
    before = {kind: published(kind) for kind in kinds}

    site.program = program
    webhook.status = 200
    site.start()
    forwarder.start()
    assert webhook.news(2)[1] == ("worsened", "lean", "red")
    site.sim.set("pier1", tilt_x=0)
    assert webhook.news(3)[2:] == [("cleared", "lean", "red")]
    assert_members_kept(webhook.accepted[0].body, webhook.accepted[2].body)
    site.ctl_json("pause", "pier2")
    site.wait_for_rows("SELECT 1 FROM outages WHERE cause = 'paused'", count=2)
    site.stop()

    forwarder.wait_until_equal(central)
    wait_for_every_event()
    readings = site.scalar("SELECT count(*) FROM readings")
    wait_until(lambda: sum(len(body["channels"]) for body in published("readings/")) >= readings)
    assert sum(len(body["channels"]) for body in published("readings/")) == readings
    assert len(published("events")) == site.scalar("SELECT count(*) FROM events")
    for kind in kinds:
        assert_members_kept(before[kind], published(kind)[len(before[kind]):])


def test_its_daemon_is_not_taken_for_dead_by_this_forwarder(site, release, webhook):
    forwarder = Forwarder(site)
    use_the_site(site, notify=[{"name": "chat", "webhook": webhook.url}])
    site.config.write_text(site.config.read_text() + "blind_after: 1s\n")
    site.program = program
    forwarder.start()
    site.wait_for_polls("pier1", 25)
    site.sim.set("pier1", tilt_x=200)
    assert webhook.news(2) == [("raised", "lean", "amber"), ("worsened", "lean", "red")]
    assert "subscribe" not in site.daemon.output
    site.stop()
    assert webhook.news(3)[2] == ("fault", "plumbd-daemon", "amber")
