"""`replace` never takes real movement for the swap unless a person says so."""

import pytest

from harness.pier import LEAN, details, level, pier, start, wait_for_level
from harness.terminal import answering
from harness.tilt import changes, hold_at, wait_for_change

ON_VALUE = {"name": "lean", "channel": "pier1.tilt_x", "red": 0.7}
ON_CHAIN = {"name": "lean", "chain": "wall", "red": 5}
ON_RATE = {"name": "lean", "channel": "pier1.tilt_x", "of": "change", "rate_over": "500ms",
           "red": 1000}


def replace_and_settle(site):
    done = site.ctl("replace", "pier1")
    assert done.returncode == 0, done.stderr
    assert "0.3 deg" in done.stderr and "kept as real movement" in done.stderr
    site.wait_for_polls("pier1", 2)
    return done


@pytest.mark.parametrize("answer, status, shown", [("n", 1, {0, 0.05}), ("y", 0, {0})])
def test_a_guess_is_confirmed_on_a_terminal(site, answer, status, shown):
    start(site, pier(LEAN))
    hold_at(site, "pier1", tilt_x=550, polls=14)
    jumped = site.scalar("SELECT min(time) FROM readings WHERE channel = 'tilt_x' AND raw = 550")
    done = answering(site, answer, "replace", "pier1")
    assert f"tilt_x jumped by 0.05 deg at {jumped}" in done.stderr and "[y/N]" in done.stderr
    assert done.returncode == status
    assert set(changes(site)) == shown and len(details(site, "replace")) == 1 - status


def test_a_jump_that_raised_an_alarm_is_kept_until_a_person_gives_its_time(site):
    start(site, pier(LEAN))
    site.sim.set("pier1", tilt_x=800)
    wait_for_level(site, "red")
    site.ctl_json("ack", "lean")
    advice = replace_and_settle(site).stderr.split("repeat this with")[1].split()
    wait_for_change(site, 0.3)
    assert level(site) == "red" and details(site, "alarm_cleared") == []

    done = answering(site, "n", "replace", "pier1", *advice)
    assert done.returncode == 1 and "the alarm lean" in done.stderr and "[y/N]" in done.stderr
    assert max(changes(site)) == pytest.approx(0.3)
    done = answering(site, "n", "replace", "pier1", "--yes", *advice)
    assert done.returncode == 0 and "the alarm lean" in done.stderr
    wait_for_level(site, "clear")
    assert set(changes(site)) == {0}


@pytest.mark.parametrize("alarm", [LEAN, ON_VALUE, ON_CHAIN])
def test_a_jump_that_is_counting_towards_hold_is_kept(site, alarm):
    start(site, {**pier({**alarm, "hold": 1000}),
                 "chains": [{"name": "wall", "links": ["pier1.tilt_x"]}]})
    hold_at(site, "pier1", tilt_x=800, polls=1)
    replace_and_settle(site)
    assert max(changes(site)) == pytest.approx(0.3)


def test_a_jump_that_passed_a_rate_without_raising_it_is_kept(site):
    start(site, pier({**ON_RATE, "hold": 1000}))
    site.wait_for_polls("pier1", 7)
    hold_at(site, "pier1", tilt_x=800, polls=8)
    replace_and_settle(site)


def test_a_jump_that_has_gone_back_is_kept_both_ways(site):
    start(site, pier(LEAN))
    site.sim.set("pier1", tilt_x=800)
    wait_for_level(site, "red")
    site.sim.set("pier1", tilt_x=500)
    wait_for_level(site, "clear")
    replace_and_settle(site)
    wait_for_change(site, 0)
    assert max(changes(site)) == pytest.approx(0.3)


def test_a_jump_is_kept_if_the_alarm_rests_on_it(site):
    """2.8 mm raises nothing, but without it the next 0.7 mm would not be amber."""
    start(site, pier(LEAN))
    hold_at(site, "pier1", tilt_x=580)
    site.sim.set("pier1", tilt_x=600)
    wait_for_level(site, "amber")
    assert site.ctl_json("replace", "pier1")["evidence"] is None


def test_one_reading_past_the_limit_is_carried_over(site):
    start(site, pier(LEAN))
    site.stop()
    site.sim.set("pier1", tilt_x=800)
    site.configure({**pier(LEAN), "interval": "1s"}).start()
    site.wait_for_rows("SELECT 1 FROM readings WHERE channel = 'tilt_x' AND raw = 800")
    site.stop()
    site.ctl_json("replace", "pier1")
    site.sim.set("pier1", tilt_x=-3000)
    site.configure(pier(LEAN)).start()
    wait_for_level(site, "red")
    wait_for_change(site, 0.3)
