"""Every reader passes over a damaged old page, loses only its rows, and names them."""

import contextlib
import json
import random
import re
import sqlite3
import time
from datetime import datetime, timezone

import pytest

from harness import viaduct
from harness.log import DAY, HOUR, Log
from harness.old_pages import (PAGE, START, STEP, BadSector, leaves, overwrite, root_page,
                               two_sensors)
from harness.pier import level, pier, wait_for_level
from harness.process import program, wait_until

POLLS = 2000
NAMES = {1: "east", 2: "west"}
ALL = {(series, START + n * STEP) for series in (1, 2) for n in range(POLLS)}


def iso(ts_ms):
    when = datetime.fromtimestamp(ts_ms // 1000, timezone.utc)
    return f"{when:%Y-%m-%dT%H:%M:%S}.{ts_ms % 1000:03}Z"


def stretch(leaf):
    """From just after the row before it, to the row after it."""
    return f"from {iso(leaf.rows[0][1] - STEP + 1)} to {iso(leaf.rows[-1][1] + STEP)}"


def keys_of(export):
    rows = [json.loads(line) for line in export.splitlines()]
    for row in rows:
        poll = (row["ts_ms"] - START) / STEP
        assert row["raw"] == {"tilt_x": poll, "tilt_y": -poll, "temperature": 1000}[row["channel"]]
    rows = [row for row in rows if row["channel"] == "tilt_x"]
    keys = [(1 + (row["device"] == "west"), row["ts_ms"]) for row in rows]
    assert len(keys) == len(set(keys))
    return set(keys)


def exported(site, *arguments, **options):
    done = site.ctl("export", "--format", "jsonl", *arguments, **options)
    assert done.returncode == 0, done.stderr
    return keys_of(done.stdout), done.stderr


def test_each_leaf_in_turn_costs_an_export_only_its_own_rows(site):
    two_sensors(site, 600)
    everything, _ = exported(site)
    for leaf in leaves(site):
        before = overwrite(site.database, leaf.page)
        keys, warnings = exported(site)
        assert keys == everything - set(leaf.rows)
        assert warnings.count("leaves out the readings") == len({key[0] for key in leaf.rows})
        overwrite(site.database, leaf.page, before)


def test_a_sound_leaf_between_two_damaged_ones_is_kept(site):
    two_sensors(site)
    first, _, third = leaves(site)[2:5]
    overwrite(site.database, first.page)
    overwrite(site.database, third.page, b"\xff" * PAGE)
    keys, warnings = exported(site)
    assert keys == ALL - {*first.rows, *third.rows}
    assert f"east {stretch(first)}" in warnings and f"east {stretch(third)}" in warnings
    assert exported(site, "--device", "west")[1] == ""
    # The whole stretch is named, wherever the period starts.
    assert stretch(third) in exported(site, "--from", iso(third.rows[50][1]))[1]


@pytest.mark.parametrize("fill", ["zeros", "noise"])
@pytest.mark.parametrize("index", [0, 1], ids=["first", "shared"])
def test_a_page_that_is_partly_damaged_loses_nothing_silently(site, fill, index):
    two_sensors(site, 200)
    leaf = leaves(site)[index]
    assert len({series for series, _ in leaf.rows}) == 1 + index
    everything, _ = exported(site)
    for sector in range(8):
        data = bytes(512) if fill == "zeros" else random.Random(sector).randbytes(512)
        before = overwrite(site.database, leaf.page, data, sector * 512)
        keys, warnings = exported(site)
        assert everything - set(leaf.rows) <= keys <= everything
        named = re.findall(r"(east|west) from (\S+) to (\S+)", warnings)
        assert all(any(name == NAMES[series] and first <= iso(ts_ms) < end
                       for name, first, end in named) for series, ts_ms in everything - keys)
        overwrite(site.database, leaf.page, before, sector * 512)


def test_a_row_whose_time_is_damaged_is_not_given(site):
    two_sensors(site)
    leaf = leaves(site)[2]
    page = site.database.read_bytes()[(leaf.page - 1) * PAGE:][:PAGE]
    ts_ms = leaf.rows[40][1]
    overwrite(site.database, leaf.page, (ts_ms + 500 * STEP + 1).to_bytes(6, "big"),
              page.index(ts_ms.to_bytes(6, "big")))
    keys, warnings = exported(site)
    assert ALL - set(leaf.rows) <= keys < ALL and "leaves out" in warnings


def test_a_passing_read_error_costs_no_row(site):
    two_sensors(site)
    sector = BadSector(site, leaves(site)[3].page)
    export = site.spawn(program("plumbctl"), "-c", site.config, "export", "--format", "jsonl",
                        "-o", "all.jsonl", env=sector.env)
    sector.heal_once_met()
    assert export.wait() == 0 and "damaged" not in export.output
    assert keys_of((site.path / "all.jsonl").read_text()) == ALL


@pytest.mark.slow
def test_a_sector_that_stays_unreadable_is_left_out_of_a_backup(site):
    two_sensors(site)
    leaf = leaves(site)[3]
    done = site.ctl("backup", site.path / "copy.db", env=BadSector(site, leaf.page).env)
    assert done.returncode == 0 and stretch(leaf) in done.stderr
    site.database = site.path / "copy.db"
    assert set(site.query("SELECT series_id, ts_ms FROM history")) == ALL - set(leaf.rows)


def test_a_plot_has_a_gap_even_where_an_earlier_series_ends_in_the_damage(site):
    log = two_sensors(site)
    log.series("west", [(START + n * STEP, n, 0, 0) for n in range(POLLS, POLLS + 500)],
               interval_ms=STEP)
    log.merge()
    *_, middle, end = [leaf for leaf in leaves(site) if leaf.rows[0][0] == 2]
    assert end.rows[-1][0] == 3

    def plotted(first):
        done = site.ctl("--json", "plot", "west.tilt_x", "--from", iso(START + first * STEP),
                        "--to", iso(START + (POLLS + 500) * STEP))
        assert done.returncode == 0, done.stderr
        return sum(point["count"] for point in json.loads(done.stdout)["points"]), done.stderr

    overwrite(site.database, middle.page)
    count, warnings = plotted(1500)
    assert count == 1000 - len(middle.rows) and f"west {stretch(middle)}" in warnings
    overwrite(site.database, end.page)
    assert plotted(POLLS + 400)[0] == 100


def test_availability_counts_what_either_table_still_has(site):
    two_sensors(site)
    period = ("--device", "east", "--to", iso(START + POLLS * STEP))
    readings, hours = leaves(site), leaves(site, "rollup")
    overwrite(site.database, hours[0].page)
    done = site.ctl("--json", "availability", *period)
    assert json.loads(done.stdout)[0]["answered"] == POLLS
    assert "leaves out the hourly summaries of east" in done.stderr

    overwrite(site.database, readings[2].page)
    done = site.ctl("--json", "availability", *period)
    assert json.loads(done.stdout)[0]["answered"] == POLLS - len(readings[2].rows)
    assert stretch(readings[2]) in done.stderr


def test_a_report_says_what_it_leaves_out(site):
    viaduct.build(site)
    day = viaduct.START + 30 * DAY
    for leaf in leaves(site) + leaves(site, "rollup"):
        if any(day <= ts_ms < day + HOUR for _, ts_ms in leaf.rows):
            overwrite(site.database, leaf.page)
    for period, part in (((), "hourly summaries"),
                         (("--from", iso(day - 3 * DAY), "--to", iso(day + HOUR)), "readings")):
        done = site.ctl("report", *period)
        assert done.returncode == 0, done.stderr
        assert f"this report leaves out the {part} of beam1 from" in done.stdout
        assert "Chain profiles" in done.stdout


def dump(path):
    with contextlib.closing(sqlite3.connect(path)) as db:
        return {*db.iterdump(), db.execute("PRAGMA user_version").fetchone()}


def test_a_backup_has_all_that_is_readable_and_says_what_it_lacks(site):
    viaduct.build(site)
    leaf, whole, copy = leaves(site)[3], dump(site.database), site.path / "copy.db"
    overwrite(site.database, leaf.page)
    overwrite(site.database, root_page(site, "event_by_time"))
    done = site.ctl("--json", "backup", copy)
    assert json.loads(done.stdout)["damaged"] and "leaves out the readings of pier" in done.stderr

    lost, (added,) = whole - dump(copy), dump(copy) - whole
    assert {line.split(",")[1] for line in lost} == {str(ts_ms) for _, ts_ms in leaf.rows}
    assert len(lost) == len(leaf.rows) and "this backup of it lacks the readings of pier" in added
    assert site.ctl("verify", copy).returncode == 0


def test_a_backup_without_its_baselines_is_refused(site):
    viaduct.build(site)
    overwrite(site.database, root_page(site, "baseline"))
    done = site.ctl("backup", site.path / "copy.db")
    assert done.returncode == 1 and "the table baseline is damaged" in done.stderr
    assert "plumbctl salvage" in done.stderr and not list(site.path.glob("copy*"))


def test_a_reader_that_meets_damage_makes_health_say_so(site):
    two_sensors(site)
    leaf = leaves(site)[3]
    overwrite(site.database, leaf.page)
    site.start()
    exported(site)
    wait_until(lambda: stretch(leaf) in site.ctl("health").stdout, "health to name the stretch")


@pytest.mark.slow
def test_alarms_go_on_although_a_page_under_a_rate_is_damaged(site):
    creep = {"name": "creep", "channel": "pier1.tilt_x", "of": "displacement", "rate_over": "1d",
             "amber": 3, "red": 5}
    site.configure(pier(creep)).simulate("--values", "steady")
    now_ms = time.time_ns() // 1_000_000
    log = Log(site.database)
    log.series("pier1", [(ts_ms, 500, 0, 1000) for ts_ms in range(now_ms - 2 * DAY, now_ms, STEP)],
               interval_ms=STEP)
    log.merge()
    site.ctl_json("baseline", "--from", "2d", "--to", "47h")
    leaf = next(leaf for leaf in leaves(site) if leaf.rows[0][1] > now_ms - 20 * HOUR)
    overwrite(site.database, leaf.page)

    site.sim.set("pier1", tilt_x=500)
    site.start()
    wait_until(lambda: level(site) == "clear", "the rate to be known")
    site.sim.set("pier1", tilt_x=800)  # 10.47 mm in a day
    wait_for_level(site, "red")
    assert stretch(leaf) in site.wait_for_event("damage_found")[0][1]
    site.wait_for_rows("SELECT 1 FROM alarm WHERE name = 'plumbd-damage' AND cleared_ms IS NULL")
    assert not list(site.path.glob("log.db.damaged*"))
