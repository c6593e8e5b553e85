"""plumb-forward on a scratch site, and the comparison of its log with what arrived."""

import contextlib
import json
import shutil
from collections import Counter
from pathlib import Path

import pytest

from .log import Log, utc_ms
from .process import program, run, wait_until

needs_forwarder = pytest.mark.skipif(not Path(program("plumb-forward")).exists(),
                                     reason="plumb-forward was not built")

T0 = utc_ms("2026-03-01T12:00:00")
BUSES = [{"name": "deck", "serial": "deck.tty", "baud": 115200,
          "devices": [{"name": "pier1", "model": "solar2", "address": 1}]}]
DIRECT = {"no_proxy": "*", "NO_PROXY": "*"}

VIEWS = {
    "readings": "ts_ms, device, channel, value, unit, quality, raw, label",
    "events": "ts_ms, device, kind, detail",
    "outages": "device, start_ms, end_ms, cause, missed, detail",
    "alarms": "name, level, raised_ms, cleared_ms, acknowledged_ms, value",
}


def polls(start_ms, count, step_ms=10_000):
    """Rows for Log.series() that differ from one another."""
    return [(ts_ms, ts_ms % 9973, -(ts_ms % 7919), 2000 + i % 500)
            for i, ts_ms in enumerate(range(start_ms, start_ms + count * step_ms, step_ms))]


class LiveLog(Log):
    """For a log that is being read: like the daemon, it creates a series with its first rows."""

    transaction = None

    @contextlib.contextmanager
    def writing(self):
        if self.transaction:
            yield self.transaction
            return
        try:
            with super().writing() as self.transaction:
                yield self.transaction
        finally:
            self.transaction = None

    def series(self, *arguments, **options):
        with self.writing():
            return super().series(*arguments, **options)


class Forwarder:
    def __init__(self, site, name="test-site", **keys):
        self.site, self.name = site, name
        self.process = None
        self.configure(**keys)

    def configure(self, **keys):
        self.site.configure({"site": self.name, "buses": BUSES, **keys})

    @property
    def log(self):
        return LiveLog(self.site.database)

    def start(self, env=None):
        self.process = self.site.spawn(self.site.program("plumb-forward"), "-c", self.site.config,
                                       env={**DIRECT, **(env or {})})
        self.process.wait_for_output("serving")
        return self

    def stop(self):
        assert self.process.stop() == 0, self.process.output

    def trial(self, name, env=None):
        return run(self.site.program("plumb-forward"), "-c", self.site.config, "--test", name,
                   env={**DIRECT, **(env or {})})

    def ledger(self, name):
        path, = (self.site.path / "forward").glob(f"*{name}.json")
        return json.loads(path.read_text())

    def wait_until_current(self, name):
        wait_until(lambda: self.ledger(name)["current"], f"{name} to be current")

    def wait_for_error(self, name, text):
        def seen():
            ledger = self.ledger(name)
            return ledger["failing"] and text in ledger["error"]

        wait_until(seen, f"{name} to fail with {text!r}")

    def wait_for_backlog(self, name, waiting, set_aside=0):
        def seen():
            ledger = self.ledger(name)
            return (ledger["waiting"], ledger["set_aside"]) == (waiting, set_aside)

        wait_until(seen, f"{name} to have {waiting} waiting and {set_aside} set aside")

    def everything_written(self):
        """Its output and its files, to search for secrets."""
        return self.process.output + "".join(
            path.read_text() for path in (self.site.path / "forward").glob("*.json"))

    def set_alarm(self, name, level, ts_ms, value=5.2, threshold=5.0, withdrawn=False,
                  subject="displacement of pier1.tilt_x", log=None):
        """Raises it, changes its level, or with None clears it, as the daemon would."""
        revision = "(SELECT ifnull(max(revision), 0) + 1 FROM alarm)"
        with (log or self.log).writing() as db:
            ended = db.execute(
                f"UPDATE alarm SET cleared_ms = ?, withdrawn = ?, revision = {revision}"
                " WHERE name = ? AND cleared_ms IS NULL RETURNING id",
                [ts_ms, withdrawn, name]).fetchall()
            if level:
                db.execute("INSERT INTO alarm (name, level, raised_ms, value, threshold, unit,"
                           " subject, follows, revision)"
                           f" VALUES (?, ?, ?, ?, ?, 'mm', ?, ?, {revision})",
                           [name, level, ts_ms, value, threshold, subject,
                            ended[0][0] if ended else None])

    def set_alarms(self, changes):
        """Each (name, level) in turn, a millisecond apart, and all in one commit."""
        log = self.log
        with log.writing():
            for i, (name, level) in enumerate(changes):
                self.set_alarm(name, level, T0 + i, log=log)

    def acknowledge(self, name, ts_ms):
        with self.log.writing() as db:
            db.execute("UPDATE alarm SET acknowledged_ms = ?, revision = (SELECT max(revision) + 1"
                       " FROM alarm) WHERE name = ? AND cleared_ms IS NULL", [ts_ms, name])

    def back_up(self, name="backup.db"):
        with self.site.connect() as log, Log(self.site.path / name).writing() as copy:
            log.backup(copy)
        return self.site.path / name

    def restore(self, backup):
        """Through SQLite, so that the forwarder may be reading meanwhile."""
        with Log(backup).writing() as source, self.log.writing() as log:
            source.backup(log)

    def remove_log(self):
        for ending in ("", "-wal", "-shm"):
            with contextlib.suppress(FileNotFoundError):
                shutil.move(f"{self.site.database}{ending}", self.site.path / f"old.db{ending}")

    def replace_log(self):
        fresh = Log(self.site.path / "fresh.db")
        self.remove_log()
        fresh.path.rename(self.site.database)

    def rows(self):
        """For each view, a multiset of its rows. Doubles are equal only if they are the same."""
        return {view: Counter(self.site.query(f"SELECT {columns} FROM {view}"))
                for view, columns in VIEWS.items()}

    def central_rows(self, database):
        if not database.count("sites"):
            return {view: Counter() for view in VIEWS}
        return {view: Counter(database.query(f"SELECT {columns} FROM plumbd.{view} WHERE site = %s",
                                             self.name))
                for view, columns in VIEWS.items()}

    def wait_until_equal(self, database, *earlier):
        """Until the centre has each row of the log, and of these earlier rows(), exactly once."""
        wanted = self.rows()
        for rows in earlier:
            wanted = {view: wanted[view] | rows[view] for view in VIEWS}
        try:
            wait_until(lambda: self.central_rows(database) == wanted, "the central rows")
        except AssertionError:
            found = self.central_rows(database)
            for view in VIEWS:
                print(view, "missing:", list(wanted[view] - found[view])[:5],
                      "extra:", list(found[view] - wanted[view])[:5])
            raise


def notifying(site, *others, env=None, keys=None, **duty):
    """A forwarder that has had its first look at an empty log. Its first destination is `duty`."""
    notify = [{"name": "duty", **duty}, *others]
    forwarder = Forwarder(site, notify=notify, **(keys or {}))
    forwarder.log.event(T0, "started", "")
    forwarder.start(env)
    for each in notify:
        forwarder.wait_until_current(each["name"])
    return forwarder


def flaps(name, level, count):
    """For set_alarms(): the alarm is raised and cleared that many times."""
    return [(name, level), (name, None)] * count
