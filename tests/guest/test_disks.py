"""The database on other disks, as the manual has it moved. The tests run in this order."""

import json

import pytest

from board import TCP_BUS, TOPOLOGY

pytestmark = pytest.mark.slow

INTERVAL_MS = 500
DISK = "/media/plumbd-disk"
# Every reading is past the limit, and the command takes messages only while /run/open exists.
SITE = f"""interval: {INTERVAL_MS}ms
buses:
{TCP_BUS}
alarms: [{{name: lean, channel: east.tilt_x, red: [80, 81]}}]
notify: [{{name: duty, command: [/usr/bin/test, -e, /run/open]}}]
"""


def storage_fault(board):
    return board.status()["storage"]["fault"] or ""


def duty(board):
    return board.status()["destinations"][0]


def test_one_command_moves_a_database_from_var_tmp_to_a_stick(packages, board):
    board.plug_stick()
    board.install(packages["plumbd"], packages["plumb-forward"])
    board.simulate_tcp_bus()
    board.write(TOPOLOGY, SITE + "database: /var/tmp/log.db\n")
    # As the manual of release 1.0 has it.
    board.write("/etc/systemd/system/plumbd.service.d/override.conf",
                "[Unit]\nRequiresMountsFor=/var/tmp\n")
    board.run("systemctl enable --now plumbd; plumbctl note 'before the move'")
    assert "deleted whenever the service stops" in board.status()["storage"]["volatile"]

    assert "mkfs.ext4" in board.attempt("plumbd-storage /dev/sda").stdout
    said = board.run("mkfs.ext4 -q /dev/sda; plumbd-storage /dev/sda")
    board.database = f"{DISK}/plumbd/log.db"
    assert f"is now {board.database}" in said and "turned off RequiresMountsFor" in said
    assert "before the move" in board.events("note")[0]
    assert "WARNING" not in board.run("plumbd --check")


def test_an_unplugging_costs_no_poll(board):
    pid = board.unit("MainPID")
    board.unplug_stick()
    board.wait_until(lambda: f"no disk is mounted at {DISK}" in storage_fault(board), "the fault")
    board.plug_stick()
    board.wait_until(lambda: not storage_fault(board), "writing to resume")
    board.wait_until(lambda: board.events("storage_restored"), "the event")
    board.wait_until(lambda: duty(board)["state"] != "stopped", "the forwarder's lock")
    assert board.unit("MainPID") == pid
    assert not board.query("SELECT * FROM outages WHERE cause = 'storage'")
    assert not board.query("SELECT * FROM events WHERE kind IN ('log_replaced', 'log_damaged')")
    board.assert_whole_and_accounted("east", INTERVAL_MS)


def test_the_backup_s_unit_copies_the_stick_to_the_card(board):
    assert board.unit("UnitFileState", "plumbd-backup.timer") == "disabled"
    board.run("systemctl enable --now plumbd-backup.timer; systemctl start plumbd-backup")
    assert board.run("sqlite3 -readonly /var/backups/plumbd/backup-000001-*.db"
                     " 'SELECT count(*) > 0 FROM readings'") == "1"


def test_a_typo_a_power_cut_a_read_only_root_and_a_late_stick_need_no_visit(board):
    board.wait_until(lambda: duty(board)["waiting"] > 0, "the red to wait on the stick")
    board.run(f"echo 'intreval: 1s' >>{TOPOLOGY}; sync")
    assert board.attempt("systemctl reload plumbd").returncode != 0
    board.cut_power()
    board.boot(root="ro")
    board.run("systemctl is-system-running --wait || true")
    assert board.attempt("touch /var/lib/plumbd/x").returncode != 0
    assert board.unit("ActiveState") == board.unit("ActiveState", "plumb-forward") == "active"
    assert "last good copy" in board.status()["reload_error"]
    board.wait_until(lambda: f"no disk is mounted at {DISK}" in storage_fault(board), "the fault")

    board.plug_stick()
    board.wait_until(lambda: not storage_fault(board), "writing to begin")
    board.wait_until(lambda: board.events("last_good_used"), "the start's events")
    board.run("touch /run/open")

    def has_sent_all():
        state = json.loads(board.run(f"cat {DISK}/plumbd/forward/command-duty.json"))
        return state["success_ms"] and not state["waiting"]

    board.wait_until(has_sent_all, "the forwarder to send and save")
