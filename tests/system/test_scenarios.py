"""Seeded scenarios, judged by an oracle. tests/run-scenarios runs more of them."""

from collections import Counter

import pytest

from harness.forward import needs_forwarder
from harness.release import build_release
from scenarios.engine_player import play_on_engine
from scenarios.generator import generate
from scenarios.live_player import play_live
from scenarios.oracle import judge
from scenarios.runner import describe, run_seeds, table
from scenarios.scenario import BROKEN_THERMOMETER, Alarm, Device, Scenario


def test_the_engine_tells_what_it_must_and_nothing_else():
    counts, reports = run_seeds(False, range(1, 401))
    assert not reports, reports[0]
    for kind in ("movement", "chain", "rate", "silence", "unchanged"):
        for flag in ("amber", "red", "unknown"):
            for rule in ("must", "must end", "must not"):
                assert counts[f"{kind} {flag}", rule] > 0, table(counts)
    for topic in ("movement low", "movement high", "current", "peak", "cause", "cause: operator"):
        assert counts[topic, "must"] > 0, table(counts)


def test_the_oracle_notices_any_message_that_is_lost_doubled_or_falsified():
    scenarios = [generate(seed, live=False) for seed in range(1, 21)]
    tried = Counter()
    for scenario, (trace, _) in zip(scenarios, play_on_engine(scenarios)):
        true, end = trace.messages, trace.end
        for index, message in enumerate(true):
            if message["alarm"] == "creep":
                continue  # a rate has a choice of earlier readings
            forgeries = {"lost": [], "doubled": [message, {**message, "key": "another"}],
                         "repeated": [message, message]}
            if message["alarm"] == "wall" and message["event"] == "raised":
                del forgeries["lost"]  # a chain that is out on both sides has a choice of side
            if message["alarm"] in ("lean", "wall") and message["kind"] == "level":
                forgeries.update({name: [{**message, name: value}] for name, value in (
                    ("current", 999), ("peak", 999), ("cause", "replace"))})
            for name, forgery in forgeries.items():
                trace.messages = true[:index] + forgery + true[index + 1:]
                assert judge(scenario, trace, end).failures, (scenario.seed, name, message)
                tried[name] += 1
    assert len(tried) == 6, tried


@pytest.mark.slow
@needs_forwarder
@pytest.mark.parametrize("seed", [1, 2, 3, 4])
def test_the_daemon_and_forwarder_tell_what_they_must_and_nothing_else(seed):
    counts, reports = run_seeds(True, [seed])
    assert not reports, reports[0]
    assert counts["order", "must"] > 0, "no message was judged"


def wall(kind, *steps):
    """Two tiltmeters at 0.5 degrees, with no key or command that release 1.0 lacks."""
    devices = [Device("a"), Device("b", coefficient=0.004)]
    alarm = Alarm("wall", kind, devices if kind == "chain" else devices[1:], 3, 5, hold=3)
    return Scenario(0, 200, devices, [alarm], steps=[
        ("sense", "a", 500, 2000), ("sense", "b", 500, 2000), ("start",), ("wait", 3),
        ("baseline", "a"), ("baseline", "b"), ("wait", 3), *steps, ("wait", 8), ("look",)])


LEAN = ("sense", "b", 2000, 2000)  # 52 mm
SILENCES = {
    "past the range": wall("movement", ("sense", "b", 8000, 2000)),
    "a dead link": wall("chain", ("die", "a"), ("wait", 3), LEAN),
    "a bad thermometer": wall("movement", ("sense", "b", 2000, BROKEN_THERMOMETER)),
    "a full disk": wall("movement", ("disk", "full"), LEAN),
}


@pytest.mark.slow
@needs_forwarder
def test_the_oracle_passes_release_1_0_where_it_does_tell():
    scenario = wall("movement", LEAN)
    trace, verdict = play_live(scenario, build_release("1.0"))
    assert not verdict.failures, describe(scenario, trace, verdict)
    assert verdict.counts["movement red", "must"] == 1


@pytest.mark.slow
@needs_forwarder
@pytest.mark.parametrize("name", SILENCES)
def test_the_oracle_catches_the_silence_of_release_1_0(name):
    scenario = SILENCES[name]
    trace, verdict = play_live(scenario, build_release("1.0"), patience=5)
    assert any(each.startswith("wall: red is on") for each in verdict.missing), describe(
        scenario, trace, verdict)
