"""Damage to chosen pages of a database, and the arithmetic of which rows were on them."""

from collections import namedtuple

from .log import Log, utc_ms
from .process import shim, wait_until
from .service import UNPLUGGED

PAGE = 4096
START = utc_ms("2024-03-01")
STEP = 60_000

Leaf = namedtuple("Leaf", "page rows")


def two_sensors(site, polls=2000):
    """A database whose rows are all in `history`. Each tilt is the number of its poll."""
    site.configure(UNPLUGGED)
    log = Log(site.database)
    for name in ("east", "west"):
        log.series(name, [(START + n * STEP, n, -n, 1000) for n in range(polls)], interval_ms=STEP)
    log.merge()
    return log


def leaves(site, table="history"):
    """In order, each with its (series_id, ts_ms) keys. One row lies above each two leaves."""
    with Log(site.database).writing() as db:
        db.execute("PRAGMA wal_checkpoint(TRUNCATE)")
        keys = db.execute(f"SELECT series_id, ts_ms FROM {table} ORDER BY 1, 2").fetchall()
        pages = db.execute("SELECT pageno, ncell FROM dbstat WHERE name = ? AND pagetype = 'leaf'"
                           " ORDER BY path", [table]).fetchall()
    found, first = [], 0
    for page, count in pages:
        found.append(Leaf(page, keys[first:first + count]))
        first += count + 1
    assert first == len(keys) + 1
    return found


def root_page(site, name):
    with Log(site.database).writing() as db:
        db.execute("PRAGMA wal_checkpoint(TRUNCATE)")
        return db.execute("SELECT rootpage FROM sqlite_schema WHERE name = ?", [name]).fetchone()[0]


def overwrite(path, page, data=bytes(PAGE), at=0):
    """Returns what was there."""
    with path.open("r+b") as file:
        file.seek((page - 1) * PAGE + at)
        before = file.read(len(data))
        file.seek(-len(data), 1)
        file.write(data)
    return before


class BadSector:
    """Read errors for the programs that are run with `env`. See shim_bad_sector.c."""

    def __init__(self, site, page, pages=1):
        self._flag = site.path / "bad-sector"
        self._flag.write_text(f"{(page - 1) * PAGE} {(page - 1 + pages) * PAGE} ")
        self.env = {**shim("bad_sector"), "BAD_SECTOR": str(self._flag)}

    def heal_once_met(self):
        wait_until(lambda: "." in self._flag.read_text(), "a read to fail")
        self._flag.unlink()
