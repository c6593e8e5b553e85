"""500 TCP devices at 1 s, and 128 on one RS485 bus, each against 50.

At start-up each device must first pass its sync reads, for which a busy serial line has no room.
Polls missed until every device has answered are shown apart, and count like any others.
"""

from collections.abc import Callable

from rig import Figure, Yaml, run_plumbd, scratch_site, sensors, serial_bus, tcp_sensors, topology

SECONDS = 12


def cost_and_losses(buses: list[Yaml], interval_s: int) -> tuple[float, int, int]:
    """Microseconds of CPU per reading, and the polls missed at start-up and after it."""
    with scratch_site() as site:
        site.configure(topology(buses, interval=f"{interval_s}s")).simulate()
        window, readings = run_plumbd(site, SECONDS)
        settled_ms = site.scalar("SELECT max(first_ms) FROM series")
        (early, late), = site.query(
            "SELECT total(missed) FILTER (WHERE end_ms <= ?1 + ?3),"
            " total(missed) FILTER (WHERE end_ms IS NULL OR end_ms > ?1 + ?3)"
            " FROM outages WHERE start_ms < ?2 - ?3", settled_ms, window.to_ms, 1000 * interval_s)
    return 1e6 * window.cpu_s / readings, int(early), int(late)


def compare(work: str, make: Callable[[int], list[Yaml]], count: int, interval_s: int) -> Figure:
    few_us, _, _ = cost_and_losses(make(50), interval_s)
    many_us, early, late = cost_and_losses(make(count), interval_s)
    return Figure(work, f"{late} polls missed, after {early} at start-up; {many_us:.0f} µs of CPU"
                  f" per reading, {many_us / few_us:.2f}× that at 50", "none; 1.5×",
                  early + late == 0 and many_us <= 1.5 * few_us)


def measure() -> list[Figure]:
    # A round of 128 takes the wire 1.35 s.
    return [compare("500 TCP devices at 1 s", tcp_sensors, 500, 1),
            compare("128 SOLAR-2 on one RS485 bus at 2 s",
                    lambda count: [serial_bus(sensors(count))], 128, 2)]
