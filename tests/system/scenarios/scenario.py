"""A site and a script. Spans of time are in polls, and each step names a method of the players."""

import json
from dataclasses import dataclass, field

RANGE = 5000  # of a tiltmeter, in its counts of 0.001 degree
GAUGE_MM = 2000
INVALID = -32768  # what a crack meter sends when it has no reading
BROKEN_THERMOMETER = -18500

CRACK_METER = {"channels": {"width": {"table": "input", "register": 0, "type": "int16",
                                      "scale": 0.001, "unit": "mm", "invalid": INVALID}}}


@dataclass
class Device:
    name: str
    is_tilt: bool = True
    coefficient: float = 0  # degrees of tilt for each degC

    @property
    def channel(self):
        return "tilt_x" if self.is_tilt else "width"

    def keys(self):
        if not self.is_tilt:
            return {"name": self.name, "model": "crack"}
        return {"name": self.name, "model": "solar2", "range": RANGE // 1000, "channels": {
            "tilt_x": {"gauge_length": f"{GAUGE_MM}mm",
                       "temperature_coefficient": self.coefficient}}}


@dataclass
class Alarm:
    name: str
    kind: str  # movement, chain, rate, silence or unchanged
    devices: list
    amber: float = 0
    red: float = 0
    hysteresis: float = 0
    hold: int = 1
    span: int = 0  # rate_over, silent_for or unchanged_for
    level: str = "red"  # of the last two
    blind_after: float = 0  # 0 leaves the key out

    @property
    def has_limits(self):
        return self.kind in ("movement", "chain", "rate")

    def keys(self, interval_ms):
        device, span = self.devices[0], f"{self.span * interval_ms}ms"
        channel = f"{device.name}.{device.channel}"
        keys = {"name": self.name, **{
            "movement": {"channel": channel, "of": "displacement" if device.is_tilt else "change"},
            "chain": {"chain": self.name},
            "rate": {"channel": channel, "rate_over": span},
            "silence": {"device": device.name, "silent_for": span, "level": self.level},
            "unchanged": {"channel": channel, "unchanged_for": span, "level": self.level},
        }[self.kind]}
        if self.has_limits:
            keys.update(amber=self.amber, red=self.red, hysteresis=self.hysteresis, hold=self.hold)
        if self.blind_after:
            keys["blind_after"] = f"{round(self.blind_after * interval_ms)}ms"
        return keys


@dataclass
class Scenario:
    seed: int
    interval_ms: int
    devices: list
    alarms: list
    blind_after: int = 0  # the site's; 0 leaves the key out
    steps: list = field(default_factory=list)

    def blind_after_ms(self, alarm=None):
        polls = alarm and alarm.blind_after or self.blind_after
        if not polls:
            return max(3 * self.interval_ms, 300_000)
        return max(polls, 2.5) * self.interval_ms

    def configuration(self, edits):
        """`edits` has the (amber, red) that the operator has since given to some alarms."""
        alarms = [alarm.keys(self.interval_ms) for alarm in self.alarms]
        for keys in alarms:
            if keys["name"] in edits:
                keys["amber"], keys["red"] = edits[keys["name"]]
        site = {"interval": f"{self.interval_ms}ms", "alarms": alarms, "buses": [{
            "name": "line", "serial": "line.tty", "baud": 115200, "timeout": "50ms", "retries": 0,
            "devices": [{**device.keys(), "address": address}
                        for address, device in enumerate(self.devices, 1)]}]}
        if not all(device.is_tilt for device in self.devices):
            site["models"] = {"crack": CRACK_METER}
        for alarm in self.alarms:
            if alarm.kind == "chain":
                site["chains"] = [{"name": alarm.name,
                                   "links": [f"{link.name}.tilt_x" for link in alarm.devices]}]
        if self.blind_after:
            site["blind_after"] = f"{self.blind_after * self.interval_ms}ms"
        return site

    def __str__(self):
        steps = "; ".join(" ".join(map(str, step)) for step in self.steps)
        return f"{json.dumps(self.configuration({}))}\n{steps}"
