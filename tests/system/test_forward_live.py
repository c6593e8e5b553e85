"""Each message goes once, whether its row comes over the socket, from the database, or both."""

import pytest

from harness.forward import needs_forwarder
from harness.process import shim, wait_until
from harness.told import Told

pytest_plugins = ["harness.forward_fixtures"]
pytestmark = needs_forwarder


def test_a_locked_database_delays_nothing_and_its_rows_repeat_nothing(site, webhook):
    told = Told(site, webhook).start()
    with told.database_locked():
        for degrees in (3, 6, 0, 6):
            told.tilt(degrees)
        red = told.expect("raised amber", "worsened red", "cleared red", "raised red")
        assert not site.query("SELECT 1 FROM alarm")
        told.stop_forwarder()
        told.forwarder.start()
        told.expect_nothing(stored=False)
    told.expect_nothing()
    uid = site.scalar("SELECT uid FROM alarm WHERE name = 'lean' AND cleared_ms IS NULL")
    assert red["key"] == f"{uid}-raised-{red['raised_ms']}"


def test_a_read_that_blocks_holds_up_no_message_and_no_stop(site, webhook):
    stall = site.path / "stall"
    told = Told(site, webhook).start({**shim("stall"), "STALL_WHILE": str(stall)})
    stall.touch()
    told.forwarder.process.wait_for_output("a read is stalled")
    told.tilt(6)
    told.expect("raised red")
    told.stop_forwarder()
    told.forwarder.start().wait_until_current("duty")
    told.expect_nothing()


def test_what_happened_while_the_forwarder_was_down_comes_in_order(site, webhook):
    told = Told(site, webhook).start()
    told.tilt(3)
    told.expect("raised amber")
    told.stop_forwarder()
    for degrees in (0, 6, 0):
        told.tilt(degrees)
    site.stop()
    site.start()
    with told.database_locked():
        told.tilt(3)
        told.tilt(6)
        told.forwarder.start()
        told.expect("cleared amber", "raised red", "cleared red", "raised amber", "worsened red")
    told.expect_nothing()


def test_the_first_start_tells_nothing_that_the_daemon_remembers(site, webhook):
    told = Told(site, webhook, duty={"levels": ["red"]})
    site.start()
    for degrees in (6, 0, 6, 3):
        told.tilt(degrees)
    site.wait_for_polls("pier1")
    told.forwarder.start().wait_until_current("duty")
    told.expect_nothing()


@pytest.mark.parametrize("afterwards, news", [
    (6, []), (0, ["reset red"]), (3, ["reset red", "raised amber"]),
    (-6, ["reset red", "raised red"])])
def test_a_red_that_was_never_stored_outlives_the_daemon(site, webhook, afterwards, news):
    told = Told(site, webhook, lean={"hold": 3}).start()
    with told.database_locked():
        told.tilt(6)
        told.expect("raised red")
        site.daemon.kill()
    site.sim.set("pier1", tilt_x=afterwards * 1000)
    site.start()
    told.wait_for_polls(5)
    if news:
        told.expect(*news)
    told.expect_nothing()
    if afterwards == 6:
        told.tilt(0)
        told.expect("cleared red")


@pytest.mark.parametrize("afterwards", [0, 6])
def test_a_clearing_that_was_never_stored(site, webhook, afterwards):
    told = Told(site, webhook, lean={"hold": 3}).start()
    told.tilt(6)
    site.wait_for_rows("SELECT 1 FROM alarm")
    with told.database_locked():
        told.tilt(0)
        told.expect("raised red", "cleared red")
        site.daemon.kill()
    site.sim.set("pier1", tilt_x=afterwards * 1000)
    site.start()
    told.wait_for_polls(5)
    if afterwards:
        told.expect("raised red")
    told.expect_nothing()


def test_a_restart_or_a_reload_of_either_program_sends_nothing(site, webhook):
    told = Told(site, webhook).start()
    told.tilt(6)
    told.expect("raised red")
    site.stop()
    site.start()
    told.command("reload")
    told.stop_forwarder()
    told.forwarder.start()
    told.expect_nothing()


def test_a_database_that_is_replaced_under_an_open_alarm_sends_nothing(site, webhook):
    told = Told(site, webhook).start()
    told.tilt(6)
    told.expect("raised red")
    told.expect_nothing()
    old = site.scalar("SELECT uuid FROM log")
    told.forwarder.remove_log()
    wait_until(lambda: told.position()["log"] != old, "a new database")
    told.expect_nothing()
    told.tilt(0)
    told.expect("cleared red")


def test_a_new_database_and_a_new_daemon_give_a_reset(site, webhook):
    told = Told(site, webhook, lean={"of": "change"}).start()
    site.wait_for_polls("pier1", 3)
    told.command("baseline")
    told.tilt(6)
    told.expect("raised red")
    told.expect_nothing()
    site.stop()
    for path in site.path.glob("log.db*"):
        path.unlink()
    site.start()
    assert "Check the site's baselines" in told.expect("reset red")["text"]


def test_a_new_database_does_not_make_an_unknown_known(site, webhook):
    told = Told(site, webhook, lean={"of": "change", "blind_after": "300ms"}).start()
    told.expect("unknown amber")
    told.expect_nothing()
    site.stop()
    for path in site.path.glob("log.db*"):
        path.unlink()
    site.start()
    told.wait_for_polls(6)
    told.expect_nothing()
