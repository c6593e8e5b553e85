"""Destinations follow a corrected clock, and any other change to past readings."""

from collections import Counter

import pytest

from harness.clock import FakeClock, wait_until_corrected
from harness.forward import T0, Forwarder, needs_forwarder, polls
from harness.process import ROOT, wait_until

pytest_plugins = ["harness.forward_fixtures"]
pytestmark = [needs_forwarder, pytest.mark.slow]

ALARMS = [{"name": "lean", "channel": "pier1.tilt_x", "amber": 2, "red": 5}]
CENTRAL = ROOT / "schema" / "central"
ERROR_S = -40 * 86400


def wrong_boot(site, **destination):
    """Readings, an outage, an open alarm and their events, all forty days early."""
    forwarder = Forwarder(site, alarms=ALARMS, forward=[{"name": "office", **destination}])
    clock = FakeClock(site.path, offset_s=ERROR_S)
    site.simulate("--no-wire-time").set("pier1", tilt_x=6000)
    site.sim.fault("exception", "pier1", count=3)
    site.start(env=clock.env)
    site.wait_for_rows("SELECT 1 FROM alarms")
    site.stop()
    return forwarder.start(), clock


def synchronise(site, clock):
    site.start(env=clock.env)
    site.wait_for_polls("pier1", 2)
    clock.step(-ERROR_S, synchronised=True)
    wait_until_corrected(site)
    site.wait_for_polls("pier1", 2)
    site.stop()


def site_role(central):
    """The schema of release 1.0, and the address of a role that may only forward to it."""
    role = f"site_{central.name}"
    central.query((CENTRAL / "001-central.sql").read_text())
    central.query(f"CREATE ROLE {role} LOGIN; GRANT USAGE ON SCHEMA plumbd TO {role};"
                  f"GRANT EXECUTE ON ALL FUNCTIONS IN SCHEMA plumbd TO {role};"
                  f"GRANT INSERT ON plumbd.reading, plumbd.unsure TO {role}")
    return f"{central.address} user={role}"


@pytest.mark.parametrize("owner", [True, False], ids=["owner", "role"])
def test_postgresql_ends_with_the_true_times_alone(site, central, owner):
    address = central.address if owner else site_role(central)
    if not owner:
        central.query((CENTRAL / "002-corrections.sql").read_text())
    forwarder, clock = wrong_boot(site, postgres=address)
    forwarder.wait_until_equal(central)
    wrong = central.count("readings")
    synchronise(site, clock)
    forwarder.wait_until_equal(central)
    assert central.scalar("SELECT restores FROM plumbd.sites") == 0
    assert central.scalar("SELECT plumbd.version()") == 1
    assert central.count("replaced_reading") >= wrong
    latest = "SELECT channel, ts_ms FROM {}latest ORDER BY 1"
    assert central.query(latest.format("plumbd.")) == site.query(latest.format(""))


def test_a_schema_that_cannot_take_corrections_gets_no_row_twice(site, central):
    forwarder, clock = wrong_boot(site, postgres=site_role(central))
    forwarder.wait_until_equal(central)
    synchronise(site, clock)
    wanted = {view: rows.total() for view, rows in forwarder.rows().items()}
    wait_until(lambda: wanted == {view: rows.total()
                                  for view, rows in forwarder.central_rows(central).items()})
    assert "002-corrections.sql" in forwarder.process.output


def test_postgresql_follows_any_changed_range(site, central):
    forwarder = Forwarder(site, forward=[{"name": "office", "postgres": central.address}])
    series = forwarder.log.series("pier1", polls(T0, 2000, 1000))
    forwarder.start().wait_until_equal(central)
    with forwarder.log.writing() as db:
        for first, end in (100, 900), (1900, 2000):
            span = [T0 + first * 1000, T0 + end * 1000]
            db.execute("UPDATE inbox SET v0 = 7 WHERE ts_ms >= ? AND ts_ms < ?", span)
            db.execute("INSERT INTO changed_range (ts_ms, device, from_ms, to_ms, reason)"
                       " VALUES (0, 'pier1', ?, ?, 'recompute')", span)
    forwarder.log.add(series, polls(T0 + 2_000_000, 10, 1000))
    forwarder.wait_until_equal(central)
    assert central.scalar("SELECT restores FROM plumbd.sites") == 0
    assert central.scalar("SELECT min(ts_ms) FROM plumbd.replaced_reading") == T0 + 100_000


def test_mqtt_is_told_what_to_drop_and_gets_the_rows_again(site, mosquitto):
    mosquitto.start()
    subscriber = mosquitto.subscribe(site)
    _, clock = wrong_boot(site, mqtt=mosquitto.url)
    subscriber.wait_for("plumbd/test-site/readings/", site.polls("pier1"))
    synchronise(site, clock)

    def kept():
        """What a subscriber has if it follows the manual."""
        readings, events = {}, {}
        for topic, body in subscriber.messages("plumbd/test-site/"):
            if "/changes/" in topic:
                readings = {key: ts_ms for key, ts_ms in readings.items()
                            if not body["from_ms"] <= ts_ms < body["to_ms"]}
            elif "/readings/" in topic:
                readings[body["key"]] = body["ts_ms"]
            elif topic.endswith("/events"):
                events[body["id"]] = body["ts_ms"]
        return Counter(readings.values()), events

    wanted = (Counter(ts_ms for ts_ms, in site.query("SELECT DISTINCT ts_ms FROM readings")),
              dict(site.query("SELECT id, ts_ms FROM event")))
    wait_until(lambda: kept() == wanted, "the true times")
