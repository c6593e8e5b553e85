"""Alarms reach people: what is sent, to whom, and that it survives faults."""

import base64
import signal

import pytest

from harness.forward import T0, Forwarder, needs_forwarder
from harness.process import wait_until
from harness.receivers import Webhook

pytest_plugins = ["harness.forward_fixtures"]
pytestmark = needs_forwarder

MAIL = {"from": "viaduct@example.org", "to": ["duty@example.org"]}


def watching(site, name="test-site", **destination):
    """A forwarder that has had its first look at an empty log."""
    forwarder = Forwarder(site, name, notify=[{"name": "duty", **destination}])
    forwarder.log.event(T0, "started", "")
    forwarder.start().wait_until_current("duty")
    return forwarder


def stop_once_delivered(forwarder):
    """A stop between a message's arrival and its answer would rightly repeat it."""
    wait_until(lambda: not forwarder.ledger("duty")["position"]["outbox"], "an empty outbox")
    forwarder.stop()


def test_a_message_says_site_sensor_value_limit_and_time(site, webhook):
    value = 5.2 + 2 ** -50
    watching(site, webhook=webhook.url).set_alarm("lean", "red", T0, value=value)

    request, = webhook.wait_for(1)
    assert request.headers["Content-Type"] == "application/json"
    assert request.body.pop("key")
    assert request.body == {
        "event": "raised", "site": "test-site", "alarm": "lean", "level": "red",
        "subject": "displacement of pier1.tilt_x", "value": value, "threshold": 5, "unit": "mm",
        "ts_ms": T0, "time": "2026-03-01T12:00:00.000Z", "raised_ms": T0,
        "kind": "level", "current": value, "peak": value, "cause": "reading", "who": None,
        "problem": None, "fault": None,
        "title": "test-site: alarm lean is red",
        "text": "test-site: alarm lean is red. At 2026-03-01 12:00:00 UTC, displacement of "
                "pier1.tilt_x was 5.2 mm; the red limit is 5 mm."}


@pytest.mark.parametrize("value, threshold, words", [
    (5.000012345, 5, "was 5.00001 mm"), (-123456.7, -100, "was -123457 mm")])
def test_rounding_never_puts_a_value_on_its_limit(site, webhook, value, threshold, words):
    watching(site, webhook=webhook.url).set_alarm("lean", "red", T0, value, threshold)
    assert words in webhook.wait_for(1)[0].body["text"]


@pytest.mark.parametrize("levels, expected", [
    (["amber", "red"], "raised amber, worsened red, eased amber, cleared amber, raised red, "
                       "cleared red, raised amber, worsened red, withdrawn red"),
    (["red"], "worsened red, eased amber, raised red, cleared red, worsened red, withdrawn red"),
    (["amber"], "raised amber, worsened red, eased amber, cleared amber, raised amber, "
                "worsened red, withdrawn red"),
])
@pytest.mark.parametrize("running", [True, False], ids=["as-it-happens", "afterwards"])
def test_each_change_is_told_by_level(site, webhook, levels, expected, running):
    forwarder = watching(site, webhook=webhook.url, levels=levels)
    if not running:
        forwarder.stop()
    for i, level in enumerate(["amber", "red", "amber", None, "red", None, "amber", "red"]):
        forwarder.set_alarm("lean", level, T0 + i)
        if running:
            wait_until(lambda: [watch["alarm"]["level"] for watch in forwarder.ledger("duty")[
                "position"]["open"].values()] == ([level] if level else []))
    forwarder.set_alarm("lean", None, T0 + 9, withdrawn=True)
    if not running:
        forwarder.start()

    news = webhook.news(expected.count(",") + 1)
    assert ", ".join(f"{event} {level}" for event, _, level in news) == expected
    assert len({each.body["key"] for each in webhook.accepted}) == len(news)


def test_the_first_start_tells_only_of_open_alarms(site, webhook):
    forwarder = Forwarder(site, notify=[{"name": "duty", "webhook": webhook.url}])
    for name, level in [("open", "amber"), ("open", "red"), ("old", "red"), ("old", None)]:
        forwarder.set_alarm(name, level, T0)
    forwarder.start().wait_until_current("duty")
    forwarder.stop()
    forwarder.start().set_alarm("new", "amber", T0)
    assert webhook.news(2) == [("raised", "open", "red"), ("raised", "new", "amber")]


