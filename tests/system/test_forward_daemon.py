"""The forwarder beside real daemons that poll simulated instruments."""

import shutil
import time

import pytest

from harness.clock import FakeClock
from harness.forward import BUSES, Forwarder, needs_forwarder
from harness.process import wait_until

pytest_plugins = ["harness.forward_fixtures"]
pytestmark = needs_forwarder

ALARMS = [{"name": "lean", "channel": "pier1.tilt_x", "amber": 2, "red": 5}]
GAS = {"name": "culvert", "serial": "culvert.tty",
       "devices": [{"name": "methane", "model": "safeye800", "address": 17}]}


def launch(forwarder, **options):
    forwarder.site.simulate("--no-wire-time").set("pier1", tilt_x=0)
    forwarder.site.start(**options)
    forwarder.site.wait_for_polls("pier1")


def live_a_little(site):
    """Readings, an alarm that comes and goes, an outage, and their events."""
    cleared = site.scalar("SELECT count(cleared_ms) FROM alarms")
    site.sim.set("pier1", tilt_x=6000)
    site.wait_for_rows("SELECT 1 FROM alarms WHERE cleared_ms IS NULL")
    site.sim.fault("exception", "pier1", count=6)
    site.sim.set("pier1", tilt_x=0)
    site.wait_for_rows("SELECT 1 FROM alarms WHERE cleared_ms IS NOT NULL", count=cleared + 1)


def destination(site):
    return site.ctl_json("status")["destinations"][0]


def health(site):
    """Its line about the destination."""
    return next(line for line in reversed(site.ctl("health").stdout.splitlines()) if "duty" in line)


@pytest.mark.slow
def test_the_centre_equals_three_sites_after_every_kind_of_upset(make_site, central):
    forwarders = [
        Forwarder(make_site(), name, buses=[*BUSES, GAS], alarms=ALARMS,
                  forward=[{"name": "office", "postgres": central.address}])
        for name in ("killed", "stepped", "replaced")]
    killed, stepped, replaced = forwarders
    clock = FakeClock(stepped.site.path)
    for forwarder in forwarders:
        options = {"env": clock.env} if forwarder is stepped else {}
        launch(forwarder, **options)
        forwarder.start(**options)
        live_a_little(forwarder.site)

    for _ in range(3):
        arrived = len(killed.central_rows(central)["readings"])
        wait_until(lambda: len(killed.central_rows(central)["readings"]) > arrived)
        killed.process.kill()
        killed.start()

    clock.step(-2)  # over times that have been sent
    live_a_little(stepped.site)
    clock.step(-clock.now_ms() / 1000 + 60)  # and to 1970
    stepped.site.wait_for_rows("SELECT 1 FROM readings WHERE ts_ms < 86400000")

    central.server.stop()
    for forwarder in forwarders:
        forwarder.wait_for_error("office", "")
    live_a_little(killed.site)
    central.server.start()

    replaced.site.stop()
    replaced.wait_until_equal(central)
    old_log = replaced.rows()
    replaced.remove_log()
    replaced.site.start()
    live_a_little(replaced.site)

    for forwarder in forwarders:
        forwarder.site.stop()
        assert all(forwarder.rows().values()), "each view has rows to compare"
        forwarder.wait_until_equal(central, *([old_log] if forwarder is replaced else []))
    assert sorted(central.query("SELECT site, current, restores FROM plumbd.sites")) == [
        ("killed", True, 0), ("replaced", False, 0), ("replaced", True, 0), ("stepped", True, 0)]
    columns = "device, channel, ts_ms, value, label"
    assert sorted(central.query(f"SELECT {columns} FROM plumbd.latest WHERE site = 'stepped'")) == (
        sorted(stepped.site.query(f"SELECT {columns} FROM latest")))


