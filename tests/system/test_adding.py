"""Follows docs/adding-an-instrument.md: its file and its row, built into the real programs."""

import json
import re
import shlex

import pytest

from harness.process import BUILD, ROOT, run

SIMULATED = """
models:
  played:
    channels:
      width: {table: holding, register: 0, type: int32, unit: mm}
      temperature: {table: holding, register: 2, type: int16, unit: degC}
      rate: {table: holding, register: 0x10, type: uint16}
      tare: {table: holding, register: 0x11, type: uint16}
buses:
  - {name: line, serial: line.tty, baud: 19200, devices: [{name: crack, model: played, address: 1}]}
"""

REAL = """
buses:
  - {name: line, serial: line.tty, timeout: 5s,
     devices: [{name: crack, model: crackmeter, address: 1}]}
"""


def build(*argv):
    done = run(*argv, cwd=BUILD, timeout=300)
    assert (done.returncode, done.stderr) == (0, "")


def compile_like_the_table(source):
    entries = json.loads((BUILD / "compile_commands.json").read_text())
    command = next(each["command"] for each in entries if each["file"].endswith("/driver_table.c"))
    output = source.with_suffix(".o")
    build(*shlex.split(command.split(" -MD ")[0]), "-c", source, "-o", output)
    return output


def link_with(objects, name, folder):
    """The objects come before the library, so they take the place of its table."""
    commands = run("ninja", "-C", BUILD, "-t", "commands", f"daemon/{name}/{name}").stdout
    words = shlex.split(commands.splitlines()[-1])
    at = words.index("-o") + 1
    build(*words[:at], folder / name, *objects, *words[at + 1:])
    return folder / name


@pytest.mark.slow
def test_one_file_and_one_row(site):
    page = (ROOT / "docs" / "adding-an-instrument.md").read_text()
    driver, table = site.path / "crackmeter.c", site.path / "table.c"
    driver.write_text(re.search(r"```c\n(.*?)```", page, re.DOTALL)[1])
    table.write_text((ROOT / "daemon" / "drivers" / "driver_table.c").read_text().replace(
        "#define INSTRUMENTS(ROW)", "#define INSTRUMENTS(ROW) ROW(crackmeter)"))
    objects = [compile_like_the_table(driver), compile_like_the_table(table)]
    plumbd, plumbctl = (link_with(objects, name, site.path) for name in ("plumbd", "plumbctl"))

    sim = site.configure(SIMULATED).simulate()
    sim.set("crack", width=-1234, temperature=215, rate=1, tare=0)
    site.configure(REAL).spawn(plumbd, "-c", site.config).wait_for_output("started")
    assert sorted(site.wait_for_rows("SELECT channel, value, unit FROM latest", count=2)) == [
        ("temperature", 21.5, "degC"), ("width", -1.234, "mm")]

    def ctl(*arguments):
        done = run(plumbctl, "-c", site.config, *arguments)
        return done.stdout + done.stderr

    assert re.search(r"rate +10 Hz +1, 10 or 100 Hz", ctl("info", "crack"))
    assert "give 1, 10 or 100 Hz" in ctl("set", "crack", "rate", "5", "--yes")
    assert "width -1.234 mm" in ctl("trace", "line", "--count", "4")
    # The simulator's own models take no writes, but it lists them.
    ctl("zero", "crack", "--yes")
    assert sim.writes("crack") == [{"function": 6, "register": 0x11, "value": 1}]
    assert "from off to on" in site.wait_for_event("tare")[0][1]
