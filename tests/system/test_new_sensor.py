"""What belongs to the old sensor and what to the new one, in whichever order it is entered."""

import pytest

from harness.clock import FakeClock
from harness.pier import LEAN, details, level, pier, reload, start, wait_for_level
from harness.process import wait_until
from harness.terminal import answering
from harness.tilt import changes, hold_at, wait_for_change


def lean_a_little(site, described, **options):
    start(site, described, **options)
    hold_at(site, "pier1", tilt_x=550)


def numbered(serial_number, *alarms, **more):
    return pier(*alarms, device={"serial_number": serial_number, **more})


def swap(site):
    site.ctl_json("pause", "pier1")
    site.sim.set("pier1", tilt_x=-3000)
    reply = site.ctl_json("replace", "pier1")
    site.ctl_json("resume", "pier1")
    site.wait_for_polls("pier1", 2)
    return reply


def shown(site):
    return {round(change, 9) for change in changes(site)}


@pytest.mark.parametrize("order", [
    "edit reload pause swap replace resume",
    "edit reload pause swap resume replace",
    *(pytest.param(order, marks=pytest.mark.slow) for order in [
        "pause edit reload swap replace resume",
        "pause swap replace resume edit reload",
        "pause swap resume edit reload replace",
        "stop edit start pause swap replace resume",
        "edit reload stop swap replace start",
        "stop edit swap replace start",
        "edit reload swap replace",
    ])])
def test_the_old_sensor_keeps_its_scale(site, order):
    lean_a_little(site, pier())
    steps = {
        "edit": lambda: site.configure(pier(scale=0.002, invert=True, offset=1)),
        "swap": lambda: site.sim.set("pier1", tilt_x=-3000),
        "reload": lambda: site.ctl_json("reload"),
        "stop": site.stop,
        "start": site.start,
    }
    done = set()
    for step in order.split():
        steps.get(step, lambda: site.ctl_json(step, "pier1"))()
        done.add(step)
        if ("pause" in done) == ("resume" in done) and ("stop" in done) == ("start" in done):
            site.wait_for_polls("pier1", 3)
    wait_for_change(site, 0.05)
    site.sim.set("pier1", tilt_x=-3050)
    wait_for_change(site, 0.15)
    assert shown(site) == {0, 0.05, 0.15}


def test_the_old_sensor_keeps_its_coefficient(site):
    site.configure(pier(temperature_coefficient=0.001)).simulate("--values", "steady")
    site.sim.set("pier1", tilt_x=500, temperature=2000)
    site.start()
    site.wait_for_polls("pier1", 3)
    site.ctl_json("baseline", "--from", "1h")
    hold_at(site, "pier1", temperature=3000)
    reload(site, pier(temperature_coefficient=0.005))
    swap(site)
    wait_for_change(site, -0.01)
    site.sim.set("pier1", temperature=4000)
    wait_for_change(site, -0.06)


def test_a_correction_stays_if_the_new_sensor_gets_a_scale_of_its_own(site):
    lean_a_little(site, pier())
    reload(site, pier(scale=0.002))
    reload(site, pier(scale=0.004))
    assert swap(site)["edited"] == "tilt_x"
    wait_for_change(site, 0.1)
    assert shown(site) == {0, 0.1}


def test_a_person_may_say_that_the_edit_was_a_correction(site):
    lean_a_little(site, pier(LEAN))
    reload(site, pier(LEAN, scale=0.002))
    wait_for_level(site, "amber")
    site.ctl_json("pause", "pier1")
    done = answering(site, "n", "replace", "pier1")
    assert done.returncode == 1 and "the alarm lean may clear" in done.stderr
    assert "--keep-edits" in site.ctl("replace", "pier1").stdout
    assert shown(site) == {0, 0.05}
    site.ctl_json("replace", "pier1", "--keep-edits")
    assert shown(site) == {0, 0.1}
    assert "nothing to change" in site.ctl("replace", "pier1", "--keep-edits").stderr


@pytest.mark.slow
def test_a_correction_of_two_days_ago_stays(site):
    clock = FakeClock(site.path)
    lean_a_little(site, pier(), env=clock.env)
    reload(site, pier(scale=0.002))
    clock.step(2 * 86400)
    site.wait_for_polls("pier1", 5)
    assert swap(site)["edited"] is None
    assert shown(site) == {0, 0.1}


def move_while_stopped(site, described):
    site.stop()
    site.sim.set("pier1", tilt_x=800)
    site.configure(described).start()
    site.wait_for_polls("pier1", 2)


def test_only_another_serial_number_is_another_sensor(site):
    lean_a_little(site, pier())
    reload(site, numbered("A"))
    reload(site, pier())
    reload(site, numbered("A"))
    reload(site, pier())
    assert details(site, "sensor_changed") == []
    move_while_stopped(site, numbered("B"))
    wait_for_change(site, 0.05)
    detail, = details(site, "sensor_changed")
    assert "was A, and is now B" in detail and "`same_sensor_as: A`" in detail


def test_a_corrected_serial_number_drops_no_movement(site):
    lean_a_little(site, numbered("A", LEAN))
    move_while_stopped(site, numbered("B", LEAN, same_sensor_as="A"))
    wait_for_level(site, "red")
    reload(site, numbered("B", LEAN))
    wait_for_change(site, 0.3)
    assert details(site, "sensor_changed") == [] and len(changes(site)) >= site.polls("pier1") - 2


def test_it_may_be_said_afterwards(site):
    lean_a_little(site, numbered("A", LEAN))
    move_while_stopped(site, numbered("B", LEAN))
    wait_for_change(site, 0.05)
    assert level(site) == "clear"
    reload(site, numbered("B", LEAN, same_sensor_as="A"))
    wait_for_level(site, "red")
    site.stop()
    assert shown(site) == {0, 0.05, 0.3} and len(changes(site)) == site.polls("pier1")
    assert sum("restored" in text for text in details(site, "configuration_changed")) == 1


def test_it_does_not_take_back_a_replace(site):
    lean_a_little(site, numbered("A"))
    site.stop()
    site.ctl_json("replace", "pier1")
    site.sim.set("pier1", tilt_x=800)
    site.configure(numbered("B")).start()
    site.wait_for_polls("pier1", 2)
    reload(site, numbered("B", same_sensor_as="A"))
    wait_for_change(site, 0.05)
    assert shown(site) == {0, 0.05}


def test_an_open_alarm_outlasts_another_serial_number_with_readings_in_the_queue(site):
    start(site, numbered("A", LEAN))
    slowly = {"commit_interval": "1min"}
    site.sim.set("pier1", tilt_x=800)
    wait_for_level(site, "red")
    site.configure({**numbered("A", LEAN), **slowly}).ctl_json("reload")
    site.sim.set("pier1", tilt_x=900)
    sent = site.sim.device("pier1")["polls"]
    wait_until(lambda: site.sim.device("pier1")["polls"] > sent + 4, "more polls")
    reload(site, numbered("B", LEAN))
    wait_for_change(site, 0.4)
    assert level(site) == "red" and details(site, "alarm_cleared") == []


@pytest.mark.parametrize("device, reason", [
    ({"same_sensor_as": "A"}, "this needs `serial_number`"),
    ({"same_sensor_as": "A", "serial_number": "A"}, "the same as `serial_number`"),
])
def test_same_sensor_as_needs_another_serial_number(site, device, reason):
    done = site.configure(pier(device=device)).ctl("note", "x")
    assert done.returncode == 78 and reason in done.stderr
