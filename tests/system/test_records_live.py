"""latest, watch, events and backup, and what all the commands that read the log share."""

import csv
import io
import json
import os
import resource
import shutil
import signal
import sqlite3
import subprocess
import time

import pytest

from harness.log import HOUR, utc_ms
from harness.process import PATIENCE, program, run, wait_until
from harness.service import UNPLUGGED, bridge, needs_root, open_to_group
from harness.terminal import on_terminal

T0 = utc_ms("2024-03-01")


def test_latest_tells_current_readings_from_stale_ones(site, log):
    now = time.time_ns() // 1_000_000
    log.series("fresh", [(now - HOUR, 1, 1, 1), (now, 42652, (-153641, "out_of_range"),
                                                 (32767, "invalid"))], interval_ms=HOUR)
    log.series("silent", [(now - 3 * HOUR, 5, 6, 7)], interval_ms=HOUR)
    log.series("ahead", [(now + 3 * HOUR, 5, 6, 7)], interval_ms=HOUR)

    rows = site.ctl_json("latest")
    assert [(row["value"], row["raw"], row["quality"]) for row in rows[:3]] == [
        (42.652, 42652, "good"), (-153.641, -153641, "out_of_range"), (None, 32767, "invalid")]
    assert {(row["device"], row["stale"]) for row in rows} == {
        ("fresh", False), ("silent", True), ("ahead", True)}

    lines = site.ctl("latest").stdout.splitlines()
    assert ["STALE" in line for line in lines] == [False] * 4 + [True] * 6
    assert lines[1].split()[:5] == ["fresh", "tilt_x", "42.652", "deg", "good"]
    assert len(site.ctl_json("latest", "--device", "silent")) == 3


@pytest.mark.parametrize("commit_interval, stale", [("1min", False), ("1s", True)])
def test_a_reading_is_current_while_its_successors_may_await_a_commit(site, log, commit_interval,
                                                                      stale):
    site.configure(f"interval: 10s\ncommit_interval: {commit_interval}" + UNPLUGGED)
    now = time.time_ns() // 1_000_000
    log.series("pier1", [(now - 40_000, 1, 1, 1), (now - 30_000, 1, 1, 1)], interval_ms=10_000)

    assert {row["stale"] for row in site.ctl_json("latest")} == {stale}
    report = site.ctl("report", "--from", "1h")
    assert report.returncode == 0, report.stderr
    assert ("No good reading at the end of the period" in report.stdout) == stale


def test_watch_prints_every_reading_once_and_then_its_staleness(site):
    site.launch(bridge("100ms"))
    site.wait_for_polls("east")
    watch = site.spawn(program("plumbctl"), "-c", site.config, "--json", "watch",
                       "--device", "east")
    wait_until(lambda: len(watch.lines) > 30)
    site.stop()
    last_ms = site.scalar("SELECT max(ts_ms) FROM readings WHERE device = 'east'")

    def printed():
        return [row for row in map(json.loads, list(watch.lines)) if row["channel"] == "tilt_x"]

    wait_until(lambda: printed()[-1]["stale"] and printed()[-1]["ts_ms"] == last_ms)
    rows = printed()
    assert list(dict.fromkeys((row["ts_ms"], row["value"]) for row in rows)) == site.query(
        "SELECT ts_ms, value FROM readings WHERE device = 'east' AND channel = 'tilt_x'"
        " AND ts_ms >= ? ORDER BY 1", rows[0]["ts_ms"])
    current = [row["ts_ms"] for row in rows if not row["stale"]]
    assert len(current) == len(set(current))


def test_watch_is_plain_in_a_pipe_and_redraws_a_terminal(site, log):
    log.series("pier1", [(T0, 1500, 0, 2000)])
    log.series("pier2", [(T0, 1500, 0, 2000)])
    piped = site.ctl("watch", "--for", "300ms").stdout.splitlines()
    assert len(piped) == 6
    assert piped[0] == "2024-03-01T00:00:00.000Z pier1.tilt_x 1.5 deg good STALE"

    status, shown = on_terminal(program("plumbctl"), "-c", site.config, "watch", "--for", "1ms",
                                rows=8)
    assert status == 0 and shown.startswith("\033[H")
    assert "\033[2mpier1 " in shown and "and 3 more" in shown and "pier2" not in shown


