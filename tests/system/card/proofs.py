"""One trial of each kind. Each raises AssertionError if the database does not come through."""

import contextlib
import errno
import random

from .bench import Bench, Failure
from .medium import Medium
from .stages import MAKERS, stage
from .trace import COUNTED, counted, stored_until

SWEPT_STAGES = ("creation", "start", "commit", "merge", "migration")
WAYS = ("once", "kind", "all", "place")


def ways_for(call):
    return [way for way in WAYS if way != "place" or call == "read"]


def failure_of(way, number, call):
    """A call fails once. Or, for a while, so do those of its kind, all, or those at its place."""
    return {
        "once": Failure(number, 1, errno.EIO, call),
        "kind": Failure(number, 8, errno.ENOSPC if call == "write" else errno.EIO, call),
        "all": Failure(number, 24, errno.EIO, ",".join(COUNTED)),
        "place": Failure(number, 4, errno.EIO, f"{call},place"),
    }[way]


def perform(bench, plan, *failures):
    bench.load(plan.files, alarm_at=plan.first + 1)
    return bench.write(plan.first, plan.commits, plan.polls, failures=failures)


def calls_of(name):
    """The reads, writes, truncations and syncs of a stage in which nothing fails."""
    with contextlib.closing(Bench()) as bench:
        return [entry.call for entry in counted(perform(bench, stage(name)))]


def fail_call(name, way, number, call):
    """Gives the first call that failed."""
    plan = stage(name)
    with contextlib.closing(Bench()) as bench:
        entries = perform(bench, plan, failure_of(way, number, call))
        bench.check([plan.earlier, range(plan.first, plan.end)], plan.other_readings)
    return next((entry.call for entry in entries if entry.failed), "not reached")


def after_last_failure(entries):
    return max((n + 1 for n, entry in enumerate(entries) if entry.failed), default=0)


def draw_failure(draw, entries):
    """Of a sync or a write, whose effects a power cut may bring to light; after any earlier one."""
    call, calls = draw.choice(["sync", "sync", "write"]), counted(entries)
    later = range(after_last_failure(calls), len(calls))
    number = draw.choice([n for n in later if calls[n].call == call] or [len(calls)])
    return Failure(number, draw.choice([1, 1, 2, 5]), errno.EIO, draw.choice([call, "sync,write"]))


def draw_moment(draw, entries, earliest):
    """Half of the cuts come just before a sync, when the most is at stake."""
    moments = range(earliest, len(entries) + 1)
    syncs = [moment for moment in moments[:-1] if entries[moment].call == "sync"]
    return draw.choice(syncs if syncs and draw.random() < 0.5 else moments)


def left_by_cut(medium, entries, heed_syncs):
    for entry in entries:
        if heed_syncs or entry.call != "sync":
            medium.play(entry)
    return medium.cut_power()


def first_change(entries):
    """Where the writer first writes to the database or its WAL."""
    return next(n for n, entry in enumerate(entries)
                if entry.call == "write" and entry.name in ("log.db", "log.db-wal"))


def cut_power(seed, heed_syncs=True):
    """Some cuts follow calls that failed, and some are followed by another in the next start."""
    draw = random.Random(seed)
    name = list(MAKERS)[seed % len(MAKERS)]
    plan = stage(name)
    with contextlib.closing(Bench()) as bench:
        entries, failures = perform(bench, plan), []
        # Nothing can save a copy before plumbd has opened it, or once its first sync has failed.
        for _ in range(draw.choice([0, 0, 0, 1, 2]) if plan.synced else 0):
            failures.append(draw_failure(draw, entries))
            entries = perform(bench, plan, *failures)
        earliest = after_last_failure(entries) if plan.synced else first_change(entries)

        files, first, synced, stored = plan.files, plan.first, plan.synced, [plan.earlier]
        for _ in range(draw.choice([1, 1, 2])):
            before_cut = entries[:draw_moment(draw, entries, earliest)]
            stored.append(range(first, stored_until(before_cut, first)))
            files = left_by_cut(Medium(files, draw, synced), before_cut, heed_syncs)

            first, synced, earliest = stored_until(entries, first) + 5, True, 0
            bench.load(files, alarm_at=plan.first + 1)
            entries = bench.write(first, 1, 3)
        bench.check([*stored, range(first, first + 3)], plan.other_readings)
    return name
