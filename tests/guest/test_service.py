"""The packages under a real systemd, from installation to purge. The tests run in this order."""

import os
import re

import pytest

import roots
from board import LOG, TCP_BUS, TOPOLOGY
from harness.site import Site

pytestmark = pytest.mark.slow

ADAPTER = "/dev/serial/by-id/usb-QEMU_QEMU_USB_SERIAL_A1-if00-port0"
SERIAL_BUS = "  - {name: deck, serial: %s, timeout: 2s, devices: [{name: pier1, model: solar2}]}\n"
SITE = "site: guest\ninterval: 1s\nbuses:\n" + TCP_BUS + SERIAL_BUS % ADAPTER


@pytest.fixture(scope="module")
def line():
    """The pty of a SOLAR-2 that is simulated outside the guest, and reads 12.345 degrees."""
    site = Site()
    try:
        site.configure("buses:\n" + SERIAL_BUS % "deck.tty").simulate().set("pier1", tilt_x=12345)
        yield os.path.realpath(site.path / "deck.tty")
    finally:
        site.close()


def wait_for_status(board, text):
    board.wait_until(lambda: text in board.unit("StatusText"), f"the status {text!r}")


def as_user(board, user, command):
    return board.attempt(f"setpriv --reuid {user} --regid {user} --init-groups {command}")


def test_a_fresh_install_says_what_to_edit_and_does_not_loop(packages, board):
    assert f"edit {TOPOLOGY}" in board.install(packages["plumbd"], packages["plumb-forward"])
    assert board.unit("ActiveState") == board.unit("ActiveState", "plumb-forward") == "inactive"
    assert board.run("stat -c %U:%G:%a /var/lib/plumbd") == "plumbd:plumbd:750"

    assert board.attempt("systemctl enable --now plumbd").returncode != 0
    assert re.search(rf"{TOPOLOGY}:\d+: buses: .*edit this file", board.journal())
    # A unit that is to be restarted is `activating` meanwhile.
    assert board.unit("ActiveState") == "failed"
    assert (board.unit("ExecMainStatus"), board.unit("NRestarts")) == ("78", "0")


def test_the_units_are_sound_and_little_exposed(board):
    assert board.run("systemd-analyze verify --man=no plumbd.service plumb-forward.service") == ""
    board.run("systemd-analyze security --threshold=20 plumbd.service >/dev/null")


def test_it_starts_with_no_network_and_no_adapter_and_logs_over_tcp(board):
    board.simulate_tcp_bus()
    board.write(TOPOLOGY, SITE)
    # Commissioning comes first, as root, and must leave a log that the service can write.
    board.wait_until(lambda: board.attempt("plumbctl read east").returncode == 0, "the simulator")
    board.run("plumbctl set east filter 1 --yes")
    assert board.run(f"stat -c %U:%G {LOG}") == "plumbd:plumbd"
    board.run("systemctl start plumbd")
    board.wait_for_polls("east")
    wait_for_status(board, "1 of 2 devices online; offline: pier1")
    assert board.run(f"ps -o user= -p {board.unit('MainPID')}") == "plumbd"
    assert ADAPTER in board.run("journalctl -o cat -u plumbd PLUMBD_BUS=deck")


def test_an_adapter_plugged_in_after_boot_is_used_and_again_when_replugged(board, line):
    pid = board.unit("MainPID")
    board.plug_adapter(line)
    board.wait_for_polls("pier1")
    wait_for_status(board, "2 of 2 devices online")

    board.unplug_adapter()
    wait_for_status(board, "offline: pier1")
    board.plug_adapter(line)
    board.wait_for_polls("pier1")
    assert board.query("SELECT DISTINCT value, quality FROM readings WHERE device = 'pier1'"
                       " AND channel = 'tilt_x'") == [(12.345, "good")]
    assert board.unit("MainPID") == pid


