"""plumbctl status, health and metrics."""

import json
import re
import shutil
import signal

import pytest

from harness.process import run, wait_until
from harness.service import UNPLUGGED, Manager, bridge, edit
from harness.site import free_port

# Whether this machine's clock is synchronised, and how full its disk is, are not under test.
CALM = ["--ignore", "clock,disk"]

ALARMS = """
alarms:
  - {name: lean, channel: pier1.tilt_x, amber: 1, red: 2}
  - {name: creep, channel: pier2.tilt_x, of: change, amber: 1}
"""


def online(site, topology):
    site.launch(topology, "--values", "steady")
    for name in ("pier1", "pier2", "east"):
        site.wait_for_polls(name)
    return site


def health(site, *options):
    """The exit status, and each check's (status, text)."""
    done = site.ctl("health", "--json", *options)
    report = json.loads(done.stdout)
    assert report["status"] == ["ok", "warning", "critical", "unknown"][done.returncode]
    return done.returncode, {c["name"]: (c["status"], c["text"]) for c in report["checks"]}


def metrics(site):
    done = site.ctl("metrics")
    assert done.returncode == 0, done.stderr
    samples = [line.rsplit(" ", 1) for line in done.stdout.splitlines() if line[0] != "#"]
    assert len(dict(samples)) == len(samples)
    return {name.removeprefix("plumbd_"): float(value) for name, value in samples}


def test_status_is_a_table_and_json(site):
    online(site, bridge())
    site.sim.unplug("abutment")
    site.wait_for_state("east", "offline")
    site.request("pause", device="pier2")

    lines = site.ctl("status").stdout.splitlines()
    assert lines[0].startswith("test-site: 1 of 3 devices online; offline: east; paused: pier2")
    at = next(n for n, line in enumerate(lines) if line.startswith("DEVICE"))
    column = lines[at].index("STATE")
    assert [line[column:].split()[0] for line in lines[at + 1:at + 4]] == [
        "online", "paused", "offline"]

    status = site.ctl_json("status")
    assert status["pid"] == site.daemon.pid and status["destinations"] == []
    assert status["storage"]["database"] == str(site.database)
    east, abutment = status["devices"][2], status["buses"][1]
    assert east["cause"] == "link" and east["causes"]["link"] >= 1
    assert east["missed"] == sum(east["causes"].values())
    assert not abutment["open"] and abutment["port"] == site.sim.ports["abutment"]


def test_health_follows_the_devices(site):
    online(site, bridge("500ms"))
    done = site.ctl("health", *CALM)
    assert done.returncode == 0
    assert done.stdout.startswith("PLUMBD OK - 3 of 3 devices online | online=3;;;0;3 free_bytes=")

    site.sim.unplug("abutment")
    site.wait_for_state("east", "offline")
    done = site.ctl("health", *CALM)
    assert done.returncode == 1
    assert done.stdout.startswith("PLUMBD WARNING - devices: 2 of 3 online, east is offline (link)")

    site.request("pause", device="pier1")
    site.sim.unplug("deck")
    site.wait_for_state("pier2", "offline")
    assert health(site, *CALM)[1]["devices"][0] == "critical"


def test_health_applies_its_thresholds(site):
    site.configure(UNPLUGGED).start()
    site.wait_for_event("started")
    ignore = ["--ignore", "devices,buses,clock"]
    small = ["--disk-warning", "1B", "--disk-critical", "1B"]
    assert health(site, *ignore, *small)[0] == 0
    assert health(site, *ignore, "--disk-warning", "1000000GB", "--disk-critical", "1B")[0] == 1
    assert health(site, *ignore, "--disk-critical", "1000000GB")[0] == 2
    wait_until(lambda: health(site, *ignore, *small, "--wal-warning", "1B")[0] == 1)


def test_health_warns_of_a_file_that_would_not_start(site):
    site.configure(UNPLUGGED).start()
    edit(site, "solar2", "a|b")
    assert health(site)[1]["topology"] == (
        "warning", "the file has errors, so a reload would fail")
    site.request("reload")
    first_line = site.ctl("health").stdout.splitlines()[0]
    assert "the last reload failed" in first_line and first_line.count("|") == 1


