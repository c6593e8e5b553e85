"""The log as its users query it."""

import json
from collections import defaultdict
from datetime import datetime, timezone
from fractions import Fraction

import pytest

from harness.clock import FakeClock
from harness.log import HOUR, Log
from harness.process import ROOT, run, wait_until
from harness.topologies import gateway, one_pier

READING = "ts_ms time device channel value unit quality raw label"
COLUMNS = {
    "readings": READING,
    "latest": READING,
    "devices": "device bus model address serial_number description",
    "hourly": "ts_ms time device channel count min mean max unit",
    "outages": "device start_ms end_ms cause missed detail",
    "events": "ts_ms time device kind detail",
    "movement": "ts_ms time device channel change mm_per_m displacement_mm quality",
    "profiles": "ts_ms time chain node distance_m incremental_mm cumulative_mm",
    "alarms": "name level raised_ms cleared_ms acknowledged_ms value peak cause peak_beyond_range",
}


def shell(site, sql):
    done = run("sqlite3", "-readonly", "-json", site.database, input=sql)
    assert done.returncode == 0 and not done.stderr, done.stderr
    return json.loads(done.stdout or "[]")


@pytest.mark.parametrize("view", COLUMNS)
def test_each_view_has_its_columns(site, view):
    Log(site.database)
    columns = site.query("SELECT name FROM pragma_table_info(?)", view)
    assert [name for name, in columns] == COLUMNS[view].split()


def test_a_stock_shell_reads_exact_rows_while_the_daemon_runs_and_after(site):
    site.configure(one_pier()).simulate().set("pier1", tilt_x=42652, tilt_y=-23219, temperature=-5)
    site.start()
    site.wait_for_polls("pier1", 2)

    for _ in "running", "stopped":
        rows = shell(site, "SELECT * FROM latest ORDER BY channel;")
        assert [(row["channel"], row["value"], row["unit"], row["raw"]) for row in rows] == [
            ("temperature", -0.05, "degC", -5), ("tilt_x", 42.652, "deg", 42652),
            ("tilt_y", -23.219, "deg", -23219)]
        assert {(row["ts_ms"], row["quality"], row["label"]) for row in rows} == {
            (rows[0]["ts_ms"], "good", None)}
        seconds, fraction = divmod(rows[0]["ts_ms"], 1000)
        assert rows[0]["time"] == datetime.fromtimestamp(seconds, timezone.utc).strftime(
            f"%Y-%m-%dT%H:%M:%S.{fraction:03}Z")
        site.stop()
    assert site.query("SELECT * FROM devices") == [("pier1", "deck", "solar2", 1, None, None)]
    site.assert_accounted("pier1", 100)


def test_a_new_scale_rewrites_no_history(site):
    topology = one_pier()
    site.configure(topology).simulate().set("pier1", tilt_x=1234)
    for channel in {}, {"scale": 0.003, "offset": -0.2, "invert": True}, {}:
        topology["buses"][0]["devices"][0]["channels"] = {"tilt_x": channel}
        site.configure(topology).start()
        site.wait_for_polls("pier1", 2)
        site.stop()

    values = [value for value, in site.query(
        "SELECT value FROM readings WHERE channel = 'tilt_x' ORDER BY ts_ms")]
    changes = [value for value, before in zip(values, [None] + values) if value != before]
    assert changes == [1.234, -3.902, 1.234]
    assert site.query("SELECT min(min), max(max) FROM hourly WHERE channel = 'tilt_x'") == [
        (-3.902, 1.234)]
    site.assert_accounted("pier1", 100)


def test_a_restart_continues_the_series(site):
    site.configure(one_pier()).simulate()
    for _ in range(2):
        site.start()
        site.wait_for_polls("pier1")
        site.stop()
    assert site.scalar("SELECT count(*) FROM series") == 1


def test_a_removed_device_keeps_its_rows_and_gains_no_outage(site):
    topology = gateway(2)
    site.launch(topology).fault("dead", "d2")
    site.wait_for_rows("SELECT 1 FROM outages WHERE device = 'd2' AND end_ms IS NULL")
    del topology["buses"][0]["devices"][1]
    site.configure(topology)
    assert site.request("reload")["ok"]
    site.wait_for_polls("d1", 2)
    assert site.query("SELECT 1 FROM outages WHERE device = 'd2' AND end_ms IS NULL") == []
    assert site.query("SELECT device FROM devices ORDER BY 1") == [("d1",), ("d2",)]


