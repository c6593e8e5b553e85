"""When a level must be open and when it may be, from the evidence, `hold` and `hysteresis`."""

from functools import lru_cache
from math import inf

ROUNDING = 1e-6


class Expectation:
    """For something that is on or off. Each list has [from, to] times in order, and none overlap.

    It must be on in `must`, and must be off outside `may`. A timer's is `timed`: a busy machine
    may be late with it, whereas a reading is judged with its own time.
    """

    def __init__(self, may=(), must=(), timed=False):
        self.may, self.must, self.timed = merged(may), merged(must), timed

    def may_be_on(self, time):
        return any(start <= time <= end for start, end in self.may)

    def must_be_on(self, time):
        return any(start < time < end for start, end in self.must)

    def must_be_off_spans(self):
        edges = [-inf, *(edge for span in self.may for edge in span), inf]
        return [span for span in zip(edges[::2], edges[1::2]) if span[0] < span[1]]


def merged(spans):
    result = []
    for start, end in sorted(spans):
        if result and start <= result[-1][1]:
            result[-1][1] = max(result[-1][1], end)
        elif start <= end:
            result.append([start, end])
    return result


@lru_cache(maxsize=None)
def step(states, hold, past, between, inside, whole, sure):
    """From the (open, readings towards a change) that are possible, to those after a reading that
    may be `past` the limit, `inside` it by the hysteresis, or `between` the two.
    """
    after = set() if sure else set(states)
    for is_open, run in states:
        towards = (not is_open, 0) if run + 1 >= hold else (is_open, run + 1)
        if not is_open:
            if past:
                after.add(towards)
            if between or inside:
                after.add((False, 0 if whole else run))
        else:
            if inside:
                after.add(towards if whole else (True, run))
            if past or between:
                after.add((True, 0))
                if not whole:
                    after.add((True, run))
    opens = [is_open for is_open, _ in after]
    return frozenset(after), any(opens), all(opens)


def sides_past(view, limit):
    """-1, 1, both or neither."""
    if view.values is None:
        return {-1, 1} if view.most > limit else set()
    return {1 if value > 0 else -1 for value in view.values if abs(value) > limit}


def expect_level(alarm, evidence, level, upsets):
    """`level` is 0 for amber and 1 for red. At each time in `upsets` a run may be forgotten."""
    states, may, must = frozenset({(False, 0)}), [], []
    may_be = must_be = steady = False
    upsets, sides, last = [inf, *sorted(upsets, reverse=True)], set(), None
    for earliest, latest, sure, view in evidence:
        while upsets[-1] < latest:
            upsets.pop()
            states |= {(is_open, 0) for is_open, _ in states}
            steady = False
        if steady and view is last and sure:
            continue
        last, limit = view, view.limits[level]
        edge = limit - alarm.hysteresis
        past = view.most > limit - ROUNDING
        between = view.most > edge - ROUNDING and view.least < limit + ROUNDING
        # Hysteresis is owed only on the side that was passed.
        inside = view.least < edge + ROUNDING or (
            between and len(sides | sides_past(view, edge)) > 1)
        if past:
            sides |= sides_past(view, limit)
        before = states
        states, now_may, now_must = step(states, alarm.hold, past, between, inside, view.whole,
                                         sure)
        steady = sure and states == before
        if now_may != may_be:
            may.append([earliest, inf] if now_may else [may.pop()[0], latest])
            sides = sides if now_may else set()
        if now_must != must_be:
            must.append([latest, inf] if now_must else [must.pop()[0], earliest])
        may_be, must_be = now_may, now_must
    return Expectation(may, must)


def expect_side(alarm, evidence, side, amber, red, upsets):
    """When the last level that was told must be on that side, since `hold` readings in a row are
    past the limit of the open level there. It says nothing once a chain is out on both sides.
    """
    must, run, torn = [], 0, False
    last = sides = None
    upsets = [inf, *sorted(upsets, reverse=True)]
    for earliest, latest, sure, view in evidence:
        while upsets[-1] < latest:
            upsets.pop()
            run = 0
        if view is not last:
            last, sides = view, sides_past(view, view.limits[0] - alarm.hysteresis - ROUNDING)
            past_amber, past_red = (side in sides_past(view, limit + ROUNDING)
                                    for limit in view.limits)
        elif sure and (run >= alarm.hold or not past_amber and not torn):
            continue
        torn = len(sides) > 1 or torn and amber.may_be_on(earliest)
        if -side in sides and must and must[-1][1] == inf:
            must[-1][1] = earliest
        counts = sure and not torn and (past_red or past_amber and not red.may_be_on(earliest))
        run = run + 1 if counts else 0
        if run == alarm.hold and not (must and must[-1][1] == inf):
            must.append([latest, inf])
    return Expectation([(-inf, inf)], [(start, min(end, cleared)) for start, end in must
                                       for raised, cleared in amber.must
                                       if raised <= start < cleared])
