"""`plumbctl verify`, and the daemon's own slow reading of the whole database."""

import json
import shutil

import pytest

from harness.clock import FakeClock
from harness.log import DAY
from harness.old_pages import START, STEP, BadSector, leaves, overwrite, root_page, two_sensors
from harness.process import program, run, wait_until
from harness.service import needs_root, open_to_group
from harness.terminal import on_terminal


def verified_ms(site):
    return site.scalar("SELECT verified_ms FROM log")


def recorded(site):
    return site.query("SELECT series_id, hourly, from_ms, to_ms FROM damaged_range")


def range_of(leaf):
    return leaf.rows[0][0], 0, leaf.rows[0][1] - STEP + 1, leaf.rows[-1][1] + STEP


def storage(site):
    checks = json.loads(site.ctl("--json", "health").stdout)["checks"]
    return next(check for check in checks if check["name"] == "storage")


def pass_time(site, clock, seconds):
    """The fake clock announces no step, so a command makes the daemon look."""
    clock.step(seconds)
    site.ctl_json("note", "time has passed")


def test_a_sound_database_passes_with_progress(site):
    two_sensors(site)
    status, shown = on_terminal(program("plumbctl"), "-c", site.config, "verify", stream="stderr")
    assert status == 0 and "checking the" in shown
    assert site.ctl_json("verify") == {"damaged": False, "stretches": [], "elsewhere": None}
    assert verified_ms(site) > START


def test_a_table_without_rowid_has_its_key_first(site, log):
    """Otherwise the check of SQLite 3.40 finds NULLs that are not there, which pass for damage."""
    assert site.query("SELECT t.name FROM pragma_table_list t, pragma_table_info(t.name) c"
                      " WHERE t.wr AND c.pk > 0 AND c.pk <> c.cid + 1") == []


@pytest.mark.parametrize("running", [True, False], ids=["running", "stopped"])
def test_damage_is_named_and_health_says_so(site, running):
    two_sensors(site)
    leaf = leaves(site)[3]
    before = overwrite(site.database, leaf.page)
    if running:
        site.start()
    done = site.ctl("verify")
    assert done.returncode == 1 and done.stderr == ""
    assert "the readings of east from 2024-03-01T" in done.stdout and "salvage" in done.stdout
    assert recorded(site) == [range_of(leaf)]
    if not running:
        site.start()
    wait_until(lambda: storage(site)["status"] == "warning")
    assert "the readings of east" in storage(site)["text"]

    site.ctl_json("ack", "damaged-log")
    overwrite(site.database, leaf.page, before)
    assert site.ctl("verify").returncode == 0 and recorded(site) == []
    assert storage(site)["status"] == "ok"


@pytest.mark.slow
def test_each_page_in_turn_is_found(site):
    two_sensors(site, 400)
    copy = site.path / "copy.db"
    site.ctl_json("backup", copy)
    site.database = copy
    owners = dict(site.query("SELECT pageno, ifnull(tbl_name, '') FROM dbstat"
                             " LEFT JOIN sqlite_schema USING (name) WHERE pagetype <> 'overflow'"))
    free_list = int.from_bytes(copy.read_bytes()[32:36], "big")
    owners[free_list] = ""
    checks = []
    for page, table in owners.items():
        damaged = shutil.copy(copy, site.path / f"{page}.db")
        overwrite(damaged, page)
        check = site.spawn(program("plumbctl"), "-c", site.config, "verify", damaged)
        checks.append((table, check))
    named = {"history": "the readings of", "rollup": "the hourly summaries of", "": "a fault"}
    for table, check in checks:
        assert check.wait() == 1, check.output
        check.wait_for_output(named.get(table, f"the table {table} "))