def test_an_on_board_port_opens_with_no_edit_to_the_unit(board):
    board.write(TOPOLOGY, SITE + "  - {name: uart, serial: /dev/ttyS2,"
                                 " devices: [{name: spare, model: solar2}]}\n")
    board.run("systemctl reload plumbd")
    board.wait_until(lambda: board.status()["buses"][2]["requests"] > 0, "a request on the port")
    board.write(TOPOLOGY, SITE)
    board.run("systemctl reload plumbd")


def test_a_reload_applies_a_good_file_and_fails_on_a_bad_one(board):
    pid = board.unit("MainPID")
    board.write(TOPOLOGY, SITE.replace("model: dcl2", "model: dcl2, description: reloaded"))
    board.run("systemctl reload plumbd")
    board.wait_until(lambda: board.query("SELECT 1 FROM devices WHERE description = 'reloaded'"),
                     "the new description")

    board.write(TOPOLOGY, "intreval: 1s\n" + SITE)
    assert board.attempt("systemctl reload plumbd").returncode != 0
    assert f"{TOPOLOGY}:1: intreval" in board.journal()
    board.wait_for_polls("east")

    board.write(TOPOLOGY, SITE)
    board.run("systemctl reload plumbd")
    assert (board.unit("MainPID"), board.unit("ActiveState")) == (pid, "active")
    assert board.status()["buses"][0]["opens"] == 1


def test_an_alarm_shows_in_the_status_and_each_fault_once_in_the_journal(board):
    board.write(TOPOLOGY, SITE + "alarms: [{name: lean, channel: pier1.tilt_x, amber: 10}]\n")
    board.run("systemctl reload plumbd")
    board.wait_until(lambda: "amber alarm: lean" in board.run("systemctl status plumbd"), "it")
    board.write(TOPOLOGY, SITE)
    board.run("systemctl reload plumbd")

    # The adapter was absent at the start, and unplugged once.
    kinds = board.run("journalctl --sync; journalctl -u plumbd -o cat PLUMBD_BUS=deck"
                      " --output-fields=PLUMBD_EVENT").split()
    assert [kind for kind in kinds if kind.startswith("link")] == ["link_down", "link_up"] * 2
    assert "lean" in board.run("journalctl -u plumbd -o cat PLUMBD_DEVICE=pier1")


def test_a_second_daemon_is_refused_naming_the_first(board):
    second = board.attempt("plumbd")
    assert second.returncode == 1 and board.unit("MainPID") in second.stdout


def test_a_group_member_reads_and_an_outsider_does_not(board):
    board.run("useradd -U -G plumbd member; useradd -U outsider")
    count = f"sqlite3 -readonly {LOG} 'SELECT count(*) > 0 FROM readings'"
    assert "2 of 2 devices online" in as_user(board, "member", "plumbctl status").stdout
    denied = as_user(board, "member", "plumbctl pause east")
    assert denied.returncode == 1 and "root" in denied.stdout
    assert as_user(board, "outsider", "plumbctl status").returncode == 1

    for change in ("stop", "start"):
        # SQLite may fail a reader with no right to write, if a commit overtakes its start.
        assert any(as_user(board, "member", count).stdout == "1" for _ in range(3))
        assert "tilt_x" in as_user(board, "member", "plumbctl latest").stdout
        assert as_user(board, "member", f"test -w {LOG}").returncode != 0
        assert as_user(board, "outsider", count).returncode != 0
        assert as_user(board, "outsider", "plumbctl latest").returncode == 1
        board.run(f"systemctl {change} plumbd")


def test_a_stop_is_clean_and_root_may_then_write_without_locking_the_service_out(board):
    board.run("systemctl stop plumbd")
    assert (board.unit("Result"), board.unit("ExecMainStatus")) == ("success", "0")
    board.run("plumbctl note 'while it was stopped'")
    board.run("systemctl start plumbd")
    board.wait_for_polls("east")

    pid = board.unit("MainPID")
    board.run("systemctl restart plumbd")
    assert board.unit("MainPID") != pid
    board.wait_for_polls("pier1")
    board.assert_whole_and_accounted("east", 1000)


