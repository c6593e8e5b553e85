"""A real daemon and forwarder with two alarms on one tiltmeter, and what a webhook is told."""

import contextlib
import sqlite3

from .forward import Forwarder
from .process import PATIENCE, wait_until


class Told:
    """`lean` is amber at 2 degrees and red at 5. `mark` is for heard()."""

    def __init__(self, site, webhook, duty=None, lean=None, notify=(), **keys):
        self.site, self.webhook = site, webhook
        self.marked, self.taken = False, 0
        self.forwarder = Forwarder(site, **keys, alarms=[
            {"name": "lean", "channel": "pier1.tilt_x", "amber": 2, "red": 5, **(lean or {})},
            {"name": "mark", "channel": "pier1.tilt_y", "red": 5, "blind_after": "1h"}],
            notify=[{"name": "duty", "webhook": webhook.url, **(duty or {})}, *notify])
        site.simulate("--no-wire-time").set("pier1", tilt_x=0, tilt_y=0)

    def start(self, env=None):
        self.site.start()
        self.forwarder.start(env).wait_until_current("duty")
        return self

    def tilt(self, degrees):
        """Returns once the daemon has seen it."""
        self.site.sim.set("pier1", tilt_x=round(degrees * 1000))
        self.wait_for_polls(3)

    def wait_for_polls(self, count):
        wanted = self.site.sim.device("pier1")["polls"] + count
        wait_until(lambda: self.site.sim.device("pier1")["polls"] >= wanted, f"{count} polls")

    def bodies(self):
        return [each.body for each in self.webhook.accepted if each.body["alarm"] != "mark"]

    def next(self):
        """Waits for the next message."""
        wait_until(lambda: len(self.bodies()) > self.taken, "a message")
        self.taken += 1
        return self.bodies()[self.taken - 1]

    def expect(self, *wanted):
        """The next messages are these, each as `EVENT LEVEL`. Returns the last."""
        bodies = [self.next() for _ in wanted]
        assert [f"{body['event']} {body['level']}" for body in bodies] == list(wanted)
        return bodies[-1]

    def expect_nothing(self, stored=True):
        """Sends a change of `mark` the same way, so that any other message would be here first."""
        count = len(self.webhook.accepted) - len(self.bodies())
        self.marked = not self.marked
        self.site.sim.set("pier1", tilt_y=6000 * self.marked)
        wait_until(lambda: len(self.webhook.accepted) - len(self.bodies()) > count, "the mark")
        if stored:
            self.site.wait_for_polls("pier1")
            last_id = self.site.scalar("SELECT max(id) FROM alarm")
            wait_until(lambda: [row[0] for row in self.position()["alarms"][:1]] == [last_id],
                       "the forwarder to read the stored rows")
        self.wait_until_sent()
        assert self.bodies()[self.taken:] == []
        keys = [each.body["key"] for each in self.webhook.accepted]
        assert len(set(keys)) == len(keys)

    def position(self):
        return self.forwarder.ledger("duty")["position"]

    def wait_until_sent(self):
        wait_until(lambda: not self.position()["outbox"], "an empty outbox")

    def stop_forwarder(self):
        self.wait_until_sent()
        self.forwarder.stop()

    @contextlib.contextmanager
    def database_locked(self):
        with contextlib.closing(sqlite3.connect(self.site.database, timeout=PATIENCE)) as other:
            other.execute("BEGIN IMMEDIATE")
            yield

    def command(self, *arguments):
        done = self.site.ctl(*arguments)
        assert done.returncode == 0, done.stderr