def test_reminders_go_on_until_acknowledged(site, webhook):
    forwarder = watching(site, webhook=webhook.url, repeat="100ms")
    forwarder.set_alarm("lean", "red", T0)
    assert webhook.news(3)[:3] == [("raised", "lean", "red"), *[("reminder", "lean", "red")] * 2]
    assert "plumbctl ack lean" in webhook.accepted[1].body["text"]

    forwarder.acknowledge("lean", T0 + 1)
    forwarder.set_alarm("other", "red", T0)
    wait_until(lambda: webhook.news(0).count(("reminder", "other", "red")) >= 3)
    news = webhook.news(0)
    assert {alarm for _, alarm, _ in news[news.index(("raised", "other", "red")):]} == {"other"}


def test_undelivered_messages_outlive_a_kill_and_the_log_itself(site, webhook):
    webhook.status = 503
    forwarder = watching(site, webhook=webhook.url, repeat="100ms")
    forwarder.set_alarm("lean", "red", T0)
    wait_until(lambda: len(webhook.refused) >= 3, "retries")
    forwarder.wait_for_error("duty", "HTTP status 503")
    forwarder.process.kill()
    forwarder.remove_log()

    webhook.status = 200
    forwarder.start()
    assert webhook.news(1) == [("raised", "lean", "red")], "and no pile of reminders"
    assert webhook.accepted[0].body == webhook.refused[0].body

    stop_once_delivered(forwarder)
    forwarder.set_alarm("bulge", "amber", T0 + 5)
    forwarder.set_alarm("bulge", None, T0 + 6)
    forwarder.start()
    assert webhook.news(4)[1:] == [
        ("reset", "lean", "red"), ("raised", "bulge", "amber"), ("cleared", "bulge", "amber")]


def test_a_restored_log_that_reuses_ids_hides_no_alarm(site, webhook):
    forwarder = watching(site, webhook=webhook.url)
    forwarder.set_alarm("lean", "amber", T0)
    backup = forwarder.back_up()
    forwarder.set_alarm("lean", None, T0 + 1)
    forwarder.set_alarm("lost", "red", T0 + 2)
    webhook.wait_for(3)
    stop_once_delivered(forwarder)

    forwarder.restore(backup)
    forwarder.set_alarm("new", "red", T0 + 3)
    forwarder.start()
    assert webhook.news(6)[3:] == [
        ("raised", "new", "red"), ("reset", "lost", "red"), ("raised", "lean", "amber")]


def test_secrets_are_used_and_never_written(site, webhook):
    credentials = site.path / "credentials"
    credentials.mkdir()
    (credentials / "hook.token").write_text("token-sesame\n")
    (site.path / "hook.url").write_text(f"{webhook.url}/path-sesame?key=query-sesame\n")
    forwarder = Forwarder(site, notify=[
        {"name": "duty", "webhook_file": "hook.url", "token_file": "hook.token"}])
    forwarder.set_alarm("lean", "red", T0)
    webhook.status = 302
    forwarder.start({"CREDENTIALS_DIRECTORY": str(credentials)})
    forwarder.wait_for_error("duty", "HTTP status 302")
    assert "sesame" not in forwarder.everything_written()

    (credentials / "hook.token").write_text("rotated-sesame")
    wait_until(lambda: "rotated" in webhook.refused[-1].headers["Authorization"])
    webhook.status = 200
    request, = webhook.wait_for(1)
    assert request.path == "/hook/path-sesame?key=query-sesame"
    assert request.headers["Authorization"] == "Bearer rotated-sesame"
    assert {each.path for each in webhook.refused} == {request.path}, "no redirect was followed"


@pytest.mark.parametrize("content, complaint", [
    (None, "No such file"), ("\n", "is empty"), ("sesame\nX-Other: 1", "one line"),
    ("sesame" * 2000, "longer than 8192"), ("sesame", "no URL"),
    ("ftp://127.0.0.1:1/sesame", "not supported")], ids=range(6))
def test_a_bad_secret_file_is_named_and_not_quoted(site, content, complaint):
    if content:
        (site.path / "hook.url").write_text(content)
    done = Forwarder(site, notify=[{"name": "duty", "webhook_file": "hook.url"}]).trial("duty")
    assert done.returncode == 1
    assert complaint in done.stderr and "sesame" not in done.stderr


