"""A site whose database has a month of readings, a baseline at 0.5 degrees and an alarm."""

import contextlib
import functools
import math
import shutil
import tempfile
from pathlib import Path

from . import pier
from .process import program, run
from .site import Site

STEP_MS = 180_000
LEAN_MM = 2000 * (math.sin(math.radians(0.8)) - math.sin(math.radians(0.5)))
FILES = ("log.db", "log.db-basis")


@functools.cache
def made_once():
    folder = tempfile.TemporaryDirectory(prefix="plumbd-month-")
    with contextlib.closing(Site()) as site:
        site.configure(pier.pier(pier.LEAN))
        done = run(program("plumbsim"), "-c", site.config, "--history", "30d", "--history-interval",
                   f"{STEP_MS}ms")
        assert done.returncode == 0, done.stderr
        site.simulate("--values", "steady").set("pier1", tilt_x=500)
        site.start()
        site.wait_for_polls("pier1", 5)
        first_ms = site.scalar("SELECT max(first_ms) FROM series")
        assert site.request("baseline", from_ms=first_ms)["ok"]
        site.stop()
        for name in FILES:
            shutil.copy(site.path / name, folder.name)
    return folder


def database():
    return Path(made_once().name) / "log.db"


def furnish(site, **keys):
    """Gives the site that database, with the daemon stopped. Returns its readings."""
    for name in FILES:
        shutil.copy(database().with_name(name), site.path)
    site.configure({**pier.pier(pier.LEAN), **keys})
    site.simulate("--values", "steady").set("pier1", tilt_x=500)
    return rows(site)


def rows(site, before_ms=2 ** 62):
    return set(site.query("SELECT ts_ms, device, channel, value, quality FROM readings"
                          " WHERE ts_ms < ?", before_ms))


def polls(readings):
    return {row[0] for row in readings}


def lost_polls(site):
    return site.scalar("SELECT total(missed) FROM outages WHERE cause = 'storage'")


def assert_lean_is_raised(site):
    site.sim.set("pier1", tilt_x=800)
    pier.wait_for_level(site, "red")
    (value,), = site.wait_for_rows("SELECT value FROM alarms WHERE level = 'red'")
    assert math.isclose(value, LEAN_MM)
