"""The central rows equal the sites' logs, in a real PostgreSQL."""

import random
import re
import signal
import struct

import pytest

from harness.forward import T0, Forwarder, needs_forwarder, polls
from harness.log import DAY, HOUR, utc_ms
from harness.old_pages import leaves, overwrite
from harness.process import ROOT, wait_until

pytest_plugins = ["harness.forward_fixtures"]
pytestmark = [needs_forwarder, pytest.mark.slow]


def sending(site, central, name="test-site"):
    return Forwarder(site, name, forward=[{"name": "office", "postgres": central.address}])


def documented_sql():
    return re.findall(r"```pgsql\n(.*?)```", (ROOT / "docs" / "forwarding.md").read_text(), re.S)


def test_values_and_text_arrive_unchanged(site, central):
    forwarder = sending(site, central, "o'brien")
    log, nasty = forwarder.log, "a\t\\N\n\\.\n'\"; DROP TABLE x; -- é橋😀"
    rng = random.Random(8)
    doubles = [5e-324, 1.7976931348623157e308, 0.1 + 0.2, 2.0 ** 53, float("inf"), 0] + [
        struct.unpack("d", struct.pack("Q", rng.getrandbits(62)))[0] for _ in range(200)]
    log.series(nasty, [(T0 + i, raw, -raw) for i, raw in enumerate(doubles)],
               channels=[(nasty, nasty, 1), ("scaled", "", 1000)])
    states = log.series("gas", [(T0, (1, "out_of_range"), (2, "maintenance"), (3, "invalid")),
                                (T0 + 1, None, 5, (None, "invalid"))])
    with log.writing() as db:
        db.execute("UPDATE channel SET multiplier = -37, addend = 11 WHERE name = 'scaled'")
        db.execute("UPDATE channel SET labelled = 1 WHERE series_id = ? AND slot = 1", [states])
        db.execute("INSERT INTO label VALUES (7, ?)", [nasty])
        db.execute("UPDATE inbox SET flags = flags | (7 << 12) WHERE series_id = ?", [states])
    log.event(T0 + 123, "note", nasty, nasty)
    log.outage(nasty, T0, 4, "timeout")
    forwarder.set_alarm(nasty, "amber", T0, value=0.1 + 0.2)
    forwarder.start().wait_until_equal(central)

    with log.writing() as db:
        db.execute("UPDATE device SET description = ?, address = 9", [nasty])
    forwarder.set_alarm(nasty, "red", T0 + 1)
    forwarder.acknowledge(nasty, T0 + 2)
    forwarder.wait_until_equal(central)
    for view, columns in [("devices", "device, bus, model, address, serial_number, description"),
                          ("latest", "device, channel, ts_ms, value, quality, label")]:
        assert sorted(central.query(f"SELECT {columns} FROM plumbd.{view}")) == sorted(
            site.query(f"SELECT {columns} FROM {view}"))
    assert central.scalar("SELECT time = '2026-03-01T12:00:00.123Z' FROM plumbd.events")


def test_text_that_is_not_utf8_stops_nothing(site, central):
    forwarder = sending(site, central)
    with forwarder.log.writing() as db:
        db.execute("INSERT INTO event VALUES (1, 0, NULL, 'note', CAST(x'61ff62' AS TEXT))")
    forwarder.start().wait_until_current("office")
    assert central.scalar("SELECT detail FROM plumbd.events") == "a?b"


def test_sites_that_start_together_share_the_schema_and_every_partition(make_site, central):
    march = utc_ms("2026-03-01T00:00:00")
    instants = [-1, 0, 5000, utc_ms("2000-01-01T00:00:00"), march - 1, march, 2 ** 62]
    forwarders = [sending(make_site(), central, f"site{i}") for i in range(5)]
    for forwarder in forwarders:
        forwarder.log.series("pier1", [(ts_ms, 1, 2, 3) for ts_ms in instants])
    with central.connect() as gate:
        gate.cursor().execute("SELECT pg_advisory_lock(1886156141, 0)")
        for forwarder in forwarders:
            forwarder.start()
        wait_until(lambda: central.scalar("SELECT count(*) FROM pg_locks WHERE NOT granted") == 5)

    for forwarder in forwarders:
        forwarder.wait_until_equal(central)
        assert "keep trying" not in forwarder.process.output
    assert dict(central.query("SELECT tableoid::regclass::text, count(DISTINCT ts_ms)"
                              " FROM plumbd.reading GROUP BY 1")) == {
        "plumbd.reading_early": 3, "plumbd.reading_2000_01": 1, "plumbd.reading_2026_02": 1,
        "plumbd.reading_2026_03": 1, "plumbd.reading_late": 1}
    assert len(central.query("SELECT time FROM plumbd.readings")) == 5 * 3 * len(instants)


