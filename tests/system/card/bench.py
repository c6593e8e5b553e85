"""Runs the writer on a folder that stands for the card, and checks the database there."""

import shutil
import subprocess
from typing import NamedTuple

from harness.process import BUILD, PATIENCE, SANITIZER_REPORT, environment, shim
from harness.site import Site

from .trace import read_trace

INTERVAL_MS = 10_000
DEVICES = ("d1", "d2")
FIRST_POLL = 170_000_000  # in November 2023, and a multiple of 100,000

# The readings rise by one count a poll, so the alarm is raised once, and then stays.
CONFIGURATION = """
database: card/log.db
interval: 10s
commit_interval: 1h
buses:
  - name: deck
    serial: deck.tty
    devices: [{{name: d1, model: solar2, address: 1}}, {{name: d2, model: solar2, address: 2}}]
alarms:
  - {{name: tilt, channel: d1.tilt_x, of: value, amber: {limit}, hold: 1}}
"""

# The rule of writer_tool.c.
WRONG_READINGS = f"""
    SELECT * FROM readings WHERE device IN {DEVICES} AND (
        quality != 'good' OR ts_ms % {7 * INTERVAL_MS} = 0
        OR raw != ts_ms / {INTERVAL_MS} % 100000
                  + CASE channel WHEN 'tilt_x' THEN 0 WHEN 'tilt_y' THEN 1 ELSE 2 END) LIMIT 3"""


class SetAside(AssertionError):
    """A database was given up as damaged."""


class Failure(NamedTuple):
    """As CARD_FAIL in shim_card.c."""

    first: int
    count: int
    errno: int
    calls: str


class Bench(Site):
    def __init__(self):
        super().__init__()
        self.card = self.path.resolve() / "card"
        self.database = self.card / "log.db"

    def load(self, files, alarm_at):
        """Puts these files on the card. The alarm's limit is just under that poll's reading."""
        shutil.rmtree(self.card, ignore_errors=True)
        self.card.mkdir()
        for name, content in files.items():
            (self.card / name).write_bytes(content)
        self.configure(CONFIGURATION.format(limit=(alarm_at - FIRST_POLL - 0.5) / 1000))

    def files(self):
        return {path.name: path.read_bytes() for path in self.card.iterdir()}

    def write(self, first, commits, polls, end="stop", failures=()):
        """Runs writer_tool, and gives the entries of its trace."""
        trace = self.path / "trace"
        trace.unlink(missing_ok=True)
        env = {**shim("card"), "CARD": str(self.card), "CARD_TRACE": str(trace),
               "CARD_FAIL": ";".join(" ".join(map(str, failure)) for failure in failures)}
        argv = [BUILD / "tests/writer_tool", self.config.resolve(), first, commits, polls, end]
        with trace.open("ab") as output:
            done = subprocess.run(list(map(str, argv)), env=environment(env), stdout=output,
                                  stderr=subprocess.PIPE, text=True, timeout=PATIENCE)
        assert not SANITIZER_REPORT.search(done.stderr), done.stderr
        if list(self.card.glob("*damaged*")):
            raise SetAside(done.stderr)
        assert done.returncode == 0, f"status {done.returncode}: {done.stderr}"
        return read_trace(trace)

    def check(self, stored, other_readings):
        """The database is whole, has each poll of the ranges `stored`, and accounts for all."""
        assert self.query("PRAGMA integrity_check") == [("ok",)]
        assert self.query(WRONG_READINGS) == []
        for polls in stored:
            found = self.scalar(
                f"SELECT count(*) FROM readings WHERE device IN {DEVICES} AND ts_ms >= ?"
                " AND ts_ms < ?", polls.start * INTERVAL_MS, polls.stop * INTERVAL_MS)
            wanted = 3 * len(DEVICES) * sum(poll % 7 != 0 for poll in polls)
            assert found == wanted, f"{found} of the {wanted} readings that were stored in {polls}"
        for device in DEVICES:
            self.assert_accounted(device, INTERVAL_MS)

        ours, others = self.query(f"SELECT total(device IN {DEVICES}),"
                                  f" total(device NOT IN {DEVICES}) FROM readings")[0]
        assert others == other_readings
        assert self.scalar(f"SELECT sum(count) FROM hourly WHERE device IN {DEVICES}") == ours
        alarms = self.query("SELECT level, cleared_ms FROM alarms WHERE name = 'tilt'")
        assert alarms == [("amber", None)], alarms
        assert not self.query("SELECT * FROM events WHERE kind IN ('log_damaged', 'log_replaced')")
