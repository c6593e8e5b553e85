"""A daemon that goes wrong fails its test, even if the test was looking at something else."""

import os
import signal

import pytest

from harness.forward import Forwarder, needs_forwarder
from harness.process import wait_until
from harness.service import UNPLUGGED
from harness.site import free_port


def start_plumbd(site):
    return site.configure(UNPLUGGED).start()


def start_forwarder(site):
    unheard = {"name": "duty", "webhook": f"http://127.0.0.1:{free_port()}"}
    return Forwarder(site, notify=[unheard]).start().process


@pytest.mark.parametrize("start", [start_plumbd,
                                   pytest.param(start_forwarder, marks=needs_forwarder)])
@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGTERM], ids=["crash", "clean exit"])
def test_a_daemon_that_ended_unnoticed_fails_the_teardown(site, start, number):
    daemon = start(site)
    os.kill(daemon.pid, number)
    wait_until(lambda: not daemon.running, "the daemon to end")
    with pytest.raises(AssertionError, match="ended unnoticed"):
        site.close()
    assert not site.path.exists()


def test_a_daemon_that_stops_badly_fails_the_teardown(site):
    impostor = site.path / "plumbd"
    impostor.write_text("#!/bin/sh\nexec sleep 600\n")
    impostor.chmod(0o755)
    site.spawn(impostor)
    with pytest.raises(AssertionError, match="stopped with status -15"):
        site.close()


def test_a_test_may_kill_its_daemon(site):
    start_plumbd(site).kill()
    site.close()
