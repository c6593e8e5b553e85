"""plumb-forward as a program: options, signals, its own files and the heartbeat."""

import signal
import socket

import pytest

from harness.forward import BUSES, T0, Forwarder, needs_forwarder, polls
from harness.process import PATIENCE, program, run, wait_until
from harness.servers import BlackHole

pytest_plugins = ["harness.forward_fixtures"]
pytestmark = needs_forwarder


@pytest.mark.parametrize("arguments, status, words", [
    (["--help"], 0, "--test NAME"), (["--version"], 0, "plumb-forward "),
    (["--nonsense"], 2, "--nonsense"), (["extra"], 2, "extra"), (["--test"], 2, "needs a value"),
    (["--test", "dutty"], 2, "it has duty"), (["-c", "absent.yaml"], 78, "absent.yaml")])
def test_options(site, webhook, arguments, status, words):
    Forwarder(site, notify=[{"name": "duty", "webhook": webhook.url}])
    done = run(program("plumb-forward"), "-c", site.config, *arguments, cwd=site.path)
    assert done.returncode == status
    assert words in done.stdout + done.stderr


def test_silent_servers_delay_neither_an_alarm_nor_a_stop(site, keep, webhook):
    hole = keep(BlackHole())
    at = f"127.0.0.1:{hole.port}"
    forwarder = Forwarder(
        site, forward=[{"name": "a", "postgres": f"postgresql://{at}/db?connect_timeout=0"},
                       {"name": "b", "mqtt": f"mqtt://{at}"},
                       {"name": "c", "mqtt": f"mqtts://{at}"}],
        notify=[{"name": "d", "webhook": f"http://{at}/"},
                {"name": "e", "smtp": f"smtp://{at}", "from": "a@example.org",
                 "to": ["b@example.org"]},
                {"name": "duty", "webhook": webhook.url}])
    forwarder.set_alarm("first", "red", T0)
    forwarder.start()
    hole.wait_for_connections(5)
    forwarder.set_alarm("second", "red", T0)
    webhook.wait_for(2)
    forwarder.wait_for_backlog("webhook-d", 2)
    forwarder.stop()  # the PostgreSQL connection would never time out
    assert len(forwarder.ledger("webhook-d")["position"]["outbox"]) == 2


def test_reload_takes_a_good_file_and_ignores_a_bad_one(site, keep, webhook):
    systemd = keep(socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM))
    systemd.bind(str(site.path / "notify"))
    systemd.settimeout(PATIENCE)
    forwarder = Forwarder(site)
    forwarder.set_alarm("lean", "red", T0)
    process = site.spawn(program("plumb-forward"), "-c", site.config.name,
                         env={"NOTIFY_SOCKET": str(site.path / "notify"), "no_proxy": "*"})
    assert systemd.recv(100) == b"READY=1"
    process.wait_for_output("waiting for a reload")

    forwarder.configure(notify=[{"name": "duty", "webhook": webhook.url}])
    process.signal(signal.SIGHUP)
    assert [systemd.recv(100), systemd.recv(100)] == [b"RELOADING=1", b"READY=1"]
    webhook.wait_for(1)

    site.config.write_text("notify: [")
    process.signal(signal.SIGHUP)
    process.wait_for_output("not reloaded")
    forwarder.set_alarm("lean", None, T0 + 1)
    assert [event for event, _, _ in webhook.news(2)] == ["raised", "cleared"]
    assert process.stop(signal.SIGINT) == 0


def test_a_second_forwarder_is_refused(site, webhook):
    Forwarder(site, notify=[{"name": "duty", "webhook": webhook.url}]).start()
    done = run(program("plumb-forward"), "-c", site.config)
    assert done.returncode == 1 and "another plumb-forward is running" in done.stderr


def test_it_waits_for_a_log_and_creates_none(site, webhook):
    forwarder = Forwarder(site, notify=[{"name": "duty", "webhook": webhook.url}]).start()
    forwarder.wait_for_error("duty", str(site.database))
    assert not site.database.exists()
    forwarder.set_alarm("lean", "red", T0)
    assert webhook.news(1) == [("raised", "lean", "red")]


@pytest.mark.parametrize("fault", ["damaged", "unwritable"])
def test_a_fault_in_its_own_file_stops_no_alarm(site, webhook, fault):
    forwarder = Forwarder(site, notify=[{"name": "duty", "webhook": webhook.url}])
    forwarder.set_alarm("lean", "red", T0)
    (site.path / "forward").mkdir()
    if fault == "damaged":
        (site.path / "forward" / "webhook-duty.json").write_text('{"version": 1, "fail')
    else:
        (site.path / "forward" / "webhook-duty.new").mkdir()
    forwarder.start()
    assert webhook.news(1) == [("raised", "lean", "red")]
    assert forwarder.process.output.count("webhook-duty.") == 1


def test_rows_are_not_sent_under_the_machine_s_name(site):
    site.config.write_text(f"buses: {BUSES}\ndatabase: log.db\n"
                           f"forward: [{{name: office, postgres: host={site.path}}}]\n")
    done = run(program("plumb-forward"), "-c", site.config, "--test", "office")
    assert done.returncode == 1 and "add `site:`" in done.stderr


def test_the_heartbeat_beats_only_while_the_log_advances(site, webhook):
    (site.path / "ping.url").write_text(webhook.url + "/sesame")
    forwarder = Forwarder(site, heartbeat={"url_file": "ping.url", "every": "100ms"})
    series = forwarder.log.series("pier1", polls(T0, 1))
    forwarder.start().wait_for_error("heartbeat", "the log has not advanced")
    assert not webhook.accepted

    forwarder.log.add(series, polls(T0 + 10_000, 1))
    webhook.wait_for(1)
    forwarder.log.outage("pier1", T0 + 20_000, 3, "timeout")  # a dead sensor is no dead logger
    webhook.wait_for(2)
    wait_until(lambda: not forwarder.ledger("heartbeat")["failing"])
    forwarder.stop()
    assert [each.path for each in webhook.accepted] == ["/hook/sesame"] * 2
    assert "sesame" not in forwarder.everything_written()
