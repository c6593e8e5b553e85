"""Each edit that changes a number leaves an event, with the old value and the new one."""

import copy

import pytest

from harness.site import free_port

PROBE = {"table": "holding", "register": 1, "type": "int16", "scale": 0.01, "unit": "mm"}


def described(tiltmeters=2):
    devices = [{"name": f"t{i}", "model": "solar2", "address": i + 1,
                "channels": {"tilt_x": {"gauge_length": "2m"}}} for i in range(tiltmeters)]
    return {
        "interval": "1h",
        "models": {"probe": {"channels": {"width": dict(PROBE)}}},
        "buses": [{"name": "deck", "serial": "deck.tty", "baud": 38400,
                   "devices": [*devices, {"name": "crack", "model": "probe", "address": 200}]}],
        "chains": [{"name": "wall", "links": ["t0.tilt_x", "t1.tilt_x"]}],
        "alarms": [{"name": "lean", "channel": "t0.tilt_x", "of": "displacement", "red": 5},
                   {"name": "quiet", "device": "t1", "silent_for": "3h"}],
    }


def edited(base, path, value):
    """A copy with the value at a path such as `alarms 0 red`; None removes it."""
    result = node = copy.deepcopy(base)
    *way, last = [int(step) if step.isdigit() else step for step in path.split()]
    for step in way:
        node = node[step]
    if value is None:
        del node[last]
    else:
        node[last] = value
    return result


def edits(site):
    return site.query("SELECT device, detail FROM events WHERE kind = 'configuration_changed'")


def edits_of_reload(site, changed):
    before = len(edits(site))
    site.configure(changed).ctl_json("reload")
    site.ctl_json("note", "after the reload has been stored")
    return edits(site)[before:]


TILT = "buses 0 devices 0 channels tilt_x"
EDITS = [
    (f"{TILT} gauge_length", "150cm", "t0", "channel t0.tilt_x: gauge_length", "2m to 1.5m"),
    (f"{TILT} scale", 0.002, "t0", "channel t0.tilt_x: scale", "0.001 to 0.002"),
    (f"{TILT} offset", -0.25, "t0", "channel t0.tilt_x: offset", "0 to -0.25"),
    (f"{TILT} invert", True, "t0", "channel t0.tilt_x: invert", "false to true"),
    (f"{TILT} temperature_coefficient", 0.0012, "t0",
     "channel t0.tilt_x: temperature_coefficient", "0 to 0.0012"),
    ("buses 0 devices 1 interval", "2h", "t1", "device t1: interval", "1h to 2h"),
    ("models probe channels width register", 0, None, "model channel probe.width: register",
     "1 to 0"),
    ("models probe channels width type", "uint16", None, "model channel probe.width: type",
     "int16 to uint16"),
    ("chains 0 links", ["t1.tilt_x"], None, "chain wall: links",
     "[t0.tilt_x, t1.tilt_x] to [t1.tilt_x]"),
    ("alarms 0 red", [-4, None], "t0", "alarm lean: red", "5 to [-4, ~]"),
    ("alarms 0 amber", 3, "t0", "alarm lean: amber", "none to 3"),
    ("alarms 0 hold", 4, "t0", "alarm lean: hold", "1 to 4"),
    ("alarms 0 of", "change", "t0", "alarm lean: of", "displacement to change"),
    ("alarms 0 rate_over", "24h", "t0", "alarm lean: rate_over", "none to 1d"),
    ("alarms 1 level", "amber", "t1", "alarm quiet: level", "red to amber"),
    ("retention", {"readings": "100d"}, None, "retention: readings", "none to 100d"),
]


def test_each_edit_is_one_event_and_is_in_the_journal(site):
    now = described()
    site.configure(now).start()
    assert edits_of_reload(site, now) == []
    for path, value, device, what, change in EDITS:
        now = edited(now, path, value)
        assert edits_of_reload(site, now) == [(device, f"{what} changed from {change}")]
        site.daemon.wait_for_output(f"{what} changed from {change}")


def test_an_alarm_that_is_removed_and_added(site):
    site.configure(described()).start()
    values = "with channel t0.tilt_x, of displacement, red 5, hold 1"
    assert edits_of_reload(site, edited(described(), "alarms 0", None)) == [
        ("t0", f"alarm lean: removed, {values}")]
    assert edits_of_reload(site, described()) == [("t0", f"alarm lean: added, {values}")]


@pytest.mark.parametrize("command_first", [False, True])
def test_an_edit_while_stopped_is_reported_once(site, command_first):
    site.configure(described()).start()
    site.stop()
    site.configure(edited(described(), "alarms 0 red", 8))
    if command_first:
        assert site.ctl("baseline").returncode == 1
        site.ctl_json("note", "offline")
    for _ in range(2):
        site.start()
        site.stop()
    assert edits(site) == [("t0", "alarm lean: red changed from 5 to 8")]


def test_a_shared_default_is_not_an_event_for_each_device(site):
    site.configure(described(100)).start()
    details = [detail for _, detail in edits_of_reload(site, {**described(100), "interval": "2h"})]
    assert details[:2] == ["site: interval changed from 1h to 2h",
                           "bus deck: interval changed from 1h to 2h"]
    assert details[2].startswith("101 devices: interval changed from 1h to 2h (t0, t1, ")
    assert details[2].endswith(" and 69 more)") and len(details) == 3


def test_a_long_chain_shows_where_it_differs(site):
    links = [f"t{i}.tilt_x" for i in range(150)]
    site.configure(edited(described(150), "chains 0 links", links)).start()
    (_, detail), = edits_of_reload(site, edited(described(150), "chains 0 links", links[:-1]))
    assert detail.endswith("from ... t148.tilt_x, t149.tilt_x] to ... t148.tilt_x]")


def test_words_spellings_and_secrets_leave_no_event(site):
    def with_secret(word):
        url = f"http://127.0.0.1:{free_port()}/{word}"
        return {**described(), "notify": [{"name": "chat", "webhook": url}],
                "heartbeat": {"url": url}}

    site.configure(with_secret("sesame1")).start()
    changed = edited(with_secret("sesame2"), f"{TILT} gauge_length", "2000mm")
    assert edits_of_reload(site, edited(changed, "buses 0 devices 0 description", "north")) == []
    site.stop()
    assert b"sesame" not in site.database.read_bytes()
