"""Judges the messages of a trace.

Each alarm has flags that are on or off: amber, red, unknown, and the side of its limit. The
readings and commands give the times at which each flag must and may be on. The messages, in the
order of their arrival, give what a person believes. The two have to agree.
"""

from collections import Counter, defaultdict
from math import inf

from .details import Details
from .evidence import evidence_of
from .limits import Expectation, expect_level, expect_side
from .timers import expect_faults, expect_silence, expect_unchanged, expect_unknown

LATE_TIMER_MS = 30_000  # on a real machine
AT_ONCE_MS = 3000
OVERTAKES_MS = 2500  # three seconds, less what the first try may have taken to arrive
SWITCHES = {"unknown": ("unknown", True), "known": ("unknown", False),
            "fault": ("fault", True), "fault_ended": ("fault", False)}


class Verdict:
    """`missing` is what must arrive and has not, and `wrong` what has and must not."""

    def __init__(self):
        self.counts = Counter()
        self.missing, self.wrong = [], []

    def judge(self, topic, rule, holds, message, complaint):
        self.counts[topic, rule] += 1
        if not holds:
            members = ("alarm", "event", "level", "ts_ms", "current", "peak", "cause")
            self.wrong.append(f"{complaint}: {[message.get(name) for name in members]}")

    @property
    def failures(self):
        return self.wrong + self.missing


def claims(message):
    """The flags that a message sets."""
    event = message["event"]
    if event in SWITCHES:
        return dict([SWITCHES[event]])
    if event in ("cleared", "reset"):
        return {"amber": False, "red": False}
    if event not in ("raised", "worsened", "eased"):
        return {}
    low = (message["threshold"] or 0) < 0
    return {"amber": True, "red": message["level"] == "red", "low": low, "high": not low}


def follows(told, message):
    """Whether it is news to someone who has been told that."""
    event, new = message["event"], claims(message)
    if event == "raised":
        return not told["amber"] or told["low"] != new["low"]
    if event in ("worsened", "eased"):
        return told["amber"] and told["red"] != new["red"] and new["red"] == (event == "worsened")
    if event in ("cleared", "reset"):
        return told["amber"] and told["red"] == (message["level"] == "red")
    return any(told[flag] != state for flag, state in new.items())


def expectations(scenario, trace, alarm):
    """By flag; and the evidence."""
    evidence = evidence_of(scenario, trace, alarm) if alarm.has_limits else None
    flags = {}
    if alarm.has_limits:
        upsets = [each.earliest for each in trace.changes]
        upsets += [spell.beginning for spell in trace.absences if spell.kind == "kill"]
        amber, red = (expect_level(alarm, evidence, level, upsets) for level in (0, 1))
        flags.update(amber=amber, red=red)
        if amber.may and alarm.kind != "rate":
            flags["low"], flags["high"] = (expect_side(alarm, evidence, side, amber, red, upsets)
                                           for side in (-1, 1))
    else:
        expect = expect_silence if alarm.kind == "silence" else expect_unchanged
        flags["amber"] = expect(scenario, trace, alarm)
        flags["red"] = flags["amber"] if alarm.level == "red" else Expectation()
    flags["unknown"] = expect_unknown(scenario, trace, alarm, evidence, flags["red"])
    return flags, evidence


def thinned(trace):
    """The alarms that may lack messages from while the receiver failed: those were folded, or a
    red overtook one that had failed for long enough.
    """
    sent = [each for each in trace.messages if each["status"] != 503]
    keys = {each["key"] for each in sent}
    stuck = [each for each in trace.messages if each["key"] not in keys]
    return {each["alarm"] for each in trace.messages if each.get("folded")} | {
        red["alarm"] for red in sent for each in stuck
        if red["alarm"] == each["alarm"] and red["level"] == "red" and red["ts_ms"] >= each["ts_ms"]
        and red["arrived"] - each["arrived"] > OVERTAKES_MS}


def distinct_messages(trace, verdict):
    """By alarm. One that was refused for good has been told as well as it can be."""
    by_alarm, statuses = defaultdict(list), {}
    for message in trace.messages:
        key, status = message["key"], message["status"]
        if status == 503:
            continue
        if key not in statuses:
            by_alarm[message["alarm"]].append(message)
        # A forwarder that ends just after sending cannot know that the message has arrived.
        excused = statuses.get(key) != 200 or any(
            spell.beginning < message["arrived"] for spell in trace.troubles["forwarder"])
        verdict.judge("once", "must not", excused, message, "it was sent twice")
        statuses[key] = status

    folded = thinned(trace)
    for key, message in {each["key"]: each for each in trace.messages
                         if each["status"] == 503 and each["alarm"] not in folded}.items():
        verdict.counts["same key again", "must"] += 1
        if key not in statuses:
            verdict.missing.append(f"{message['alarm']}: {key} failed, and was not sent again")
    return by_alarm


