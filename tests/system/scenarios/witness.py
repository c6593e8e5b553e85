"""Measures a live scenario: what the sensors sent, what the daemon took, and what arrived."""

import contextlib
import http.server
import json
import sqlite3
import threading
import time
from collections import defaultdict
from math import inf

from .trace import Reading

STATUSES = {"well": 200, "busy": 503, "refusing": 400}


def now_ms():
    return time.time() * 1000


class Receiver:
    """A webhook in one of the STATUSES, or "down": then it hangs up, and so keeps its port."""

    def __init__(self, messages):
        self.state = "well"
        receiver = self

        class Handler(http.server.BaseHTTPRequestHandler):
            def do_POST(self):
                with contextlib.suppress(KeyError, ValueError, OSError):
                    status = STATUSES[receiver.state]
                    body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
                    messages.append({**body, "status": status, "arrived": now_ms()})
                    self.send_response(status)
                    self.end_headers()

            def log_message(self, *_):
                pass

        self.server = http.server.HTTPServer(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self.server.server_port}/hook"
        threading.Thread(target=self.server.serve_forever, args=[0.1], daemon=True).start()

    def close(self):
        self.server.shutdown()
        self.server.server_close()


class Witness:
    """A reply is a reading once the database has it: one that came late, say, was none."""

    def __init__(self, site, scenario, trace):
        self.site, self.scenario, self.trace = site, scenario, trace
        self.record = site.path / "sent.jsonl"
        self.replies = defaultdict(dict)  # by device and poll: [ts_ms, counts by channel]
        self.offset = 0
        self.progress = (-inf, None)
        self.stored = defaultdict(list)
        self.decided = {}  # by device: a reply from before this is stored, or was no reading

    def query(self, sql):
        """None if the database cannot be read just now, as while it is recovered after a kill."""
        with contextlib.suppress(sqlite3.OperationalError):
            return self.site.query(sql)

    def count_replies(self):
        self.site.sim.command("flush")
        with self.record.open("rb") as lines:
            lines.seek(self.offset)
            for line in lines:
                if line.endswith(b"\n"):
                    self.offset += len(line)
                    reply = json.loads(line)
                    if not reply.get("faults"):
                        poll = self.replies[reply["device"]].setdefault(reply["poll"],
                                                                        [reply["ts_ms"], {}])
                        poll[1].update(reply["raw"])
        return {device.name: len(self.replies[device.name]) for device in self.scenario.devices}

    def feel_pulse(self):
        """Notes that the daemon answers, and whether it has committed since the last call."""
        asked = now_ms()
        with contextlib.suppress(OSError):
            self.site.request("status")
            self.trace.signs_of_life["daemon"].append((asked, now_ms()))
        if progress := self.query("SELECT sum(due_ms) FROM progress"):
            if progress != self.progress[1]:
                self.trace.signs_of_life["storage"].append((self.progress[0], now_ms()))
            self.progress = (asked, progress)

    def read_database(self):
        polls = defaultdict(lambda: defaultdict(dict))
        decided = self.query("SELECT name, due_ms FROM progress JOIN device ON id = device_id")
        rows = self.query("SELECT device, ts_ms, channel, raw FROM readings")
        if decided and rows:
            self.decided = dict(decided)
        for name, ts_ms, channel, raw in rows or ():
            polls[name][ts_ms][channel] = raw
        for device in self.scenario.devices:
            if polls[device.name]:
                self.stored[device.name] = [
                    Reading(ts_ms, ts_ms, True, raw[device.channel], raw.get("temperature"))
                    for ts_ms, raw in sorted(polls[device.name].items()) if device.channel in raw]

    def gather(self):
        """Brings the trace's readings up to date. Replies that have yet to be stored are presumed
        to be readings. Returns the time up to which nothing is presumed.
        """
        self.count_replies()
        self.read_database()
        kills = [spell for spell in self.trace.absences if spell.kind == "kill"]
        newest = []
        for device in self.scenario.devices:
            stored = self.stored[device.name]
            newest.append(stored[-1].latest if stored else -inf)
            unstored = []
            for ts_ms, raw in self.replies[device.name].values():
                if device.channel not in raw:
                    continue
                counts = (raw[device.channel], raw.get("temperature"))
                kill = next((spell for spell in kills if ts_ms <= spell.begun), None)
                if kill and not any(ts_ms <= each.latest <= kill.begun for each in stored):
                    unstored.append(Reading(ts_ms, kill.begun, False, *counts))
                elif ts_ms > max(newest[-1], self.decided.get(device.name, -inf)):
                    unstored.append(Reading(ts_ms, ts_ms + self.scenario.interval_ms / 4, True,
                                            *counts))
            self.trace.readings[device.name] = sorted(stored + unstored, key=lambda each: each[0])
        return min(newest)
