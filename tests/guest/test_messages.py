"""The forwarder's package and unit, as the manual has them used. The tests run in this order."""

import json
import os
import re
import select
import tty

import pytest

from board import TCP_BUS, TOPOLOGY
from harness.process import ROOT

pytestmark = pytest.mark.slow

UNIT = "plumb-forward"
RELAY = "/dev/serial/by-id/usb-QEMU_QEMU_USB_SERIAL_A1-if00-port0"
SITE = "site: guest\ninterval: 1s\nblind_after: 20s\nbuses:\n" + TCP_BUS
HOOK = "  - {name: duty, webhook_file: duty.url}\n"
SIREN = f"  - {{name: siren, command: [/usr/local/bin/siren, {RELAY}, 1], faults: false}}\n"
# Every reading is past this limit.
ALARM = "alarms: [{name: lean, channel: east.tilt_x, red: [80, 81]}]\n"

RECEIVER = r"""
    while read -r name value && [ -n "$value" ]; do
        [ "$name" != Content-Length: ] || length=${value%?}
    done
    printf '%s\n' "$(head -c "$length")" >>/run/messages
    printf 'HTTP/1.0 204 OK\r\n\r\n'
"""


def configure(board, text):
    board.write(TOPOLOGY, SITE + text)
    board.run("systemctl reload plumbd")


def messages(board, event):
    received = map(json.loads, board.run("cat /run/messages").splitlines())
    return [message for message in received if message["event"] == event]


def destination(board, name):
    return next(each for each in board.status()["destinations"] if each["name"] == name)


def failed_trial(board, name):
    done = board.attempt(f"plumb-forward --test {name}")
    assert done.returncode == 1, done.stdout
    return done.stdout


def test_the_package_enables_the_service_and_it_starts_with_plumbd(packages, board):
    assert "will start with plumbd" in board.install(packages["plumbd"], packages[UNIT])
    assert board.run(f"systemctl is-enabled {UNIT}") == "enabled"
    assert board.unit("ActiveState", UNIT) == "inactive"
    board.simulate_tcp_bus()
    board.write(TOPOLOGY, SITE)
    board.run("systemctl enable --now plumbd")
    board.wait_until(lambda: board.unit("ActiveState", UNIT) == "active", "the forwarder")
    assert board.run(f"systemd-analyze verify --man=no {UNIT}.service") == ""
    board.run(f"systemd-analyze security --threshold=15 {UNIT}.service >/dev/null")


def test_an_install_beside_a_daemon_starts_it_and_a_disabled_one_is_said(packages, board):
    board.run(f"dpkg --purge {UNIT}")
    assert board.unit("ActiveState", UNIT) == "inactive"
    board.install(packages[UNIT])
    assert board.unit("ActiveState", UNIT) == "active"
    board.run(f"systemctl disable --now {UNIT}")
    assert "WARNING: this service is not enabled" in board.install(packages[UNIT])


def test_a_trial_fails_on_a_secret_that_the_service_cannot_read(board):
    board.write("/usr/local/bin/receiver", RECEIVER)
    board.run("touch /run/messages; systemd-run -q socat TCP-LISTEN:8080,bind=127.0.0.1,fork"
              " 'EXEC:sh /usr/local/bin/receiver'")
    board.write("/root/duty.url", "http://127.0.0.1:8080/duty\n")
    configure(board, "notify:\n" + HOOK.replace("duty.url", "/root/duty.url"))
    assert "its sandbox hides /root/" in failed_trial(board, "duty")

    board.run("install -m 600 /root/duty.url /etc/plumbd")
    configure(board, "notify:\n" + HOOK)
    board.run(re.search("`sudo (chown .*?)`", failed_trial(board, "duty"))[1])
    said = board.run("plumb-forward --test duty")
    assert len(messages(board, "test")) == 1

    # The last test left the service off.
    fix = re.search("does not serve duty.*run: (.*)", said)[1]
    assert fix in board.run("plumbd --check") and fix in board.run("plumbctl status")
    board.run(fix.replace("sudo ", ""))
    assert board.run("plumb-forward --test duty") == "duty: the trial was accepted"
    assert "WARNING" not in board.run("plumbd --check")


def test_a_credential_is_read_as_root_by_the_trial_and_by_the_service(board):
    board.run("install -D -m 600 -t /etc/credstore /root/duty.url; chmod 700 /etc/credstore\n"
              "rm /etc/plumbd/duty.url")
    assert "CREDENTIALS_DIRECTORY" in failed_trial(board, "duty")
    board.run("CREDENTIALS_DIRECTORY=/etc/credstore plumb-forward --test duty")
    board.write(f"/etc/systemd/system/{UNIT}.service.d/secret.conf",
                "[Service]\nLoadCredential=duty.url:/etc/credstore/duty.url\n")
    board.run(f"systemctl daemon-reload; systemctl restart {UNIT}")
    configure(board, ALARM + "notify:\n" + HOOK)
    board.wait_until(lambda: messages(board, "raised"), "the alarm's message")


def test_the_siren_s_recipe_needs_each_of_its_steps_and_then_sounds(board):
    page = (ROOT / "docs/recipes.md").read_text().split("## A siren")[1]
    install, join_group, *drop_in = re.findall(r"^sudo (.*)", page, re.M)
    relay, port = os.openpty()
    tty.setraw(port)
    heard = bytearray()

    def has_sounded(times):
        while select.select([relay], [], [], 0)[0]:
            heard.extend(os.read(relay, 100))
        return heard == b"ON\r\nOFF\r\n" * times

    try:
        board.plug_adapter(os.ttyname(port))
        board.wait_until(lambda: board.attempt(f"test -e {RELAY}").returncode == 0, "the relay")
        # The daemon's reload reaches the forwarder.
        configure(board, ALARM + "notify:\n" + HOOK + SIREN)
        assert "cannot run /usr/local/bin/siren" in failed_trial(board, "siren")
        board.run(install)
        assert "Permission denied" in failed_trial(board, "siren")
        board.run(join_group)
        assert "outside the service's sandbox" in board.run("plumb-forward --test siren")
        board.wait_until(lambda: has_sounded(1), "the trial's sound")

        board.wait_until(lambda: f"{RELAY}: No such file" in
                         (destination(board, "siren")["last_error"] or ""), "the sandbox's refusal")
        board.run("\n".join(drop_in))
        board.wait_until(lambda: has_sounded(2), "the alarm's sound")
        board.wait_until(lambda: destination(board, "siren")["state"] == "current", "its status")
        board.unplug_adapter()
    finally:
        os.close(relay)
        os.close(port)


def test_a_daemon_that_is_killed_for_good_is_reported(board):
    def about_daemon(event):
        return [each for each in messages(board, event) if each["fault"] == "daemon"]

    pid = board.unit("MainPID", UNIT)
    assert not about_daemon("fault")
    stay_down = "/run/systemd/system/plumbd.service.d/stay-down.conf"
    board.write(stay_down, "[Service]\nRestart=no\n")
    board.run("systemctl daemon-reload; systemctl kill -s KILL plumbd")
    board.wait_until(lambda: about_daemon("fault"), "the fault")
    board.run(f"rm {stay_down}; systemctl daemon-reload; systemctl start plumbd")
    board.wait_until(lambda: about_daemon("fault_ended"), "its end")

    board.run("systemctl stop plumbd")
    assert (board.unit("MainPID", UNIT), board.unit("ActiveState", UNIT)) == (pid, "active")
