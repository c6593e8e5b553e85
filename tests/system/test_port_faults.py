"""What adapters, gateways and other programs do to a port."""

import ctypes
import fcntl
import os
import resource
import signal
import socket
import struct
import termios
from pathlib import Path

import pytest

from harness.lines import (assert_truthful, bus, bus_status, causes, device, launch_tagged,
                           open_files, wait_for_fault)
from harness.process import PATIENCE, program, run, shim, wait_until
from harness.site import free_port

SOCKETS = ("gateway", "device-server")


def test_a_replugged_adapter_is_closed_at_once_and_reopened(site):
    """With a poll each hour, only the port's own hang-up can tell the daemon."""
    sim = launch_tagged(site, bus("serial", device("pier")), interval="1h")
    site.wait_for_state("pier", "online")
    sim.unplug("line")
    site.wait_for_event("link_down")
    assert not [name for name in open_files(site.daemon) if name.startswith("/dev/pts")]
    sim.plug("line")
    site.wait_for_state("pier", "online")


@pytest.mark.parametrize("transport", ["serial", "gateway"])
def test_a_port_absent_at_boot_or_lost_later_is_a_link_outage(site, transport):
    sim = launch_tagged(site, bus(transport, device("pier")), before=lambda sim: sim.unplug("line"))
    wait_until(lambda: causes(site, "pier"), "an outage")
    for count in (2, 3):
        sim.plug("line")
        site.wait_for_polls("pier", 2)
        sim.unplug("line")
        site.wait_for_event("link_down", count)
    assert_truthful(site)
    assert causes(site, "pier") == {"link"}
    site.assert_accounted("pier", 100)


def test_a_second_daemon_is_refused_and_names_the_first(site, make_site):
    launch_tagged(site, bus("serial", device("pier")))
    site.wait_for_polls("pier")
    other = make_site().configure({"buses": [
        {"name": "line", "serial": str(site.path / "line.tty"), "devices": [device("pier")]}]})
    done = run(program("plumbd"), "-c", other.config)
    assert done.returncode == 1
    assert f"in use by plumbd (pid {site.daemon.pid})" in done.stderr
    site.wait_for_polls("pier", 2)
    assert causes(site, "pier") == set()


@pytest.mark.parametrize("claim", [lambda fd: fcntl.flock(fd, fcntl.LOCK_EX),
                                   lambda fd: fcntl.ioctl(fd, termios.TIOCEXCL)],
                         ids=["flock", "exclusive"])
def test_another_program_on_the_port_is_named(site, claim):
    master, slave = os.openpty()
    with open(master), open(slave):
        claim(slave)
        site.configure({"buses": [
            {"name": "line", "serial": os.ttyname(slave), "devices": [device("pier")]}]})
        done = run(program("plumbd"), "-c", site.config)
    assert done.returncode == 1
    assert f"(pid {os.getpid()})" in done.stderr


def test_two_names_that_turn_out_to_be_one_port_are_refused(site):
    site.configure({"buses": [bus("serial", device("pier"))]}).simulate()
    site.configure({"buses": [bus("serial", device("pier")),
                              bus("serial", device("other", 2), name="alias")]}).start()
    site.wait_for_polls("pier")
    (site.path / "alias.tty").symlink_to("line.tty")
    wait_for_fault(site, "other", "in use by another bus")
    site.wait_for_polls("pier")
    assert causes(site, "pier") == set()


def test_a_file_is_no_serial_port(site):
    (site.path / "line.tty").write_text("precious")
    site.configure({"buses": [bus("serial", device("pier"))]}).start()
    wait_for_fault(site, "pier", "is not a serial port")
    assert (site.path / "line.tty").read_text() == "precious"


def test_rs485_on_a_port_without_it_names_the_key(site):
    launch_tagged(site, bus("serial", device("pier"), rs485=True))
    wait_for_fault(site, "pier", "remove `rs485`")


@pytest.mark.parametrize("transport", SOCKETS)
def test_one_socket_serves_all_of_a_gateways_units(site, transport):
    sim = launch_tagged(site, bus(transport, *[device(f"pier{n}", n) for n in (1, 2, 3)]),
                        before=lambda sim: sim.fault("one_connection", bus="line"))
    for n in (1, 2, 3):
        site.wait_for_polls(f"pier{n}", 2)
    assert sim.bus("line")["opens"] == 1


@pytest.mark.parametrize("transport", SOCKETS)
def test_a_gateway_that_closes_idle_sockets_costs_no_reading(site, transport):
    sim = launch_tagged(site, bus(transport, device("pier"), retries=0), interval="400ms")
    site.wait_for_polls("pier")
    sim.fault("close_idle", bus="line", delay_ms=200)
    wait_until(lambda: sim.bus("line")["opens"] >= 4, "three reconnections")
    site.wait_for_polls("pier")
    assert_truthful(site)
    assert causes(site, "pier") == set()
    assert site.query("SELECT kind FROM events WHERE kind IN ('link_down', 'offline')") == []


@pytest.fixture
def server():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        listener.settimeout(PATIENCE)
        yield listener


def start_on(site, server, **keys):
    site.configure({"buses": [{"name": "line", "tcp": f"127.0.0.1:{server.getsockname()[1]}",
                               "retries": 0, "devices": [device("pier")], **keys}]}).start()


