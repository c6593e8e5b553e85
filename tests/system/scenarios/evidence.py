"""What the readings show of an alarm's quantity, by the formulas in docs/movement.md."""

from bisect import bisect_left, bisect_right
from collections import namedtuple
from math import inf, radians, sin

from .scenario import BROKEN_THERMOMETER, GAUGE_MM, INVALID, RANGE

# The quantity's size is between `least` and `most`. `values` are its exact extremes, one unless it
# is a chain's, or None if they are not known. An estimate is not `whole`: it has the range's end in
# place of a reading, or some part of it is `held` from an earlier poll.
View = namedtuple("View", "least most values whole held beyond_range limits")
Evidence = namedtuple("Evidence", "earliest latest sure view")

DAY_MS = 86_400_000


def exactly(values, held, beyond_range, limits):
    size = max(map(abs, values))
    return View(size, size, values, not (held or beyond_range), held, beyond_range, limits)


def anything(limits):
    return View(0, inf, None, True, False, False, limits)


def is_good(device, raw):
    return abs(raw) <= RANGE if device.is_tilt else raw != INVALID


def clamp(raw):
    return max(-RANGE, min(raw, RANGE))


class Premise:
    """A baseline or a pair of limits, as it changes with time."""

    def __init__(self, trace, kind, name, first=None):
        changes = [each for each in trace.changes if each.kind == kind and each.name == name]
        self.starts = [each.earliest for each in changes]
        self.ends = [-inf] + [each.latest for each in changes]
        self.values = [first] + [each.value for each in changes]

    def during(self, earliest, latest):
        """Its value, and whether that is certain."""
        index = bisect_right(self.starts, latest)
        return self.values[index], self.ends[index] < earliest


def displacement(device, zero, raw, temperature):
    if not device.is_tilt:
        return (raw - zero[0]) / 1000
    angle = raw / 1000 - device.coefficient * (temperature - zero[1]) / 100
    return GAUGE_MM * (sin(radians(angle)) - sin(radians(zero[0] / 1000)))


# One reading of one channel. `mm` is None if it gives no value, and `good` is the newest reading
# that needed no estimate, as (raw, temperature, sure).
Movement = namedtuple("Movement", "reading mm held beyond_range certain good")


def movements(trace, device):
    baseline = Premise(trace, "baseline", device.name)
    good = thermometer = last = result = None
    for reading in trace.readings[device.name]:
        earliest, latest, sure, raw, temperature = reading
        zero, certain = baseline.during(earliest, latest)
        if last == (last := (zero, certain, sure, raw, temperature)):
            yield Movement(reading, *result)
            continue
        in_range = is_good(device, raw)
        held = device.coefficient != 0 and temperature in (None, BROKEN_THERMOMETER)
        if not held:
            thermometer = temperature
            good = (raw, temperature, sure) if in_range else good
        elif good:
            # Either the thermometer's last good reading may be held, or the last whole poll's.
            temperature = good[1]
            certain = certain and good[2] and thermometer == temperature
        mm = None
        if zero and (in_range or device.is_tilt) and (good or not held):
            mm = displacement(device, zero, clamp(raw) if device.is_tilt else raw, temperature or 0)
        result = (mm, held, not in_range, certain, good)
        yield Movement(reading, *result)


def of_movement(scenario, trace, alarm, limits):
    last = view = None
    for reading, mm, held, beyond_range, certain, _ in movements(trace, alarm.devices[0]):
        earliest, latest, sure = reading[:3]
        pair, settled = limits.during(earliest, latest)
        if not (certain and settled):
            yield Evidence(earliest, latest, False, anything(pair))
        elif mm is not None:
            if last != (last := (mm, held, beyond_range, pair)):
                view = exactly((mm,), held, beyond_range, pair)
            yield Evidence(earliest, latest, sure, view)


