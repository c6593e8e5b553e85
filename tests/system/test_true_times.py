"""What a wrong clock dated gets its true time when the clock is synchronised in the same boot."""

import csv
import time

import pytest

from harness import pier
from harness.clock import FakeClock, wait_until_corrected
from harness.log import DAY, HOUR, Log
from harness.process import wait_until
from harness.topologies import one_pier

YEAR_S = 365 * 86400
TO_1970 = -int(time.time()) + 3600
TAKEN = "SELECT ts_ms, raw FROM private_reading WHERE channel = 'tilt_x' ORDER BY series_id, ts_ms"
STOPPED = "SELECT start_ms, end_ms, missed, detail FROM outages WHERE cause = 'stopped'"
HOURS = ("SELECT ts_ms - ts_ms % 3600000, count(*), min(value), max(value) FROM readings"
         " WHERE channel = 'tilt_x' GROUP BY 1")


def now_ms():
    return time.time_ns() // 1_000_000


def run(site, clock, polls=2):
    site.start(env=clock.env)
    site.wait_for_polls("pier1", polls)


def first_boot(site, synchronised=True, **keys):
    clock = FakeClock(site.path, synchronised=synchronised)
    site.configure(one_pier(**keys)).simulate("--values", "tagged")
    run(site, clock)
    site.stop()
    return clock


def shifts(site):
    return [round(float(text.split()[0]) * 1000) for text in pier.details(site, "clock_corrected")]


def assert_hours_follow(site):
    assert site.query("SELECT ts_ms, count, min, max FROM hourly WHERE channel = 'tilt_x'"
                      " ORDER BY 1") == site.query(HOURS)


def assert_within(site, from_ms, to_ms):
    for sql in ["ts_ms FROM readings", "ts_ms FROM events", "start_ms FROM outages",
                "end_ms FROM outages", "taken_ms FROM baselines", "first_ms FROM baselines",
                "last_ms FROM baselines", "raised_ms FROM alarms", "cleared_ms FROM alarms",
                "acknowledged_ms FROM alarms", "from_ms FROM pace_change"]:
        assert all(from_ms <= ms <= to_ms + 200 for ms, in site.query(f"SELECT {sql}") if ms), sql


def test_ten_days_off_are_an_outage_though_no_poll_seemed_missed(site):
    clock = FakeClock(site.path, offset_s=-time.time() % 3600 + 60, synchronised=True)
    site.configure(one_pier(interval="1h")).simulate()
    site.start(env=clock.env)
    (due_ms,), = site.wait_for_rows("SELECT due_ms FROM progress")
    site.stop()
    clock.reboot()
    site.start(env=clock.env)
    site.wait_for_event("clock_unsynchronised")
    assert not site.query(STOPPED)

    clock.step(10 * DAY / 1000, synchronised=True)
    site.ctl("status")
    assert site.wait_for_rows(STOPPED) == [
        (due_ms, due_ms + 10 * DAY, 240, "corrected when the clock was set")]


@pytest.mark.parametrize("error_s", [7200, 73 * YEAR_S, TO_1970], ids=["2h", "2099", "1970"])
def test_a_boot_at_a_wrong_time_gets_its_true_times(site, error_s):
    began_ms = now_ms()
    clock = first_boot(site, retention={"readings": "100s"})
    good = site.query(TAKEN)
    clock.reboot(error_s)
    site.sim.fault("exception", "pier1", count=3)
    run(site, clock)
    wrong = site.query(TAKEN)[len(good):]
    clock.step(-error_s, synchronised=True)
    wait_until_corrected(site)
    site.stop()

    shift_ms, = shifts(site)
    assert shift_ms == pytest.approx(-error_s * 1000, abs=1)
    assert site.query(TAKEN)[:len(good + wrong)] == good + [
        (ts_ms + shift_ms, raw) for ts_ms, raw in wrong]
    assert_within(site, began_ms, now_ms())
    assert_hours_follow(site)
    (start_ms, end_ms, missed, _), = site.query(STOPPED)
    assert good[-1][0] - 100 < start_ms <= end_ms == start_ms + 100 * missed
    assert end_ms <= wrong[0][0] + shift_ms + 100
    assert site.query("SELECT DISTINCT device, reason FROM changed_range") == [("pier1", "clock")]


