"""What `plumbd --check` says of alarms: the load while they are open, refusals and advice."""

import re

import pytest

from harness.process import ROOT, program, run
from harness.tilt import tiltmeter, topology

PIER = {**tiltmeter("pier1", 1, gauge_length="2m"), "range": 5}
LEAN = {"name": "lean", "channel": "pier1.tilt_x", "amber": 3, "hysteresis": 0.3}


def check(site, *alarms, **rest):
    config = topology(PIER, {**tiltmeter("pier2", 2, gauge_length="1m"), "interval": "1min"},
                      alarms=list(alarms), interval="10s",
                      chains=[{"name": "wall", "links": ["pier1.tilt_x", "pier2.tilt_x"]}], **rest)
    config["buses"].append({"name": "pit", "serial": "pit.tty",
                            "devices": [{"name": "gas", "model": "safeye800", "address": 1}]})
    site.configure(config)
    return run(program("plumbd"), "-c", site.config, "--check")


def advice(done):
    assert done.returncode == 0, done.stderr
    return re.findall(r"advice: \S+ ((?:amber|red|rate_over|blind_after|alarms): .*)", done.stderr)


def test_it_gives_the_load_of_each_bus_that_open_alarms_affect(site):
    assert "interval_when_open" not in check(site, LEAN).stdout
    done = check(site, {**LEAN, "interval_when_open": "1s"},
                 {"name": "bulge", "chain": "wall", "red": 9, "interval_when_open": "20s"})
    table = done.stdout.split("is open:")[1]
    assert re.search(r"deck +modbus-rtu +2 +1.05 ", table) and "pit" not in table
    assert "cannot keep up" not in table

    done = check(site, {**LEAN, "interval_when_open": "10ms"})
    assert done.returncode == 0
    assert "bus deck cannot keep up while those alarms are open" in done.stdout


@pytest.mark.parametrize("alarm, words", [
    ({**LEAN, "interval_when_open": "10s"}, "pier1 is already polled every 10s"),
    ({"chain": "wall", "red": 9, "interval_when_open": "1min"}, "pier2 is already polled every"),
    ({"device": "pier1", "silent_for": "1h", "interval_when_open": "1s"}, "a silent device"),
    ({"channel": "pier1.tilt_x", "unchanged_for": "1h", "interval_when_open": "1s"}, "stuck"),
    ({"chain": "none", "red": 9, "interval_when_open": "1s"}, "no chain is named"),
    ({"channel": "none.tilt_x", "red": 9, "interval_when_open": "1s"}, "none"),
])
def test_it_refuses_a_pace_that_means_nothing(site, alarm, words):
    done = check(site, {"name": "a", **alarm})
    assert done.returncode == 78 and words in done.stderr


@pytest.mark.parametrize("alarm, words", [
    (LEAN, None),
    ({**LEAN, "hysteresis": 0}, None),
    ({"channel": "pier1.tilt_x", "amber": 3, "red": 4}, "add `hysteresis: 0.3`"),
    ({"channel": "pier1.temperature", "amber": [0, None]}, "add `hysteresis: 0.1`"),
    ({**LEAN, "rate_over": "6h"}, "`rate_over: 24h`"),
    ({**LEAN, "rate_over": "50h"}, "`rate_over: 48h`"),
    ({**LEAN, "rate_over": "7d", "amber": 100}, None),
    ({**LEAN, "blind_after": "20s"}, "`blind_after: 25s`"),
    ({**LEAN, "blind_after": "25s"}, None),
    ({**LEAN, "red": 5}, "red: lean can never pass this limit, since the sensor's range allows"
                         " only -5 to 5"),
    ({**LEAN, "amber": [-6, 3]}, "amber: lean can never pass"),
    # From -5 to 5 degrees, a 2 m gauge moves 4000 sin(5 degrees) = 348.6 mm.
    ({**LEAN, "of": "displacement", "red": 349}, "-348.6 to 348.6"),
    ({**LEAN, "of": "displacement", "red": 348}, None),
    ({"channel": "gas.gas", "amber": 1, "hysteresis": 0.1}, None),
    ({"device": "pier1", "silent_for": "1h"}, None),
])
def test_advice_says_what_to_write(site, alarm, words):
    given = advice(check(site, {"name": "a", **alarm}))
    assert [words in line for line in given] == [True] if words else given == []


def test_advice_is_brief_and_the_daemon_does_not_repeat_it(site):
    given = advice(check(site, *({"name": f"a{n}", "channel": "pier1.tilt_x", "amber": 3}
                                 for n in range(50))))
    assert len(given) == 4 and "47 more alarms have no `hysteresis`: a3, a4" in given[3]
    site.start()
    site.stop()
    assert "hysteresis" not in site.daemon.output


@pytest.mark.parametrize("path", [ROOT / "conf/demo.yaml", *sorted(ROOT.glob("conf/*/*.yaml"))],
                         ids=lambda p: p.name)
def test_the_shipped_examples_need_no_advice_on_alarms(path):
    assert advice(run(program("plumbd"), "-c", path, "--check")) == []