def of_chain(scenario, trace, alarm, limits):
    """A link with no value is held at its last good one, or at 0 if it never had one."""
    length, links = scenario.interval_ms, alarm.devices
    rounds = {}
    for index, link in enumerate(links):
        for movement in movements(trace, link):
            start = movement.reading.earliest // length * length
            rounds.setdefault(start, []).append((index, movement))
    baselines = [Premise(trace, "baseline", link.name) for link in links]
    good = [None] * len(links)
    starts, answered, last, view = sorted(rounds), None, None, None

    for start, following in zip(starts, starts[1:] + [None]):
        polls = rounds[start]
        latest = max([movement.reading.latest for _, movement in polls])
        pair, certain = limits.during(start, latest)
        if trace.live:
            # A poll that is late, or the first after a gap, may count in a round or miss it.
            regular = answered == (answered := [index for index, _ in polls])
            certain = certain and regular and len(set(answered)) == len(answered)
        if len(polls) < len(links) or not certain:
            # It is judged when its last poll is missed, or else when the next round begins.
            if not trace.live:
                latest = start + length // 4
            elif following:
                latest = max(each.reading.latest for _, each in rounds[following])
            else:
                latest = inf
            certain = certain and limits.during(start, latest)[1]

        links_mm, held, beyond_range = [None] * len(links), False, False
        for index, movement in polls:
            good[index] = movement.good
            certain = certain and movement.certain and movement.reading.sure
            if movement.mm is not None:
                links_mm[index] = movement.mm
                held |= movement.held
                beyond_range |= movement.beyond_range
        fresh = links_mm.count(None) < len(links)
        for index, link in enumerate(links):
            if links_mm[index] is None:
                zero, settled = baselines[index].during(start, latest)
                held, old = True, zero and good[index]
                links_mm[index] = displacement(link, zero, old[0], old[1] or 0) if old else 0
                certain = certain and settled and (not old or old[2])

        if not certain:
            for _ in range(len(polls) - len({index for index, _ in polls}) + 1):
                yield Evidence(start, latest, False, anything(pair))
        elif fresh:
            if last != (last := (links_mm, held, beyond_range, pair)):
                nodes = [sum(links_mm[:node + 1]) for node in range(len(links))]
                view = exactly((min(nodes), max(nodes)), held, beyond_range, pair)
            yield Evidence(start, latest, True, view)


def of_rate(scenario, trace, alarm, limits):
    """Any reading within a tenth of the span, or one interval more before, may be the earlier."""
    device, span = alarm.devices[0], alarm.span * scenario.interval_ms
    pair = limits.values[0]
    steps, times, past = list(trace.clock_steps), [], []
    for reading in trace.readings[device.name]:
        earliest, latest, sure, raw, _ = reading
        while steps and steps[0] < earliest:
            del steps[0], times[:], past[:]
        good = is_good(device, raw)
        if not good and not device.is_tilt:
            continue
        first, last = earliest - 1.1 * span - scenario.interval_ms, latest - 0.9 * span
        doubtful = not sure or any(not each.sure and each.earliest <= last and each.latest >= first
                                   for each in (past if trace.live else ()))
        earlier = past[bisect_left(times, first - 0.5):bisect_right(times, last + 0.5)]
        if doubtful:
            yield Evidence(earliest, latest, False, anything(pair))
        elif earlier:
            rates = [((raw if good else clamp(raw)) - each.raw) / 1000 * DAY_MS
                     / (earliest - each.earliest) for each in earlier]
            low, high = min(rates), max(rates)
            least = 0 if low <= 0 <= high else min(abs(low), abs(high))
            yield Evidence(earliest, latest, True,
                           View(least, max(-low, high), None, good, False, not good, pair))
        if good:
            times.append(earliest)
            past.append(reading)


def evidence_of(scenario, trace, alarm):
    limits = Premise(trace, "configuration", alarm.name, (alarm.amber, alarm.red))
    source = {"movement": of_movement, "chain": of_chain, "rate": of_rate}[alarm.kind]
    return list(source(scenario, trace, alarm, limits))