def test_hourly_and_latest_agree_with_readings_across_a_merge(site):
    clock = FakeClock(site.path)
    clock.step((HOUR - clock.now_ms() % HOUR) / 1000 + 60)
    topology = gateway(100, interval="10ms")
    topology["buses"][0]["devices"][0]["channels"] = {"tilt_x": {"invert": True, "offset": 1}}
    sim = site.configure(topology).simulate("--no-wire-time")
    site.start(env=clock.env)
    site.wait_for_polls("d1", 3)
    sim.set("d1", tilt_y=4_000_000)
    clock.step(HOUR / 1000)
    site.wait_for_rows("SELECT 1 FROM history LIMIT 1")
    site.wait_for_polls("d1", 3)
    site.stop()

    hours = defaultdict(list)
    newest = {}
    for row in site.query("SELECT * FROM readings WHERE device IN ('d1', 'd2') ORDER BY ts_ms"):
        ts_ms, _, device, channel, value, _, quality, _, _ = newest[row[2:4]] = row
        if quality == "good":
            hours[ts_ms - ts_ms % HOUR, device, channel].append(value)
    hourly = site.query("SELECT ts_ms, device, channel, count, min, max, mean FROM hourly"
                        " WHERE device IN ('d1', 'd2') ORDER BY 1, 2, 3")

    assert len({hour for hour, _, _ in hours}) == 2
    assert [row[:6] for row in hourly] == [
        (*key, len(values), min(values), max(values)) for key, values in sorted(hours.items())]
    for row in hourly:
        values = hours[row[:3]]
        assert row[6] == pytest.approx(sum(map(Fraction, values)) / len(values), rel=1e-12)
    assert newest["d1", "tilt_y"][6] == "out_of_range"
    assert site.query("SELECT * FROM latest WHERE device IN ('d1', 'd2') ORDER BY 3, 4") == [
        row for _, row in sorted(newest.items())]


ONE_CHANNEL = "device = 'a' AND channel = 'b' AND ts_ms BETWEEN 1 AND 2"


@pytest.mark.parametrize("columns", ["*", "count(*)"])
@pytest.mark.parametrize("view, condition, searches", [
    ("readings", ONE_CHANNEL, ["(device=? AND name=?)", "(series_id=? AND ts_ms>? AND ts_ms<?)",
                               "(ts_ms>? AND ts_ms<?)"]),
    ("readings", "ts_ms > 1", ["(series_id=? AND ts_ms>?)", "(ts_ms>?)"]),
    ("hourly", ONE_CHANNEL, ["(device=? AND name=?)", "(series_id=? AND ts_ms>? AND ts_ms<?)"]),
    ("latest", "1", ["(series_id=? AND ts_ms=?)", "(ts_ms=? AND series_id=?)"]),
    ("events", "ts_ms > 1", ["(ts_ms>?)"]),
])
def test_no_view_scans_the_log(site, columns, view, condition, searches):
    Log(site.database)
    plan = [step for *_, step in site.query(
        f"EXPLAIN QUERY PLAN SELECT {columns} FROM {view} WHERE {condition}")]
    for search in searches:
        assert any(step.startswith("SEARCH") and search in step for step in plan), plan
    assert not [step for step in plan if step.endswith("PRIMARY KEY (series_id=?)")
                and not step.startswith("SEARCH c ")], plan
    assert "SCAN h" not in plan


def test_every_example_query_answers(site):
    sim = site.configure(one_pier()).simulate()
    sim.set("pier1", tilt_x=1500, tilt_y=-153641, temperature=2000)
    sim.fault("exception", "pier1", skip=3, count=2)
    site.start()
    wait_until(lambda: site.query("SELECT 1 FROM outages WHERE cause = 'exception' AND end_ms"))
    site.wait_for_polls("pier1", 3)
    refused = site.device("pier1")["causes"]["exception"]
    site.stop()

    answers = {query.stem: shell(site, query.read_text())
               for query in (ROOT / "schema" / "queries").glob("*.sql")}
    assert all(answers.values()), answers
    assert [row["value"] for row in answers["now"]] == [20, 1.5, -153.641]
    assert [row["value"] for row in answers["one-channel"]] == [1.5] * site.polls("pier1")
    assert answers["side-by-side"][0] | {"time": 0} == {
        "time": 0, "tilt_x": 1.5, "tilt_y": None, "temperature": 20}
    assert answers["daily"][0]["mean"] == 1.5
    assert {"device": "pier1", "cause": "exception", "missed": refused, "ongoing": 0} in answers[
        "missed-polls"]
    assert [(row["channel"], row["quality"]) for row in answers["doubtful"]] == [
        ("tilt_y", "out_of_range")]
