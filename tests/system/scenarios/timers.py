"""When something that depends on time must and may be told."""

from math import inf

from .limits import ROUNDING, Expectation
from .scenario import INVALID
from .trace import Spell


def watch(sights, due):
    """It is off at each (earliest, latest, sure) sight, and comes on when one is overdue.

    due(since, soonest) gives the soonest or the last time for that, after a sight at `since`.
    """
    may, must = [], []
    sure_since = since = -inf
    for earliest, latest, sure in [*sights, (inf, inf, True)]:
        if earliest - since > due.shortest and (time := due(since, False)) < earliest:
            must.append((time, earliest))
        since = max(since, latest)
        if sure:
            seen = latest + due.rest_of_poll
            if seen - sure_since >= due.shortest and (time := due(sure_since, True)) <= seen:
                may.append((time, seen))
            sure_since = earliest
    return Expectation(may, must, timed=True)


class Countdown:
    """Runs for `span`, and may end `early`. It starts again at the end of each of `excuses`. It
    goes on across a restart if it had run for `carried_after`, and then allows a grace.
    """

    def __init__(self, scenario, trace, alarm, span, early, excuses):
        self.span, self.early = span, early
        self.shortest = span - early
        # A reading has the time of its poll's first reply, and is judged after the last.
        self.rest_of_poll = scenario.interval_ms / 4 * trace.live
        self.grace = min(span, scenario.blind_after_ms(alarm), max(3 * scenario.interval_ms, 3000))
        # A lack of history and a pause are plain at once, and so may be carried at once.
        self.at_once = alarm.kind in ("rate", "silence")
        self.carried_after = self.grace
        self.breaks = sorted([*excuses, *trace.absences], key=lambda spell: spell.beginning)

    def __call__(self, since, soonest):
        early = self.early if soonest else 0
        due, seen = since + self.span, since
        for spell in self.breaks:
            start, end = (spell.begun, spell.ending) if soonest else (spell.beginning, spell.ended)
            if spell.ended < since:
                continue
            if due - early <= start if soonest else due < start:
                break
            if spell.kind == "freeze":
                due = due if soonest else max(due, end)
            elif spell.kind in ("stop", "kill") and since > -inf and (
                    self.at_once or start - seen >= self.carried_after if soonest
                    else start - since > self.carried_after and (seen > -inf or not self.at_once)):
                # Silence counts from the last reading, even if a pause has come and gone since.
                forgets = soonest and self.carried_after == -inf and since <= end
                due = max(seen + self.span if forgets else due, end + self.grace)
            else:
                since = max(since, end)
                due = max(due, end + self.span)
        return due - early


def timed_pauses(trace, alarm):
    return [spell for device in alarm.devices for spell in trace.pauses[device.name]
            if spell.kind == "timed"]


def expect_unknown(scenario, trace, alarm, evidence, red):
    readings = trace.readings[alarm.devices[0].name]
    excuses = timed_pauses(trace, alarm)
    if alarm.kind == "silence":
        return expect_forgotten_pause(scenario, trace, alarm)
    if alarm.kind == "unchanged":
        sights = [each[:3] for each in readings if each.raw != INVALID]
    else:
        # Once the range's end has raised red, there is nothing more to know.
        sights = [(earliest, latest, sure and (view.whole or view.least > view.limits[1] + ROUNDING
                                               and red.must_be_on(latest + 0.5)))
                  for earliest, latest, sure, view in evidence
                  if view.whole or not view.held and view.most > view.limits[1] - ROUNDING]

    span = scenario.blind_after_ms(alarm)
    # It goes with another alarm if it has missed two polls and is due within one more.
    early = min(scenario.interval_ms, span - 2 * scenario.interval_ms) * (len(scenario.alarms) > 1)

    def expect(excuses):
        return watch(sights, Countdown(scenario, trace, alarm, span, early + 5 * trace.live,
                                       excuses))

    excused = expect(excuses)
    if excuses and (alarm.kind in ("chain", "rate") or not sights or sights[0][1] > min(
            spell.beginning for spell in excuses)):
        # A pause need not excuse another link, or a missing baseline or history.
        return Expectation(expect([]).may, excused.must, timed=True)
    return excused


