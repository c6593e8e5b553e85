"""Runs many scenarios at once, and reports those that fail."""

import argparse
import functools
import itertools
import multiprocessing
import os
import traceback
from collections import Counter

from .engine_player import play_on_engine
from .generator import generate
from .live_player import play_live

BATCH = 250  # scenarios for each process of the engine's tool


def describe(scenario, trace, verdict):
    """The script, and then all that happened, in order of time."""
    members = ("alarm", "event", "level", "ts_ms", "current", "peak", "cause", "status")
    facts = [(each["arrived"], "MESSAGE " + " ".join(str(each.get(name)) for name in members))
             for each in trace.messages]
    facts += [(each.earliest, str(each)) for each in trace.changes]
    facts += [(time, "the clock steps") for time in trace.clock_steps]
    for group in ({"daemon": trace.absences}, trace.pauses, trace.shelves, trace.troubles):
        facts += [(each.beginning, f"{name} {each.kind} until {each.ended:.0f}")
                  for name, spells in group.items() for each in spells]
    for name, readings in trace.readings.items():
        for (sure, raw, temperature), run in itertools.groupby(readings, lambda each: each[2:]):
            times = [each.earliest for each in run]
            facts.append((times[0], f"{name} {'reads' if sure else 'may read'} {raw} {temperature}"
                                    f" at +{[round(time - times[0]) for time in times]}"))
    facts.sort(key=lambda each: each[0])
    return "\n".join([f"seed {scenario.seed} FAILED", str(scenario), trace.journal,
                      *(f"{time:.0f} {text}" for time, text in facts),
                      *(f"VERDICT {failure}" for failure in verdict.failures)])


def run_seeds(live, seeds):
    """Gives the counts of judgements, and a report of each scenario that failed."""
    scenarios = [generate(seed, live) for seed in seeds]
    counts, reports = Counter(), []
    try:
        for scenario, (trace, verdict) in zip(
                scenarios, map(play_live, scenarios) if live else play_on_engine(scenarios)):
            counts.update(verdict.counts)
            if verdict.failures:
                reports.append(describe(scenario, trace, verdict))
    except Exception:
        script = f"{scenarios[0]}\n" if live else ""
        reports.append(f"seed {seeds[0]} FAILED to play\n{script}{traceback.format_exc()}")
    return counts, reports


def table(counts):
    rules = ("must", "must end", "must not")
    rows = [("judgements", *rules)] + [(topic, *(counts[topic, rule] or "" for rule in rules))
                                       for topic in sorted({topic for topic, _ in counts})]
    return "\n".join("{:<22}{:>10}{:>10}{:>10}".format(*row).rstrip() for row in rows)


def main():
    parser = argparse.ArgumentParser(
        description="Plays seeded scenarios on the programs in build/, or in $PLUMBD_BUILD.")
    parser.add_argument("level", choices=("engine", "live"),
                        help="the alarm engine alone, or the real daemon and forwarder")
    parser.add_argument("count", type=int)
    parser.add_argument("--seed", type=int, default=1, help="the first; 1 by default")
    parser.add_argument("--jobs", type=int, help="at once; by default each core, or 16 if live")
    options = parser.parse_args()

    live = options.level == "live"
    seeds, size = range(options.seed, options.seed + options.count), 1 if live else BATCH
    counts, failed = Counter(), 0
    with multiprocessing.Pool(options.jobs or (16 if live else os.cpu_count())) as pool:
        for more, reports in pool.imap_unordered(
                functools.partial(run_seeds, live),
                [seeds[first:first + size] for first in range(0, len(seeds), size)]):
            counts.update(more)
            failed += len(reports)
            for report in reports:
                print(report, end="\n\n", flush=True)
    print(f"{table(counts)}\n{len(seeds)} scenarios, {failed} failed")
    return 1 if failed else 0