@pytest.mark.parametrize("victim", ["forwarder", "server", "stop"])
def test_a_batch_cut_off_before_its_commit_arrives_once(site, central, victim):
    forwarder = sending(site, central)
    series = forwarder.log.series("pier1", polls(T0, 10))
    forwarder.start().wait_until_equal(central)
    with central.connect() as gate:
        # The batch has copied its readings by the time that it needs this table.
        gate.cursor().execute("BEGIN; LOCK plumbd.mark")
        forwarder.log.add(series, polls(T0 + HOUR, 2000))
        wait_until(lambda: central.query("SELECT pid FROM pg_locks WHERE NOT granted"))
        if victim == "server":
            central.server.stop()
            central.server.start()
        else:
            status = forwarder.process.stop(signal.SIGTERM if victim == "stop" else signal.SIGKILL)
            assert status == (0 if victim == "stop" else -signal.SIGKILL)
            (site.path / "forward" / "postgres-office.json").unlink()
            forwarder.start()
        forwarder.log.merge()
    forwarder.wait_until_equal(central)


def test_more_rows_of_each_kind_than_one_batch_takes(site, central):
    forwarder = sending(site, central)
    forwarder.log.series("pier1", polls(T0, 700))
    with forwarder.log.writing() as db:
        for i in range(2, 1102):
            db.execute("INSERT INTO event VALUES (?1, ?1, NULL, 'note', '')", [i])
            db.execute("INSERT INTO outage (device_id, start_ms, cause, missed, revision)"
                       " VALUES (1, ?1, 'link', 1, ?1 / 7 + 1)", [i])
            db.execute("INSERT INTO series (id, device_id, zeroing, interval_ms, first_ms)"
                       " VALUES (?1, 1, 0, 1, ?1)", [i])
            db.execute("INSERT INTO series_end (series_id, last_ms) VALUES (?1, ?1)", [i])
            db.execute("INSERT INTO channel (series_id, slot, device, name, unit, multiplier,"
                       " addend, divisor, labelled) VALUES (?, 0, 'pier1', 'x', '', 1, 0, 1, 0)",
                       [i])
            db.execute("INSERT INTO history (series_id, ts_ms, flags, v0) VALUES (?1, ?1, 0, ?1)",
                       [i])
    forwarder.start().wait_until_equal(central)


def test_rows_that_retention_took_are_no_restore(site, central):
    forwarder = sending(site, central)
    series = forwarder.log.series("pier1", polls(T0, 10))
    forwarder.start().wait_until_equal(central)
    sent = forwarder.rows()
    forwarder.stop()
    forwarder.log.add(series, polls(T0 + HOUR, 10))
    forwarder.log.series("pier2", polls(T0, 10))
    forwarder.log.merge()
    with forwarder.log.writing() as db:
        db.execute("DELETE FROM history WHERE ts_ms <= ?", [T0 + HOUR])
    forwarder.start().wait_until_equal(central, sent)
    forwarder.wait_until_current("office")
    assert central.scalar("SELECT restores FROM plumbd.sites") == 0


@pytest.mark.parametrize("resume_ms, lost_events, running", [
    pytest.param(T0 + DAY, 0, False, id="clock-right"),
    pytest.param(T0 + HOUR + 3, 0, False, id="clock-behind"),
    pytest.param(T0 + HOUR + 3, 40, False, id="clock-behind-and-events-lost"),
    pytest.param(T0 + HOUR + 3, 3, True, id="while-running")])
