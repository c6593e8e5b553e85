"""The Modbus models, from plumbsim's registers to rows of the log."""

import itertools

import pytest

from harness.lines import (TRANSPORTS, assert_truthful, bus, causes, device, launch_tagged,
                           wait_for_fault)
from harness.process import wait_until


def latest(site, name, columns="value, quality"):
    rows = site.query(f"SELECT channel, {columns} FROM latest WHERE device = ?", name)
    return {channel: tuple(rest) for channel, *rest in rows}


def wait_for_latest(site, name, wanted, columns="value, quality"):
    wait_until(lambda: wanted.items() <= latest(site, name, columns).items(), f"{name}: {wanted}")


@pytest.mark.parametrize("transport", TRANSPORTS)
def test_every_model_is_read_exactly_and_never_written(site, transport):
    speed = {} if transport == "gateway" else {"baud": 9600}
    site.configure({"interval": "250ms", "buses": [bus(
        transport, device("solar", 1, range=45), device("dcl", 2, "dcl2", range=5),
        device("gas", 17, "safeye800"), **speed)]})
    sim = site.simulate()
    sim.set("solar", tilt_x=42652, tilt_y=-153641, temperature=-725)
    sim.set("dcl", tilt_x=28765, tilt_y=-50001, temperature=2150)
    sim.set("gas", gas=57, temperature=-7, supply_voltage=238)
    site.start()

    wait_for_latest(site, "solar", {"tilt_x": (42.652, "good"), "temperature": (-7.25, "good"),
                                    "tilt_y": (-153.641, "out_of_range")})
    wait_for_latest(site, "dcl", {"tilt_x": (2.8765, "good"), "temperature": (21.5, "good"),
                                  "tilt_y": (-5.0001, "out_of_range")})
    wait_for_latest(site, "gas", {"gas": (0.57, "good"), "temperature": (-7, "good"),
                                  "supply_voltage": (23.8, "good"),
                                  "operating_hours": (70000, "good")})
    assert latest(site, "gas", "label")["state"] == ("normal",)
    assert [sim.writes(name) for name in ("solar", "dcl", "gas")] == [[], [], []]


@pytest.mark.parametrize("model, baud, keys, silence_us", [
    ("solar2", 38400, {}, 1750),
    ("solar2", 9600, {}, 3.5 * 11 / 9600 * 1e6),
    ("safeye800", 9600, {}, 4 * 11 / 9600 * 1e6),
    ("solar2", 115200, {"gap": "20ms"}, 21750),
])
def test_silence_between_frames_is_kept_back_to_back(site, model, baud, keys, silence_us):
    devices = [device(f"unit{n}", n, model) for n in range(1, 5)]
    sim = site.launch({"interval": "10ms", "buses": [bus("serial", *devices, baud=baud, **keys)]})
    wait_until(lambda: sim.bus("line")["requests"] >= 20, "20 requests")
    assert sim.bus("line")["shortest_silence_us"] >= int(silence_us)


def test_an_inclinometer_takes_one_request_a_poll(site):
    sim = site.launch({"buses": [bus("serial", device("pier"))]})
    site.wait_for_polls("pier", 5)
    site.stop()
    counts = sim.device("pier")
    assert counts["requests"] == counts["polls"] + 1  # the sync read at the start


@pytest.mark.parametrize("kind", ["refuse", "ignore"])
@pytest.mark.parametrize("transport", ["serial", "gateway"])
def test_undocumented_registers_may_be_refused_or_ignored(site, transport, kind):
    sim = launch_tagged(site, bus(transport, device("pier"), timeout="300ms"),
                        before=lambda sim: sim.fault(kind, "pier", register=4, last_register=5))
    site.wait_for_polls("pier", 8)
    assert sim.device("pier")["faults"][kind] >= 1
    assert assert_truthful(site) == 3 * site.polls("pier")


def test_a_blind_detector_never_gives_a_good_zero(site):
    site.configure({"buses": [bus("gateway", device("gas", 17, "safeye800"))]})
    sim = site.simulate()
    sim.set("gas", gas=0)
    site.start()
    for setup, condition in itertools.product((0, 0x0800), ("blocked", "alignment", "fault")):
        sim.configure("gas", setup=setup, condition=condition)
        wait_for_latest(site, "gas", {"state": ("good", condition), "gas": ("invalid", None)},
                        "quality, label")
    sim.configure("gas", condition="maintenance")
    wait_for_latest(site, "gas", {"gas": (0, "maintenance")})

    assert site.query("""
        SELECT DISTINCT gas.value FROM readings gas JOIN readings state USING (ts_ms, device)
        WHERE gas.channel = 'gas' AND state.channel = 'state'
          AND state.label IN ('blocked', 'alignment', 'fault')""") == [(None,)]


def test_diagnostics_are_logged_at_a_slower_pace(site):
    site.launch({"buses": [bus("gateway", device("gas", 17, "safeye800"))]})
    site.wait_for_polls("gas", 8)
    counts = dict(site.query("SELECT channel, count(*) FROM readings GROUP BY 1"))
    assert counts["detailed_status"] == counts["gas"] >= 8
    assert 1 <= counts["relays"] == counts["signal_1"] <= 3


