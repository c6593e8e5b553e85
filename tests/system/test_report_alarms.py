"""The report is not green about a time that the readings do not vouch for."""

import pytest

from harness import viaduct
from harness.log import DAY, HOUR, Log
from harness.service import UNPLUGGED, edit
from harness.tilt import hold_at, millimetres, tiltmeter, topology
from harness.viaduct import START
from test_report import report

QUIET = ("--to", "2024-03-05")


@pytest.fixture
def log(site):
    return viaduct.build(site)


def add_row(log, name, day, hours, **columns):
    raised_ms = START + day * DAY
    row = {"name": name, "level": "amber", "raised_ms": raised_ms, "unit": "mm", "subject": "pier",
           "cleared_ms": hours and raised_ms + hours * HOUR, "revision": 1, **columns}
    with log.writing() as db:
        db.execute(f"INSERT INTO alarm ({', '.join(row)}) VALUES ({', '.join('?' * len(row))})",
                   list(row.values()))


def test_unknowns_and_faults_are_said_with_their_length(site, log):
    assert report(site, *QUIET).verdict == "good"
    add_row(log, "lean", 1, 2, kind="unknown", problem="pier.tilt_x is giving <no> readings")
    add_row(log, "lean", 2, 3, kind="unknown", problem="pier is paused")
    add_row(log, "plumbd-storage", 3, 48, kind="fault", problem="the disk is full")
    page = report(site, *QUIET)
    summary = page.section("summary")
    assert page.verdict == "unknown" and "Alarms raised 0" in summary
    assert "lean could not be evaluated for 5 h in all, on 2 occasions" in summary
    assert "the fault plumbd-storage for 1 d" in summary
    assert "<no> readings Unknown 2 Mar 2024 00:00 2 Mar 2024 02:00" in page.section("alarms")
    assert "the disk is full Fault 4 Mar 2024 00:00 still open" in page.section("alarms")
    assert "lean" not in report(site, *QUIET, "--device", "beam1").section("summary")


def test_a_reading_beyond_the_range_stays_red_after_it_came_back(site, log):
    add_row(log, "lean", 1, 2, level="red", cause="beyond_range", value=156.9, peak=156.9,
            threshold=12, low_side=0, peak_beyond_range=1)
    page = report(site, *QUIET)
    assert page.verdict == "red" and "Left its range" in page.section("summary")
    assert "lean was red on 2 Mar 2024 00:00: at least 156.9 mm" in page.section("summary")
    assert "at least 156.9 mm" in page.section("alarms")


def test_a_row_has_its_peak_and_says_who_cleared_it(site, log):
    add_row(log, "lean", 1, 2, value=3.1, peak=4.75, threshold=3, end_cause="baseline",
            end_who="<sam>")
    assert ("02:00 by a new baseline (<sam>) 3.1 mm limit 3 4.75 mm"
            in report(site, *QUIET).section("alarms"))


def test_a_stuck_sensor_is_not_within_limits(site, log):
    edit(site, "alarms:", "alarms:\n  - {name: stuck, channel: pier.tilt_x, unchanged_for: 6h}")
    assert report(site, *QUIET).verdict == "good"
    add_row(log, "stuck", 1, None, level="red", unit="s")
    page = report(site, *QUIET)
    assert page.verdict == "red" and "Not changing" in page.figure("pier.tilt_x").source
    assert site.ctl("plot", "pier.tilt_x").returncode == 0


def test_a_chart_has_a_gap_only_where_the_pace_in_force_left_one(site):
    site.configure(UNPLUGGED)
    log = Log(site.database)
    fast = [*range(1200, 1500), *range(2100, 2400)]
    seconds = [0, 600, *fast, 3000, 3600]
    series = log.series("a", [(START + s * 1000, 1, 1, 1) for s in seconds], interval_ms=600_000)
    with log.writing() as db:
        db.executemany("INSERT INTO pace_change VALUES (?, ?, ?)", [
            (series, START + 1_200_001, 1000), (series, START + 2_400_001, 600_000)])
    gap, = report(site).figure("a.tilt_x").find("gap")
    assert float(gap["x"][:-1]) == pytest.approx(100 * 1500 / 3600, abs=0.1)


def test_a_tilt_past_the_range_that_comes_back_leaves_the_report_red(site):
    site.configure(topology({**tiltmeter("pier1", 1, gauge_length="2m"), "range": 5}, alarms=[
        {"name": "lean", "channel": "pier1.tilt_x", "of": "displacement", "amber": 3, "red": 5}]))
    site.simulate("--values", "steady").set("pier1", tilt_x=500)
    site.start()
    site.wait_for_polls("pier1", 3)
    site.ctl_json("baseline")
    hold_at(site, "pier1", tilt_x=8000)
    hold_at(site, "pier1", tilt_x=500)
    site.wait_for_rows("SELECT 1 FROM alarms WHERE cleared_ms IS NOT NULL")
    page = report(site)
    assert page.verdict == "red"
    assert f"at least {millimetres(0.5, 5, 2):.2f} mm" in page.section("summary")