def test_https_is_verified(site, keep, certificate):
    webhook = keep(Webhook(certificate))
    (site.path / "pass").write_text("sesame")
    trusted = {"ca_file": str(certificate.path)}
    forwarder = Forwarder(site, notify=[
        {"name": "default", "webhook": webhook.url},
        {"name": "misnamed", "webhook": webhook.url.replace("localhost", "127.0.0.1"), **trusted},
        {"name": "trusted", "webhook": webhook.url, "username": "u", "password_file": "pass",
         **trusted},
        {"name": "careless", "webhook": webhook.url, "tls_verify": False}])
    for name in ("default", "misnamed"):
        done = forwarder.trial(name)
        assert done.returncode == 1 and "certificate" in done.stderr
    assert not webhook.accepted
    for name in ("trusted", "careless"):
        assert forwarder.trial(name).returncode == 0
    assert [each.body["event"] for each in webhook.accepted] == ["test", "test"]
    assert webhook.accepted[0].headers["Authorization"] == (
        "Basic " + base64.b64encode(b"u:sesame").decode())


@pytest.mark.parametrize("name", ["lean", "Brücke" + "橋" * 18, "=?UTF-8?Q?x?=",
                                  "x\r\nBcc: other@example.org"], ids=range(4))
def test_mail_carries_any_text_as_text(site, make_mail_server, name):
    server = make_mail_server()
    subject = "tilt = 5° \n.\nQUIT " + "long " * 60
    watching(site, smtp=server.url, **MAIL).set_alarm(name, "red", T0, subject=subject)

    mail, = server.wait_for(1)
    assert mail.to == ["duty@example.org"]
    assert not mail.message.defects and "Bcc" not in mail.message
    assert mail.message["Subject"] == f"test-site: alarm {name} is red"
    assert mail.message["From"] == "viaduct@example.org"
    assert mail.message["Date"].datetime and mail.message["Message-ID"].endswith("@example.org>")
    assert (f"At 2026-03-01 12:00:00 UTC, {subject} was 5.2 mm; the red limit is 5 mm."
            in mail.message.get_content().replace("\r\n", "\n"))
    assert mail.raw.isascii()
    assert all(len(line) <= 76 for line in mail.raw.splitlines() if b"Message-ID" not in line)


def test_a_refused_recipient_costs_the_others_nothing(site, make_mail_server):
    server = make_mail_server()
    server.unknown.add("gone@example.org")
    forwarder = watching(site, smtp=server.url,
                         **{**MAIL, "to": ["gone@example.org", "duty@example.org"]})
    forwarder.set_alarm("lean", "red", T0)
    server.wait_for(1)
    forwarder.set_alarm("lean", None, T0 + 1)
    server.wait_for(2)
    forwarder.wait_for_error("duty", 'gone@example.org: localhost answered: "550 no such user"')
    server.unknown.clear()
    forwarder.process.signal(signal.SIGHUP)
    assert [(mail.to[0][:4], mail.message["Subject"][22:]) for mail in server.wait_for(3)] == [
        ("duty", "is red"), ("duty", "has cleared from red"),
        ("gone", "is red (and 1 more message; it has since cleared)")]
    assert "has cleared from red" in server.text("gone@example.org")


@pytest.mark.parametrize("implicit_tls", [True, False], ids=["smtps", "starttls"])
def test_mail_is_verified_before_a_password_is_sent(site, make_mail_server, certificate,
                                                    implicit_tls):
    server, plain = make_mail_server(certificate, implicit_tls), make_mail_server()
    (site.path / "pass").write_text("sesame")
    login = {"username": "viaduct", "password_file": "pass", **MAIL}
    forwarder = Forwarder(site, notify=[
        {"name": "default", "smtp": server.url, **login},
        {"name": "plain", "smtp": plain.url, "tls_verify": False, **login},
        {"name": "trusted", "smtp": server.url, "ca_file": str(certificate.path), **login}])
    assert "certificate" in forwarder.trial("default").stderr
    assert "STARTTLS" in forwarder.trial("plain").stderr
    assert forwarder.trial("trusted").returncode == 0
    mail, = server.accepted
    assert (mail.login.login, mail.login.password) == (b"viaduct", b"sesame")
    assert mail.message["Subject"] == "test-site: trial message"
    assert not plain.accepted
