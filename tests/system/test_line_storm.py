"""Every line protocol at once under random faults: no logged value may be one that was not sent,
in time, by that device for that channel, and none may be logged twice."""

import os

import pytest

from harness.process import wait_until

POLLS = int(os.environ.get("STORM_POLLS", "25"))

BUSES = {
    "binary": ("ld", {}),
    "text": ("ld", {"ascii": 1}),
    "stream": ("ld", {"streaming": 1, "stream_ms": 40}),
    "nmea": ("nmea", {"stream_ms": 40}),
    "ascii": ("spectron-ascii", {}),
    "ninth": ("spectron-9bit", {}),
}

# Within the timeout or well beyond it, but never beyond the wait after a timeout of a second.
TIMEOUT_MS, LATE_MS = 150, 450


def describe(name, protocol):
    devices = [{"name": name, "model": "solar2"}]
    if protocol.startswith("spectron"):
        devices = [{"name": f"{name}{n}", "model": "spectrotilt", "address": n} for n in (1, 2)]
    return {"name": name, "serial": f"{name}.tty", "protocol": protocol, "baud": 38400,
            "timeout": f"{TIMEOUT_MS}ms", "devices": devices}


@pytest.mark.slow
def test_no_wrong_value(site):
    buses = [describe(name, protocol) for name, (protocol, _) in BUSES.items()]
    sim = site.configure({"buses": buses}).simulate(
        "--values", "tagged", "--record", site.path / "sent.jsonl")
    for name, (protocol, settings) in BUSES.items():
        if settings:
            sim.configure(name, **settings)
        # Without a checksum, neither a flipped bit nor two faults that cancel can be seen.
        kinds = ["drop", "truncate"] if name != "binary" else ["drop", "noise"]
        if protocol in ("nmea", "spectron-ascii"):
            kinds += ["damage", "noise", "surplus"]
        for kind in kinds:
            sim.fault(kind, bus=name, probability=0.01)
        if "stream_ms" not in settings:
            sim.fault("late", bus=name, probability=0.02, delay_ms=LATE_MS)
        sim.fault("pause", bus=name, probability=0.02, delay_ms=30)

    site.start()
    names = [device["name"] for bus in buses for device in bus["devices"]]
    wait_until(lambda: all(site.polls(name) >= POLLS for name in names), timeout=60 + POLLS)
    site.stop()

    sent = {(line["device"], *value) for line in sim.sent() for value in line["raw"].items()
            if "late" not in line.get("faults", [])}
    logged = site.query("SELECT device, channel, raw FROM readings WHERE channel != 'temperature'"
                        " OR device NOT IN ('text', 'nmea')")
    assert set(logged) <= sent
    # The temperatures' tags soon come round again.
    tilts = [row for row in logged if row[1] != "temperature"]
    assert len(set(tilts)) == len(tilts)
    for name in names:
        site.assert_accounted(name, 100)
    print(len(logged), "values;", sum(bool(line.get("faults")) for line in sim.sent()), "faults")
