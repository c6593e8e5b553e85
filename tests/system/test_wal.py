"""The write-ahead log and its index: checkpoints, a bad sector, unsynced files and SIGBUS."""

import contextlib
import errno
import os
import random
import signal
import subprocess

import pytest

from card.bench import FIRST_POLL, Bench, Failure
from card.medium import Medium
from card.proofs import first_change, left_by_cut, perform
from card.stages import stage
from card.trace import counted, read_trace
from harness.process import run, shim, wait_until
from harness.service import needs_root
from harness.topologies import one_pier

FRAME_BYTES = 24 + 4096


@pytest.fixture
def bench():
    with contextlib.closing(Bench()) as made:
        yield made


def storage(site):
    return site.request("status")["storage"]


@pytest.mark.parametrize("commits", [59, 100])
def test_a_bad_sector_costs_only_the_commits_since_the_last_checkpoint(bench, commits):
    """With the start's, the 59th is followed by a checkpoint. Older frames must not be replayed."""
    bench.load({}, alarm_at=FIRST_POLL + 1)
    bench.write(FIRST_POLL, commits, 1, "die")
    files = bench.files()
    wal = bytearray(files["log.db-wal"])
    wal[60 * FRAME_BYTES:60 * FRAME_BYTES + 512] = bytes([0xA5] * 512)

    bench.load({**files, "log.db-wal": wal}, alarm_at=FIRST_POLL + 1)
    bench.write(FIRST_POLL + 200, 1, 3)
    bench.check([range(FIRST_POLL, FIRST_POLL + 59)], 0)


def test_a_commit_whose_sync_failed_leaves_no_gap_in_the_wal(bench):
    """The checkpoint that follows would mend the gap, so that fails too."""
    def fail(call, name, after, entries):
        number = next(n for n, entry in enumerate(counted(entries))
                      if n > after and entry[:2] == (call, name))
        return Failure(number, 1, errno.EIO, call)

    plan = stage("commit")._replace(commits=8)
    entries = perform(bench, plan)
    third = [n for n, entry in enumerate(entries) if entry.call == "stored"][2]
    commit = fail("sync", "log.db-wal", len(counted(entries[:third])), entries)
    checkpoint = fail("write", "log.db", commit.first, perform(bench, plan, commit))
    entries = perform(bench, plan, commit, checkpoint)

    last = max(n for n, entry in enumerate(entries) if entry.call == "stored")
    for seed in range(5):
        medium = Medium(plan.files, random.Random(seed))
        bench.load(left_by_cut(medium, entries[:last], True), alarm_at=plan.first + 1)
        bench.write(plan.end, 1, 3)
        bench.check([plan.earlier, range(plan.first, plan.end)], 0)


def test_files_that_were_copied_in_are_synced_before_they_are_written(site):
    card = site.path.resolve() / "card"
    card.mkdir()
    files = {name: stage("start").files[name] for name in ("log.db", "log.db-wal")}
    for name, content in files.items():
        (card / name).write_bytes(content)
    site.configure(one_pier(database="card/log.db"))
    site.start(env={**shim("card"), "CARD": str(card), "CARD_TRACE": str(site.path / "trace")})
    site.stop()

    entries = read_trace(site.path / "trace")
    for seed in range(20):
        medium = Medium(files, random.Random(seed), synced=False)
        left = left_by_cut(medium, entries[:first_change(entries)], True)
        assert left.items() >= files.items()


def test_a_checkpoint_that_fails_is_reported_until_one_works(site):
    site.configure(one_pier(interval="10ms", commit_interval="10ms")).simulate("--no-wire-time")
    flag = site.path / "fail"
    site.start(env={**shim("sync"), "FAIL_SYNC": str(flag), "FAIL_SYNC_OF": str(site.database)})
    site.wait_for_polls("pier1")
    assert storage(site)["checkpoint_fault"] is None

    flag.touch()
    assert "Input/output error" in site.wait_for_event("checkpoint_failed")[0][1]
    health = site.ctl("health", "--ignore", "clock,buses")
    assert health.returncode == 1 and "cannot be copied into the log" in health.stdout
    site.wait_for_polls("pier1", 3)

    flag.unlink()
    site.wait_for_event("checkpoint_restored")
    assert storage(site)["checkpoint_fault"] is None
    site.stop()
    assert len(site.wait_for_event("checkpoint_failed")) == 1
    assert not site.query("SELECT * FROM events WHERE kind = 'storage_failed'")
    site.assert_accounted("pier1", 10)


def test_the_daemon_survives_a_fault_in_the_index(site):
    site.launch(one_pier())
    site.wait_for_polls("pier1", 2)
    os.truncate(f"{site.database}-shm", 0)
    site.daemon.wait_for_output("cannot use its -shm file")
    site.daemon.wait_for_output("being written again")
    site.wait_for_polls("pier1", 2)
    site.stop()

    assert site.query("PRAGMA integrity_check") == [("ok",)]
    assert not site.query("SELECT * FROM outages WHERE cause IN ('storage', 'stopped')")
    site.assert_accounted("pier1", 100)


def test_any_other_bus_error_still_ends_the_daemon(site):
    site.configure(one_pier())
    site.start(env={"ASAN_OPTIONS": "handle_sigbus=0", "TSAN_OPTIONS": "handle_sigbus=0"})
    assert site.daemon.stop(signal.SIGBUS) == -signal.SIGBUS


@pytest.fixture
def small_blocks(site):
    """The site's database is on an ext4 file system with blocks of 1 kB."""
    image, card = site.path / "card.img", site.path / "card"
    card.mkdir()
    image.touch()
    os.truncate(image, 6_000_000)
    assert run("/sbin/mkfs.ext4", "-q", "-m", "0", "-b", "1024", image).returncode == 0
    mounted = run("mount", "-o", "loop", image, card)
    if mounted.returncode != 0:
        pytest.skip(f"no loop device can be mounted: {mounted.stderr}")
    site.database = card / "log.db"
    yield card
    subprocess.run(["umount", "--lazy", card], check=True)


def fill(card, leave):
    """Leaves that many bytes free."""
    with (card / "filler").open("ab", buffering=0) as filler:
        for size in 65536, 1024, 1024:
            with contextlib.suppress(OSError):
                while filler.write(bytes(size)):
                    pass
            os.fsync(filler.fileno())
        filler.truncate(filler.tell() - leave)
        os.fsync(filler.fileno())


@needs_root
@pytest.mark.slow
def test_a_full_disk_with_small_blocks_ends_neither_the_daemon_nor_a_reader(site, small_blocks):
    site.launch(one_pier(database="card/log.db"))
    site.wait_for_polls("pier1", 2)
    site.daemon.kill()
    # Room for the one block in each page that SQLite allocates, and not for the whole index.
    os.truncate(f"{site.database}-shm", 0)
    fill(small_blocks, leave=16 * 1024)

    done = site.ctl("export")
    assert done.returncode == 1 and "-shm file: No space left" in done.stderr, done
    site.start()
    wait_until(lambda: "No space left" in (storage(site)["fault"] or ""), "the status to say so")
    wait_until(lambda: site.device("pier1")["polls"] >= 5, "polling to go on")

    (small_blocks / "filler").unlink()
    site.daemon.wait_for_output("being written again")
    site.wait_for_event("storage_restored")
    site.stop()
    assert site.query("PRAGMA integrity_check") == [("ok",)]
    assert not site.query("SELECT * FROM outages WHERE cause = 'storage'")
    site.assert_accounted("pier1", 100)
