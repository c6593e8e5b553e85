"""A shelf holds messages back, and its end says how things stand."""

import time

import pytest

from harness.forward import needs_forwarder
from harness.process import wait_until
from harness.told import Told

pytest_plugins = ["harness.forward_fixtures"]
pytestmark = needs_forwarder


@pytest.mark.parametrize("before, meanwhile, news", [
    (0, [3, 6], ["raised red"]), (0, [6, 0], []), (6, [0, 3, 0], ["cleared red"]),
    (6, [7], ["reminder red"]), (3, [6], ["worsened red"]), (6, [0, 3], ["raised amber"])])
def test_unshelve_after_a_restart(site, webhook, before, meanwhile, news):
    told = Told(site, webhook).start()
    if before:
        told.tilt(before)
        assert told.next()["event"] == "raised"
    told.command("shelve", "lean", "--for", "1h")
    for degrees in meanwhile:
        told.tilt(degrees)
    told.stop_forwarder()
    told.forwarder.start()
    told.expect_nothing()
    told.command("unshelve", "lean")
    if news:
        told.expect(*news)
    told.expect_nothing()


def test_a_shelf_runs_out_while_the_daemon_is_down(site, webhook):
    told = Told(site, webhook)
    site.start()
    told.tilt(6)
    told.command("shelve", "lean", "--for", "2s")
    until_ms = site.scalar("SELECT until_ms FROM shelf")
    site.stop()
    told.forwarder.start()
    told.expect("raised red")
    assert time.time() * 1000 >= until_ms


def test_a_shelf_holds_an_unknown_back(site, webhook):
    told = Told(site, webhook, lean={"blind_after": "500ms"}).start()
    told.command("shelve", "lean", "--for", "1h")
    site.sim.fault("exception", "pier1")
    wait_until(lambda: told.position()["others"], "the forwarder to see the unknown")
    assert not told.position()["outbox"] and not told.bodies()
    told.command("unshelve", "lean")
    told.expect("unknown amber")