def answer_with_zeros(client, count):
    """Up to two of a connection's first requests are sync reads."""
    for _ in range(count):
        request = client.recv(12, socket.MSG_WAITALL)
        size = 2 * request[11]
        client.sendall(request[:5] + bytes([3 + size, 1, 3, size]) + bytes(size))


def test_a_hang_up_under_a_request_is_mended_within_the_poll(site, server):
    start_on(site, server, timeout="1min")
    for _ in range(3):
        with server.accept()[0] as client:
            answer_with_zeros(client, 4)
            client.recv(12, socket.MSG_WAITALL)
    wait_until(lambda: site.polls("pier") >= 6, "six polls")
    assert causes(site, "pier") == set()


def drop_all_packets(connection):
    """Attaches the one-instruction packet filter `ret #0`, so that nothing is acknowledged."""
    so_attach_filter = 26
    instruction = ctypes.create_string_buffer(struct.pack("HBBI", 0x06, 0, 0, 0))
    try:
        connection.setsockopt(socket.SOL_SOCKET, so_attach_filter,
                              struct.pack("HP", 1, ctypes.addressof(instruction)))
    except PermissionError:
        pytest.skip("this kernel lets only root filter a TCP socket")


def test_a_pulled_cable_is_noticed_by_the_request_that_meets_it(site, server):
    start_on(site, server, timeout="2s", interval="500ms")
    with server.accept()[0] as client:
        drop_all_packets(client)
        with server.accept()[0]:
            wait_until(lambda: "link" in causes(site, "pier"), "a link outage")


@pytest.mark.parametrize("transport", SOCKETS)
def test_a_half_open_socket_is_replaced(site, transport):
    sim = launch_tagged(site, bus(transport, device("pier"), device("other", 2), timeout="200ms"))
    site.wait_for_polls("pier")
    opens = sim.bus("line")["opens"]
    sim.fault("half_open", bus="line")
    wait_until(lambda: sim.bus("line")["opens"] > opens, "a new connection")
    site.wait_for_polls("pier", 2)
    assert_truthful(site)
    site.assert_accounted("pier", 100)


@pytest.mark.slow
def test_a_stalled_adapter_is_reopened(site):
    sim = launch_tagged(site, bus("serial", device("pier"), timeout="200ms"))
    site.wait_for_polls("pier")
    sim.fault("stall", bus="line")
    site.wait_for_state("pier", "offline")
    site.wait_for_state("pier", "online")
    assert bus_status(site)["opens"] >= 2


def deafen(sim, delay_ms):
    sim.fault("deaf_after_connect", bus="line", delay_ms=delay_ms)


def test_connect_delay_waits_for_a_device_that_is_deaf_at_first(site):
    launch_tagged(site, bus("gateway", device("pier"), connect_delay="1500ms"),
                  before=lambda sim: deafen(sim, 100))
    site.wait_for_polls("pier", 2)
    assert causes(site, "pier") == set()


def test_silence_after_a_connect_suggests_connect_delay(site):
    launch_tagged(site, bus("gateway", device("pier"), timeout="100ms"),
                  before=lambda sim: deafen(sim, 60_000))
    wait_for_fault(site, "pier", "`connect_delay`")


def test_a_host_name_is_looked_up(site):
    line = bus("gateway", device("pier"))
    site.configure({"buses": [line]}).simulate()
    site.configure({"buses": [{**line, "tcp": line["tcp"].replace("127.0.0.1", "localhost")}]})
    site.start()
    site.wait_for_polls("pier")


def test_stopping_abandons_a_name_lookup(site):
    """The shim's lookups never end."""
    site.configure({"buses": [{"name": "line", "tcp": f"localhost:{free_port()}", "timeout": "1min",
                               "devices": [device("pier")]}]})
    site.start(env=shim("slow_lookup")).wait_for_output("looking up localhost")
    site.daemon.signal(signal.SIGTERM)
    assert site.daemon.wait(timeout=30) == 0


def test_stopping_abandons_a_connect(site):
    """A listener whose queue is full does not answer."""
    with socket.create_server(("127.0.0.1", 0), backlog=0) as server:
        address = server.getsockname()
        with socket.create_connection(address):
            site.configure({"buses": [{"name": "line", "tcp": f"127.0.0.1:{address[1]}",
                                       "timeout": "1min", "devices": [device("pier")]}]}).start()
            wait_until(lambda: f":{address[1]:04X} 02 " in Path("/proc/net/tcp").read_text(),
                       "a connect in progress")
            site.daemon.signal(signal.SIGTERM)
            assert site.daemon.wait(timeout=30) == 0


@pytest.mark.slow
@pytest.mark.parametrize("transport", SOCKETS)
def test_five_hundred_buses(site, transport):
    if resource.getrlimit(resource.RLIMIT_NOFILE)[1] < 4096:
        pytest.skip("needs a hard limit of 4096 open files")
    buses = [bus(transport, device(f"pier{n}"), name=f"line{n}") for n in range(500)]
    site.launch({"interval": "2s", "buses": buses})
    site.wait_for_rows("SELECT device FROM latest WHERE channel = 'tilt_x'", count=500)
    site.stop()
    assert site.query("SELECT device, cause FROM outages WHERE cause != 'overrun'") == []
