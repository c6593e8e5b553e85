"""The forwarder tells of a daemon that is dead, frozen or in a crash loop."""

import signal
import time

import pytest

from harness.forward import needs_forwarder
from harness.process import PATIENCE, wait_until
from harness.told import Told

pytest_plugins = ["harness.forward_fixtures"]
pytestmark = needs_forwarder


def watching(site, webhook, blind_after="1s"):
    return Told(site, webhook, blind_after=blind_after, lean={"blind_after": "1h"})


def repeat_until_told(told, action):
    deadline = time.monotonic() + PATIENCE
    while not told.bodies():
        assert time.monotonic() < deadline, "no message came"
        action()


def test_a_dead_daemon_is_told_once_across_restarts_of_the_forwarder(site, webhook):
    told = watching(site, webhook).start()
    killed = time.monotonic()
    site.daemon.kill()
    body = told.expect("fault amber")
    assert time.monotonic() - killed >= 1
    assert (body["alarm"], body["fault"]) == ("plumbd-daemon", "daemon")
    assert "not running" in body["problem"] and "systemctl status plumbd" in body["text"]

    told.stop_forwarder()
    told.forwarder.start()
    told.stop_forwarder()
    site.start()
    told.forwarder.start()
    assert told.expect("fault_ended amber")["raised_ms"] == body["raised_ms"]
    told.expect_nothing()


def test_a_frozen_daemon(site, webhook):
    told = watching(site, webhook).start()
    site.daemon.signal(signal.SIGSTOP)
    try:
        body = told.expect("fault amber")
    finally:
        site.daemon.signal(signal.SIGCONT)
    assert body["fault"] == "daemon" and "frozen" in body["problem"]
    wait_until(lambda: ("fault_ended", "plumbd-daemon", "amber") in webhook.news(0))


def test_a_daemon_that_never_starts_is_not_hidden_by_restarts_of_the_forwarder(site, webhook):
    told = watching(site, webhook, "2s")

    def run_briefly():
        told.forwarder.start()
        time.sleep(0.3)
        told.forwarder.process.kill()

    repeat_until_told(told, run_briefly)
    assert told.expect("fault amber")["fault"] == "daemon"


def test_a_crash_loop(site, webhook):
    told = watching(site, webhook, "2s").start()

    def crash():
        site.daemon.kill()
        site.start()
        told.wait_for_polls(3)

    repeat_until_told(told, crash)
    assert told.expect("fault amber", "fault_ended amber")["fault"] == "daemon"
    told.expect_nothing()


@pytest.mark.slow
def test_restarts_and_a_frozen_forwarder_are_no_fault(site, webhook):
    told = watching(site, webhook, "4s").start()
    site.stop()
    site.start()
    told.forwarder.process.signal(signal.SIGSTOP)
    told.wait_for_polls(45)
    told.forwarder.process.signal(signal.SIGCONT)
    told.expect_nothing()
    told.forwarder.process.signal(signal.SIGHUP)
    site.stop()
    site.start()
    told.wait_for_polls(45)
    told.expect_nothing()


@pytest.mark.slow
def test_mqtt_status_has_the_open_alarms_and_a_dead_daemon(site, webhook, mosquitto):
    mosquitto.start()
    subscriber = mosquitto.subscribe(site)
    told = Told(site, webhook, blind_after="2s", lean={"blind_after": "1h"},
                forward=[{"name": "broker", "mqtt": mosquitto.url}]).start()

    def wait_for_status(**wanted):
        wait_until(lambda: any(wanted.items() <= body.items() for _, body in subscriber.messages(
            "plumbd/test-site/status")[-1:]), f"a status with {wanted}")

    with told.database_locked():
        told.tilt(6)
        wait_for_status(state="online", red=["lean"])
    subscriber.wait_for("plumbd/test-site/alarms/lean")
    site.daemon.kill()
    wait_for_status(state="offline", red=["lean"])
    site.start()
    wait_for_status(state="online", red=["lean"])
    assert len(subscriber.messages("plumbd/test-site/alarms/")) == 1
