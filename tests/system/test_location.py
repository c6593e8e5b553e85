"""A database in a place that the service cannot use, that does not last, or that comes late."""

import os
import shutil
import tempfile
from pathlib import Path

import pytest

from harness.forward import T0, Forwarder, needs_forwarder, notifying
from harness.process import program, run, shim, wait_until
from harness.service import UNPLUGGED, bridge, needs_root

AS_SERVICE = {"STATE_DIRECTORY": "/var/lib/plumbd"}


def warning(site, database):
    site.configure(f"database: {database}\n{UNPLUGGED}")
    done = run(program("plumbd"), "-c", site.config, "--check")
    assert done.returncode == 0, done.stderr
    return done.stdout.partition("WARNING: ")[2]


@pytest.mark.parametrize("database, cause, fix", [
    ("/data/log.db", "does not let it write to /data", "sudo plumbd-storage /data`"),
    ("/var/lib/plumbd2/log.db", "does not let it write", "plumbd-storage /var/lib/plumbd2`"),
    ("/home/pi/log.db", "hides /home", "plumbd-storage FOLDER"),
    ("/var/tmp/log.db", "deleted whenever the service stops", "plumbd-storage FOLDER"),
    ("/dev/shm/log.db", "in RAM", "plumbd-storage DEVICE"),
])
def test_check_names_the_cause_and_the_fix(site, database, cause, fix):
    said = warning(site, database)
    assert cause in said and fix in said


def test_check_is_silent_about_the_usual_place_and_a_trial(site):
    assert warning(site, "/var/lib/plumbd/log.db") == warning(site, "log.db") == ""


def test_the_service_blames_its_sandbox_and_not_the_card(site):
    site.configure(f"database: /home/no-such-user/log.db\n{UNPLUGGED}")
    daemon = site.start(env=AS_SERVICE)
    wait_until(lambda: "hides /home" in (site.request("status")["storage"]["fault"] or ""))
    daemon.kill()


def test_a_database_in_ram_is_written_and_is_warned_of(site):
    with tempfile.TemporaryDirectory(dir="/dev/shm") as folder:
        site.database = Path(folder) / "log.db"
        site.configure(f"database: {site.database}\n{UNPLUGGED}").start()
        assert "in RAM" in site.wait_for_event("storage_volatile")[0][1]
        assert "in RAM" in site.ctl("health").stdout and "in RAM" in site.ctl("status").stdout
        site.stop()


@needs_root
@pytest.mark.parametrize("database", ["usb/log.db", "link.db"])
def test_no_database_is_begun_in_an_empty_mount_point(site, database):
    if not os.path.exists("/etc/fstab") or run("unshare", "-m", "true").returncode != 0:
        pytest.skip("needs /etc/fstab and a mount namespace")
    (site.path / "usb").mkdir()
    (site.path / "link.db").symlink_to("usb/log.db")
    (site.path / "fstab").write_text(f"LABEL=usb {site.path}/usb ext4 nofail 0 2\n")
    site.configure(f"database: {database}\n{UNPLUGGED}")
    done = run("unshare", "-m", "sh", "-c", 'mount --bind fstab /etc/fstab && "$@"', "sh",
               program("plumbctl"), "-c", site.config, "note", "lost", cwd=site.path)
    assert f"no disk is mounted at {site.path}/usb" in done.stderr
    assert not list((site.path / "usb").iterdir())


@needs_forwarder
def test_a_message_that_waits_on_a_disk_that_comes_late_is_sent(site):
    notify = [{"name": "duty", "command": ["/bin/false"]}]
    forwarder = notifying(site, **notify[0])
    forwarder.set_alarm("lean", "red", T0)
    forwarder.set_alarm("lean", None, T0 + 1)
    forwarder.wait_for_backlog("duty", 2)
    forwarder.stop()
    (site.path / "away").mkdir()
    shutil.move(site.path / "forward", site.path / "away")

    notify[0]["command"] = ["/bin/sh", "-c", f"cat >>{site.path}/heard"]
    forwarder = Forwarder(site, notify=notify, forward_state="disk/forward").start()
    (site.path / "heard").touch()
    (site.path / "away").rename(site.path / "disk")
    wait_until(lambda: '"cleared"' in (site.path / "heard").read_text(), "the old messages")


def test_a_commit_whose_sync_failed_is_not_believed_while_the_disk_is_dead(site):
    """The kernel's cache still shows that commit, but the disk may come back without it."""
    def failing():
        storage = site.request("status")["storage"]
        return storage["failing"] and storage

    site.configure(bridge()).simulate()
    site.start(env={**shim("sync"), "FAIL_SYNC": str(site.path / "fail")})
    wait_until(lambda: site.request("status")["storage"]["readings"])
    (site.path / "fail").touch()
    commits = wait_until(failing)["commits"]
    wait_until(lambda: failing()["uncommitted_us"] > 1500000 or failing()["commits"] > commits)
    assert failing()["commits"] == commits
    (site.path / "fail").unlink()
    site.wait_for_event("storage_restored")
    site.assert_accounted("east", 200)