def test_several_runs_and_settings_are_corrected_after_a_synchronisation_while_stopped(site):
    began_ms = now_ms()
    clock = first_boot(site)
    clock.reboot(-1000)
    run(site, clock)
    site.stop()
    site.ctl("note", "while stopped", env=clock.env)
    run(site, clock)
    clock.step(5000)  # by hand, and wrongly
    site.wait_for_event("clock_step")
    site.wait_for_polls("pier1", 2)
    site.stop()
    before = [raw for _, raw in site.query(TAKEN)]

    clock.step(-4000, synchronised=True)
    run(site, clock)
    wait_until_corrected(site, 2)
    site.stop()
    assert sorted(shifts(site)) == pytest.approx([-4_000_000, 1_000_000], abs=1)
    after = site.query(TAKEN)
    assert after == sorted(after) and [raw for _, raw in after][:len(before)] == before
    assert site.wait_for_event("note")
    assert_within(site, began_ms, now_ms())
    # Each of the three starts and the step may gain or lose part of an interval.
    polls = len(after) + site.scalar("SELECT total(missed) FROM outages")
    assert polls == pytest.approx((after[-1][0] - after[0][0]) / 100 + 1, abs=4)


def test_a_boot_that_was_never_synchronised_keeps_its_times_and_its_rows(site):
    clock = first_boot(site, retention={"readings": "100s"})
    last_ms = site.scalar("SELECT due_ms FROM progress")
    clock.reboot(-3 * YEAR_S)
    run(site, clock)
    site.stop()
    before = site.query(TAKEN)
    clock.reboot(3 * YEAR_S, synchronised=True)
    run(site, clock, 12)  # retention looks once a second

    assert site.query(TAKEN)[:len(before)] == before and not shifts(site)
    unknown, (start_ms, end_ms, _, detail) = site.query(STOPPED)
    assert unknown[2] == 0 and "unknown" in unknown[3]
    assert start_ms == last_ms and end_ms <= now_ms() and "uncertain" in detail


def test_an_error_of_under_a_second_moves_nothing(site):
    clock = first_boot(site, synchronised=False)
    before = site.query(TAKEN)
    clock.step(0.5, synchronised=True)
    run(site, clock)
    assert site.query(TAKEN)[:len(before)] == before and not shifts(site)


@pytest.mark.slow
@pytest.mark.parametrize("error_s", [73 * YEAR_S, TO_1970], ids=["2099", "1970"])
def test_what_people_and_alarms_did_at_the_wrong_time_holds(site, error_s):
    began_ms = now_ms()
    clock = FakeClock(site.path, offset_s=error_s)
    site.configure(pier.pier({**pier.LEAN, "interval_when_open": "50ms"}))
    site.simulate("--values", "steady").set("pier1", tilt_x=500)
    run(site, clock, 5)

    def ctl(*arguments):
        done = site.ctl(*arguments, env=clock.env)
        assert done.returncode == 0, done.stderr

    ctl("baseline", "--from", "1h")
    ctl("tare", "pier1", "on", "--yes")
    site.wait_for_rows("SELECT 1 FROM zero_change WHERE channel = 'tilt_x' AND after_raw = 0")
    site.sim.set("pier1", tilt_x=800)
    pier.wait_for_level(site, "red")
    ctl("ack", "lean")
    ctl("shelve", "lean", "--for", "1h")
    ctl("pause", "pier1", "--for", "2h")
    site.stop()
    site.start(env=clock.env)
    movement = "SELECT ts_ms, displacement_mm FROM movement WHERE channel = 'tilt_x' ORDER BY 1"
    before = site.query(movement)
    assert before[-1][1] == pytest.approx(10.47, abs=0.01)

    clock.step(-error_s, synchronised=True)
    wait_until_corrected(site)
    shift_ms, = shifts(site)
    assert site.query(movement) == [(ts_ms + shift_ms, mm) for ts_ms, mm in before]
    raised_ms = site.scalar("SELECT raised_ms FROM alarms WHERE cleared_ms IS NULL")
    wait_until(lambda: site.request("alarms")["alarms"][0]["raised_ms"] == raised_ms)
    assert began_ms < site.request("alarms")["alarms"][0]["shelved_until_ms"] - HOUR < now_ms()
    assert began_ms < site.device("pier1")["paused_until_ms"] - 2 * HOUR < now_ms()

    ctl("resume", "pier1")
    site.sim.set("pier1", tilt_x=500)
    pier.wait_for_level(site, "clear")
    site.stop()
    assert_within(site, began_ms, now_ms())