def expect_forgotten_pause(scenario, trace, alarm):
    """A silence alarm is blind only while its device is paused with no end."""
    name, span = alarm.devices[0].name, scenario.blind_after_ms(alarm)
    due = Countdown(scenario, trace, alarm, span, scenario.interval_ms, [])
    may, must = [], []
    for pause in trace.pauses[name]:
        if pause.kind == "endless":
            answered = next((each.latest for each in trace.readings[name]
                             if each.sure and each.earliest > pause.ending), inf)
            heard = max((each.earliest for each in trace.readings[name]
                         if each.sure and each.latest < pause.beginning), default=-inf)
            if (soonest := due(heard, True)) <= pause.ended:
                may.append((max(soonest, pause.beginning), max(answered, pause.ended)))
            must.append((due(pause.begun, False) + scenario.interval_ms, pause.ending))
    return Expectation(may, must, timed=True)


def expect_silence(scenario, trace, alarm):
    name = alarm.devices[0].name
    due = Countdown(scenario, trace, alarm, alarm.span * scenario.interval_ms, 5 * trace.live,
                    trace.pauses[name])
    due.carried_after = -inf
    return watch([each[:3] for each in trace.readings[name]], due)


def expect_unchanged(scenario, trace, alarm):
    """It may count the time between two equal readings, and must if no poll between is missing."""
    device, interval = alarm.devices[0], scenario.interval_ms
    span, jitter = alarm.span * interval, interval * trace.live
    upsets = trace.clock_steps + [spell.beginning for spell in trace.absences]
    may, must = [], []
    raw = first = unbroken = previous = doubted = None
    for reading in trace.readings[device.name]:
        if reading.raw == INVALID:
            continue
        if reading.raw != raw:
            if must and must[-1][1] == inf:
                must[-1][1] = reading.earliest
            unbroken = None
            if reading.sure:
                if may and may[-1][1] == inf:
                    may[-1][1] = reading.latest
                first = doubted.earliest if doubted else reading.earliest
                raw = reading.raw
        doubted = None if reading.sure else doubted or reading
        if not reading.sure:
            unbroken = None
        elif unbroken is None or reading.earliest - previous > 1.5 * interval or any(
                previous <= time <= reading.earliest for time in upsets):
            unbroken = reading.latest
        previous = reading.earliest
        if first and reading.latest - first >= span - jitter and not (may and may[-1][1] == inf):
            may.append([reading.earliest, inf])
        if unbroken and previous - unbroken >= span + jitter and not (must and must[-1][1] == inf):
            must.append([reading.latest, inf])
    return Expectation(may, must, timed=trace.live)


def expect_faults(scenario, trace):
    """By the names that their messages have. A machine that is too busy has true faults, so one
    may be told whenever the player too has seen no sign of life for half of `blind_after`.
    """
    span = scenario.blind_after_ms()

    def stalls(name):
        signs = [(-inf, -inf), *trace.signs_of_life[name], (inf, inf)]
        return [(before[0], after[1]) for before, after in zip(signs, signs[1:])
                if after[1] - before[0] > span / 2]

    def lasting(spells):
        return [(spell.begun + span + 2 * scenario.interval_ms, spell.ending) for spell in spells]

    # Short absences add up, until one run has been steady.
    absences = trace.absences[1:]
    again = [(later.beginning, later.ended + span) for later in absences[1:]]
    away = [(start + span / 2, end + span) for start, end in stalls("daemon")]
    # A new run ends the last one's fault only once it has judged the matter itself.
    stalled = [(start + span / 2, end + span) for start, end in stalls("storage")]
    failing = [Spell("disk", spell.beginning, max([spell.begun] + [
        each.ended for each in absences if spell.begun < each.beginning < spell.ending]),
        spell.ending) for spell in trace.troubles["disk"]]
    broken = trace.troubles["configuration"]
    return {
        "plumbd-daemon": Expectation(away + again, lasting(absences), timed=True),
        "plumbd-storage": Expectation(stalled, lasting(failing), timed=True),
        "plumbd-configuration": Expectation(
            [(each.beginning, each.ended + span) for each in broken],
            [(each.begun, each.ending) for each in broken], timed=True),
        "plumbd-delivery": Expectation([(each.beginning, inf)
                                        for each in trace.troubles["receiver"]], timed=True),
    }
