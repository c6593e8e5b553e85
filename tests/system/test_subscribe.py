"""The stream of alarm rows on the socket, and the daemon's own faults."""

import resource
import signal

from harness.process import wait_until
from harness.service import Client, edit, needs_root, open_to_group
from harness.tilt import tiltmeter, topology

LEAN = {"name": "lean", "channel": "pier1.tilt_x", "amber": 3, "red": 5}


def launch(site, **rest):
    site.configure(topology(tiltmeter("pier1", 1), alarms=[LEAN], **rest))
    site.simulate("--values", "steady").set("pier1", tilt_x=0)
    site.start()
    site.wait_for_polls("pier1")


class Subscriber(Client):
    def __init__(self, site, uid=None):
        super().__init__(site, uid)
        self.rows = []
        self.send("subscribe")

    def item(self):
        item = self.read()["progress"]
        self.rows += item["rows"]
        return item

    def row(self, **members):
        def found():
            return next((row for row in self.rows if members.items() <= row.items()), None)

        return wait_until(lambda: found() or self.item() and found(), f"a row with {members}")

    def ending(self, row):
        def found():
            self.item()
            return next((each for each in self.rows
                         if each["uid"] == row["uid"] and each["cleared_ms"]), None)

        return wait_until(found, f"the end of {row['name']}")


def test_rows_come_as_they_change_and_match_the_database(site):
    launch(site, blind_after="2s")
    with Subscriber(site) as stream:
        first = stream.item()
        assert (first["whole"], first["rows"], first["shelves"]) == (True, [], [])
        assert first["next_within_ms"] == 1000
        wait_until(lambda: stream.item()["undecided"] == [], "every alarm to be judged")

        site.sim.set("pier1", tilt_x=6000)
        red = stream.row(kind="level", level="red", value=6, threshold=5, cleared_ms=None)
        site.sim.set("pier1", tilt_x=9000)
        stream.row(uid=red["uid"], value=6, current=9, peak=9)
        site.wait_for_rows("SELECT 1 FROM alarms WHERE value = 6 AND peak = 9")
        site.ctl_json("ack", "lean")
        site.sim.set("pier1", tilt_x=1000)
        ended = stream.ending(red)
        assert (ended["current"], ended["end_cause"]) == (1, "reading") and ended["acknowledged_ms"]
    assert site.wait_for_rows("SELECT uid, peak, end_value FROM alarm WHERE cleared_ms") == [
        (red["uid"], 9, 1)]


def test_a_full_disk_delays_no_row_and_is_a_fault_once_it_lasts(site):
    launch(site, blind_after="1s")
    with Subscriber(site) as stream:
        resource.prlimit(site.daemon.pid, resource.RLIMIT_FSIZE, (1, resource.RLIM_INFINITY))
        site.sim.set("pier1", tilt_x=6000)
        stream.row(level="red")
        fault = stream.row(kind="fault", name="plumbd-storage", level="amber")
        assert "cannot write" in fault["problem"]

        resource.prlimit(site.daemon.pid, resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
        stream.ending(fault)
    failed_ms = site.wait_for_rows("SELECT ts_ms FROM events WHERE kind = 'storage_failed'")[0][0]
    assert fault["raised_ms"] >= failed_ms + 900
    assert site.query("SELECT name FROM alarms") == [("lean",)]
    assert site.query("SELECT 1 FROM events WHERE kind = 'storage_stalled'") == []


def test_a_failed_reload_is_a_fault_until_a_good_start(site):
    launch(site)
    with Subscriber(site) as stream:
        edit(site, "amber", "ambre")
        site.daemon.signal(signal.SIGHUP)
        fault = stream.row(kind="fault", name="plumbd-configuration")
    assert "ambre" in fault["problem"]
    site.stop()

    edit(site, "ambre", "amber")
    site.start()
    with Subscriber(site) as stream:
        stream.ending(fault)


def test_a_subscriber_that_does_not_read_holds_up_nothing(site):
    launch(site, blind_after="400ms", interval="20ms")
    with Subscriber(site), Subscriber(site) as reader:
        site.sim.set("pier1", tilt_x=6000)
        reader.row(level="red")
        assert site.request("status")["ok"]
        site.stop()


def test_a_shelf_is_on_the_record_and_survives_a_restart(site):
    launch(site)
    for arguments, status, words in [
            (["shelve", "lean"], 2, "give --for"),
            (["shelve", "lean", "--for", "2y"], 2, "up to 1y"),
            (["shelve", "laen", "--for", "1h"], 1, "did you mean lean"),
            (["unshelve", "lean"], 1, "is not shelved")]:
        done = site.ctl(*arguments)
        assert done.returncode == status and words in done.stderr

    shelf = site.ctl_json("shelve", "lean", "--for", "1h", "jacking", "today")
    until_ms = shelf["shelved_until_ms"]
    assert "jacking today" in site.wait_for_event("alarm_shelved")[0][1]
    site.stop()
    assert "lean is shelved until" in site.ctl("alarms").stdout
    site.start()
    site.sim.set("pier1", tilt_x=6000)
    site.wait_for_rows("SELECT 1 FROM alarms WHERE level = 'red'")
    assert "shelved until" in site.ctl("status").stdout
    with Subscriber(site) as stream:
        assert stream.item()["shelves"] == [
            {"name": "lean", "from_ms": until_ms - 3_600_000, "until_ms": until_ms}]
        site.ctl_json("unshelve", "lean")
        wait_until(lambda: stream.item()["shelves"] == [], "the shelf to end")
    site.wait_for_event("alarm_unshelved")


@needs_root
def test_the_group_may_subscribe_but_not_shelve(site):
    launch(site)
    open_to_group(site)
    with Subscriber(site, uid=4242) as stream, Client(site, uid=4242) as client:
        assert stream.item()["whole"]
        assert client.request("shelve", name="lean", for_ms=1000)["code"] == "denied"
