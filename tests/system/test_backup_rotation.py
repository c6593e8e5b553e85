"""plumbd-backup, which the timer runs."""

import os

import pytest

from harness.log import Log
from harness.process import ROOT, program, run
from harness.service import UNPLUGGED, needs_root

PATH = os.pathsep.join([*(os.path.dirname(program(name)) for name in ("plumbd", "plumbctl")),
                        os.environ["PATH"]])


@pytest.fixture
def folder(site):
    site.configure(UNPLUGGED)
    Log(site.database)
    (site.path / "backups").mkdir()
    return site.path / "backups"


def back_up(site, folder, count):
    return run(ROOT / "packaging/plumbd-backup", "-c", site.config, folder, count,
               env={"PATH": PATH})


def numbers(folder):
    return sorted(int(path.name.split("-")[1]) for path in folder.glob("backup-*"))


def test_the_newest_are_kept_by_number_and_other_files_are_left(site, folder):
    for name in ("backup-000008-2099-01-01.db", "backup-000009-1970-01-01.db", "mine.db",
                 "backup-000010-1970-01-01.db.partial-a1b2c3"):
        (folder / name).touch()
    assert back_up(site, folder, 2).returncode == 0
    assert numbers(folder) == [9, 10] and (folder / "mine.db").exists()

    site.database.write_bytes(b"ruined" * 1000)
    assert back_up(site, folder, 1).returncode != 0
    assert numbers(folder) == [9, 10]


def test_a_folder_that_is_absent_is_not_made(site, folder):
    assert "is its disk mounted" in back_up(site, folder / "usb", 2).stderr
    assert not list(folder.iterdir())


@needs_root
@pytest.mark.parametrize("old_mb, min_free, status, left", [
    ([5, 5, 5], "0B", 0, [1, 2, 3, 4]),
    ([10, 10, 5], "0B", 0, [2, 3, 4]),
    ([5, 5, 5], "25MB", 0, [3, 4]),
    ([5, 30], "0B", 1, [2]),
])
def test_backups_take_at_most_half_of_the_spare_room(site, folder, old_mb, min_free, status, left):
    """The disk has 105 MB, which is 41 MB more than is always left."""
    if run("unshare", "-m", "true").returncode != 0:
        pytest.skip("needs a mount namespace")
    site.configure(f"database: backups/log.db\nretention: {{min_free: {min_free}}}\n{UNPLUGGED}")
    old = "".join(f"fallocate -l {size}MB backups/backup-{number:06}-2026-01-01.db\n"
                  for number, size in enumerate(old_mb, 1))
    done = run("unshare", "-m", "sh", "-c", f"""
        mount -t tmpfs -o size=100M card backups && cp log.db* backups || exit
        {old}
        {ROOT}/packaging/plumbd-backup -c site.yaml backups 6 >&2
        echo $? $(ls backups | grep backup- | cut -d- -f2)""", cwd=site.path, env={"PATH": PATH})
    assert list(map(int, done.stdout.split())) == [status, *left], done.stderr
