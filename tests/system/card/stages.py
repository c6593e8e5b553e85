"""What the writer is made to do, and the files that it starts from."""

import contextlib
import functools
import lzma
from typing import NamedTuple

from harness.process import ROOT

from .bench import FIRST_POLL, Bench

MERGE_AT_POLLS = 7000  # 12,000 rows, of two devices that answer six polls in seven


class Stage(NamedTuple):
    files: dict
    earlier: range = range(FIRST_POLL, FIRST_POLL)  # the polls that they hold
    commits: int = 1
    polls: int = 3  # in each commit
    synced: bool = True
    other_readings: int = 0

    @property
    def first(self):
        """Some polls are left out, to become a `stopped` outage."""
        return self.earlier.stop + 5

    @property
    def end(self):
        return self.first + self.commits * self.polls


def after_run(commits, polls, end):
    with contextlib.closing(Bench()) as bench:
        earlier = range(FIRST_POLL, FIRST_POLL + commits * polls)
        bench.load({}, alarm_at=earlier.stop + 10)
        bench.write(FIRST_POLL, commits, polls, end)
        return Stage(bench.files(), earlier)


def released():
    files = {"log.db": lzma.decompress((ROOT / "tests/fixtures/1.0/log.db.xz").read_bytes())}
    with contextlib.closing(Bench()) as bench:
        bench.load(files, alarm_at=FIRST_POLL + 1)
        assert bench.scalar("PRAGMA user_version") == 1
        return Stage(files, other_readings=bench.scalar("SELECT count(*) FROM readings"))


MAKERS = {
    "creation": lambda: Stage({}),
    "start": lambda: after_run(3, 3, "die"),
    "commit": lambda: after_run(1, 9, "stop")._replace(commits=4),
    "merge": lambda: after_run(1, MERGE_AT_POLLS - 5, "stop")._replace(commits=3),
    "migration": released,
    # Long enough for the WAL to be begun anew, over its old frames, twice more.
    "long-run": lambda: stage("commit")._replace(commits=130),
    "copied-in": lambda: stage("start")._replace(commits=3, synced=False),
}


@functools.cache
def stage(name):
    return MAKERS[name]()