def test_an_alarm_raised_in_a_synchronised_jump_has_its_later_changes_at_true_times(site):
    clock = FakeClock(site.path, synchronised=True)
    pier.start(site, pier.pier(pier.LEAN), env=clock.env)
    clock.step(73 * YEAR_S)
    site.sim.set("pier1", tilt_x=600)
    pier.wait_for_level(site, "amber")
    back_ms = now_ms()
    clock.step(-73 * YEAR_S)
    for tilt_x, level in (800, "red"), (500, "clear"):
        site.sim.set("pier1", tilt_x=tilt_x)
        pier.wait_for_level(site, level)
    site.stop()
    amber, red = site.query("SELECT raised_ms, cleared_ms FROM alarms")
    assert amber[0] == amber[1] > now_ms() + 70 * YEAR_S * 1000
    assert back_ms <= red[0] < red[1] <= now_ms()
    assert site.query("SELECT ts_ms FROM events WHERE kind IN ('alarm_changed', 'alarm_cleared')"
                      ) == [red[:1], red[1:]]


def test_no_rate_is_taken_across_a_start_whose_time_is_in_doubt(site):
    """It creeps by a count an hour. The board boots at the saved time after ten hours."""
    clock = FakeClock(site.path, synchronised=True)
    creep = {"name": "creep", "channel": "pier1.tilt_x", "rate_over": "24h", "amber": 0.03}
    site.configure(one_pier(alarms=[creep])).simulate("--values", "steady").set("pier1", tilt_x=48)
    saved_ms = clock.now_ms()
    past = [(saved_ms - (48 - n) * HOUR, n, 0, 2000) for n in range(48)]
    Log(site.database).series("pier1", past)

    def alarm():
        return site.request("alarms")["alarms"][0]

    run(site, clock)
    assert alarm()["value"] == pytest.approx(0.024, rel=0.01)
    clock.step(20 * HOUR / 1000, synchronised=False)  # by hand, which is no time passing
    site.wait_for_event("clock_step")
    site.wait_for_polls("pier1", 2)
    assert alarm()["value"] == pytest.approx(0.024, rel=0.01)
    clock.step(-20 * HOUR / 1000, synchronised=True)
    wait_until_corrected(site)
    site.stop()
    clock.reboot()
    site.sim.set("pier1", tilt_x=58)
    run(site, clock, 4)
    assert "no history" in alarm()["problem"]

    clock.step(10 * HOUR / 1000, synchronised=True)
    assert wait_until(lambda: alarm()["value"]) == pytest.approx(0.024, rel=0.01)
    assert not site.query("SELECT * FROM alarms")


def long_boot(site, clock, rows):
    """Gives the boot a device called `old`, with that many rows a second apart up to now."""
    log = Log(site.database)
    first_ms = clock.now_ms() - rows * 1000
    series = log.series("old", ((first_ms + n * 1000, n, 0, 0) for n in range(rows)))
    log.merge()
    with log.writing() as db:
        db.execute("UPDATE series SET clock_id = 1")
    return series, first_ms


