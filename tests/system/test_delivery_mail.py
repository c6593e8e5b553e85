"""Waiting messages share a mail, repeats are limited, and a refusal costs only its cause."""

import itertools
import time

import pytest

from harness.forward import BUSES, T0, Forwarder, needs_forwarder, notifying
from harness.process import wait_until
from harness.receivers import HANG, SlowLink

pytest_plugins = ["harness.forward_fixtures"]
pytestmark = needs_forwarder

MAIL = {"from": "viaduct@example.org", "to": ["duty@example.org"]}
THREE = {**MAIL, "to": [f"{name}@example.org" for name in "abc"]}


@pytest.fixture
def server(make_mail_server):
    return make_mail_server()


def test_fifty_alarms_are_one_mail_for_each_address_over_a_slow_link(site, keep, server):
    link = keep(SlowLink(server.port, round_trip=0.2))
    forwarder = notifying(site, smtp=f"smtp://localhost:{link.port}", **THREE)
    forwarder.set_alarms([*[(f"a{i}", "amber") for i in range(49)], ("lean", "red")])
    mails = server.wait_for(3)
    assert sorted(address for mail in mails for address in mail.to) == THREE["to"]
    for mail in mails:
        assert mail.message["Subject"] == "test-site: alarm lean is red (and 49 more messages)"
        text = mail.message.get_content()
        assert text.startswith("test-site: alarm lean is red.")
        assert all(f"alarm a{i} is amber" in text for i in range(49))
        assert len(set(mail.message["References"].split())) == 50
        assert not mail.message.defects


def test_a_lone_message_has_its_key_as_its_id(site, server, webhook):
    forwarder = notifying(site, {"name": "hook", "webhook": webhook.url}, smtp=server.url, **MAIL)
    forwarder.set_alarm("lean", "red", T0)
    key = webhook.wait_for(1)[0].body["key"]
    assert server.wait_for(1)[0].message["Message-ID"] == f"<{key}@example.org>"


def test_a_flapping_red_is_a_handful_of_mails_and_delays_no_first_red(site, server):
    forwarder = notifying(site, smtp=server.url, **MAIL)
    for i, level in zip(range(60), itertools.cycle(["red", None])):
        forwarder.set_alarm("noisy", level, T0 + i)
        time.sleep(0.03)
    forwarder.set_alarm("noisy", "amber", T0 + 60)
    forwarder.set_alarm("lean", "red", T0 + 61)
    wait_until(lambda: "lean is red" in server.text())
    assert len(server.accepted) <= 6
    assert "noisy is amber" in server.accepted[-1].message.get_content().strip().splitlines()[-1]


@pytest.mark.slow
def test_the_final_state_of_a_flapping_alarm_arrives_by_itself(site, server):
    forwarder = notifying(site, smtp=server.url, **MAIL)
    times = itertools.count(T0)
    for mails in range(1, 5):
        forwarder.set_alarm("noisy", "red", next(times))
        server.wait_for(mails)
        forwarder.set_alarm("noisy", None, next(times))
    limited = time.monotonic()
    assert server.wait_for(5)[4].message["Subject"].endswith("has cleared from red")
    assert time.monotonic() - limited > 5


@pytest.mark.parametrize("reply, waiting, set_aside", [
    ("554-5.7.1 It looks\r\n554 5.7.1 like spam", 0, 1), ("451 4.3.0 like spam", 1, 0)])
def test_a_refused_mail_takes_no_other_message_down(site, server, reply, waiting, set_aside):
    server.answer = lambda mail: reply if "alarm a3 " in mail.message.get_content() else "250 OK"
    forwarder = notifying(site, smtp=server.url, **MAIL)
    forwarder.set_alarms([*[(f"a{i}", "amber") for i in range(4)], ("lean", "red")])
    forwarder.wait_for_backlog("duty", waiting, set_aside)
    assert server.accepted[0].message["Subject"] == "test-site: alarm lean is red"
    assert [server.text().count(f"alarm a{i} ") for i in range(4)] == [1, 1, 1, 0]
    forwarder.process.wait_for_output("like spam")


def test_a_red_does_not_wait_for_a_mail_that_hangs(site, server):
    server.answer = lambda mail: HANG if "bad" in mail.message.get_content() else "250 OK"
    forwarder = notifying(site, smtp=server.url, **MAIL)
    forwarder.set_alarm("bad", "red", T0)
    wait_until(lambda: server.hung)
    forwarder.set_alarm("lean", "red", T0)
    assert server.wait_for(1)[0].message["Subject"] == "test-site: alarm lean is red"
    assert "timed out" not in forwarder.everything_written()


def test_a_trial_reports_each_address_that_fails(site, server):
    server.unknown |= {"a@example.org", "c@example.org"}
    done = Forwarder(site, notify=[{"name": "duty", "smtp": server.url, **THREE}]).trial("duty")
    assert done.returncode == 1 and "2 of 3 addresses" in done.stderr
    for address in server.unknown:
        assert f'mail to {address}: localhost answered: "550 no such user"' in done.stderr
    assert [mail.to for mail in server.accepted] == [["b@example.org"]]


@pytest.mark.slow
def test_a_dead_bus_of_thirty_sensors_is_one_mail_and_so_is_its_return(site, server):
    names = [f"pier{i}" for i in range(1, 31)]
    bus = {**BUSES[0], "devices": [{"name": name, "model": "solar2", "address": address}
                                   for address, name in enumerate(names, 1)]}
    forwarder = Forwarder(
        site, buses=[bus], interval="1s", blind_after="5s",
        alarms=[{"name": name, "channel": f"{name}.tilt_x", "red": 90} for name in names],
        notify=[{"name": "duty", "smtp": server.url, **MAIL}])
    site.simulate("--no-wire-time")
    site.start()
    site.wait_for_polls(names[-1])
    forwarder.start().wait_until_current("duty")

    for count, change in enumerate([site.sim.unplug, site.sim.plug], 1):
        change("deck")
        assert server.wait_for(count)[-1].message["Subject"].endswith("(and 29 more messages)")
