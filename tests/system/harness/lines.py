"""Topologies and checks for tests of what happens on a line."""

import bisect
import contextlib
import json
import os
from array import array
from collections import defaultdict
from pathlib import Path

from .process import wait_until
from .site import free_port

TRANSPORTS = ("serial", "device-server", "gateway")

METER = {"channels": {
    "width": {"table": "input", "register": 0, "type": "int32", "unit": "mm"},
    "strain": {"table": "input", "register": 2, "type": "int32", "unit": "mm"},
    "depth": {"table": "input", "register": 100, "type": "int32", "unit": "mm"},
    "level": {"table": "input", "register": 200, "type": "int32", "unit": "mm"},
}}


def bus(transport, *devices, name="line", **keys):
    """A Modbus bus, with a timeout that a loaded machine does not reach unless `keys` has one."""
    link = {"serial": f"{name}.tty"} if transport == "serial" else {
        "tcp": f"127.0.0.1:{free_port()}"}
    if transport == "device-server":
        link["protocol"] = "modbus-rtu"
    return {"name": name, **link, "timeout": "10s", **keys, "devices": list(devices)}


def device(name, address=1, model="solar2", **keys):
    return {"name": name, "model": model, "address": address, **keys}


def launch_tagged(site, *buses, arguments=(), before=None, env=None, **keys):
    """Starts a site whose values each tell their device, channel and poll.

    before(sim) runs before the daemon starts.
    """
    site.configure({"models": {"meter": METER}, "buses": list(buses), **keys})
    sim = site.simulate("--values", "tagged", "--record", site.path / "sent.jsonl", *arguments)
    if before:
        before(sim)
    site.start(env=env)
    return sim


def open_files(process):
    names = []
    for link in Path(f"/proc/{process.pid}/fd").iterdir():
        with contextlib.suppress(OSError):
            names.append(os.readlink(link))
    return names


def bus_status(site, name="line"):
    return next(entry for entry in site.request("status")["buses"] if entry["name"] == name)


def wait_for_fault(site, name, text):
    """Waits until the device's status says that."""
    wait_until(lambda: text in (site.device(name)["fault"] or ""), f"{name} to report {text!r}")


def wait_for_strikes(sim, name, kind, count):
    wait_until(lambda: sim.device(name)["faults"].get(kind, 0) >= count, f"{count} of {kind}")


def causes(site, name):
    """Why it missed polls, leaving out those that a loaded machine was too slow for."""
    return {cause for cause, in site.query(
        "SELECT cause FROM outages WHERE device = ? AND cause != 'overrun'", name)}


def read_record(site):
    """For each (device, channel): when each request for it came, and what it was answered."""
    site.sim.command("flush")
    sent = defaultdict(lambda: (array("q"), array("d")))
    with (site.path / "sent.jsonl").open() as lines:
        for reply in (json.loads(line) for line in lines if line.endswith("\n")):
            for channel, raw in reply["raw"].items():
                times, values = sent[reply["device"], channel]
                times.append(reply["ts_ms"])
                values.append(raw)
    return sent


def assert_truthful(site, streaming=()):
    """Stops the daemon. Each reading must answer its own request, and no earlier one.

    A poll bears the time of its first answer, so that request is the last for the channel before
    that time, or the first after it. A stream's frame need only be a recent one. Returns the number
    of readings checked.
    """
    site.stop()
    checked = 0
    with site.connect() as log:
        for (name, channel), (times, values) in read_record(site).items():
            for ts_ms, raw in log.execute("SELECT ts_ms, raw FROM readings"
                                          " WHERE device = ? AND channel = ?", [name, channel]):
                first = bisect.bisect_left(times, ts_ms - (10_000 if name in streaming else 0)) - 1
                candidates = values[max(first, 0):bisect.bisect_right(times, ts_ms) + 1]
                assert raw in candidates, f"{name}.{channel} at {ts_ms}: {raw}, not {candidates}"
                checked += 1
    assert checked > 0
    return checked
