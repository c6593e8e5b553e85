"""Bytes written to storage for 100 sensors at 10 s, and for 10.

At 10 s the daemon commits once a round, and it merges and checkpoints by counts of rows, pages and
commits: 60 commits are its ten minutes. So the same rounds, run faster with one commit each, write
the same bytes.
"""

from harness.process import wait_until
from harness.site import Site
from rig import (MERGE_AT_ROWS, Figure, Unmeasurable, proc_number, scratch_site, sensors,
                 start_polling, tcp_bus, topology)

READINGS_PER_MERGE = 3 * MERGE_AT_ROWS


def counters_at(site: Site, readings: int) -> tuple[int, int, int]:
    """Readings, commits and bytes so far, once that many readings are committed."""
    wait_until(lambda: site.request("status")["storage"]["readings"] >= readings, timeout=300)
    storage = site.request("status")["storage"]
    return (storage["readings"], storage["commits"],
            proc_number(f"/proc/{site.daemon.pid}/io", "write_bytes"))


def per_reading(count: int, interval_ms: int, warm_merges: float, merges: int) -> tuple[float, str]:
    with scratch_site() as site:
        site.configure(topology([tcp_bus(sensors(count))], interval=f"{interval_ms}ms",
                                commit_interval=f"{interval_ms * 4 // 5}ms")).simulate()
        start_polling(site)
        before = counters_at(site, int(warm_merges * READINGS_PER_MERGE))
        after = counters_at(site, before[0] + merges * READINGS_PER_MERGE)

    readings, commits, written = (new - old for old, new in zip(before, after))
    if not written:
        raise Unmeasurable("$TMPDIR is in memory, so nothing is written to storage")
    return written / readings, (f"{written / readings:.0f} per reading, at"
                                f" {commits * 3 * count / readings:.1f} commits a round")


def measure() -> list[Figure]:
    # The first merge, into empty tables, is cheaper than those after it. With few sensors the
    # commits outweigh that.
    many, many_text = per_reading(100, 50, warm_merges=1.5, merges=3)
    _, few_text = per_reading(10, 20, warm_merges=0.1, merges=1)
    return [Figure("bytes written, 100 sensors at 10 s", many_text, "300", many <= 300),
            Figure("bytes written, 10 sensors at 10 s", few_text, "", None)]
