"""Checks the `current`, `peak` and `cause` of messages about an alarm's level."""

from bisect import bisect_left, bisect_right
from math import inf

from .limits import ROUNDING

RISES = ("raised", "worsened")
FALLS = ("eased", "cleared")


def shows(view, value):
    if view.values is None:
        return view.least - ROUNDING * (1 + view.least) <= abs(value) <= view.most * (1 + ROUNDING)
    return any(abs(value - each) < ROUNDING for each in view.values)


class Details:
    def __init__(self, trace, alarm, evidence, verdict):
        self.trace, self.alarm, self.evidence, self.verdict = trace, alarm, evidence, verdict
        self.starts = [each.earliest for each in evidence]
        names = {alarm.name, *(device.name for device in alarm.devices if alarm.kind != "rate")}
        self.changes = [each for each in trace.changes if each.name in names]
        self.kills = [spell for spell in trace.absences if spell.kind == "kill"]

    def between(self, start, end):
        """From the evidence that stood at `start`."""
        first = bisect_right(self.starts, start) - 1
        while first > 0 and (self.evidence[first].latest > start or not self.evidence[first].sure):
            first -= 1
        return self.evidence[max(first, 0):bisect_right(self.starts, end)]

    def check(self, messages):
        opened = sided = side = None
        previous = -inf
        for message in messages:
            if message["event"] == "raised":
                opened = message["ts_ms"] if opened is None else opened
                sided, side = message["ts_ms"], 1 if message["threshold"] > 0 else -1
            if message["event"] in RISES + FALLS and opened is not None:
                self.check_current(message)
                self.check_peak(message, opened, sided, side)
                self.check_cause(message, sided, previous)
            previous = message["ts_ms"]
            if message["event"] in ("cleared", "reset"):
                opened = None

    def check_current(self, message):
        """It is a value from between the event and the message's arrival."""
        views = [each.view for each in self.between(message["ts_ms"], message["arrived"])]
        if message["event"] == "cleared":
            views = [view for view in views
                     if view.whole and view.least < view.limits[0] + ROUNDING]
        current = message["current"]
        self.verdict.judge("current", "must", current is not None and any(
            shows(view, current) for view in views), message, "no reading shows its `current`")

    def check_peak(self, message, opened, sided, side):
        """It is a value that was read, and no value on its side since it was raised is worse."""
        peak, time = message["peak"], message["ts_ms"]
        read = peak is not None and any(
            shows(each.view, peak)
            for each in reversed(self.evidence[:bisect_right(self.starts, message["arrived"])]))
        self.verdict.judge("peak", "must", read, message, "no reading shows its `peak`")
        if not read or side * message["threshold"] < 0 or any(
                each.latest >= opened and each.earliest <= time for each in self.changes) or any(
                opened <= spell.ended and spell.beginning <= time for spell in self.kills):
            return
        since = self.evidence[bisect_left(self.starts, sided):bisect_right(self.starts, time)]
        worst = max((side * value for each in since if each.sure and each.latest <= time
                     for value in each.view.values or ()), default=-inf)
        self.verdict.judge("peak", "must not", side * peak > worst - ROUNDING, message,
                           f"its `peak` is short of {side * worst}")

    def check_cause(self, message, risen, previous):
        """A fall that only an operator's change explains names it, and nothing else does."""
        time, falls = message["ts_ms"], message["event"] in FALLS
        allowed, blamed = set(), False
        for change in self.changes:
            if change.earliest > time:
                break
            since = self.evidence[bisect_left(self.starts, change.latest):
                                  bisect_right(self.starts, time)]
            # Readings that agree with the level under the new premises take the blame off them.
            stood = sum(each.sure and each.view.whole for each in since) > 3 * self.alarm.hold or (
                falls and self.alarm.hold == 1 and change.latest < risen)
            if not stood:
                allowed.add(change.kind)
            blamed |= falls and self.explains(change, since, message, previous)
        if not blamed:
            for *_, view in self.between(time, time):
                if view.values is None or not view.beyond_range or falls:
                    allowed.add("reading")
                if view.values is None or view.beyond_range:
                    allowed.add("beyond_range")
        self.verdict.judge("cause: operator" if blamed else "cause", "must",
                           message["cause"] in allowed, message,
                           f"its `cause` is not one of {sorted(allowed)}")

    def explains(self, change, since, message, previous):
        """The value was past the limit until the change, and has been inside it ever since."""
        level = 0 if message["event"] == "cleared" else 1
        before = [each.view for each in self.between(change.earliest, change.earliest)]
        if not (before and since):
            return False
        # An edit that has been undone explains nothing.
        earlier = before + [each.view for each in self.between(previous, previous)]
        if change.kind == "configuration" and not (
                before[0].whole and all(view.limits != since[-1].view.limits for view in earlier)):
            return False
        return all(view.least > view.limits[level] for view in before) and all(
            sure and view.most < view.limits[level] - self.alarm.hysteresis
            for _, _, sure, view in since)
