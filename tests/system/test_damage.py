"""A damaged database is rebuilt, a sound one is not, and the alarms go on either way."""

import contextlib
import lzma
import os
import random
import shutil

import pytest

from harness import month, pier
from harness.log import Log
from harness.pages import PAGE_SIZE, flip_bit, leaves, list_pages, overwrite, zero_page
from harness.process import ROOT, program, run, shim, wait_until
from harness.site import Site
from harness.topologies import one_pier

HOURLY = "SELECT ts_ms, channel, count, min, max FROM hourly ORDER BY 1, 2"


def storage(site):
    return site.request("status")["storage"]


def start_and_rebuild(site):
    """Returns the damaged file, once its readings are back."""
    damaged = site.database.read_bytes()
    site.start().wait_for_output("rows were copied in")
    kept, = site.path.glob("log.db.damaged-*Z")
    assert kept.read_bytes() == damaged
    assert site.query("PRAGMA integrity_check") == [("ok",)]
    return kept


def test_a_damaged_index_of_events_costs_nothing(site):
    before = month.furnish(site)
    hourly = site.query(HOURLY)
    records = {view: site.query(f"SELECT * FROM {view}") for view in ("events", "baselines")}
    zero_page(site.database, leaves(site.database, "event_by_time")[-1])

    site.start().wait_for_output("rows were copied in")
    month.assert_lean_is_raised(site)
    assert month.rows(site, before_ms=max(month.polls(before)) + 1) == before
    assert site.query(HOURLY)[:len(hourly) - 3] == hourly[:-3]
    assert site.scalar("SELECT sum(count) FROM hourly") >= len(before)
    for view, rows in records.items():
        assert site.query(f"SELECT * FROM {view}")[:len(rows)] == rows
    assert month.lost_polls(site) == 0

    kept, = site.path.glob("log.db.damaged-*Z")
    site.wait_for_rows("SELECT 1 FROM alarm WHERE name = 'plumbd-damage'")
    site.stop()
    site.start()
    assert str(kept) in storage(site)["damage"]
    site.ctl_json("ack", "damaged-log")
    assert storage(site)["damage"] is None


def test_damage_under_a_running_daemon_leaves_every_poll_accounted_for(site):
    pier.start(site, pier.pier(pier.LEAN))
    month.assert_lean_is_raised(site)
    # The lock makes the writer close the files, so that it then reads them afresh.
    with Log(site.database).writing() as other:
        other.execute("BEGIN IMMEDIATE")
        wait_until(lambda: storage(site)["failing"], "a commit to fail")
        for suffix in "", "-wal":
            path = site.path / f"log.db{suffix}"
            run("dd", "if=/dev/zero", f"of={path}", "bs=4096", "count=1", "conv=notrunc")
    site.daemon.wait_for_output("rows were copied in")
    site.wait_for_polls("pier1", 3)
    site.stop()
    site.assert_accounted("pier1", 100)
    assert site.query("SELECT level, cleared_ms FROM alarms") == [("red", None)]
    assert site.scalar("SELECT max(displacement_mm) FROM movement") == pytest.approx(month.LEAN_MM)


def flip_in(text):
    return lambda path: flip_bit(path, path.read_bytes().rindex(text))


@pytest.mark.parametrize("damage", [
    pytest.param(lambda path: overwrite(path, 0, b"\xa5" * PAGE_SIZE), id="first page"),
    pytest.param(lambda path: flip_bit(path, 17), id="page size"),
    pytest.param(lambda path: flip_bit(path, 18), id="write version"),
    pytest.param(lambda path: flip_bit(path, 47), id="schema format"),
    pytest.param(lambda path: flip_bit(path, 63, 6), id="format"),
    pytest.param(lambda path: flip_bit(path, 63, 1), id="no format"),
    pytest.param(lambda path: flip_bit(path, 70), id="application"),
    pytest.param(flip_in(b"last_ms INTEGER NOT NULL,\n    t0"), id="name of a column"),
    pytest.param(flip_in(b"1000 * (sin(radians(angle_deg + change))"), id="number in a view"),
])
def test_damage_to_the_header_or_the_schema_costs_no_reading(site, damage):
    before = month.furnish(site)
    damage(site.database)
    start_and_rebuild(site)
    month.assert_lean_is_raised(site)
    assert month.rows(site, before_ms=max(month.polls(before)) + 1) == before
    assert site.scalar("SELECT max(displacement_mm) FROM movement") == pytest.approx(month.LEAN_MM)


