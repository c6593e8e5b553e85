"""`baseline` and `reload` ask a person before they touch an open alarm."""

import pytest

from harness.pier import LEAN, details, level, pier, start, wait_for_level
from harness.terminal import answering


@pytest.fixture
def red(site):
    start(site, pier(LEAN))
    site.sim.set("pier1", tilt_x=800)
    wait_for_level(site, "red")
    return site


def assert_asks(site, words, *arguments):
    done = answering(site, "n", *arguments)
    assert done.returncode == 1 and "[y/N]" in done.stderr, done.stderr
    assert "the alarm lean is red" in done.stderr and words in done.stderr


def assert_does_not_ask(site, *arguments):
    done = answering(site, "n", *arguments)
    assert done.returncode == 0 and "lean" not in done.stderr, done.stderr


def test_a_baseline_under_an_open_alarm(red):
    taken = red.scalar("SELECT count(*) FROM baselines")
    for chosen in [], ["pier1"], ["pier1.tilt_x"]:
        assert_asks(red, "may clear", "baseline", *chosen)
    assert red.scalar("SELECT count(*) FROM baselines") == taken
    assert_does_not_ask(red, "baseline", "pier1.tilt_y")
    assert level(red) == "red"

    red.wait_for_polls("pier1", 8)
    assert answering(red, "y", "baseline").returncode == 0
    wait_for_level(red, "clear")
    assert_does_not_ask(red, "baseline")


def test_a_baseline_with_the_daemon_stopped_or_with_no_terminal(red):
    red.stop()
    assert_asks(red, "may clear", "baseline")
    done = red.ctl("baseline")
    assert done.returncode == 0 and "the alarm lean is red" in done.stderr


def test_a_reload_under_an_open_alarm(red):
    no_red = {key: value for key, value in LEAN.items() if key != "red"}
    for described, words in [
        (pier({**LEAN, "red": 50}), "red changed from 5 to 50"),
        (pier({**LEAN, "red": [-5, None]}), "red changed from 5 to [-5, ~]"),
        (pier(no_red), "red changed from 5 to none"),
        (pier({**LEAN, "of": "change"}), "of changed from displacement to change"),
        (pier(), "no longer in the file"),
        (pier(LEAN, gauge_length="0.2m"), "pier1.tilt_x gauge_length changed from 2m to 0.2m"),
        (pier(LEAN, scale=0.0001), "scale changed from 0.001 to 0.0001"),
        (pier(LEAN, device={"model": "dcl2"}), "model changed from solar2 to dcl2"),
    ]:
        assert_asks(red.configure(described), words, "reload")
    assert level(red) == "red" and details(red, "reloaded") == []

    tighter = {**LEAN, "red": 4}
    assert_does_not_ask(red.configure(pier(tighter, device={"description": "north"})), "reload")
    red.configure(pier({**LEAN, "amber": 30, "red": 50}))
    assert answering(red, "y", "reload").returncode == 0
    wait_for_level(red, "clear")


def test_a_reload_with_no_terminal_warns_and_a_bad_file_is_refused_as_ever(red):
    assert answering(red.configure(pier({**LEAN, "red": "x"})), "y", "reload").returncode == 78
    done = red.configure(pier({**LEAN, "red": 50})).ctl("reload")
    assert done.returncode == 0 and "red changed from 5 to 50" in done.stderr
    wait_for_level(red, "amber")


def test_consent_is_for_the_words_that_were_shown(red):
    red.configure(pier({**LEAN, "red": 6}))
    question = red.request("reload", ask_first=True)["question"]
    red.configure(pier({**LEAN, "red": 60}))
    again = red.request("reload", ask_first=True, agreed=question)["question"]
    assert "buses" in red.request("reload", ask_first=True, agreed=again)