def test_a_restored_log_loses_and_repeats_nothing(site, central, resume_ms, lost_events, running):
    forwarder = sending(site, central)
    log = forwarder.log

    def carry_on(start_ms, count, name, events):
        for i in range(events):
            log.event(start_ms + i, "started" if i == 0 else "note", name)
        log.add(series, polls(start_ms + 100, count))
        log.series(name, polls(start_ms + 100, count))
        log.outage(name, start_ms, 2, "timeout", ended=False)
        forwarder.set_alarm(name, "red", start_ms)

    series = log.series("pier1", polls(T0 - HOUR, 20))
    carry_on(T0, 50, "shared", 30)
    backup = forwarder.back_up()
    carry_on(T0 + HOUR, 100, "lost", lost_events)
    forwarder.start().wait_until_equal(central)
    before, newer_backup = forwarder.rows(), forwarder.back_up("newer.db")

    if not running:
        forwarder.stop()
    forwarder.restore(backup)
    if running:
        forwarder.process.wait_for_output("restored from a backup")
    carry_on(resume_ms, 300, "new", 50)
    if not running:
        forwarder.start()
    forwarder.wait_until_equal(central, before)
    assert "restored from a backup" in forwarder.process.output
    assert central.scalar("SELECT restores FROM plumbd.sites") == 1
    for sql in ("SELECT name, orphaned FROM plumbd.alarms",
                "SELECT device, orphaned FROM plumbd.outages"):
        assert dict(central.query(sql)) == {"shared": False, "lost": True, "new": False}

    between = forwarder.rows()
    forwarder.restore(newer_backup)
    log.event(T0 + 2 * DAY, "started", "again")
    log.add(series, polls(T0 + 2 * DAY + 100, 5))
    wait_until(lambda: central.scalar("SELECT restores FROM plumbd.sites") == 2)
    forwarder.wait_until_equal(central, between)


def test_a_restored_log_that_repeats_an_event_to_the_millisecond_loses_nothing(site, central):
    forwarder = sending(site, central)
    log = forwarder.log
    series = log.series("pier1", polls(T0 - HOUR, 5))
    backup = forwarder.back_up()

    def run_from(start_ms, process):
        log.event(T0, "started", f"as process {process}")
        log.event(T0, "clock_unsynchronised", "the same in both runs")
        log.add(series, polls(start_ms, 20))
        log.event(T0 + DAY + process, "stopped", "")

    run_from(T0 + 100, 1)
    forwarder.start().wait_until_equal(central)
    forwarder.stop()
    before = forwarder.rows()
    forwarder.restore(backup)
    run_from(T0 + 103, 2)
    forwarder.start().wait_until_equal(central, before)


def test_a_centre_that_lost_its_rows_is_refilled(site, central):
    forwarder = sending(site, central)
    series = forwarder.log.series("pier1", polls(T0, 10))
    forwarder.start().wait_until_equal(central)
    central.query("DROP SCHEMA plumbd CASCADE")
    forwarder.log.add(series, polls(T0 + HOUR, 1))
    forwarder.wait_until_equal(central)


def test_two_boards_under_one_name_are_told_so_and_lose_nothing(make_site, central):
    first, second = sending(make_site(), central), sending(make_site(), central)
    series = first.log.series("pier1", polls(T0, 5))
    second.log.series("pier1", polls(T0 + 1, 5))
    first.start().wait_until_current("office")
    second.start().wait_until_current("office")
    first.log.add(series, polls(T0 + HOUR, 5))
    first.wait_until_equal(central, second.rows())
    assert "give each site its own" in first.process.output


def test_tls_is_verified_over_tcp(site, central):
    server = central.server
    address = f"hostaddr=127.0.0.1 port={server.port} dbname={central.name} user=postgres"
    trusted = {"ca_file": str(server.certificate.path)}
    forwarder = Forwarder(site, forward=[
        {"name": "default", "postgres": f"host=localhost {address}"},
        {"name": "url", "postgres": f"postgresql://localhost:{server.port}/{central.name}"},
        {"name": "misnamed", "postgres": f"host=127.0.0.1 {address}", **trusted},
        {"name": "trusted", "postgres": f"host=localhost {address}", **trusted},
        {"name": "careless", "postgres": f"host=localhost {address}", "tls_verify": False},
        {"name": "plain", "postgres": f"host=localhost {address} sslmode=disable"}])
    for name, complaint in [("default", "certificate verify failed"),
                            ("url", "certificate verify failed"), ("misnamed", "does not match")]:
        done = forwarder.trial(name)
        assert done.returncode == 1 and complaint in done.stderr
    for name in ("trusted", "careless", "plain"):
        done = forwarder.trial(name)
        assert done.returncode == 0, done.stderr
    assert central.count("sites") == 0


