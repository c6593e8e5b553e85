"""Makes a scenario from a seed: movement, troubles that come and go, and operators' commands."""

import random

from .scenario import BROKEN_THERMOMETER, INVALID, Alarm, Device, Scenario

LIVE_INTERVAL_MS = 200
COUNTS_PER_MM = {True: 28.65, False: 1000}  # by is_tilt
LIMITS = ((3, 5), (1.2, 2.5), (6, 10), (3, 20))

# With limits of 3 and 5 mm: inside, in each band of hysteresis, past each limit, and far past.
PLACES_MM = (0, 0, 0.4, 1.5, 2.7, 3.4, 4.1, 4.7, 5.5, 7, 12, 30)

ACTIONS = {"move": 14, "spike": 4, "swing": 2, "leave_range": 2, "warm": 1, "miss": 2,
           "sensor_dies": 4, "readings_go_bad": 3, "line_fails": 2, "disk_fails": 2, "pause": 1,
           "timed_pause": 2, "restart": 3, "freeze": 1, "reload": 1, "edit": 2, "baseline": 2}
ENGINE_ACTIONS = {**ACTIONS, "step_clock": 3}
LIVE_ACTIONS = {**ACTIONS, "disk_fails": 4, "receiver_fails": 3, "forwarder_stops": 3, "ack": 1,
                "shelve": 3, "bad_reload": 1}


def make_site(seed, rng, live):
    interval_ms = LIVE_INTERVAL_MS if live else rng.choice((200, 1000, 10_000, 600_000))
    links = rng.choice((1, 1, 1, 2, 3))
    devices = [Device(name, links > 1 or rng.random() < 0.7) for name in "abc"[:links]]
    for device in devices:
        device.coefficient = rng.choice((0, 0.004)) if device.is_tilt else 0

    def add(name, kind, inputs, scale=1, **keys):
        alarms.append(Alarm(name, kind, inputs, 3 * scale, 5 * scale, rng.choice((0, 0.5)) * scale,
                            rng.choice((1, 2, 3, 3)), blind_after=rng.choice((0, 1, 4, 7)), **keys))

    alarms = []
    if links > 1:
        add("wall", "chain", devices)
    if links == 1 or rng.random() < 0.4:
        add("lean", "movement", [rng.choice(devices)])
    other, device, level = rng.random(), rng.choice(devices), rng.choice(("amber", "red"))
    if other < 0.15:
        span = rng.choice((4, 10))
        per_mm = COUNTS_PER_MM[device.is_tilt] / 1000 * 86_400_000 / (span * interval_ms)
        add("creep", "rate", [device], float(f"{per_mm:.2g}"), span=span)
    elif other < 0.35:
        add("silent", "silence", [device], span=rng.choice((3, 6)), level=level)
    elif other < 0.5:
        add("stuck", "unchanged", [device], span=rng.choice((6, 12)), level=level)
    return Scenario(seed, interval_ms, devices, alarms, blind_after=10)


