"""Mixed faults on every protocol that has a checksum, for as long as you like.

SOAK_REQUESTS sets its size, and SOAK_SEED the simulator's seed. `pytest -s` shows its figures.
"""

import os
import re
import struct
import time
from collections import Counter, namedtuple
from pathlib import Path

import pytest

from harness.lines import assert_truthful, bus, device, launch_tagged
from harness.process import is_sanitized, shim, wait_until

REQUESTS = int(os.environ.get("SOAK_REQUESTS", 6000))
SEED = os.environ.get("SOAK_SEED", "1")
INTERVAL_MS = 10
SAMPLES = 10

# How much the heap may grow, however long the soak is. SQLite's cache fills up to 125 pages of
# 4 kB, and a few statements are prepared late. A leak of one block a poll comes to thousands.
SPARE_BLOCKS = 400
SPARE_BYTES = 800_000

Footprint = namedtuple("Footprint", "blocks bytes resident_kb")

ANY_LINE = {
    "late": {"probability": 0.02, "delay_ms": 25, "max_delay_ms": 120},
    "drop": {"probability": 0.005},
    "damage": {"probability": 0.005},
    "pause": {"probability": 0.005, "delay_ms": 10},
}
ADDRESSED = {"wrong_slave": {"probability": 0.005}, "foreign": {"probability": 0.01}}
MODBUS = {"exception": {"probability": 0.005, "delay_ms": 30}, "ignore": {"probability": 0.002}}
# TCP itself rules these out.
SERIAL = {"truncate": {"probability": 0.005}, "noise": {"probability": 0.02},
          "surplus": {"probability": 0.01}}


def modbus_bus(transport, name):
    models = ("solar2", "dcl2", "meter")
    devices = [device(f"{name}-{model}", n, model) for n, model in enumerate(models, 1)]
    speed = {} if transport == "gateway" else {"baud": 115200}
    return bus(transport, *devices, name=name, timeout="20ms", retries=5, **speed)


def make_buses():
    """Returns each bus with its faults."""
    rtu = ANY_LINE | ADDRESSED | MODBUS | SERIAL
    tcp = ANY_LINE | ADDRESSED | MODBUS
    # plumbsim would put one unit's late reply inside another's paused one. That breaks TCP's only
    # framing, and no client can always tell, so pauses are left to the bus with one unit.
    shared_tcp = {kind: members for kind, members in tcp.items() if kind != "pause"}
    gas = [device(f"gas{n}", n, "safeye800") for n in (1, 2)]
    spectrotilts = [device(f"dyna{n}", n, "spectrotilt") for n in (1, 2)]
    return [
        *[(modbus_bus("serial", f"serial{n}"), rtu) for n in range(3)],
        *[(modbus_bus("device-server", f"server{n}"), rtu) for n in range(2)],
        *[(modbus_bus("gateway", f"gateway{n}"), shared_tcp) for n in range(3)],
        (bus("gateway", device("east", 1, "dcl2"), name="direct", timeout="20ms", retries=5), tcp),
        (bus("serial", *gas, name="culvert", timeout="20ms"), rtu),
        (bus("serial", *spectrotilts, name="dyna", timeout="20ms", baud=28800),
         ANY_LINE | ADDRESSED | SERIAL),
        (bus("serial", {"name": "mast", "model": "solar2"}, name="nmea", protocol="nmea",
             timeout="100ms"), ANY_LINE | SERIAL),
    ]


def footprint(process, counts):
    """From the file that shim_heap.c keeps. It takes the least of several looks, since what a
    client or a commit holds for a moment is not growth.
    """
    looks = []
    for _ in range(5):
        time.sleep(0.01)
        looks.append(struct.unpack("qq", counts.read_bytes()))
    status = Path(f"/proc/{process.pid}/status").read_text()
    return Footprint(*map(min, zip(*looks)), int(re.search(r"RssAnon:\s*(\d+)", status)[1]))


def requests(site):
    return sum(entry["requests"] for entry in site.request("status")["buses"])


def wait_for_requests(site, count):
    while (so_far := requests(site)) < count:
        time.sleep(0.2)
        wait_until(lambda: requests(site) > so_far, "polling to go on")


def soak(site, measure, env=None):
    """Returns the simulator, the devices' names, and what measure() gave at each sample."""
    buses = make_buses()
    names = [each["name"] for line, _ in buses for each in line["devices"]]

    def inject(sim):
        sim.configure("mast", stream_ms=25)
        for line, faults in buses:
            for kind, members in faults.items():
                sim.fault(kind, bus=line["name"], **members)

    sim = launch_tagged(site, *[line for line, _ in buses], before=inject, commit_interval="500ms",
                        arguments=("--seed", SEED, "--no-wire-time"), interval=f"{INTERVAL_MS}ms",
                        env=env)
    samples = []
    for sample in range(1, SAMPLES + 1):
        victim = buses[sample % len(buses)][0]["name"]
        sim.unplug(victim)
        sim.plug(victim)
        wait_for_requests(site, REQUESTS * sample // SAMPLES)
        samples.append(measure())
    return sim, names, samples


def test_both_invariants_hold_under_mixed_faults(site):
    sim, names, descriptors = soak(site, lambda: len(os.listdir(f"/proc/{site.daemon.pid}/fd")))
    wait_until(lambda: all(site.device(name)["polls"] for name in names), "a poll of each device")

    total = requests(site)
    faults = sum((Counter(sim.device(name)["faults"]) for name in names), Counter())
    checked = assert_truthful(site, streaming={"mast"})
    for name in names:
        site.assert_accounted(name, INTERVAL_MS)
    print(f"\n{total} requests, {faults.total()} faults {dict(faults)}, {checked} readings checked"
          f"\nmissed: {site.query('SELECT cause, sum(missed) FROM outages GROUP BY 1')}"
          f"\ndescriptors: {descriptors}")

    # A port may be closed, or a socket pair open, at any one sample.
    assert min(descriptors[SAMPLES // 2:]) <= max(descriptors[:SAMPLES // 2])


def test_memory_does_not_grow(site):
    if is_sanitized("plumbd"):
        pytest.skip("a sanitizer has its own allocator, whose blocks cannot be counted")
    counts = site.path / "heap"

    def measure():
        # The first commit prepares the writer's statements, which it keeps.
        site.wait_for_rows("SELECT 1 FROM readings LIMIT 1")
        return footprint(site.daemon, counts)

    _, _, samples = soak(site, measure, env={**shim("heap"), "SHIM_HEAP": str(counts)})
    print(f"\n{samples}")

    first, middle, last = samples[0], samples[SAMPLES // 2], samples[-1]
    assert first.blocks > 0, "the shim counts nothing"
    assert last.blocks - first.blocks <= SPARE_BLOCKS, samples
    assert last.bytes - first.bytes <= SPARE_BYTES, samples
    if REQUESTS >= 500_000:  # before that, SQLite's cache is still filling
        assert last.resident_kb <= 1.1 * middle.resident_kb, samples