class Account:
    """What a person has been told of one alarm or fault."""

    def __init__(self, name, topic, flags, messages, trace, horizon, verdict):
        self.name, self.topic, self.flags, self.messages = name, topic, flags, messages
        self.trace, self.horizon, self.verdict = trace, horizon, verdict
        self.shelves = trace.shelves[name]
        # In these times messages may be left out, as long as the person is then put right.
        self.lapses = [(spell.beginning, spell.ended) for spell in self.shelves]
        if trace.live and name in thinned(trace):
            self.lapses += [(spell.beginning, spell.ended) for spell in trace.troubles["receiver"]]
        # The forwarder takes its own time to find that a kill has lost a row.
        self.lapses += [(max((spell.beginning for spell in trace.absences if spell.kind == "kill"
                              and spell.beginning < each["ts_ms"]), default=inf), each["ts_ms"])
                        for each in messages if each["event"] == "reset"]
        self.history = defaultdict(list)  # of each flag: (ts_ms, state)

    def check_messages(self):
        told, judge = defaultdict(bool), self.verdict.judge
        for message in self.messages:
            time, new = message["ts_ms"], claims(message)
            if time <= self.horizon:
                self.check_message(message, told, new)
            told.update(new)
            for flag, state in new.items():
                self.history[flag].append((time, state))
            for shelf in self.shelves:
                judge("shelf", "must not", time < shelf.begun or message["arrived"] > shelf.ending,
                      message, "it was sent from the shelf")

    def check_message(self, message, told, new):
        time, judge = message["ts_ms"], self.verdict.judge
        lapsed = any(start <= message["arrived"] and time <= end for start, end in self.lapses)
        if message["event"] == "reminder":
            judge("shelf", "must not", any(each.ending <= time for each in self.shelves), message,
                  "nothing asked for it")
            return
        in_order = all(history[-1][0] <= time for flag in new if (history := self.history[flag]))
        judge("order", "must", lapsed or in_order and follows(told, message), message,
              "it is doubled or out of order")
        if message["event"] == "reset":
            judge("reset", "must not", any(each.kind == "kill" for each in self.trace.absences),
                  message, "no row was lost")
            # It says that the level is unknown, which is true enough if the level comes next.
            if any(each["event"] == "raised" and 0 <= each["arrived"] - message["arrived"]
                   < AT_ONCE_MS for each in self.messages):
                return
        for flag, state in new.items():
            if expected := self.flags.get(flag):
                judge(f"{self.topic} {flag}", "must not",
                      expected.may_be_on(time) if state else not expected.must_be_on(time),
                      message, f"{flag} was not {'on' if state else 'off'} then")

    def check_owed(self):
        for flag, expected in self.flags.items():
            slack = (LATE_TIMER_MS if self.trace.live else 1) if expected.timed else 0
            for state, spans in ((True, expected.must), (False, expected.must_be_off_spans())):
                for start, end in spans:
                    if start < self.horizon:
                        self.check_span(flag, state, start, end, start + slack)
        for shelf in self.shelves:
            if shelf.ended < self.horizon and any(
                    start < shelf.beginning and end > self.horizon
                    for flag in ("amber", "unknown") for start, end in self.flags[flag].must):
                self.verdict.counts["shelf", "must"] += 1
                if shelf is self.shelves[-1] and not any(
                        each["arrived"] >= shelf.ending for each in self.messages):
                    self.verdict.missing.append(f"{self.name}: not sent as its shelf ended")

    def check_span(self, flag, state, start, end, deadline):
        if start == -inf:
            self.verdict.counts[f"{self.topic} {flag}", "must not"] += 1
            return
        for lapse_start, lapse_end in sorted(self.lapses):
            if lapse_start <= min(deadline, self.horizon) and start <= lapse_end:
                if lapse_end > self.horizon:
                    return
                deadline = max(deadline, lapse_end + LATE_TIMER_MS)
        deadline = min(deadline, self.horizon)
        history = self.history[flag]
        told = [False] + [each for time, each in history if time <= deadline and time < end]
        # What was over before its deadline is demanded only by a player that waits for it.
        if told[-1] == state or deadline < end:
            self.verdict.counts[f"{self.topic} {flag}", "must" if state else "must end"] += 1
        if deadline < end and told[-1] != state and not (deadline == self.horizon and any(
                time > deadline and each == state for time, each in history)):
            self.verdict.missing.append(
                f"{self.name}: {flag} is {'on' if state else 'off'} from {start:.0f},"
                " and nobody was told")


def judge(scenario, trace, horizon, only=None):
    """Judges up to `horizon`: every alarm and fault, or else `only` that one."""
    verdict = Verdict()
    messages = distinct_messages(trace, verdict)
    subjects = [(alarm.name, alarm.kind, *expectations(scenario, trace, alarm), alarm)
                for alarm in scenario.alarms]
    if trace.live:
        subjects += [(name, name.removeprefix("plumbd-"), {"fault": expected}, None, None)
                     for name, expected in expect_faults(scenario, trace).items()]
    for name, topic, flags, evidence, alarm in subjects:
        own = messages.pop(name, [])
        if only in (None, name):
            account = Account(name, topic, flags, own, trace, horizon, verdict)
            account.check_messages()
            account.check_owed()
            if evidence:
                # Release 1.0 has none of these members.
                Details(trace, alarm, evidence, verdict).check(
                    [each for each in own if each["ts_ms"] <= horizon and "current" in each])
    for strays in messages.values():
        verdict.judge("stray", "must not", False, strays[0], "nothing of that name is wrong")
    return verdict