def test_the_manual_s_roles_and_queries_work(site, central):
    server = central.server
    central.query((ROOT / "schema" / "central" / "001-central.sql").read_text())
    grants, *queries = documented_sql()
    central.query(grants)
    central.query("ALTER ROLE north_viaduct PASSWORD 'sesame'")
    (site.path / "pass").write_text("wrong-sesame")
    forwarder = Forwarder(site, "north-viaduct", forward=[{
        "name": "office", "username": "north_viaduct", "password_file": "pass",
        "postgres": f"host=localhost hostaddr=127.0.0.1 port={server.port} dbname={central.name}",
        "ca_file": str(server.certificate.path)}])
    forwarder.log.series("pier1", polls(T0, 100))
    forwarder.set_alarm("lean", "red", T0)
    forwarder.start().wait_for_error("office", "password authentication failed")
    assert "sesame" not in forwarder.everything_written()
    (site.path / "pass").write_text("sesame")
    forwarder.wait_until_equal(central)
    assert forwarder.trial("office").returncode == 0

    variables = {"$__from": T0, "$__to": T0 + HOUR, "$__interval_ms": 60_000,
                 "${site:sqlstring}": "'north-viaduct'"}
    assert queries
    for query in queries:
        for name, value in variables.items():
            query = query.replace(name, str(value))
        assert central.query(f"SET ROLE plumbd_reader; {query}"), query
    for role, sql in [("north_viaduct", "SELECT * FROM plumbd.readings"),
                      ("plumbd_reader", "SELECT plumbd.resume('a', 'b')")]:
        with pytest.raises(Exception, match="permission denied"):
            central.query(f"SET ROLE {role}; {sql}")


def test_an_unfit_database_is_refused_with_the_reason(site, postgres, central):
    latin = postgres.database("ENCODING 'LATIN1' TEMPLATE template0")
    central.query("CREATE SCHEMA plumbd;"
                  "CREATE FUNCTION plumbd.version() RETURNS int LANGUAGE sql AS 'SELECT 2'")
    forwarder = Forwarder(site, forward=[
        {"name": "latin", "postgres": latin.address},
        {"name": "newer", "postgres": central.address},
        {"name": "garbled", "postgres": f"host={site.path} sesame"}])
    assert "create it with ENCODING 'UTF8'" in forwarder.trial("latin").stderr
    assert "schema is version 2" in forwarder.trial("newer").stderr
    done = forwarder.trial("garbled")
    assert "no connection string" in done.stderr and "sesame" not in done.stderr


def test_damaged_pages_hold_nothing_up(site, central):
    forwarder = sending(site, central)
    log = forwarder.log
    series = log.series("pier1", polls(T0, 2000))
    log.merge()
    wanted = forwarder.rows()["readings"]
    unsent, last = leaves(site)[3], leaves(site)[-1]
    overwrite(site.database, unsent.page)
    forwarder.start().wait_until_current("office")
    forwarder.process.wait_for_output("forwarding leaves out the readings of pier1 from")
    lost = {ts_ms for _, ts_ms in unsent.rows}
    assert forwarder.central_rows(central)["readings"] == {
        row: 1 for row in wanted if row[0] not in lost}

    # The last row that was sent can no longer be read, which is no sign of a restore.
    forwarder.stop()
    overwrite(site.database, last.page)
    log.add(series, polls(T0 + 2000 * 10_000, 5))
    forwarder.start()
    wait_until(lambda: central.count("readings") == 3 * (2005 - len(lost)), "the new rows")
    assert "restored" not in forwarder.process.output
