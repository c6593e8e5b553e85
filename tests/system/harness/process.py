"""The built programs as processes, and waiting for conditions."""

import os
import re
import signal
import subprocess
import threading
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[3]
BUILD = Path(os.environ.get("PLUMBD_BUILD", ROOT / "build")).resolve()

# How long a condition may take before its test fails. It is generous, and no measure of speed.
PATIENCE = 60

SANITIZER_REPORT = re.compile(r"(ERROR|WARNING): \w+Sanitizer|: runtime error: ")


def program(name, build=BUILD):
    folder = {"plumbsim": "sim", "plumb-forward": "forward"}.get(name, name)
    return str(build / "daemon" / folder / name)


def is_sanitized(name):
    """Whether the program was built with a sanitizer that replaces malloc()."""
    return bool(re.search(rb"__[almt]san_init", Path(program(name)).read_bytes()))


def shim(name):
    """The environment that preloads tests/system/shim_NAME.c."""
    return {"LD_PRELOAD": str(BUILD / "tests" / f"shim_{name}.so")}


def environment(extra=None):
    inherited = {key: value for key, value in os.environ.items()
                 if key not in ("NOTIFY_SOCKET", "WATCHDOG_USEC", "JOURNAL_STREAM")}
    # A preloaded shim comes before the sanitizer's own library.
    inherited["ASAN_OPTIONS"] = inherited.get("ASAN_OPTIONS", "") + ":verify_asan_link_order=0"
    return {**inherited, **(extra or {})}


def wait_until(condition, what="the condition", timeout=PATIENCE):
    """Returns the first true value that condition() gives."""
    deadline = time.monotonic() + timeout
    pause = 0.01
    while True:
        value = condition()
        if value:
            return value
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(pause)
        pause = min(pause * 1.5, 0.1)


def run(*argv, env=None, timeout=PATIENCE, **options):
    """Runs a command to its end, and returns its CompletedProcess with text output."""
    if "input" not in options:
        options.setdefault("stdin", subprocess.DEVNULL)
    done = subprocess.run([str(word) for word in argv], env=environment(env), timeout=timeout,
                          capture_output=True, encoding="utf-8", errors="replace", **options)
    assert not SANITIZER_REPORT.search(done.stderr), done.stderr
    return done


class Process:
    """A running program. `output` gathers its standard output and standard error."""

    def __init__(self, argv, env=None, stdin=subprocess.DEVNULL, **options):
        self.name = Path(argv[0]).name
        self.lines = []
        self.end_expected = False  # it was killed, or its exit status was asked for
        self.popen = subprocess.Popen(
            [str(word) for word in argv], env=environment(env), stdin=stdin,
            stdout=subprocess.PIPE, stderr=subprocess.STDOUT, encoding="utf-8", errors="replace",
            **options)
        self.pid = self.popen.pid
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()

    def _read(self):
        with self.popen.stdout as stream:
            for line in stream:
                self.lines.append(line)

    @property
    def output(self):
        return "".join(self.lines)

    @property
    def running(self):
        return self.popen.poll() is None

    def wait_for_output(self, text, timeout=PATIENCE):
        def seen():
            ended = not self._reader.is_alive()
            assert text in self.output or not ended, f"ended without {text!r}:\n{self.output}"
            return text in self.output

        wait_until(seen, f"{text!r} in the output", timeout)

    def wait(self, timeout=PATIENCE):
        """Returns the exit status."""
        self.end_expected = True
        try:
            self.popen.wait(timeout)
        finally:
            self.popen.kill()
        self._reader.join(timeout)
        assert not SANITIZER_REPORT.search(self.output), self.output
        return self.popen.returncode

    def stop(self, number=signal.SIGTERM):
        """Signals it, if it still runs, and returns the exit status."""
        # In this order: a SIGCONT during the exit makes the leak sanitizer wait for ever.
        self.signal(signal.SIGCONT)
        self.signal(number)
        return self.wait()

    def stop_cleanly(self):
        """Fails unless it is still running, and exits with 0 when it is told to stop."""
        was_running = self.running
        status = self.stop()
        assert was_running, f"{self.name} ended unnoticed, with status {status}:\n{self.output}"
        assert status == 0, f"{self.name} stopped with status {status}:\n{self.output}"

    def kill(self):
        return self.stop(signal.SIGKILL)

    def signal(self, number):
        if number == signal.SIGKILL:
            self.end_expected = True
        self.popen.send_signal(number)
