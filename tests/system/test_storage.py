"""A log that cannot be written, is damaged, is taken away or is not ours."""

import contextlib
import resource
import sqlite3

import pytest

from harness.log import Log
from harness.process import program, run, shim, wait_until
from harness.service import needs_root
from harness.topologies import gateway, one_pier


def storage(site):
    return site.request("status")["storage"]


def wait_for_polls_in_memory(site, device, count):
    wanted = site.device(device)["polls"] + count
    wait_until(lambda: site.device(device)["polls"] >= wanted, "polling to go on")


@contextlib.contextmanager
def full_disk(site):
    _, most = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.prlimit(site.daemon.pid, resource.RLIMIT_FSIZE, (1, most))
    yield
    resource.prlimit(site.daemon.pid, resource.RLIMIT_FSIZE, (most, most))


@contextlib.contextmanager
def foreign_lock(site):
    with contextlib.closing(sqlite3.connect(site.database, timeout=60)) as other:
        other.execute("BEGIN IMMEDIATE")
        yield


@contextlib.contextmanager
def failing_sync(site):
    """The rows reach the file, and yet the commit fails."""
    (site.path / "fail").touch()
    yield
    (site.path / "fail").unlink()


@pytest.mark.parametrize("trouble", [full_disk, foreign_lock, failing_sync])
def test_readings_wait_in_memory_and_arrive_once_with_their_own_times(site, trouble):
    sim = site.configure(one_pier()).simulate("--values", "tagged", "--record", site.path / "sent")
    site.start(env={**shim("sync"), "FAIL_SYNC": str(site.path / "fail")})
    site.wait_for_polls("pier1")

    with trouble(site):
        wait_until(lambda: storage(site)["failing"], "the status to say so")
        wait_for_polls_in_memory(site, "pier1", 15)
        assert str(site.database) in storage(site)["fault"]
        assert site.ctl("health", "--ignore", "clock").returncode == 2
    site.wait_for_event("storage_restored")
    site.stop()

    logged = site.query("SELECT raw, ts_ms FROM readings WHERE channel = 'tilt_x' ORDER BY ts_ms")
    sent = [(line["raw"]["tilt_x"], line["ts_ms"]) for line in sim.sent() if len(line["raw"]) == 3]
    assert len(logged) > 15 and len(sent) - len(logged) in (0, 1)
    assert [raw for raw, _ in logged] == [raw for raw, _ in sent[:len(logged)]]
    for (_, ts_ms), (_, asked_ms), (_, next_ms) in zip(logged, sent, sent[1:]):
        assert asked_ms <= ts_ms <= next_ms
    assert len(site.wait_for_event("storage_failed")) == 1
    assert site.daemon.output.count("cannot write the log") == 1
    site.assert_accounted("pier1", 100)


def test_overflow_is_counted_as_a_storage_outage(site):
    site.launch(gateway(20, interval="20ms", queue_size="64kB"), "--no-wire-time")
    site.wait_for_polls("d20")
    with foreign_lock(site):
        wait_until(lambda: storage(site)["lost_polls"] > 100, "the queue to overflow")
        assert storage(site)["queued_bytes"] < 2 * 64_000
    site.wait_for_event("storage_restored")
    site.wait_for_polls("d20", 3)
    lost = storage(site)["lost_polls"]
    site.stop()

    assert site.scalar("SELECT sum(missed) FROM outages WHERE cause = 'storage'") == lost
    for n in range(1, 21):
        site.assert_accounted(f"d{n}", 20)


def test_a_stop_with_no_log_says_what_was_lost_and_the_next_start_counts_it(site):
    site.launch(one_pier())
    site.wait_for_polls("pier1")
    with foreign_lock(site):
        wait_for_polls_in_memory(site, "pier1", 5)
        assert site.daemon.stop() == 1
    assert "held in memory is lost" in site.daemon.output
    site.start()
    site.wait_for_rows("SELECT 1 FROM outages WHERE cause = 'stopped' AND missed >= 5")
    site.assert_accounted("pier1", 100)


def test_it_starts_before_the_logs_folder_exists(site):
    site.database = site.path / "card" / "log.db"
    site.launch(one_pier(database="card/log.db"))
    wait_until(lambda: "does not exist" in (storage(site)["fault"] or ""))
    wait_for_polls_in_memory(site, "pier1", 3)
    site.database.parent.mkdir()
    wait_until(lambda: not storage(site)["failing"])
    site.wait_for_event("storage_restored")
    assert site.polls("pier1") >= 3
    site.assert_accounted("pier1", 100)


def test_a_log_that_is_moved_away_stays_whole_and_a_new_one_begins(site):
    site.launch(one_pier())
    site.wait_for_polls("pier1", 3)
    old = site.database.rename(site.path / "old.db")
    site.daemon.wait_for_output("renamed or replaced")
    site.wait_for_event("log_replaced")
    site.wait_for_polls("pier1", 2)
    site.stop()

    site.assert_accounted("pier1", 100)
    resumed_ms = site.scalar("SELECT first_due_ms FROM progress")
    site.database = old
    site.assert_accounted("pier1", 100)
    assert site.scalar("SELECT due_ms FROM progress") == resumed_ms


def test_damage_that_only_breaks_a_constraint_does_not_end_logging(site):
    with Log(site.database).writing() as log:
        log.execute("INSERT INTO series_end (series_id, last_ms) VALUES (1, 0)")
    site.launch(one_pier())
    site.daemon.wait_for_output("rows were copied in")
    site.wait_for_polls("pier1")
    site.assert_accounted("pier1", 100)


def test_a_moved_zero_is_committed_at_once(site):
    site.launch(one_pier(commit_interval="1h"))
    site.wait_for_state("pier1", "online")
    assert site.ctl("tare", "pier1", "on", "--yes").returncode == 0
    assert [device for device, _ in site.wait_for_event("tare")] == ["pier1"]


def text_file(path):
    path.write_text("time,tilt\n" * 500)


def another_database(path):
    with contextlib.closing(sqlite3.connect(path)) as other:
        other.execute("CREATE TABLE readings (x)")


def newer_log(path):
    with Log(path).writing() as log:
        log.execute("PRAGMA user_version = 999")


@pytest.mark.parametrize("make, words", [
    (text_file, "no database"), (another_database, "another program"), (newer_log, "upgrade")])
def test_a_file_that_is_not_ours_is_refused_untouched(site, make, words):
    site.configure(one_pier())
    make(site.database)
    before = site.database.read_bytes()
    for _ in range(2):
        done = run(program("plumbd"), "-c", site.config)
        assert done.returncode == 1 and words in done.stderr, done.stderr
    assert site.database.read_bytes() == before
    assert not list(site.path.glob("*damaged*"))


@needs_root
def test_a_user_who_may_only_read_can_query_after_a_stop_or_a_kill(site):
    site.path.chmod(0o755)
    site.configure(one_pier()).simulate()
    for end in "stop", "kill":
        daemon = site.start()
        site.wait_for_polls("pier1")
        getattr(daemon, end)()
        done = run("sqlite3", "-readonly", site.database, "SELECT count(*) FROM latest",
                   user="nobody")
        assert done.stdout == "3\n", done.stderr
