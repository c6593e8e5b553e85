"""Writes a log by hand, for tests that need a history that no daemon could make in time.

Prefer the daemon, or `plumbsim --history`: this knows the private tables.
"""

import contextlib
import functools
import sqlite3
from datetime import datetime, timezone

from .process import BUILD, ROOT, run

HOUR = 3_600_000
DAY = 24 * HOUR
TILT = (("tilt_x", "deg", 1000), ("tilt_y", "deg", 1000), ("temperature", "degC", 100))


def utc_ms(text):
    return round(datetime.fromisoformat(text).replace(tzinfo=timezone.utc).timestamp() * 1000)


def log_tool(*arguments):
    """Runs the product's own code, through tests/tools/log_tool.c."""
    done = run(BUILD / "tests" / "log_tool", *arguments)
    assert done.returncode == 0, done.stderr
    return done.stdout


@functools.cache
def packed_flags(*qualities):
    return int(log_tool("flags", *qualities))


class Log:
    """Opens or creates the file. Each method is one transaction, and leaves it closed."""

    def __init__(self, path, site="test-site"):
        self.path = path
        if path.exists():
            return
        migrations = sorted((ROOT / "schema").glob("[0-9][0-9][0-9]-*.sql"))
        with self.writing() as db:
            db.executescript("PRAGMA journal_mode = WAL; BEGIN;"
                             + "".join(each.read_text() for each in migrations)
                             + "PRAGMA application_id = 0x706C6D62;"
                             + f"PRAGMA user_version = {len(migrations)};")
            db.execute("UPDATE log SET site = ?", [site])

    @contextlib.contextmanager
    def writing(self):
        with contextlib.closing(sqlite3.connect(self.path)) as db, db:
            db.execute("PRAGMA synchronous = OFF")
            yield db

    @staticmethod
    def _device(db, name, model="solar2"):
        db.execute("INSERT OR IGNORE INTO device (name, bus, model) VALUES (?, 'deck', ?)",
                   [name, model])
        return db.execute("SELECT id FROM device WHERE name = ?", [name]).fetchone()[0]

    def series(self, device, rows, channels=TILT, interval_ms=10_000, model="solar2", part=0):
        """Starts a series of (name, unit, counts per unit) with these rows, and returns its id."""
        rows = list(rows)
        with self.writing() as db:
            series = db.execute(
                "INSERT INTO series (device_id, part, zeroing, interval_ms, first_ms)"
                " VALUES (?, ?, 0, ?, ?)",
                [self._device(db, device, model), part, interval_ms, rows[0][0]]).lastrowid
            db.execute("INSERT INTO series_end (series_id, last_ms) VALUES (?, ?)",
                       [series, rows[0][0]])
            db.executemany(
                "INSERT INTO channel (series_id, slot, device, name, unit, multiplier, addend,"
                " divisor, labelled) VALUES (?, ?, ?, ?, ?, 1, 0, ?, 0)",
                [(series, slot, device, *channel) for slot, channel in enumerate(channels)])
        self.add(series, rows)
        return series

    def add(self, series, rows):
        """Puts rows of (ts_ms, raw, ...) in the inbox.

        A raw number is good; others are (raw, quality), or None if the channel was not read.
        """
        packed, read_ms = [], [None] * 4
        for ts_ms, *cells in rows:
            qualities, raws = ["absent"] * 4, [None] * 4
            for slot, cell in enumerate(cells[:4]):
                if cell is not None:
                    raws[slot], qualities[slot] = (
                        cell if isinstance(cell, tuple) else (cell, "good"))
                    read_ms[slot] = ts_ms
            packed.append((ts_ms, series, packed_flags(*qualities), *raws))
        with self.writing() as db:
            db.executemany("INSERT INTO inbox VALUES (?, ?, ?, ?, ?, ?, ?)", packed)
            db.execute("UPDATE series_end SET last_ms = ?, t0 = ifnull(?, t0), t1 = ifnull(?, t1),"
                       " t2 = ifnull(?, t2), t3 = ifnull(?, t3) WHERE series_id = ?",
                       [ts_ms, *read_ms, series])
            db.execute("REPLACE INTO progress (device_id, due_ms, interval_ms)"
                       " SELECT device_id, (? / interval_ms + 1) * interval_ms, interval_ms"
                       " FROM series WHERE id = ?", [ts_ms, series])

    def merge(self):
        """Moves the inbox to history and the rollups, as the daemon does from time to time."""
        log_tool("merge", self.path)

    def outage(self, device, start_ms, missed, cause, interval_ms=10_000, ended=True):
        end_ms = start_ms + missed * interval_ms
        with self.writing() as db:
            device_id = self._device(db, device)
            db.execute("INSERT INTO outage (device_id, start_ms, end_ms, cause, missed, revision)"
                       " SELECT ?, ?, ?, ?, ?, ifnull(max(revision), 0) + 1 FROM outage",
                       [device_id, start_ms, end_ms if ended else None, cause, missed])
            db.execute("INSERT INTO progress (device_id, due_ms, interval_ms) VALUES (?, ?, ?)"
                       " ON CONFLICT DO UPDATE SET due_ms = max(due_ms, excluded.due_ms)",
                       [device_id, end_ms, interval_ms])

    def event(self, ts_ms, kind, detail, device=None):
        with self.writing() as db:
            db.execute("INSERT INTO event (ts_ms, device, kind, detail) VALUES (?, ?, ?, ?)",
                       [ts_ms, device, kind, detail])
