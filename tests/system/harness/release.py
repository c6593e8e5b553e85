"""Earlier releases, built from the git history, as peers for today's programs."""

import fcntl
import functools
import shutil

import pytest

from .process import ROOT, program, run

COMMITS = {"1.0": "d009fea"}
BUILD_PATIENCE = 1800


def build_release(version):
    """Returns a function like program() for that release. The build is kept for the next run."""
    commit = COMMITS[version]
    if not shutil.which("git") or run("git", "-C", ROOT, "cat-file", "-e", commit).returncode:
        pytest.skip(f"release {version} is built from commit {commit}, and there is no git history")

    folder = ROOT / f"build-release-{version}"
    folder.mkdir(exist_ok=True)
    source, build, finished = folder / "source", folder / "build", folder / commit
    with open(folder / "lock", "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)  # pytest's workers share the one build
        if not finished.exists():
            for leftover in (source, build):
                shutil.rmtree(leftover, ignore_errors=True)
            source.mkdir()
            for step in (["git", "-C", ROOT, "archive", "-o", folder / "source.tar", commit],
                         ["tar", "-C", source, "-xf", folder / "source.tar"],
                         ["meson", "setup", build, source, "--buildtype=plain", "-Dtests=disabled",
                          "-Dman=disabled", "-Dforward=enabled"],
                         ["ninja", "-C", build]):
                done = run(*step, timeout=BUILD_PATIENCE)
                assert done.returncode == 0, done.stdout[-4000:] + done.stderr
            finished.touch()
    return functools.partial(program, build=build)