def test_watch_ends_when_its_reader_does(site, log):
    log.series("pier1", [(T0, 1500, 0, 2000)])
    done = run("sh", "-c", '"$0" -c "$1" watch | head -n 1', program("plumbctl"), site.config)
    assert done.stdout.count("\n") == 1


def test_events_are_filtered_and_keep_their_order_when_the_clock_does_not(site, log):
    log.series("pier1", [(T0, 0, 0, 0)])
    with log.writing() as db:
        db.executemany("INSERT INTO event (ts_ms, device, kind, detail) VALUES (?, ?, ?, ?)",
                       [(T0 + n % 100 * HOUR, "pier1" if n % 2 else None,
                         "note" if n % 3 else "offline", str(n)) for n in range(200)])

    def numbers(*options):
        return [int(row["detail"]) for row in site.ctl_json("events", *options)]

    assert numbers() == list(range(200))
    assert numbers("--last", "3") == [197, 198, 199]
    assert numbers("--device", "pier1", "--kind", "offline") == list(range(3, 200, 6))
    assert numbers("--from", "2024-03-01T02:00+01:00", "--to", "2024-03-01 03:00") == [
        1, 2, 101, 102]
    table = site.ctl("events")
    assert len(table.stdout.splitlines()) == 51 and "newest 50" in table.stderr


@pytest.mark.parametrize("text", ["=1+1", "+1", "-1", "@SUM(A1)", " =1", "\t=1"])
def test_a_note_is_no_formula_in_a_spreadsheet(site, log, text):
    log.event(T0, "note", text + ',"x"\n;=2')
    rows = list(csv.DictReader(io.StringIO(site.ctl("events", "--csv").stdout)))
    assert [row["detail"] for row in rows] == ["'" + text + ',"x"\n;=2']


def test_a_note_cannot_steer_the_terminal(site, log):
    log.event(T0, "note", "\033[2Jgone")
    assert "\033" not in site.ctl("events").stdout


@pytest.mark.parametrize("command", [["events"], ["availability"], ["export"], ["report"],
                                     ["plot", "pier1.tilt_x"]], ids=lambda words: words[0])
def test_doubtful_periods_are_refused(site, log, command):
    log.series("pier1", [(T0, 0, 0, 0)])
    for options, complaint in [(["--from", "01/02/2024"], "ambiguous"),
                               (["--to", "2024-02-30"], "--to"),
                               (["--from", "7"], "--from"),
                               (["--from", "2024-03-02", "--to", "2024-03-01"], "--from")]:
        done = site.ctl(*command, *options)
        assert (done.returncode, done.stdout) == (2, "") and complaint in done.stderr


@pytest.mark.parametrize("command", ["latest", "watch", "events", "availability", "export",
                                     "report"])
def test_an_unknown_device_is_refused_with_a_suggestion(site, log, command):
    log.series("pier1", [(T0, 0, 0, 0)])
    done = site.ctl(command, "--device", "peir1")
    assert done.returncode == 1 and "did you mean 'pier1'" in done.stderr


def test_no_command_writes_over_the_log_or_the_topology(site, log):
    log.series("pier1", [(T0, 0, 0, 0)])
    (site.path / "link").symlink_to(site.database)
    before = site.database.read_bytes(), site.config.read_bytes()
    for name in ["log.db", "link", "log.db-wal", "log.db-journal", "log.db-lock", "site.yaml"]:
        for command in [["export", "-o"], ["export", "--append"], ["report", "-o"], ["backup"]]:
            done = site.ctl(*command, name, cwd=site.path)
            assert done.returncode == 1 and "another name" in done.stderr, (command, name)
    assert (site.database.read_bytes(), site.config.read_bytes()) == before


