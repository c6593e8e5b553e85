"""A guest with the packages on it, as an installer and an operator use it."""

import base64
import gzip
import json
import shlex
import shutil

from harness.site import Site
from machine import Guest

TOPOLOGY = "/etc/plumbd/plumbd.yaml"
LOG = "/var/lib/plumbd/log.db"

# One DCL2 over TCP, played by the installed plumbsim, whose unit is the test's own.
TCP_BUS = "  - {name: abutment, tcp: '127.0.0.1:5020', devices: [{name: east, model: dcl2}]}\n"
SIMULATOR_UNIT = """
    [Unit]
    Before=plumbd.service
    [Service]
    ExecStart=plumbsim -c /etc/simulated.yaml
    [Install]
    WantedBy=multi-user.target
"""


class Board(Guest):
    database = LOG

    def install(self, *packages):
        """Returns what dpkg said."""
        self.mount_share()
        for package in packages:
            shutil.copy(package, self.share)
        return self.run("dpkg -i " + " ".join(f"/mnt/{package.name}" for package in packages))

    def simulate_tcp_bus(self):
        self.write("/etc/simulated.yaml", "buses:\n" + TCP_BUS)
        self.write("/etc/systemd/system/simulator.service", SIMULATOR_UNIT)
        self.run("systemctl enable --now simulator")

    def unit(self, name, unit="plumbd"):
        """One of the unit's properties."""
        return self.run(f"systemctl show --value -p {name} {unit}")

    def journal(self):
        return self.run("journalctl --sync; journalctl -o cat -u plumbd")

    def status(self):
        return json.loads(self.run("plumbctl --json status"))

    def query(self, sql):
        rows = self.run(f"sqlite3 -readonly -json -cmd '.timeout 60000' {self.database} "
                        + shlex.quote(sql))
        return [tuple(row.values()) for row in json.loads(rows or "[]")]

    def scalar(self, sql):
        return self.query(sql)[0][0]

    def polls(self, device):
        return self.scalar(f"SELECT count(DISTINCT ts_ms) FROM readings WHERE device = '{device}'")

    def wait_for_polls(self, device, count=2):
        """Waits for that many more than there are now."""
        wanted = self.polls(device) + count
        self.wait_until(lambda: self.polls(device) >= wanted, f"{count} more polls of {device}")

    def events(self, kind):
        """The detail of each."""
        return [detail for detail, in self.query(f"SELECT detail FROM events WHERE kind='{kind}'")]

    def now_ms(self):
        return int(self.run("date +%s%3N"))

    def assert_whole_and_accounted(self, device, interval_ms):
        """The log is sound, and each poll that was scheduled is a reading or in an outage."""
        assert self.query("PRAGMA integrity_check") == [("ok",)]
        copy = self.run("rm -f /run/copy.db*\n"
                        f"sqlite3 -readonly {self.database} '.backup /run/copy.db'\n"
                        "gzip -1 </run/copy.db | base64")
        site = Site()
        try:
            site.database.write_bytes(gzip.decompress(base64.b64decode(copy)))
            site.assert_accounted(device, interval_ms)
        finally:
            site.close()
