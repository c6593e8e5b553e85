"""A UTC clock for the daemon alone: site.start(env=clock.env). See shim_clock.c."""

import ctypes
import mmap
import time

from .process import shim, wait_until


class FakeClock:
    def __init__(self, folder, offset_s=0, synchronised=False):
        path = folder / "clock"
        path.write_bytes(bytes(24))
        with path.open("r+b") as file:
            self._setting = (ctypes.c_int64 * 3).from_buffer(mmap.mmap(file.fileno(), 24))
        self.env = {**shim("clock"), "FAKE_CLOCK": str(path)}
        self.step(offset_s, synchronised)

    def step(self, seconds, synchronised=None):
        """The old time is never seen as newly synchronised, nor the new one as still so."""
        if synchronised is False:
            self._setting[1] = False
        self._setting[0] += round(seconds * 1_000_000)
        if synchronised:
            self._setting[1] = True

    def reboot(self, seconds=0, synchronised=False):
        """With the daemon stopped: another boot, whose clock is that much later."""
        self._setting[2] += 1
        self.step(seconds, synchronised)

    def now_ms(self):
        return time.time_ns() // 1_000_000 + self._setting[0] // 1000


def wait_until_corrected(site, count=1):
    """Until that many wrong settings of the clock are corrected, and the rollups have followed."""
    wait_until(lambda: site.query(
        "SELECT count(*), total(corrected), (SELECT total(NOT rolled_up) FROM changed_range)"
        " FROM clock_setting WHERE shift_ms <> 0") == [(count, count, 0)], "the true times")