def test_a_stopped_daemon_is_critical_and_a_mistake_unknown(site):
    assert site.ctl("health").returncode == 3
    site.configure(UNPLUGGED)
    done = site.ctl("health")
    assert done.returncode == 2 and done.stdout.startswith("PLUMBD CRITICAL - plumbd is not run")
    for words in (["--wal-warning", "big"], ["--ignore", "weather"], ["--nonsense"], ["extra"]):
        done = site.ctl("health", *words)
        assert done.returncode == 3 and done.stdout.startswith("PLUMBD UNKNOWN - ")
    assert metrics(site) == {"up": 0}


@pytest.mark.slow
def test_a_frozen_daemon_is_critical(site):
    site.configure(UNPLUGGED).start().signal(signal.SIGSTOP)
    done = site.ctl("health")
    assert done.returncode == 2 and "has not answered" in done.stdout


def test_a_damaged_log_is_reported_until_acknowledged(site):
    site.configure(UNPLUGGED).start()
    site.stop()
    for path in site.path.glob("log.db-[ws]*"):
        path.unlink()
    with site.database.open("r+b") as log:
        log.seek(100)
        log.write(b"\xff" * 3000)
    site.start()
    wait_until(lambda: "damaged" in health(site)[1]["storage"][1])
    assert metrics(site)["storage_damaged"] == 1
    assert "ack damaged-log" in site.ctl("status").stdout
    assert site.ctl("ack", "damaged-log").returncode == 0
    wait_until(lambda: health(site)[1]["storage"][0] == "ok")


def test_alarms_show_everywhere(site):
    site.configure(bridge() + ALARMS).simulate()
    site.sim.set("pier1", tilt_x=1500)
    with Manager(site) as manager:
        site.start(env=manager.env)
        manager.wait_for_status("amber alarm: lean; alarm not evaluated: creep")
        verdict, text = health(site)[1]["alarms"]
        assert verdict == "warning" and "lean is amber, creep cannot be evaluated" in text
        site.sim.set("pier1", tilt_x=2500)
        manager.wait_for_status("red alarm: lean")

    assert health(site, *CALM)[0] == 2
    assert re.search(r"^lean +red +2.5 deg", site.ctl("status").stdout, re.M)
    samples = metrics(site)
    assert samples['alarm_level{alarm="lean"}'] == 2
    assert samples['alarm_unevaluated{alarm="lean"}'] == 0
    assert samples['alarm_unevaluated{alarm="creep"}'] == 1


def with_destination(topology):
    return topology + f"forward: [{{name: broker, mqtt: 'mqtt://127.0.0.1:{free_port()}'}}]\n"


def test_a_destination_with_no_forwarder_is_reported(site):
    site.configure(with_destination(UNPLUGGED)).start()
    assert re.search(r"^broker +mqtt +stopped", site.ctl("status").stdout, re.M)
    assert health(site)[1]["forwarding"] == ("warning", "broker is stopped")
    assert metrics(site)['destination_up{destination="broker",kind="mqtt"}'] == 0


def test_metrics_give_a_value_only_while_it_is_good_and_current(site):
    online(site, bridge())
    labels = '{device="pier1",channel="tilt_x",unit="deg"}'
    site.sim.set("pier1", tilt_x=42652)
    wait_until(lambda: metrics(site).get("reading" + labels) == 42.652)
    samples = metrics(site)
    assert samples["up"] == samples['device_online{device="east",bus="abutment"}'] == 1
    assert samples['device_missed_polls_total{device="east",bus="abutment",cause="link"}'] == 0
    assert samples["start_time_seconds"] == site.request("status")["started_ms"] / 1000

    site.sim.set("pier1", tilt_x=2000000)
    wait_until(lambda: metrics(site)["reading_good" + labels] == 0)
    assert "reading" + labels not in metrics(site)

    site.sim.unplug("abutment")
    wait_until(lambda: not any(name.startswith('reading{device="east"') for name in metrics(site)))


@pytest.mark.skipif(not shutil.which("promtool"), reason="promtool is not installed")
def test_promtool_accepts_the_metrics(site):
    online(site, with_destination(bridge() + ALARMS) + "site: 'Pont \"Neuf\" \\ é'\n")
    text = site.ctl("metrics").stdout
    assert r'plumbd_info{site="Pont \"Neuf\" \\ é"' in text
    done = run("promtool", "check", "metrics", input=text)
    assert (done.returncode, done.stdout + done.stderr) == (0, "")
