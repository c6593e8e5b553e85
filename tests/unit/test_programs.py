"""Runs each cmocka program, so that one report covers all the tests."""

from pathlib import Path

import pytest

from harness.process import BUILD, PATIENCE, run

NAMES = sorted(source.stem for source in Path(__file__).parent.glob("test_*.c"))


@pytest.mark.parametrize("name", NAMES)
def test_unit(name):
    done = run(BUILD / "tests" / name, cwd=BUILD, timeout=5 * PATIENCE)
    assert done.returncode == 0, done.stdout + done.stderr
