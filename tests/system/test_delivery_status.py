"""The state file is never in a message's way, and the status says what waits."""

import json

from harness.forward import T0, Forwarder, needs_forwarder, notifying
from harness.process import shim, wait_until
from harness.receivers import HANG
from test_forward_daemon import ALARMS, destination, health, launch

pytest_plugins = ["harness.forward_fixtures"]
pytestmark = needs_forwarder


def stalling(site):
    return {**shim("sync"), "STALL_SYNC": str(site.path / "stall")}


def test_a_stalled_state_file_delays_no_red_and_a_repeat_has_the_same_key(site, webhook):
    forwarder = notifying(site, webhook=webhook.url, env=stalling(site))
    (site.path / "stall").touch()
    for count, name in enumerate(["first", "second"], 1):
        forwarder.set_alarm(name, "red", T0)
        webhook.wait_for(count)
    forwarder.process.kill()

    forwarder.start(stalling(site))
    keys = [each.body["key"] for each in webhook.wait_for(4)]
    assert sorted(keys[2:]) == sorted(keys[:2])
    (site.path / "stall").unlink()
    wait_until(lambda: len(forwarder.ledger("duty")["position"]["open"]) == 2)


def test_a_state_folder_that_cannot_be_made_stops_no_red(site, webhook):
    forwarder = Forwarder(site, notify=[{"name": "duty", "webhook": webhook.url}])
    forwarder.set_alarm("lean", "red", T0)
    (site.path / "forward").write_text("in the way")
    forwarder.start().process.wait_for_output("sending goes on")
    assert webhook.news(1) == [("raised", "lean", "red")]

    (site.path / "forward").unlink()
    forwarder.set_alarm("lean", None, T0 + 1)
    wait_until((site.path / "forward" / "webhook-duty.json").exists)


def test_an_outbox_of_release_1_0_is_delivered_red_first(site, make_mail_server):
    server = make_mail_server()
    forwarder = notifying(site, smtp=server.url,
                          **{"from": "v@example.org", "to": ["a@example.org", "b@example.org"]})
    forwarder.stop()
    new = forwarder.ledger("duty")
    old = {key: new[key] for key in (
        "version", "failing", "current", "complete_ms", "success_ms", "error_ms", "error")}
    old["position"] = {key: new["position"][key] for key in ("log", "alarms", "open")}
    old["position"]["outbox"] = [
        {"notice": {"key": level, "event": "raised", "alarm": level, "level": level, "ts_ms": T0,
                    "title": level, "text": f"It is {level}."}, "done": done}
        for level, done in [("amber", []), ("red", ["a@example.org"])]]
    (site.path / "forward" / "smtp-duty.json").write_text(json.dumps(old))
    forwarder.start()
    assert {mail.to[0]: mail.message["Subject"] for mail in server.wait_for(2)} == {
        "a@example.org": "amber", "b@example.org": "red (and 1 more message)"}


def test_status_health_and_metrics_say_what_waits_and_why(site, webhook):
    forwarder = Forwarder(site, alarms=ALARMS, notify=[{"name": "duty", "webhook": webhook.url}])
    launch(forwarder)
    forwarder.start()
    webhook.status, webhook.words = 400, b"no such channel"
    site.sim.set("pier1", tilt_x=5250)
    wait_until(lambda: destination(site)["set_aside"] == 1)
    assert (destination(site)["state"], destination(site)["waiting"]) == ("failing", 0)
    for shown in health(site), " ".join(site.ctl("status").stdout.split()):
        assert "1 set aside" in shown and shown.count('"no such channel"') == 1

    webhook.status = HANG
    site.sim.set("pier1", tilt_x=0)
    wait_until(lambda: destination(site)["waiting"] >= 1)
    assert destination(site)["oldest_waiting_ms"] > T0 and "waiting, the oldest" in health(site)
    metrics = site.ctl("metrics").stdout
    for name in "waiting_messages", "set_aside_messages", "oldest_waiting_timestamp_seconds":
        assert f'plumbd_destination_{name}{{destination="duty",kind="webhook"}} ' in metrics


def test_status_is_not_current_while_a_message_waits_and_the_disk_stalls(site, webhook):
    forwarder = Forwarder(site, alarms=ALARMS, notify=[{"name": "duty", "webhook": webhook.url}])
    launch(forwarder)
    forwarder.start(stalling(site))
    wait_until(lambda: destination(site)["state"] == "current")
    (site.path / "stall").touch()
    webhook.status = HANG
    site.sim.set("pier1", tilt_x=5250)
    wait_until(lambda: destination(site)["state"] == "behind")
    (site.path / "stall").unlink()