def test_an_empty_file_keeps_the_baseline_and_its_readings_become_an_outage(site):
    before = month.furnish(site)
    site.database.write_bytes(b"")
    start_and_rebuild(site)
    month.assert_lean_is_raised(site)
    assert month.lost_polls(site) == len(month.polls(before))


def test_an_open_alarm_its_acknowledgement_a_tare_and_a_pause_outlive_the_file(site):
    pier.start(site, pier.pier(pier.LEAN))
    site.ctl_json("tare", "pier1", "on", "--yes")
    site.wait_for_rows("SELECT 1 FROM zero_change WHERE after_raw IS NOT NULL")
    month.assert_lean_is_raised(site)
    site.ctl_json("ack", "lean")
    site.ctl_json("pause", "pier1", "--for", "1h")
    site.stop()
    alarms = site.query("SELECT uid, level, acknowledged_ms FROM alarm WHERE cleared_ms IS NULL")
    overwrite(site.database, 0, bytes(site.database.stat().st_size))

    start_and_rebuild(site)
    assert site.device("pier1")["paused"] and pier.level(site) == "red"
    site.ctl_json("resume", "pier1")
    site.wait_for_polls("pier1", 5)
    assert site.query("SELECT uid, level, acknowledged_ms FROM alarm WHERE name = 'lean'") == alarms
    assert site.scalar("SELECT min(displacement_mm) FROM movement") == pytest.approx(month.LEAN_MM)


def test_a_damaged_database_of_format_1_is_rebuilt_in_the_present_format(site):
    site.database.write_bytes(lzma.decompress((ROOT / "tests/fixtures/1.0/log.db.xz").read_bytes()))
    before = {view: set(site.query(f"SELECT * FROM {view}"))
              for view in ("readings", "movement", "baselines", "events")}
    zero_page(site.database, leaves(site.database, "event_by_time")[-1])
    site.configure(one_pier()).start().wait_for_output("rows were copied in")
    for view, rows in before.items():
        assert rows and rows <= set(site.query(f"SELECT * FROM {view}")), view


@pytest.mark.slow
def test_a_read_error_that_passes_sets_nothing_aside_and_silences_no_alarm(site):
    before = month.furnish(site)
    (site.path / "fail").touch()
    site.start(env={**shim("read_error"), "FAIL_READ": str(site.path / "fail")})
    site.sim.set("pier1", tilt_x=800)
    pier.wait_for_level(site, "red")
    wait_until(lambda: site.device("pier1")["polls"] > 35, "several attempts to write")
    assert "cannot read" in storage(site)["fault"]

    (site.path / "fail").unlink()
    site.wait_for_event("storage_restored")
    month.assert_lean_is_raised(site)
    assert before < month.rows(site) and not list(site.path.glob("*damaged*"))


def test_a_constraint_that_somebody_added_sets_nothing_aside(site):
    with Log(site.database).writing() as log:
        log.execute("CREATE TRIGGER never BEFORE INSERT ON inbox"
                    " BEGIN SELECT raise(ABORT, 'not today'); END")
    site.launch(one_pier())
    wait_until(lambda: site.device("pier1")["polls"] > 25, "several attempts to write")
    assert "not today" in storage(site)["fault"]
    with Log(site.database).writing() as log:
        log.execute("DROP TRIGGER never")
    site.wait_for_polls("pier1")
    site.assert_accounted("pier1", 100)
    assert not list(site.path.glob("*damaged*"))


def test_a_newer_format_is_left_alone_though_our_files_are_beside_it(site):
    month.furnish(site)
    with Log(site.database).writing() as log:
        log.executescript("CREATE TABLE later (x); PRAGMA user_version = 3")
    before = site.database.read_bytes()
    done = run(program("plumbd"), "-c", site.config)
    assert done.returncode == 1 and "upgrade plumbd" in done.stderr
    assert site.database.read_bytes() == before


