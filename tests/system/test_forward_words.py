"""What messages say of values, causes, unknowns and faults, and who gets them."""

import signal

from harness.forward import needs_forwarder
from harness.process import wait_until
from harness.receivers import Webhook
from harness.told import Told

pytest_plugins = ["harness.forward_fixtures"]
pytestmark = needs_forwarder

MEMBERS_OF_1_0 = {"key", "event", "site", "alarm", "level", "subject", "value", "threshold", "unit",
                  "ts_ms", "time", "raised_ms", "title", "text"}


def test_a_reminder_gives_the_present_value_and_the_peak(site, webhook):
    told = Told(site, webhook, duty={"repeat": "200ms"}).start()
    for degrees in (5.2, 9, 7):
        told.tilt(degrees)
    wait_until(lambda: told.bodies() and told.bodies()[-1]["current"] == 7, "a reminder")
    body = told.bodies()[-1]
    assert (body["event"], body["value"], body["peak"], body["cause"]) == (
        "reminder", 5.2, 9, "reading")
    assert "It is now 7 deg. The peak was 9 deg." in body["text"]

    site.stop()
    wait_until(lambda: told.bodies()[-1]["problem"], "a reminder without the daemon")
    assert "The last value was 7 deg. The value may be old" in told.bodies()[-1]["text"]


def test_past_the_range_is_at_least_and_the_other_side_is_raised_anew(site, webhook):
    buses = [{"name": "deck", "serial": "deck.tty", "baud": 115200, "devices": [
        {"name": "pier1", "model": "solar2", "address": 1, "range": 10}]}]
    told = Told(site, webhook, duty={"levels": ["red"]}, buses=buses).start()
    told.tilt(14)
    body = told.expect("raised red")
    assert body["cause"] == "beyond_range" and "was at least 10 deg" in body["text"]
    told.tilt(-6)
    assert told.expect("raised red")["value"] == -6
    told.tilt(3)
    told.expect("raised amber")
    told.tilt(0)
    told.expect("cleared amber")


def test_a_baseline_is_not_the_structure_moving_back(site, webhook):
    told = Told(site, webhook, lean={"of": "change"}).start()
    site.wait_for_polls("pier1", 3)
    told.command("baseline")
    told.tilt(6)
    told.expect("raised red")
    since_ms = site.scalar("SELECT raised_ms FROM alarm") or told.bodies()[0]["raised_ms"]
    site.wait_for_polls("pier1", 3)
    assert site.request("baseline", from_ms=since_ms)["ok"]
    body = told.expect("cleared red")
    assert body["cause"] == "baseline" and body["who"]
    assert body["title"].endswith(f"cleared from red because of a new baseline by {body['who']}")
    assert "does not show that the structure moved back" in body["text"]


def test_unknown_and_known_go_to_all_but_those_that_refuse_faults(site, webhook, keep):
    siren = keep(Webhook())
    told = Told(site, webhook, duty={"levels": ["red"]}, lean={"blind_after": "500ms"},
                notify=[{"name": "siren", "webhook": siren.url, "faults": False}]).start()
    told.tilt(1.5)
    site.sim.fault("exception", "pier1")
    body = told.expect("unknown amber")
    assert MEMBERS_OF_1_0 <= set(body) and body["problem"] in body["text"]
    assert body["value"] == 1.5 and "pier1.tilt_x was 1.5 deg" in body["text"]

    site.sim.set("pier1", tilt_x=1000)
    site.sim.clear()
    text = told.expect("known amber")["text"]
    assert "was 1 deg" in text and "does not say that the alarm is clear" in text
    told.expect_nothing()
    assert siren.news(1) == [("raised", "mark", "red")]


def test_an_unknown_is_repeated_until_acknowledged_and_may_be_withdrawn(site, webhook):
    told = Told(site, webhook, duty={"repeat": "200ms"},
                lean={"of": "change", "blind_after": "300ms"}).start()
    assert told.expect("unknown amber", "reminder amber")["kind"] == "unknown"
    site.wait_for_rows("SELECT 1 FROM alarm")
    told.command("ack", "lean")
    wait_until(lambda: told.position()["others"][0]["alarm"]["acknowledged_ms"])
    told.wait_until_sent()
    told.taken = len(told.bodies())
    told.wait_for_polls(5)

    told.forwarder.configure()
    told.command("reload")
    told.expect("withdrawn amber")


def test_a_database_that_stays_locked_is_a_storage_fault(site, webhook):
    told = Told(site, webhook, blind_after="1s", lean={"blind_after": "1h"}).start()
    with told.database_locked():
        body = told.expect("fault amber")
    assert MEMBERS_OF_1_0 <= set(body) and "plumbctl health" in body["text"]
    assert (body["alarm"], body["fault"]) == ("plumbd-storage", "storage")
    assert told.expect("fault_ended amber")["fault"] == "storage"
    told.expect_nothing()


def test_a_reload_that_fails_is_a_configuration_fault(site, webhook):
    told = Told(site, webhook).start()
    good = site.config.read_text()
    site.config.write_text(good + "intervall: 1s\n")
    site.daemon.signal(signal.SIGHUP)
    body = told.expect("fault amber")
    assert body["fault"] == "configuration" and "plumbd --check" in body["text"]
    site.config.write_text(good)
    site.daemon.signal(signal.SIGHUP)
    told.expect("fault_ended amber")