def test_a_damaged_index_is_named_by_its_table(site):
    two_sensors(site, 10)
    overwrite(site.database, root_page(site, "outage_by_revision"))
    copy = shutil.copy(site.database, site.path / "copy.db")
    before = copy.read_bytes()
    done = site.ctl("--json", "verify", copy)
    assert done.returncode == 1
    assert json.loads(done.stdout)["elsewhere"].startswith("the table outage (")
    assert copy.read_bytes() == before


@needs_root
def test_a_user_who_may_only_read_can_verify(site):
    two_sensors(site)
    leaf = leaves(site)[3]
    overwrite(site.database, leaf.page)
    site.start()
    open_to_group(site)
    plumbctl = shutil.copy(program("plumbctl"), site.path)
    done = run(plumbctl, "-c", site.config, "verify", cwd=site.path, user=65534)
    assert done.returncode == 1 and "was not recorded" in done.stderr
    wait_until(lambda: recorded(site) == [range_of(leaf)], "the daemon to look for itself")


def test_a_bad_request_records_nothing(site, log):
    site.start()
    assert "must be a list" in site.request("verify")["error"]
    assert "a stretch needs" in site.request("verify", stretches=[{"device": "a"}])["error"]
    assert verified_ms(site) is None


@pytest.mark.slow
def test_the_daemon_reads_everything_once_a_month_and_tells_of_damage_once(site):
    two_sensors(site, 1000)
    leaf = leaves(site)[3]
    clock = FakeClock(site.path)
    site.start(env=clock.env)
    pass_time(site, clock, 61)
    first_ms = wait_until(lambda: verified_ms(site))
    assert storage(site)["status"] == "ok"

    overwrite(site.database, leaf.page)
    pass_time(site, clock, 29 * 86400)
    pass_time(site, clock, 86400 + 61)
    wait_until(lambda: verified_ms(site) > first_ms)
    second_ms = verified_ms(site)
    assert site.scalar("SELECT found_ms FROM damaged_range") >= first_ms + 30 * DAY
    assert recorded(site) == [range_of(leaf)] and storage(site)["status"] == "warning"
    site.wait_for_rows("SELECT 1 FROM alarm WHERE name = 'plumbd-damage' AND cleared_ms IS NULL")

    site.ctl_json("ack", "damaged-log")
    pass_time(site, clock, 31 * 86400)
    wait_until(lambda: verified_ms(site) > second_ms)
    assert len(site.wait_for_event("damage_found")) == 1 and storage(site)["status"] == "ok"


@pytest.mark.slow
def test_a_passing_read_error_is_not_damage(site):
    two_sensors(site)
    sector = BadSector(site, leaves(site)[3].page)
    site.start(env=sector.env)
    site.request("suspect")
    sector.heal_once_met()
    wait_until(lambda: verified_ms(site))
    assert recorded(site) == [] and storage(site)["status"] == "ok"


@pytest.mark.slow
def test_the_daemon_finds_damage_in_a_table_that_it_never_reads(site):
    two_sensors(site, 10)
    overwrite(site.database, root_page(site, "moved_event"))
    site.start()
    site.request("suspect")
    site.daemon.wait_for_output("the database is damaged in the table moved_event")
    wait_until(lambda: storage(site)["status"] == "warning")


@pytest.mark.slow
def test_a_pass_goes_on_after_a_restart(site):
    two_sensors(site, 6000)
    early, *_, late, _, _ = leaves(site)[1:]
    # The daemon is stopped while it waits to look again at a read error, late in the last series.
    sector = BadSector(site, late.page)
    site.start(env=sector.env)
    site.request("suspect")
    sector.heal_once_met()
    site.stop()
    assert site.query("SELECT verified_ms, verifying_series FROM log") == [(None, 2)]

    leaves(site)
    for leaf in (early, late):
        overwrite(site.database, leaf.page)
    clock = FakeClock(site.path)
    site.start(env=clock.env)
    pass_time(site, clock, 61)
    wait_until(lambda: verified_ms(site))
    assert recorded(site) == [range_of(late)]