def test_a_contradicted_serial_number_is_refused(site):
    sim = launch_tagged(site, bus("gateway", device("gas", 17, "safeye800", serial_number="4711")),
                        before=lambda sim: sim.configure("gas", serial_number=4712))
    wait_for_fault(site, "gas", "serial number 4712, not 4711")
    assert site.polls("gas") == 0
    sim.configure("gas", serial_number=4711)
    site.wait_for_polls("gas")


def test_every_type_in_every_order(site):
    samples = {"int16": -12345, "uint16": 54321, "int32": -123456789, "uint32": 4023456789,
               "float32": -1234.567, "float64": 0.1234567890123456}
    channels, raw, register = {}, {}, 0
    for kind, order in itertools.product(samples, ("abcd", "cdab", "badc", "dcba")):
        channels[f"{kind}_{order}"] = {"table": "holding", "register": register, "type": kind,
                                       "order": order, "unit": "mm"}
        raw[f"{kind}_{order}"] = samples[kind]
        register += int(kind[-2:]) // 16
    site.configure({"models": {"rack": {"channels": channels, "max_registers": 32}},
                    "buses": [bus("serial", device("rack", 1, "rack"), baud=115200)]})
    sim = site.simulate()
    sim.set("rack", **raw)
    site.start()

    wait_for_latest(site, "rack", {name: (value, "good") for name, value in raw.items()})
    site.wait_for_polls("rack", 5)
    site.stop()
    # 48 registers are two requests; the rest are sync reads, and a poll that was cut short.
    assert sim.device("rack")["requests"] <= 2 * site.polls("rack") + 6


def test_no_value_codes_are_matched_before_scaling(site):
    def channel(register, kind, **keys):
        return {"table": "input", "register": register, "type": kind, "unit": "mm", **keys}

    site.configure({
        "models": {"probe": {"channels": {
            "wide": channel(0, "int32", scale=0.001, invalid=2147483647),
            "single": channel(2, "float32", invalid=-9999.9),
            "nan": channel(4, "float32"),
            "high": channel(6, "int16", scale=0.1, max=100),
            "fine": channel(7, "int16", scale=0.1, invalid=-32768)}}},
        "buses": [bus("gateway", device("probe", 1, "probe"))]})
    site.simulate().set("probe", wide=2147483647, single=-9999.9, nan="nan", high=1001, fine=-3)
    site.start()
    wait_for_latest(site, "probe", {
        "wide": (None, 2147483647, "invalid"), "single": (None, -9999.9, "invalid"),
        "nan": (None, None, "invalid"), "high": (100.1, 1001, "out_of_range"),
        "fine": (-0.3, -3, "good")}, "value, raw, quality")


@pytest.mark.parametrize("kind, register, lost", [
    ("refuse", 0, "width"), ("refuse", 2, "strain"), ("refuse", 100, "depth"),
    ("ignore", 100, "depth"),
])
def test_a_refused_block_costs_only_its_own_channels(site, kind, register, lost):
    sim = launch_tagged(site, bus("serial", device("meter", 1, "meter"), baud=115200,
                                  timeout="200ms"),
                        before=lambda sim: sim.fault(kind, "meter", register=register))
    site.wait_for_polls("meter", 3)
    assert set(latest(site, "meter")) == {"width", "strain", "depth", "level"} - {lost}
    (_, detail), *_ = site.wait_for_event("channels_refused")
    assert f"{lost} (input register {register})" in detail

    sim.clear()
    wait_until(lambda: lost in latest(site, "meter"), "the channel to come back")
    assert_truthful(site)


def test_a_model_of_one_register_is_left_alone_after_a_late_reply(site):
    channel = {"table": "holding", "register": 5, "type": "int16", "unit": "mm"}
    sim = launch_tagged(site, bus("serial", device("one", 1, "one"), baud=38400, timeout="100ms"),
                        models={"one": {"channels": {"level": channel}}})
    site.wait_for_polls("one", 2)
    sim.fault("late", "one", delay_ms=250, count=1)
    wait_until(lambda: causes(site, "one"), "a missed poll")
    site.wait_for_polls("one", 3)
    assert_truthful(site)
    late, following = next(pair for pair in itertools.pairwise(sim.sent()) if pair[0]["faults"])
    assert following["ts_ms"] - late["ts_ms"] >= 500


@pytest.mark.parametrize("kind", ["refuse", pytest.param("ignore", marks=pytest.mark.slow)])
def test_a_unit_that_will_not_take_a_sync_read_is_still_read(site, kind):
    """The first sync reads the temperature alone."""
    launch_tagged(site, bus("serial", device("pier"), timeout="200ms"),
                  before=lambda sim: sim.fault(kind, "pier", register=6))
    site.wait_for_polls("pier", 3)
    assert set(latest(site, "pier")) == {"tilt_x", "tilt_y"}
    assert_truthful(site)