def test_a_frozen_daemon_is_restarted_by_the_watchdog(board):
    assert board.unit("WatchdogUSec") == "1min"
    impatience = "/run/systemd/system/plumbd.service.d/impatient.conf"
    board.write(impatience, "[Service]\nWatchdogSec=10s\n")
    board.run("systemctl daemon-reload; systemctl restart plumbd")
    frozen = board.unit("MainPID")
    board.run(f"kill -STOP {frozen}")
    board.wait_until(lambda: board.unit("MainPID") not in ("0", frozen), "a new daemon")
    assert "Watchdog timeout" in board.journal()
    board.run(f"rm {impatience}; systemctl daemon-reload; systemctl restart plumbd")
    board.wait_for_polls("east")


def test_it_never_gives_up_restarting(board):
    assert (board.unit("Restart"), board.unit("StartLimitIntervalUSec")) == ("always", "0")
    killed = board.unit("MainPID")
    board.run(f"kill -KILL {killed}")
    board.wait_until(lambda: board.unit("MainPID") not in ("0", killed), "a new daemon")
    board.wait_for_polls("east")
    board.assert_whole_and_accounted("east", 1000)


def test_the_forwarder_reads_the_log_as_its_own_user(board):
    board.write("/usr/local/bin/monitor",
                "read -r request; echo $request >>/run/pings; sed -n '/^\\r$/q'\n"
                "printf 'HTTP/1.0 204 OK\\r\\n\\r\\n'\n")
    board.run("systemd-run -q socat TCP-LISTEN:8080,bind=127.0.0.1,fork"
              " 'EXEC:sh /usr/local/bin/monitor'")
    assert board.unit("ActiveState", "plumb-forward") == "active"
    board.write(TOPOLOGY, SITE + "heartbeat: {url: 'http://127.0.0.1:8080/alive', every: 1s}\n")
    board.run("systemctl reload plumb-forward")
    board.wait_until(lambda: "/alive" in board.attempt("cat /run/pings").stdout, "a heartbeat")
    assert board.run(f"ps -o user:20= -p {board.unit('MainPID', 'plumb-forward')}") == \
        "plumb-forward"


def next_version(package, folder):
    """The same programs as a later release, whose default topology is unchanged."""
    tree = folder / package.stem
    roots.call("dpkg-deb", "--raw-extract", package, tree)
    control = tree / "DEBIAN/control"
    version = re.search(r"^Version: (.*)", control.read_text(), re.MULTILINE)[1]
    control.write_text(re.sub(rf"(Version: |\(= ){re.escape(version)}", r"\g<0>+1",
                              control.read_text()))
    roots.call("dpkg-deb", "-Znone", "--build", tree, folder / f"next-{package.name}")
    return folder / f"next-{package.name}"


def test_an_upgrade_keeps_the_topology_and_the_log_and_restarts_both(packages, board, tmp_path):
    units = ("plumbd", "plumb-forward")
    topology, polls = board.run(f"cat {TOPOLOGY}"), board.polls("east")
    pids = [board.unit("MainPID", unit) for unit in units]

    board.install(*(next_version(packages[unit], tmp_path) for unit in units))
    assert board.run("dpkg-query -W plumbd").endswith("+1")
    assert board.run(f"cat {TOPOLOGY}") == topology and board.polls("east") >= polls
    assert all(board.unit("MainPID", unit) not in ("0", pid) for unit, pid in zip(units, pids))
    board.wait_for_polls("east")
    board.assert_whole_and_accounted("east", 1000)


def test_a_purge_keeps_the_log(board):
    polls = board.polls("east")
    assert "/var/lib/plumbd is kept" in board.run("dpkg --purge plumb-forward plumbd")
    board.run("test ! -e /etc/plumbd; test ! -e /usr/bin/plumbd")
    assert board.unit("ActiveState") == "inactive"
    assert board.polls("east") >= polls > 0
    assert board.run(f"stat -c %U {LOG}") == "plumbd"