@pytest.mark.parametrize("made_by", ["backup", "cp"])
def test_an_older_copy_is_not_mixed_with_the_wal_beside_it(site, made_by):
    site.launch(one_pier())
    site.wait_for_polls("pier1", 3)
    site.stop()
    copy, before = site.path / "copy.db", month.rows(site)
    shutil.copy(site.database, copy) if made_by == "cp" else site.ctl_json("backup", copy)
    for end in "stop", "kill":
        daemon = site.start()
        site.wait_for_polls("pier1", 3)
        getattr(daemon, end)()
    shutil.copyfile(copy, site.database)

    site.start()
    site.wait_for_polls("pier1")
    assert "older copy" in storage(site)["damage"] and list(site.path.glob("*.damaged-*-wal"))
    assert site.query("PRAGMA integrity_check") == [("ok",)] and before < month.rows(site)
    site.assert_accounted("pier1", 100)


@pytest.mark.parametrize("moved", [[], ["-basis"], ["-basis", ""]])
def test_a_rebuild_that_was_cut_short_is_finished_by_the_next_start(site, moved):
    before = month.furnish(site)
    site.ctl_json("salvage", site.database)
    kept, = site.path.glob("log.db.damaged-*Z")
    for suffix in "-wal", "-shm", "-basis":
        (site.path / f"log.db{suffix}").unlink()
    site.database.rename(site.path / "log.db-rebuilt")
    for suffix in {"-basis", ""} - set(moved):
        os.rename(f"{kept}{suffix}", f"{site.database}{suffix}")

    site.start()
    month.assert_lean_is_raised(site)
    assert kept.exists() and before < month.rows(site)


def test_every_table_is_carried_into_a_rebuilt_database(site):
    """One that a later format adds must be listed in basis_file.c or rebuild.c."""
    sources = "".join(path.read_text() for path in (ROOT / "daemon/store/salvage").glob("*.c"))
    Log(site.database)
    tables = {name for name, in site.query("SELECT name FROM sqlite_schema WHERE type = 'table'")}
    assert {name for name in tables if f'"{name}"' not in sources} == {
        "segment", "segmented_channel", "damaged_range"}


def test_rebuilding_a_month_gives_the_same_rollups_and_leaves_no_outage(site):
    before = month.furnish(site)
    hourly = site.query(HOURLY)
    assert site.ctl_json("salvage", site.database)["rows"] == len(month.polls(before))
    assert month.rows(site) == before and month.lost_polls(site) == 0
    assert site.query(HOURLY) == hourly


# With EVERY_PAGE=1, each test takes all the pages of its share in turn, and otherwise one.
SHARES = 8


@pytest.mark.slow
@pytest.mark.parametrize("share", range(SHARES))
def test_any_page_can_be_lost(share):
    pages = list_pages(month.database())
    own = pages[share::SHARES]
    for page in own if os.environ.get("EVERY_PAGE") else [random.Random(share).choice(own)]:
        with contextlib.closing(Site()) as site:
            lose_page(site, page)


def lose_page(site, page):
    before = month.furnish(site)
    zero_page(site.database, page)
    site.start()
    site.sim.set("pier1", tilt_x=800)
    pier.wait_for_level(site, "red")
    wait_until(lambda: site.request("note", text="after any damage that the start meets")["ok"])
    if not list(site.path.glob("*.damaged-*")):
        wait_until(lambda: site.ctl("salvage", site.database).returncode == 0, f"{page} to go")
    wait_until(lambda: site.scalar("SELECT count(*) - count(finished_ms) FROM salvage") == 0)
    month.assert_lean_is_raised(site)

    after = month.rows(site, before_ms=max(month.polls(before)) + 1)
    lost = len(month.polls(before - after))
    assert after <= before and month.lost_polls(site) == lost, page
    assert site.query("PRAGMA integrity_check") == [("ok",)]
    if page.table not in ("history", "inbox"):
        assert lost == 0, page
    elif page.kind == "leaf":
        assert lost == page.rows, page
