"""Red goes first, order is kept within an alarm, and nothing that is stuck holds up the rest."""

import json
from email.utils import formatdate

import pytest

from harness.forward import T0, flaps, needs_forwarder, notifying
from harness.process import wait_until
from harness.receivers import HANG

pytest_plugins = ["harness.forward_fixtures"]
pytestmark = needs_forwarder


def come_back(forwarder, webhook, waiting):
    """The receiver returns between two tries, and not during one."""
    forwarder.wait_for_backlog("duty", waiting)
    forwarder.stop()
    webhook.status = 200
    forwarder.start()


def test_a_red_passes_another_alarm_s_flaps_which_keep_their_order(site, webhook):
    webhook.status = 503
    forwarder = notifying(site, webhook=webhook.url)
    forwarder.set_alarms([*flaps("noisy", "amber", 30), ("lean", "red")])
    come_back(forwarder, webhook, 61)
    assert webhook.news(61) == [("raised", "lean", "red"), *[
        ("raised", "noisy", "amber"), ("cleared", "noisy", "amber")] * 30]


def test_a_red_is_not_behind_its_own_flaps(site, webhook):
    webhook.status = 503
    forwarder = notifying(site, webhook=webhook.url)
    forwarder.set_alarms([*flaps("lean", "amber", 315), ("lean", "red"), ("lean", "amber")])
    come_back(forwarder, webhook, 2)
    assert webhook.news(2) == [("raised", "lean", "red"), ("eased", "lean", "amber")]
    red = webhook.accepted[0].body
    assert red["folded"] == 630
    assert red["text"].endswith(" 630 earlier messages about this alarm were left out.")


def test_a_flapping_red_does_not_keep_out_another_alarm_s_first(site, webhook):
    notifying(site, webhook=webhook.url).set_alarms([*flaps("noisy", "red", 20), ("lean", "red")])
    assert webhook.news(2)[:2] == [("raised", "noisy", "red"), ("raised", "lean", "red")]


def test_a_full_outbox_keeps_no_red_out_and_accounts_for_every_message(site, webhook):
    webhook.status = 503
    forwarder = notifying(site, webhook=webhook.url)
    forwarder.set_alarms([*flaps("noisy", "amber", 600), ("lean", "red")])
    wait_until(lambda: any(each.body["alarm"] == "lean" for each in webhook.refused))
    webhook.status = 200
    wait_until(lambda: sum(1 + each.body.get("folded", 0) for each in webhook.accepted) == 1201)
    assert len(webhook.accepted) < 1000
    assert (webhook.accepted[-1].body["event"], webhook.accepted[-1].body["ts_ms"]) == (
        "cleared", T0 + 1199)


@pytest.mark.parametrize("answer", [500, 503, HANG])
def test_a_red_that_keeps_failing_holds_up_no_other_alarm(site, webhook, answer):
    webhook.answer = lambda request: answer if request.body["alarm"] == "bad" else 200
    forwarder = notifying(site, webhook=webhook.url)
    forwarder.set_alarms([("bad", "red"), ("creep", "amber")])
    webhook.wait_for(1)
    forwarder.set_alarms([("creep", None), ("lean", "red")])
    assert sorted(webhook.news(3)) == [
        ("cleared", "creep", "amber"), ("raised", "creep", "amber"), ("raised", "lean", "red")]
    forwarder.wait_for_backlog("duty", 1)
    assert not forwarder.ledger("duty")["current"]


@pytest.mark.parametrize("answer", [500, HANG])
def test_a_red_overtakes_its_own_amber_that_is_stuck(site, webhook, answer):
    webhook.answer = lambda request: answer if request.body["level"] == "amber" else 200
    forwarder = notifying(site, webhook=webhook.url)
    forwarder.set_alarm("lean", "amber", T0)
    wait_until(lambda: webhook.refused or webhook.hung)
    forwarder.set_alarm("lean", "red", T0 + 1)
    assert webhook.news(1) == [("worsened", "lean", "red")]
    forwarder.wait_for_backlog("duty", 0, set_aside=1)


@pytest.mark.slow
def test_a_red_that_hangs_is_sent_again_before_its_transfer_times_out(site, webhook):
    webhook.answer = lambda request: 200 if webhook.hung else HANG
    forwarder = notifying(site, webhook=webhook.url)
    forwarder.set_alarm("lean", "red", T0)
    assert webhook.wait_for(1)[0].body == webhook.hung[0].body
    assert "timed out" not in forwarder.everything_written()


@pytest.mark.parametrize("status, headers", [
    (429, {"Retry-After": "2"}),
    (503, {"Date": formatdate(1e9, usegmt=True), "Retry-After": formatdate(1e9 + 2, usegmt=True)})],
    ids=["seconds", "date-by-the-server's-clock"])
def test_retry_after_is_obeyed_even_for_a_new_red(site, webhook, status, headers):
    webhook.headers = headers
    webhook.answer = lambda request: 200 if webhook.refused else status
    forwarder = notifying(site, webhook=webhook.url)
    forwarder.set_alarm("creep", "amber", T0)
    forwarder.wait_for_error("duty", f"HTTP status {status}")
    forwarder.set_alarm("lean", "red", T0)
    assert webhook.wait_for(2)[0].at - webhook.refused[0].at >= 2


def test_a_receiver_that_is_down_is_not_hammered(site, webhook):
    webhook.status = 503
    notifying(site, webhook=webhook.url).set_alarms([(f"a{i}", "amber") for i in range(10)])
    wait_until(lambda: len(webhook.refused) >= 12)
    assert [each.body["alarm"] for each in webhook.refused].count("a9") == 1
    assert webhook.refused[11].at - webhook.refused[0].at >= 0.5


def test_a_command_that_fails_is_quoted_and_holds_up_no_other_alarm(site):
    heard = site.path / "heard"
    script = 'read -r m; case $m in *\\"bad\\"*) echo no SIM >&2; exit 1; esac; echo "$m" >>"$0"'
    forwarder = notifying(site, command=["/bin/sh", "-c", script, str(heard)])
    forwarder.set_alarms([("bad", "red"), ("lean", "amber")])
    wait_until(lambda: heard.exists() and heard.read_text().endswith("\n"))
    assert json.loads(heard.read_text())["alarm"] == "lean"
    forwarder.wait_for_error("duty", "no SIM")
    assert forwarder.trial("duty").returncode == 0
    assert json.loads(heard.read_text().splitlines()[1])["event"] == "test"
