"""Runs a proof whole, and reports the trials that fail."""

import argparse
import multiprocessing
import traceback
from collections import Counter

from .proofs import SWEPT_STAGES, WAYS, calls_of, cut_power, fail_call, ways_for
from .stages import MAKERS, stage


def attempt(trial):
    function, *arguments = trial
    try:
        return function(*arguments)
    except Exception:
        print(f"{function.__name__}{tuple(arguments)} FAILED\n{traceback.format_exc(-1)}",
              flush=True)
        return "FAILED"


def run(pool, title, trials):
    outcomes = Counter(pool.imap_unordered(attempt, trials))
    counts = ", ".join(f"{count} {outcome}" for outcome, count in sorted(outcomes.items()))
    print(f"{title}: {counts}", flush=True)
    return outcomes


def main():
    parser = argparse.ArgumentParser(
        description="Tries the writer in build/, or in $PLUMBD_BUILD, on a simulated card.")
    parser.add_argument("--jobs", type=int, help="at once; by default one for each core")
    proofs = parser.add_subparsers(dest="proof", required=True)
    failures = proofs.add_parser("failures", help="fail each read, write and sync in turn")
    failures.add_argument("--stage", choices=SWEPT_STAGES, help="only this one")
    failures.add_argument("--way", choices=WAYS, help="only this one")
    cuts = proofs.add_parser("cuts", help="cut the power at seeded moments")
    cuts.add_argument("count", type=int)
    cuts.add_argument("--seed", type=int, default=1, help="the first; 1 by default")
    options = parser.parse_args()

    for name in MAKERS:
        stage(name)  # made once, for all the workers
    total = Counter()
    with multiprocessing.Pool(options.jobs) as pool:
        if options.proof == "cuts":
            seeds = range(options.seed, options.seed + options.count)
            total += run(pool, "cuts", [(cut_power, seed) for seed in seeds])
        else:
            for name in [options.stage] if options.stage else SWEPT_STAGES:
                calls = calls_of(name)
                total += run(pool, f"{name}, {len(calls)} calls", [
                    (fail_call, name, way, number, call) for number, call in enumerate(calls)
                    for way in ways_for(call) if options.way in (None, way)])
    print(f"{total.total()} trials, {total['FAILED']} failed")
    return 1 if total["FAILED"] else 0