@pytest.mark.slow
def test_a_backup_put_back_with_its_clock_loses_nothing(site, central):
    forwarder = Forwarder(site, alarms=ALARMS,
                          forward=[{"name": "office", "postgres": central.address}])
    clock = FakeClock(site.path, synchronised=True)  # so that both histories share a series
    launch(forwarder, env=clock.env)
    site.stop()
    backup, backup_ms = forwarder.back_up(), clock.now_ms()
    site.start(env=clock.env)
    live_a_little(site)
    site.wait_for_polls("pier1", 10)
    site.stop()
    forwarder.start().wait_until_equal(central)
    forwarder.stop()
    before = forwarder.rows()

    forwarder.remove_log()
    shutil.copy(backup, site.database)
    clock.step((backup_ms - clock.now_ms()) / 1000)
    site.start(env=clock.env)
    site.wait_for_rows("SELECT 1 FROM readings WHERE ts_ms > ?", max(before["readings"])[0])
    site.stop()
    # Both histories were stopped from the backup on. That is one outage, and the log's end stands.
    for downtime in site.query("SELECT device, start_ms FROM outages WHERE cause = 'stopped'"):
        for row in [row for row in before["outages"] if row[:2] == downtime]:
            del before["outages"][row]
    forwarder.start().wait_until_equal(central, before)


@pytest.mark.slow
def test_retention_spares_unsent_rows_unless_space_runs_out(site, central):
    keys = {"forward": [{"name": "office", "postgres": central.address}]}
    forwarder = Forwarder(site, retention={"readings": "1s"}, **keys)
    launch(forwarder)
    oldest = "SELECT min(ts_ms) FROM readings"
    first_ms = site.scalar(oldest)
    site.wait_for_rows("SELECT 1 FROM readings WHERE ts_ms > ?", first_ms + 3500)
    assert site.scalar(oldest) == first_ms, "the forwarder has never run"

    forwarder.start().wait_until_current("office")
    forwarder.stop()
    sent_ms = forwarder.ledger("office")["position"]["marks"]["1"]["sent_ms"]
    wait_until(lambda: (site.scalar(oldest) or 0) > sent_ms, "the rows that were sent to go")
    site.stop()
    forwarder.start().wait_until_current("office")
    forwarder.stop()
    answered, = central.query("SELECT min(ts_ms), count(DISTINCT ts_ms) FROM plumbd.readings")
    assert answered == (first_ms, site.scalar("SELECT sum(count) FROM hourly"
                                              " WHERE channel = 'tilt_x'"))
    assert not site.query("SELECT 1 FROM events WHERE kind = 'retention_unsent'")

    site.start()
    site.wait_for_rows("SELECT 1 FROM readings WHERE ts_ms > ?", time.time() * 1000 + 1500)
    site.stop()
    disk = shutil.disk_usage(site.path)
    forwarder.configure(retention={"min_free": f"{(disk.free + disk.total) // 2}B"}, **keys)
    site.start()
    (_, detail), *_ = site.wait_for_event("retention_unsent")
    assert "never forwarded" in detail and "min_free" in detail
    site.daemon.wait_for_output("never forwarded")


def test_an_alarm_reaches_a_person_and_status_shows_the_lag(site, webhook):
    forwarder = Forwarder(site, alarms=ALARMS, notify=[{"name": "duty", "webhook": webhook.url}])
    launch(forwarder)
    assert (destination(site)["state"], destination(site)["lag_ms"]) == ("stopped", None)

    forwarder.start()
    wait_until(lambda: destination(site)["state"] == "current")
    assert destination(site)["lag_ms"] == 0 and health(site).split()[0] == "ok"

    webhook.status = 500
    site.sim.set("pier1", tilt_x=5250)
    wait_until(lambda: destination(site)["state"] == "failing")
    assert destination(site)["lag_ms"] > 0 and "HTTP status 500" in health(site)

    webhook.status = 200
    text = webhook.wait_for(1)[0].body["text"]
    assert "pier1.tilt_x was 5.25 deg; the red limit is 5 deg" in text
    wait_until(lambda: destination(site)["state"] == "current")
    assert destination(site)["last_success_ms"] >= destination(site)["last_error_ms"]

    forwarder.process.kill()
    assert destination(site)["state"] == "stopped" and destination(site)["lag_ms"] > 0
    assert health(site).split()[0] == "warning" and "duty" in site.ctl("status").stdout
