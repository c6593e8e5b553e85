"""Plays a scenario through plumbsim, plumbd, plumb-forward and a webhook.

It advances when polls have been answered and messages have arrived, and measures every time that
the oracle needs. So a slow machine makes another trace, and no false failure.
"""

import contextlib
import io
import resource
import signal
import sqlite3
import time

from harness.forward import DIRECT
from harness.process import PATIENCE, program
from harness.site import Site

from .oracle import judge
from .trace import Change, Spell, Trace
from .witness import Receiver, Witness, now_ms


class Overdue(Exception):
    """A message did not come. Its argument is the verdict."""


class LivePlayer:
    def __init__(self, scenario, site, receiver, trace, patience):
        self.scenario, self.site, self.webhook, self.trace = scenario, site, receiver, trace
        self.patience = patience
        self.devices = {device.name: device for device in scenario.devices}
        self.witness = Witness(site, scenario, trace)
        self.edits, self.dead, self.sensed = {}, set(), {}
        self.line_state, self.forwarder, self.settled = "well", None, now_ms()
        self.disk_trouble = contextlib.ExitStack()
        self.configure()
        self.sim = site.simulate("--values", "steady", "--record", self.witness.record)

    def configure(self, **more):
        self.site.configure({**self.scenario.configuration(self.edits), **more,
                             "notify": [{"name": "duty", "webhook": self.webhook.url}]})

    @property
    def polling(self):
        return self.trace.absences[-1].ended < now_ms()

    def until(self, condition, patience=PATIENCE):
        """Returns whether it came true."""
        deadline = time.monotonic() + patience
        while not condition():
            if time.monotonic() > deadline:
                return False
            time.sleep(self.scenario.interval_ms / 2500)
            if self.polling:
                assert self.site.daemon.running, self.site.daemon.output
                self.witness.feel_pulse()
        return True

    def must(self, command, **members):
        reply = self.site.request(command, **members)
        assert reply["ok"], reply
        return reply

    @contextlib.contextmanager
    def beginning(self, spells, kind=""):
        spell = Spell(kind, now_ms() - 1, None)
        yield spell
        spell.begun = now_ms()
        spells.append(spell)

    @contextlib.contextmanager
    def ending(self, spells):
        ending = now_ms() - 1
        yield
        if spells and spells[-1].ending > ending:
            spells[-1].ending, spells[-1].ended = ending, now_ms()

    def await_commits(self):
        """The writer has then given the engine what a command changed."""
        commits = self.trace.signs_of_life["storage"]
        wanted = len(commits) + 3
        assert self.until(lambda: len(commits) >= wanted), "the daemon commits nothing"

    def wait(self, polls):
        end = now_ms() + (polls - 0.5) * self.scenario.interval_ms
        before = self.witness.count_replies()
        answering = [name for name in self.devices
                     if self.polling and self.line_state == "well" and name not in self.dead
                     and not any(each.ended > now_ms() for each in self.trace.pauses[name])]

        def answered():
            counts = self.witness.count_replies()
            return all(counts[name] >= before[name] + polls for name in answering)

        assert self.until(lambda: now_ms() > end and answered()), "the daemon does not poll"

    def look(self):
        """Waits for every message that is owed, if it has a way to come."""
        if not self.forwarder or self.webhook.state in ("down", "busy"):
            return
        only, horizon = None if self.polling else "plumbd-daemon", now_ms()

        def told():
            self.witness.gather()
            return not judge(self.scenario, self.trace, now_ms(), only).missing

        if self.until(told, self.patience):
            self.settled = horizon if self.polling else self.settled
            return
        # That presumed readings which the database lacked. Only what it then stores can convict.
        arrived, horizon = self.trace.messages[:], now_ms() - self.patience * 250
        if self.polling:
            self.disk("well")
            self.await_commits()
        self.witness.gather()
        verdict = judge(self.scenario, Trace(**{**vars(self.trace), "messages": arrived}), horizon,
                        only)
        if verdict.missing:
            raise Overdue(verdict)

    def conclude(self):
        begun, verdicts = now_ms(), []

        def complete():
            horizon = self.witness.gather() - self.scenario.interval_ms
            if horizon > begun:
                verdicts.append(judge(self.scenario, self.trace, horizon))
                return not verdicts[-1].missing

        self.until(complete, self.patience)
        assert verdicts, "the daemon stores no readings"
        return verdicts[-1]

    def sense(self, name, raw, temperature):
        device = self.devices[name]
        self.sim.set(name, **{device.channel: raw},
                     **({"temperature": temperature} if device.is_tilt else {}))

    def miss(self, name):
        self.sim.fault("ignore", name, count=1)

    def die(self, name):
        self.dead.add(name)
        self.sim.fault("dead", name)

    def revive(self, name):
        self.dead.remove(name)
        self.sim.clear("dead", name)

    def line(self, state):
        if state == "unplugged":
            self.sim.unplug("line")
        elif state == "noisy":
            self.sim.fault("damage", bus="line", probability=0.6)
        elif self.line_state == "unplugged":
            self.sim.plug("line")
        else:
            self.sim.clear("damage")
        self.line_state = state

    def disk(self, state):
        if state == "well":
            with self.ending(self.trace.troubles["disk"]):
                self.disk_trouble.close()
            return
        with self.beginning(self.trace.troubles["disk"]):
            if state == "full":
                limit = (self.site.daemon.pid, resource.RLIMIT_FSIZE)
                before = resource.prlimit(*limit, (1, resource.prlimit(*limit)[1]))
                self.disk_trouble.callback(resource.prlimit, *limit, before)
            else:
                other = sqlite3.connect(self.site.database, timeout=PATIENCE)
                self.disk_trouble.callback(other.close)
                other.execute("BEGIN IMMEDIATE")

    def receiver(self, state):
        with (self.ending if state == "well" else self.beginning)(self.trace.troubles["receiver"]):
            self.webhook.state = state

    def start(self):
        first = self.site.daemon is None
        with self.ending(self.trace.absences):
            self.site.start()
        if first:
            self.start_forwarder()

    def stop(self):
        with self.beginning(self.trace.absences, "stop"):
            self.site.stop()

    def kill(self):
        with self.ending(self.trace.troubles["disk"]), self.beginning(self.trace.absences, "kill"):
            self.site.daemon.kill()
            self.disk_trouble.pop_all()

    def freeze(self):
        with self.beginning(self.trace.absences, "freeze"):
            self.site.daemon.signal(signal.SIGSTOP)

    def thaw(self):
        with self.ending(self.trace.absences):
            self.site.daemon.signal(signal.SIGCONT)
            self.must("status")

    def start_forwarder(self):
        with self.ending(self.trace.troubles["forwarder"]):
            self.forwarder = self.site.spawn(self.site.program("plumb-forward"), "-c",
                                             self.site.config, env=DIRECT)
            self.forwarder.wait_for_output("serving")

    def stop_forwarder(self, how):
        with self.beginning(self.trace.troubles["forwarder"], how):
            self.forwarder.kill() if how == "kill" else self.forwarder.stop_cleanly()
        self.forwarder = None

    def reload(self):
        self.configure()
        with self.ending(self.trace.troubles["configuration"]):
            self.must("reload")

    def bad_reload(self):
        self.configure(intervall="1s")
        with self.beginning(self.trace.troubles["configuration"]):
            assert not self.site.request("reload")["ok"]

    def edit(self, name, *limits):
        self.edits[name], earliest = limits, now_ms() - self.scenario.interval_ms
        self.reload()
        self.trace.changes.append(Change(earliest, now_ms(), "configuration", name, limits))

    def baseline(self, name):
        earliest, replies = now_ms() - self.scenario.interval_ms, []
        window = {"device": name, "channel": self.devices[name].channel, "from_ms": int(earliest)}

        def taken():
            replies.append(self.site.request("baseline", **window))
            return replies[-1]["ok"]

        assert self.until(taken), replies[-1]
        self.await_commits()
        zero, = replies[-1]["baselines"]
        counts = (zero["value"] * 1000, (zero["temperature"] or 0) * 100)
        self.trace.changes.append(Change(earliest, now_ms(), "baseline", name, counts))

    def ack(self, name):
        """It is refused if the alarm is clear, and changes nothing that is owed."""
        self.site.request("ack", name=name)

    def pause(self, name, polls):
        span = {"for_ms": polls * self.scenario.interval_ms} if polls else {}
        with self.beginning(self.trace.pauses[name], "timed" if polls else "endless") as pause:
            end = self.must("pause", device=name, **span)["paused_until_ms"]
        if polls:
            pause.ending = end

    def resume(self, name):
        with self.ending(self.trace.pauses[name]):
            self.must("resume", device=name)

    def outlast_pause(self, name):
        assert self.until(lambda: not self.site.device(name)["paused"]), "the pause does not end"
        self.trace.pauses[name][-1].ended = now_ms() + self.scenario.interval_ms

    def shelve(self, name, polls):
        with self.beginning(self.trace.shelves[name]) as shelf:
            reply = self.must("shelve", name=name, for_ms=polls * self.scenario.interval_ms)
            self.await_commits()
        # It also holds back what the forwarder had yet to look at.
        shelf.beginning = self.settled
        shelf.ending = shelf.ended = reply["shelved_until_ms"]

    def unshelve(self, name):
        with self.ending(self.trace.shelves[name]):
            self.must("unshelve", name=name)

    def outlast_shelf(self, name):
        self.until(lambda: now_ms() > self.trace.shelves[name][-1].ended)


def play_live(scenario, programs=program, patience=PATIENCE):
    """Gives the trace and its verdict. A message is missed once it is `patience` seconds late."""
    trace = Trace(live=True)
    with contextlib.ExitStack() as stack:
        receiver = stack.enter_context(contextlib.closing(Receiver(trace.messages)))
        stack.enter_context(contextlib.redirect_stdout(io.StringIO()))
        site = stack.enter_context(contextlib.closing(Site()))
        site.program = programs
        player = LivePlayer(scenario, site, receiver, trace, patience)
        stack.enter_context(player.disk_trouble)
        try:
            for name, *arguments in scenario.steps:
                getattr(player, name)(*arguments)
            return trace, player.conclude()
        except Overdue as overdue:
            return trace, overdue.args[0]
        finally:
            trace.journal = "".join(process.output for process in site.processes)
