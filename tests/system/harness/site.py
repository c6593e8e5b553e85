"""A scratch site: a topology, its simulator, its daemon and its log."""

import contextlib
import itertools
import json
import os
import shutil
import socket
import sqlite3
import tempfile
import textwrap
from pathlib import Path

import yaml

from .process import PATIENCE, Process, program, run, wait_until

DAEMONS = ("plumbd", "plumb-forward")

# Below the range that the kernel gives to clients, and spread out between pytest's workers.
_first = 10000 + os.getpid() * 37 % 110 * 200
_ports = itertools.cycle([*range(_first, 32000), *range(10000, _first)])


def free_port():
    for port in itertools.islice(_ports, 5000):
        with socket.socket() as probe, contextlib.suppress(OSError):
            probe.bind(("127.0.0.1", port))
            return port
    raise AssertionError("no loopback port is free")


class Site:
    """Lives in its own folder, with a path short enough for a Unix socket."""

    def __init__(self):
        self.path = Path(tempfile.mkdtemp(prefix="plumbd-"))
        self.config = self.path / "site.yaml"
        self.database = self.path / "log.db"
        self.socket = self.path / "control.sock"
        self.daemon = None
        self.sim = None
        self.processes = []
        self.program = program  # replace it to run another release's programs

    def configure(self, topology):
        """Writes the topology, from YAML text or a dict, with quick defaults for what it omits.

        `serial: deck.tty` is a path in the site's folder, where the simulator puts a pty.
        """
        text = textwrap.dedent(topology) if isinstance(topology, str) else yaml.safe_dump(topology)
        defaults = {"site": "test-site", "database": self.database.name,
                    "socket": self.socket.name, "interval": "100ms", "commit_interval": "50ms"}
        given = {line.split(":")[0] for line in text.splitlines()}
        rest = "".join(f"{key}: {value}\n" for key, value in defaults.items() if key not in given)
        self.config.write_text(text.rstrip() + "\n" + rest, encoding="utf-8")
        return self

    def simulate(self, *arguments):
        from .sim import Sim

        self.sim = Sim(self.config, *arguments)
        return self.sim

    def spawn(self, *argv, **options):
        """Starts a process that ends with the site."""
        self.processes.append(Process(argv, **{"cwd": self.path, **options}))
        return self.processes[-1]

    def start(self, **options):
        """Starts the daemon, and returns once it answers on its socket."""
        self.daemon = self.spawn(self.program("plumbd"), "-c", self.config, **options)

        def answers():
            assert self.daemon.running, self.daemon.output
            with contextlib.suppress(OSError):
                return self.request("status")["ok"]

        wait_until(answers, "the daemon to answer")
        return self.daemon

    def launch(self, topology, *sim_arguments):
        """configure(), simulate() and start(); returns the simulator."""
        self.configure(topology).simulate(*sim_arguments)
        self.start()
        return self.sim

    def stop(self):
        assert self.daemon.stop() == 0, self.daemon.output

    def ctl(self, *arguments, **options):
        return run(self.program("plumbctl"), "-c", self.config, *arguments, **options)

    def ctl_json(self, *arguments):
        done = self.ctl("--json", *arguments)
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout)

    def request(self, command, **members):
        """One request on the control socket; returns the reply, past any lines of progress."""
        with socket.socket(socket.AF_UNIX) as client:
            client.settimeout(PATIENCE)
            client.connect(str(self.socket))
            client.sendall(json.dumps({"command": command, **members}).encode() + b"\n")
            with client.makefile(encoding="utf-8") as lines:
                for reply in map(json.loads, lines):
                    if "ok" in reply:
                        return reply
        raise ConnectionError("the daemon closed the connection")

    def device(self, name):
        """The device's entry in the daemon's status."""
        return next(entry for entry in self.request("status")["devices"] if entry["name"] == name)

    def wait_for_state(self, name, state):
        wait_until(lambda: self.device(name)["state"] == state, f"{name} to be {state}")

    def connect(self):
        """A read-only connection to the log, for a `with` block."""
        return contextlib.closing(
            sqlite3.connect(f"file:{self.database}?mode=ro", uri=True, timeout=PATIENCE))

    def query(self, sql, *values):
        with self.connect() as log:
            return log.execute(sql, values).fetchall()

    def scalar(self, sql, *values):
        rows = self.query(sql, *values)
        return rows[0][0] if rows else None

    def wait_for_rows(self, sql, *values, count=1):
        def enough():
            rows = self.query(sql, *values)
            return rows if len(rows) >= count else None

        return wait_until(enough, f"{count} rows of {sql} {values}")

    def polls(self, device):
        """How many of its polls are in `readings`."""
        return self.scalar("SELECT count(DISTINCT ts_ms) FROM readings WHERE device = ?", device)

    def wait_for_polls(self, device, count=1):
        """Waits for that many more than there are now."""
        wanted = self.polls(device) + count
        wait_until(lambda: self.polls(device) >= wanted, f"{count} more polls of {device}")

    def wait_for_event(self, kind, count=1):
        """Returns the (device, detail) of each event of that kind."""
        return self.wait_for_rows("SELECT device, detail FROM events WHERE kind = ?", kind,
                                  count=count)

    def assert_accounted(self, device, interval_ms):
        """Each multiple of the interval, from the first poll on, is either one poll in `readings`
        or one count in an outage. For a log with one interval and no step of the clock.
        """
        with self.connect() as log:
            log.execute("BEGIN")
            times = [ts for ts, in log.execute(
                "SELECT DISTINCT ts_ms FROM readings WHERE device = ? ORDER BY 1", [device])]
            first_ms, due_ms = log.execute("SELECT first_due_ms, due_ms FROM progress JOIN device"
                                           " ON id = device_id WHERE name = ?", [device]).fetchone()
            outages = log.execute("SELECT start_ms, ifnull(end_ms, ?), missed, cause FROM outages"
                                  " WHERE device = ? ORDER BY 1, 2", [due_ms, device]).fetchall()
        assert times or outages, f"nothing is logged for {device}"
        assert min(times[:1] + [start for start, *_ in outages[:1]]) >= first_ms - interval_ms

        previous_end = 0
        for start, end, missed, cause in outages:
            assert start % interval_ms == 0 and start >= previous_end, outages
            # Overruns close together share a row, with the readings between them.
            slots = (end - start) / interval_ms
            assert slots >= missed if cause == "overrun" else slots == missed, outages
            previous_end = end

        accounted = len(times) + sum(missed for _, _, missed, _ in outages)
        assert accounted == (due_ms - first_ms) / interval_ms, (device, times, outages, due_ms)

    def close(self):
        """Ends every process. Fails if a daemon has died or does not stop cleanly, unless the test
        killed it or waited for its exit.
        """
        with contextlib.ExitStack() as stack:
            stack.callback(shutil.rmtree, self.path, ignore_errors=True)
            if self.sim:
                stack.callback(self.sim.stop)
            for process in self.processes:
                stack.callback(lambda process=process: print(process.output[-4000:]))
                must_be_well = process.name in DAEMONS and not process.end_expected
                stack.callback(process.stop_cleanly if must_be_well else process.stop)
