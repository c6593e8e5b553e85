"""A refused message is set aside, and a destination in trouble is reported by every other means."""

import base64
import itertools
import json
import signal

import pytest

from harness.forward import T0, Forwarder, needs_forwarder, notifying, polls
from harness.process import wait_until
from harness.receivers import Webhook

pytest_plugins = ["harness.forward_fixtures"]
pytestmark = needs_forwarder


@pytest.fixture
def other(keep):
    return keep(Webhook())


def faults(webhook, count):
    """Waits for that many messages about delivery, and gives them all."""
    def found():
        return [each.body for each in webhook.accepted if each.body.get("fault") == "delivery"]

    wait_until(lambda: len(found()) >= count, f"{count} messages about delivery")
    return found()


def test_a_refused_message_is_set_aside_and_the_others_are_told(site, webhook, other):
    webhook.words = b"text\x00is\ttoo\r\nlong \x1b[31m\xff"
    webhook.answer = lambda request: 400 if request.body["level"] == "amber" else 200
    forwarder = notifying(site, {"name": "other", "webhook": other.url}, webhook=webhook.url)
    forwarder.set_alarm("lean", "amber", T0)
    quoted = 'HTTP status 400: "text is too long ?[31m?"'
    forwarder.wait_for_backlog("duty", 0, set_aside=1)
    forwarder.wait_for_error("duty", quoted)
    forwarder.process.wait_for_output('set aside "test-site: alarm lean is amber"')
    assert quoted in faults(other, 1)[0]["text"]

    forwarder.set_alarm("lean", "red", T0 + 1)
    assert webhook.news(1) == [("worsened", "lean", "red")]
    assert [each["event"] for each in faults(other, 2)] == ["fault", "fault_ended"]
    forwarder.stop()
    forwarder.start().wait_until_current("duty")
    assert len(webhook.refused) == 1 and quoted in forwarder.ledger("duty")["last_set_aside"]


@pytest.mark.parametrize("status", [401, 403, 404])
def test_a_red_arrives_once_the_login_or_the_address_is_fixed(site, webhook, other, status):
    webhook.status = status
    forwarder = notifying(site, {"name": "other", "webhook": other.url}, webhook=webhook.url)
    forwarder.set_alarm("lean", "red", T0)
    faults(other, 1)
    webhook.status = 200
    assert webhook.news(1) == [("raised", "lean", "red")]
    assert [each["event"] for each in faults(other, 2)] == ["fault", "fault_ended"]
    forwarder.wait_for_backlog("duty", 0)


def test_a_403_for_one_message_only_sets_it_aside(site, webhook):
    webhook.answer = lambda request: 403 if request.body["alarm"] == "bad" else 200
    forwarder = notifying(site, webhook=webhook.url)
    forwarder.set_alarms([("bad", "amber"), ("creep", "amber")])
    forwarder.wait_for_backlog("duty", 0, set_aside=1)
    assert webhook.news(1) == [("raised", "creep", "amber")]


def test_what_was_set_aside_is_tried_again_after_a_reload(site, webhook):
    webhook.status = 400
    forwarder = notifying(site, webhook=webhook.url)
    forwarder.set_alarms([("lean", "red"), ("lean", "amber")])
    forwarder.wait_for_backlog("duty", 0, set_aside=2)
    webhook.status = 200
    forwarder.process.signal(signal.SIGHUP)
    assert webhook.news(2) == [("raised", "lean", "red"), ("eased", "lean", "amber")]
    forwarder.wait_for_backlog("duty", 0)


@pytest.mark.slow
def test_a_refused_red_is_tried_again_by_itself(site, webhook):
    webhook.answer = lambda request: 200 if webhook.refused else 400
    notifying(site, webhook=webhook.url).set_alarm("lean", "red", T0)
    assert webhook.news(1) == [("raised", "lean", "red")]


def test_only_so_many_are_kept_aside_and_a_red_is_among_them(site, webhook):
    webhook.status = 422
    forwarder = notifying(site, webhook=webhook.url)
    forwarder.set_alarms([("lean", "red"), *[(f"a{i}", "amber") for i in range(110)]])
    forwarder.wait_for_backlog("duty", 0, set_aside=100)
    assert "lean" in [
        each["notice"]["alarm"] for each in forwarder.ledger("duty")["position"]["set_aside"]]


def test_a_destination_out_of_reach_is_a_fault_that_a_restart_does_not_end(site, webhook, other):
    webhook.status = 503
    forwarder = notifying(site, {"name": "other", "webhook": other.url}, webhook=webhook.url,
                          keys={"blind_after": "1s"})
    forwarder.set_alarm("lean", "red", T0)
    assert "HTTP status 503" in faults(other, 1)[0]["text"]
    forwarder.stop()
    tries = len(webhook.refused)
    forwarder.start()
    wait_until(lambda: len(webhook.refused) >= tries + 2)
    assert {each["event"] for each in faults(other, 1)} == {"fault"}
    webhook.status = 200
    wait_until(lambda: faults(other, 1)[-1]["event"] == "fault_ended")


def test_no_form_of_a_secret_is_quoted(site, webhook):
    (site.path / "hook.url").write_text(f"{webhook.url}/path-sesame?key=query-sesame")
    (site.path / "pass").write_text("login-sesame")
    encoded = base64.b64encode(b"u:login-sesame").decode()
    webhook.status = 401
    webhook.words = (json.dumps(["\\/hook\\/path-sesame", "query-sesame", f"Basic {encoded}"])
                     + "." * 255 + " login-sesame").encode()
    done = Forwarder(site, notify=[{"name": "duty", "webhook_file": "hook.url", "username": "u",
                                    "password_file": "pass"}]).trial("duty")
    assert done.returncode == 1 and "Basic ***" in done.stderr
    assert not any(each in done.stderr for each in ("sesame", "login", encoded))


def test_the_heartbeat_stops_while_a_red_reaches_nobody(site, keep, webhook, other):
    monitor = keep(Webhook())
    forwarder = notifying(site, {"name": "other", "webhook": other.url}, webhook=webhook.url,
                          keys={"heartbeat": {"url": monitor.url, "every": "100ms"}})
    series = forwarder.log.series("pier1", polls(T0, 1))
    times = itertools.count(T0 + 10_000, 10_000)

    def while_logging(condition):
        def step():
            forwarder.log.add(series, polls(next(times), 1))
            return condition()

        wait_until(step)

    def beats():
        before = len(monitor.accepted)
        while_logging(lambda: len(monitor.accepted) >= before + 2)

    webhook.status = 503
    forwarder.set_alarm("first", "red", T0)
    forwarder.wait_for_error("duty", "503")
    other.wait_for(1)
    other.status = 503
    forwarder.set_alarm("creep", "amber", T0)
    forwarder.wait_for_error("other", "503")
    beats()

    forwarder.set_alarm("lean", "red", T0)
    while_logging(lambda: "alarm lean went red" in forwarder.ledger("heartbeat")["error"])
    calls, tries = len(monitor.accepted), len(other.refused)
    while_logging(lambda: len(other.refused) > tries)
    assert len(monitor.accepted) == calls
    other.status = 200
    beats()
