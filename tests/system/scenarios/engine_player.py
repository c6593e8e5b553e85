"""Plays scenarios on the alarm engine alone, through tests/tools/engine_tool.c."""

import json

from harness.process import BUILD, run

from .evidence import is_good
from .oracle import judge
from .scenario import BROKEN_THERMOMETER
from .trace import Change, Reading, Spell, Trace

START_MS = 20000 * 86_400_000
GOOD, OUT_OF_RANGE, INVALID = 0, 1, 3


class EnginePlayer:
    """Turns the steps into the tool's lines, and notes in a trace what they will do.

    Each step comes half an interval after a round, whose polls are a millisecond apart.
    """

    def __init__(self, scenario):
        self.scenario, self.interval = scenario, scenario.interval_ms
        self.devices = {device.name: device for device in scenario.devices}
        self.trace = Trace(live=False)
        self.now = START_MS + self.interval // 2
        self.senses, self.edits, self.pause_polls = {}, {}, {}
        self.dead, self.missing, self.paused = set(), set(), set()
        self.line_is_well, self.polling = True, False
        self.lines = [f"new {self.now}"]
        self.reload()
        for name, *arguments in scenario.steps:
            getattr(self, name)(*arguments)
        self.trace.end = self.now

    def sense(self, name, raw, temperature):
        self.senses[name] = (raw, temperature)
        device = self.devices[name]
        quality = GOOD if is_good(device, raw) else OUT_OF_RANGE if device.is_tilt else INVALID
        thermometer = OUT_OF_RANGE if temperature == BROKEN_THERMOMETER else GOOD
        self.lines.append(f"sense {name} {raw} {quality} {temperature} {thermometer}")

    def wait(self, polls):
        if polls > 1 and self.missing:
            self.wait(1)
            polls -= 1
        first, end = self.now + self.interval // 2, self.now + polls * self.interval
        if self.polling:
            answering = ""
            for offset, name in enumerate(self.devices, 1):
                if self.line_is_well and name not in self.dead | self.missing | self.paused:
                    answering += name
                    raw, temperature = self.senses[name]
                    self.trace.readings[name] += [
                        Reading(time, time, True, raw, temperature)
                        for time in range(first + offset, end, self.interval)]
            self.lines.append(f"poll {answering or '-'} {polls}")
            self.missing.clear()
        else:
            self.lines.append(f"skip - {end - self.now}")
        self.now = end

    def miss(self, name):
        self.missing.add(name)

    def die(self, name):
        self.dead.add(name)

    def revive(self, name):
        self.dead.remove(name)

    def line(self, state):
        self.line_is_well = state == "well"

    def disk(self, state):
        self.lines.append(f"disk - {int(state == 'well')}")

    def leave(self, kind):
        self.trace.absences.append(Spell(kind, self.now, self.now))
        self.polling = False

    def stop(self):
        self.leave("stop")
        self.lines.append("stop")

    # What a kill loses is put right by the forwarder, so only the live player can judge it.
    kill = stop

    def freeze(self):
        self.leave("freeze")

    def thaw(self):
        self.trace.absences[-1].ending = self.trace.absences[-1].ended = self.now
        self.polling = True

    def start(self):
        self.thaw()
        self.lines.append("start")

    def reload(self):
        self.lines.append("configure " + json.dumps(self.scenario.configuration(self.edits)))

    def edit(self, name, *limits):
        self.edits[name] = limits
        self.trace.changes.append(Change(self.now, self.now, "configuration", name, limits))
        self.reload()

    def baseline(self, name):
        readings = self.trace.readings[name]
        self.trace.changes.append(Change(self.now, self.now, "baseline", name, readings[-1][3:]))
        self.lines.append(f"baseline {name}")

    def pause(self, name, polls):
        self.paused.add(name)
        self.pause_polls[name] = polls
        self.trace.pauses[name].append(Spell("timed" if polls else "endless", self.now, self.now))
        self.lines.append(f"pause {name} {1 if polls else 2}")

    def resume(self, name):
        self.paused.remove(name)
        self.trace.pauses[name][-1].ending = self.trace.pauses[name][-1].ended = self.now
        self.lines.append(f"pause {name} 0")

    def outlast_pause(self, name):
        self.wait(self.pause_polls[name])
        self.resume(name)

    def step_clock(self, polls):
        self.trace.clock_steps.append(self.now)
        self.lines.append(f"step - {polls * self.interval}")

    def ack(self, name):
        self.lines.append(f"ack {name}")

    def look(self):
        """Every message has its exact time here, so there is nothing to wait for."""

    def hear(self, rows):
        """Words the rows as docs/messages.md says that the forwarder does."""
        before = {}
        for row in rows:
            ended, level = row["ended"], row["level"]
            if row["kind"] == "unknown":
                event = "known" if ended else "unknown"
            elif ended and row["followed"]:
                before[row["alarm"]] = row
                continue
            else:
                event = "cleared" if ended else "raised"
                old = before.pop(row["alarm"], None)
                if old and old["low_side"] == row["low_side"] and old["level"] != level:
                    event = "worsened" if level == "red" else "eased"
                if old and row["cause"] == "reading" and old["cause"] != "beyond_range":
                    row["cause"] = old["cause"]
            row.update(event=event, key=(row["uid"], ended), status=200)
            self.trace.messages.append(row)


def play_on_engine(scenarios):
    """Gives the (trace, verdict) of each."""
    players = [EnginePlayer(scenario) for scenario in scenarios]
    script = "".join("\n".join(player.lines) + "\n" for player in players)
    done = run(BUILD / "tests" / "engine_tool", input=script, timeout=600)
    outputs = done.stdout.split("new\n")[1:]
    assert done.returncode == 0, f"seed {scenarios[len(outputs) - 1].seed}: {done.stderr}"
    for player, output in zip(players, outputs, strict=True):
        player.hear(json.loads(f"[{','.join(output.splitlines())}]"))
        yield player.trace, judge(player.scenario, player.trace, player.trace.end)