@pytest.mark.usefixtures("log")
@pytest.mark.parametrize("command", ["export", "report"])
def test_no_output_replaces_a_backup(site, command):
    copy = site.path / "backup.db"
    site.ctl_json("backup", copy)
    before = copy.read_bytes()
    done = site.ctl(command, "-o", copy)
    assert done.returncode == 1 and "is an SQLite database" in done.stderr
    assert copy.read_bytes() == before


@needs_root
def test_all_work_for_a_user_who_may_only_read(site):
    site.launch(bridge())
    site.wait_for_polls("east", 2)
    open_to_group(site)
    plumbctl = shutil.copy(program("plumbctl"), site.path)
    (site.path / "out").mkdir()
    (site.path / "out").chmod(0o777)
    for state in ("running", "stopped"):
        for command in (["latest"], ["watch", "--for", "1ms"], ["events"], ["availability"],
                        ["plot", "east.tilt_x"], ["export", "--append", "out/all.csv"],
                        ["report", "-o", "out/report.html"], ["backup", f"out/{state}.db"]):
            done = run(plumbctl, "-c", site.config, *command, cwd=site.path, user=65534)
            assert done.returncode == 0 and done.stdout, (state, command, done.stderr)
        site.stop()


def test_a_backup_during_logging_is_a_whole_log_of_one_instant(site):
    site.launch(bridge("20ms"))
    site.wait_for_polls("east", 5)
    before = site.query("SELECT * FROM readings")
    copy = site.path / "copy" / "file:1?.db"
    copy.parent.mkdir()
    assert site.ctl_json("backup", copy) == {"file": str(copy), "bytes": copy.stat().st_size}
    site.stop()

    assert copy.stat().st_mode & ~site.database.stat().st_mode == 0
    with sqlite3.connect(copy) as db:
        assert db.execute("PRAGMA journal_mode").fetchone() == ("delete",)
        copied = set(db.execute("SELECT * FROM readings"))
    assert os.listdir(copy.parent) == [copy.name]
    assert set(before) <= copied <= set(site.query("SELECT * FROM readings"))
    site.database = copy.rename(site.path / "copy.db")
    site.assert_accounted("east", 20)
    site.configure(UNPLUGGED)
    assert len(site.ctl_json("latest", "--device", "east")) == 3


def test_a_backup_never_overwrites(site, log):
    (site.path / "kept").write_text("kept")
    (site.path / "dangling").symlink_to("nowhere")
    for name in ("kept", "dangling"):
        done = site.ctl("backup", site.path / name)
        assert done.returncode == 1 and "never overwritten" in done.stderr
    assert (site.path / "kept").read_text() == "kept" and not (site.path / "nowhere").exists()


@pytest.fixture
def folder(site, log):
    """An empty one, beside a log of some hundred pages."""
    log.series("pier1", [(T0 + n * 10_000, n, n, n) for n in range(20_000)])
    log.merge()
    (site.path / "out").mkdir()
    return site.path / "out"


def fill_disk_at_100_kb():
    signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000))


@pytest.mark.parametrize("command", [["backup"], ["export", "-o"]], ids=lambda words: words[0])
def test_a_full_disk_leaves_no_half_file(site, folder, command):
    done = site.ctl(*command, folder / "file", preexec_fn=fill_disk_at_100_kb)
    assert done.returncode == 1 and done.stderr
    assert os.listdir(folder) == []


def test_an_interrupted_backup_leaves_nothing(site, folder):
    def interrupt():
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGTERM])
        os.kill(os.getpid(), signal.SIGTERM)

    done = subprocess.run([program("plumbctl"), "-c", site.config, "backup", folder / "file"],
                          preexec_fn=interrupt, capture_output=True, timeout=PATIENCE)
    assert b"interrupted" in done.stderr and os.listdir(folder) == []