@pytest.mark.slow
@pytest.mark.parametrize("step_s", [5000, -5000])
def test_a_long_boot_moves_over_its_own_times_through_kills(site, step_s):
    clock = first_boot(site, synchronised=False)
    series, first_ms = long_boot(site, clock, 40_000)
    appended = site.path / "old.csv"
    clock.step(step_s, synchronised=True)
    rows = f"SELECT ts_ms, v0 FROM history WHERE series_id = {series} ORDER BY ts_ms"
    progress = f"SELECT moving_ms, shift_ms FROM series WHERE id = {series}"
    for _ in range(2):
        before = site.query(progress)
        site.start(env=clock.env)
        wait_until(lambda: before[0][1] or site.query(progress) != before, "some rows to move")
        site.daemon.kill()
        assert [raw for _, raw in site.query(rows)] == list(range(40_000))
    assert site.ctl("export", "--device", "old", "--append", appended).returncode == 0

    site.start(env=clock.env)
    wait_until_corrected(site)
    site.stop()
    shift_ms, = shifts(site)
    assert site.query(rows) == [(first_ms + n * 1000 + shift_ms, n) for n in range(40_000)]
    assert site.query("SELECT ts_ms, count, min, max FROM hourly WHERE channel = 'tilt_x'"
                      " AND device = 'old' ORDER BY 1") == site.query(
                          HOURS.replace("WHERE", "WHERE device = 'old' AND"))
    assert site.ctl("export", "--device", "old", "--append", appended).returncode == 0
    assert appended.read_text() == site.ctl("export", "--device", "old").stdout


def test_hours_whose_rows_retention_took_move_by_whole_hours(site):
    clock = first_boot(site, synchronised=False)
    _, first_ms = long_boot(site, clock, 9000)
    with Log(site.database).writing() as db:
        db.execute("DELETE FROM history WHERE ts_ms < ?", [first_ms + 5_000_000])
    hours = "SELECT ts_ms + ?, count, mean FROM hourly WHERE device = 'old'"
    expected = site.query(hours, 3 * HOUR)
    clock.step(2.9 * 3600, synchronised=True)
    site.start(env=clock.env)
    wait_until_corrected(site)
    assert site.query(hours, 0) == expected


def test_append_adds_corrected_rows_again_and_once(site):
    clock = first_boot(site)
    appended = site.path / "site.csv"

    def append():
        done = site.ctl("export", "--append", appended)
        assert done.returncode == 0, done.stderr
        return done.stderr, list(csv.reader(appended.open()))

    _, good = append()
    clock.reboot(TO_1970)
    run(site, clock)
    _, so_far = wait_until(lambda: (got := append()) and len(got[1]) > len(good) and got)
    site.wait_for_polls("pier1", 2)
    clock.step(-TO_1970, synchronised=True)
    wait_until_corrected(site)
    site.stop()

    said, lines = append()
    assert "added again" in said and lines[:len(so_far)] == so_far
    assert sorted(good + lines[len(so_far):]) == sorted(
        csv.reader(site.ctl("export").stdout.splitlines()))
    said, again = append()
    assert "added again" not in said and again == lines


def test_the_rollups_and_append_follow_any_changed_range(site):
    clock = first_boot(site)
    series, first_ms = long_boot(site, clock, 4000)
    appended = site.path / "old.csv"
    site.ctl("export", "--device", "old", "--append", appended)
    lines = len(appended.read_text().splitlines())
    with Log(site.database).writing() as db:
        db.execute("UPDATE history SET v0 = -v0 WHERE series_id = ? AND v0 BETWEEN 10 AND 19",
                   [series])
        db.execute("INSERT INTO changed_range (ts_ms, device, channel, from_ms, to_ms, reason)"
                   " VALUES (0, 'old', 'tilt_x', ?, ?, 'recompute')",
                   [first_ms + 10_000, first_ms + 20_000])
    site.start(env=clock.env)
    wait_until_corrected(site, 0)
    assert site.query("SELECT min(min), sum(count) FROM hourly"
                      " WHERE device = 'old' AND channel = 'tilt_x'") == [(-0.019, 4000)]
    site.ctl("export", "--device", "old", "--append", appended)
    added = appended.read_text().splitlines()[lines:]
    assert len(added) == 10 * 3 and ",-0.019," in "".join(added)