class Author:
    """Each method that ACTIONS names adds steps, or returns False if now is not the time."""

    def __init__(self, scenario, rng, live):
        self.scenario, self.rng, self.live = scenario, rng, live
        self.devices = scenario.devices
        # The last two leave so little range that its end is short of red, or of amber.
        self.zero = {device.name: rng.choice((500, 500, -1000, 4890, -4950))
                     for device in self.devices}
        self.place = dict(self.zero)
        self.temperature = dict.fromkeys(self.zero, 2000)
        self.limits, self.disk = LIMITS[0], None
        self.troubles = {}  # the steps that end each
        # What a restart should make of the time before a step of the clock is not settled.
        self.clock_steps = not live and rng.random() < 0.25

    def add(self, *step):
        self.scenario.steps.append(step)

    def wait(self, *choices):
        self.add("wait", self.rng.choice(choices))

    def troubled(self, *troubles):
        return not self.troubles.keys().isdisjoint(troubles)

    def sense(self, device):
        name = device.name
        raw, temperature = self.place[name], self.temperature[name]
        if ("bad", name) in self.troubles:
            raw, temperature = (raw, BROKEN_THERMOMETER) if device.is_tilt else (INVALID, 0)
        self.add("sense", name, raw, temperature)

    def put(self, device, millimetres):
        counts = self.zero[device.name] + round(millimetres * COUNTS_PER_MM[device.is_tilt])
        self.place[device.name] = max(-32000, min(counts + self.rng.randrange(3), 32000))
        self.sense(device)

    def begin(self, trouble, step, *ending):
        if trouble in self.troubles:
            return False
        self.add(*step)
        self.troubles[trouble] = ending

    def end(self, trouble):
        ending = self.troubles.pop(trouble)
        self.sense(ending[1]) if ending[0] == "sense" else self.add(*ending)

    def move(self, device):
        self.put(device, self.rng.choice(PLACES_MM) * self.rng.choice((1, 1, -1)))

    def spike(self, device):
        before = self.place[device.name]
        self.move(device)
        self.wait(1, 1, 2)
        self.place[device.name] = before
        self.sense(device)

    def swing(self, device):
        millimetres = self.rng.choice((4, 7, -4, -7))
        self.put(device, millimetres)
        self.wait(4)
        self.ack(device)
        self.put(device, -millimetres * self.rng.choice((1, 2)))

    def leave_range(self, device):
        self.put(device, self.rng.choice((260, -260)))

    def warm(self, device):
        self.temperature[device.name] = self.rng.choice((500, 2000, 3100))
        self.sense(device)

    def miss(self, device):
        self.add("miss", device.name)

    def sensor_dies(self, device):
        return self.begin(("dead", device.name), ("die", device.name), "revive", device.name)

    def readings_go_bad(self, device):
        self.troubles["bad", device.name] = ("sense", device)
        self.sense(device)

    def line_fails(self, _):
        return self.begin("line", ("line", self.rng.choice(("unplugged", "noisy"))), "line", "well")

    def disk_fails(self, device):
        # An operator's command needs the database, and so may the end of a trouble.
        if self.troubled("disk", "configuration", "shelf",
                         *(("paused", name) for name in self.zero)):
            return False
        self.disk = self.rng.choice(("full", "locked"))
        self.begin("disk", ("disk", self.disk), "disk", "well")
        self.move(device)
        self.wait(1, 8)

    def receiver_fails(self, _):
        how = self.rng.choice(("down", "busy", "refusing"))
        return self.begin("receiver", ("receiver", how), "receiver", "well")

    def forwarder_stops(self, _):
        return not self.troubled("configuration") and self.begin(
            "forwarder", ("stop_forwarder", self.rng.choice(("stop", "kill"))), "start_forwarder")

    def bad_reload(self, _):
        return not self.troubled("disk", "forwarder") and self.begin(
            "configuration", ("bad_reload",), "reload")

    def pause(self, device):
        return not self.troubled("disk") and self.begin(
            ("paused", device.name), ("pause", device.name, 0), "resume", device.name)

    def timed_pause(self, device):
        if self.troubled("disk", ("paused", device.name)):
            return False
        self.add("pause", device.name, self.rng.choice((2, 6, 12)))
        self.move(device)
        self.add("outlast_pause", device.name)

    def shelve(self, _):
        if self.troubled("disk", "shelf"):
            return False
        name = self.rng.choice(self.scenario.alarms).name
        polls = self.rng.choice((8, 5000))
        self.begin("shelf", ("shelve", name, polls), "unshelve" if polls > 8 else "outlast_shelf",
                   name)

    def restart(self, device):
        failing = self.troubled("disk")
        if self.clock_steps or self.troubled("configuration") or failing and self.disk == "locked":
            return False
        self.add("kill" if failing else self.rng.choice(("stop", "kill")))
        self.troubles.pop("disk", None)
        self.absence(device)
        self.add("start")

    def freeze(self, device):
        self.add("freeze")
        self.absence(device)
        self.add("thaw")

    def absence(self, device):
        if self.rng.random() < 0.5:
            self.move(device)
        self.wait(1, 1, 3, 14)
        self.add("look")

    def reload(self, _):
        return not self.troubled("disk", "configuration") and self.add("reload")

    def edit(self, _):
        if self.troubled("disk", "configuration"):
            return False
        self.limits = self.rng.choice([each for each in LIMITS if each != self.limits])
        self.add("edit", self.scenario.alarms[0].name, *self.limits)

    def ack(self, _):
        return not self.troubled("disk") and self.add("ack", self.scenario.alarms[0].name)

    def baseline(self, device):
        name = device.name
        if abs(self.place[name]) > 4990 or self.troubled(
                "disk", "line", ("dead", name), ("bad", name), ("paused", name)):
            return False
        self.wait(2)
        self.add("baseline", name)
        self.zero[name] = self.place[name]

    def step_clock(self, _):
        polls = self.rng.randrange(1000, 1_000_000) * self.rng.choice((1, -1))
        return self.clock_steps and self.add("step_clock", polls)

    def write(self):
        rng = self.rng
        for device in self.devices:
            self.sense(device)
        self.add("start")
        for device in self.devices:
            if rng.random() < 0.93:
                self.baseline(device)

        actions = LIVE_ACTIONS if self.live else ENGINE_ACTIONS
        for action in rng.choices(list(actions), list(actions.values()), k=12):
            device = rng.choice(self.devices)
            if getattr(self, action)(device) is False or self.troubles and rng.random() < 0.4:
                self.move(device)
            self.wait(1, 2, 4, 4, 4, 5, 12)
            self.add("look")
            for trouble in list(self.troubles):
                if rng.random() < 0.35:
                    self.end(trouble)
        for trouble in list(self.troubles):
            self.end(trouble)
        self.wait(4)


def generate(seed, live):
    rng = random.Random(seed)
    scenario = make_site(seed, rng, live)
    Author(scenario, rng, live).write()
    return scenario
