"""plumbctl's command line, and its manual."""

import os
import re
import shutil

import pytest

from harness.process import ROOT, program, run
from harness.service import UNPLUGGED, bridge, edit, needs_root, open_to_group

COMMON_OPTIONS = {"--config", "--json", "--help", "--version"}


def plumbctl(*arguments, **options):
    return run(program("plumbctl"), *arguments, **options)


def complete(*words):
    return plumbctl("--complete", *words).stdout.split()


def commands():
    return [word for word in complete() if not word.startswith("-")]


def sections(page):
    """The text under each third-level heading, by each word that the heading has in backquotes."""
    found = {}
    for part in re.split(r"^(?=##+ )", (ROOT / "docs" / page).read_text(), flags=re.M):
        if part.startswith("### "):
            found.update((name, part) for name in re.findall(r"`(\w+)", part.splitlines()[0]))
    return found


def test_every_promised_command_is_there():
    assert set(commands()) == set(
        "status latest watch plot events health metrics scan read info trace set tare zero reset "
        "baseline replace note alarms ack availability export report reload pause resume "
        "backup verify restore salvage shelve unshelve".split())


def test_every_command_and_option_is_in_the_help_and_the_manual():
    manual, overview = sections("plumbctl.md"), plumbctl("--help").stdout
    assert set(manual) == set(commands())
    for command in commands():
        done = plumbctl(command, "--help")
        assert done.returncode == 0 and done.stdout.startswith(f"Usage: plumbctl {command}")
        assert re.search(rf"^  {command}\b", overview, re.M)
        options = set(re.findall(r"^ +(?:-\w, )?(--[\w-]+)", done.stdout, re.M))
        assert options >= COMMON_OPTIONS
        documented = set(re.findall(r"--[a-z][\w-]+", manual[command]))
        assert options - COMMON_OPTIONS <= documented, command


def test_the_manual_has_every_member_of_the_status(site):
    site.configure(UNPLUGGED + "alarms: [{name: quiet, device: pier1, silent_for: 1h}]").start()
    site.wait_for_event("started")
    status = site.request("status")
    members = {*status, *status["storage"], *status["devices"][0], *status["buses"][0],
               *status["alarms"][0]} - {"ok"}
    assert members <= set(re.findall(r"`(\w+)`", (ROOT / "docs/socket.md").read_text()))


@pytest.mark.parametrize("words, complaint", [
    ([], "name a command"),
    (["stauts"], "did you mean `status`"),
    (["status", "--jsno"], "did you mean --json"),
    (["status", "--for", "2h"], "status has no option --for"),
    (["status", "now"], "takes no argument"),
    (["status", "--json=yes"], "takes no value"),
    (["pause"], "needs DEVICE"),
    (["pause", "a", "b"], "`b` is one too many"),
    (["pause", "a", "--for"], "--for needs a value"),
    (["pause", "a", "--for", "1h", "--for", "2h"], "given twice"),
    (["events", "--from", "01/02/2026"], "ambiguous"),
    (["events", "--from", "2026-02-01", "--to", "2026-01-01"], "must be before"),
    (["metrics", "--json"], "one format"),
])
def test_a_mistake_exits_2_and_names_itself(site, words, complaint):
    done = site.configure(UNPLUGGED).ctl(*words)
    assert (done.returncode, done.stdout) == (2, "") and complaint in done.stderr


@pytest.mark.parametrize("words", [[], ["scan"]])
def test_help_may_be_asked_for_as_a_command(words):
    done = plumbctl("help", *words)
    assert (done.returncode, done.stdout) == (0, plumbctl(*words, "--help").stdout)


def test_options_come_anywhere_and_in_any_spelling(site):
    site.configure(UNPLUGGED).start()
    for words in (["--for", "2h", "--json", "-c", site.config, "pause", "pier1"],
                  ["pause", "pier1", "--for=2h", f"--config={site.config}", "--json"],
                  ["pause", f"-c{site.config}", "--json", "--for", "2h", "--", "pier1"]):
        assert re.search(r'"paused_until_ms":\d+', plumbctl(*words).stdout)
    for name in (["-0.25"], ["--", "--json"]):
        done = site.ctl("pause", *name)
        assert done.returncode == 1 and name[-1] in done.stderr


def test_a_missing_topology_exits_78(site):
    done = site.ctl("status")
    assert done.returncode == 78 and str(site.config) in done.stderr
    assert site.ctl("--version").stdout.startswith("plumbctl 1.")


def test_the_daemon_is_found_while_the_rest_of_the_file_is_broken(site):
    site.configure(UNPLUGGED).start()
    edit(site, "}]}", "}]")
    assert site.ctl_json("status")["site"] == "test-site"
    assert site.ctl("pause", "pier1").returncode == 0
    site.stop()
    assert site.ctl("resume", "pier1").returncode == 78


def test_a_stopped_daemon_is_named_as_such(site):
    site.configure(UNPLUGGED)
    for command in ("status", "reload"):
        done = site.ctl(command)
        assert done.returncode == 1 and "plumbd is not running" in done.stderr
        assert "start it with `sudo systemctl start plumbd`" in done.stderr


def test_lost_output_is_a_failure(site):
    done = run("sh", "-c", '"$0" --help >/dev/full', program("plumbctl"))
    assert done.returncode == 1 and "standard output" in done.stderr


@needs_root
def test_other_users_are_told_what_they_lack(site):
    site.configure(UNPLUGGED).start()
    copy = shutil.copy(program("plumbctl"), site.path)
    open_to_group(site)
    member = {"user": 54321, "group": os.getegid(), "extra_groups": []}
    assert run(copy, "-c", site.config, "status", **member).returncode == 0
    done = run(copy, "-c", site.config, "reload", **member)
    assert done.returncode == 1 and "only root or the service's user" in done.stderr

    site.path.chmod(0o755)
    done = run(copy, "-c", site.config, "status", **{**member, "group": 54321})
    assert done.returncode == 1 and "join plumbd's group" in done.stderr


@needs_root
def test_root_leaves_no_file_that_the_service_cannot_write(site):
    site.configure(UNPLUGGED)
    os.chown(site.path, 54321, 54321)
    assert site.ctl("pause", "pier1").returncode == 0
    assert {path.stat().st_uid for path in site.path.glob("log.db*")} == {54321}


def test_completion_follows_the_tables_and_the_topology(site):
    config = ["-c", site.configure(bridge()).config]
    assert complete(*config, "pause")[:4] == ["pier1", "pier2", "east", "--for"]
    assert "pier1" not in complete(*config, "pause", "pier1")
    assert complete(*config, "events", "--device") == ["pier1", "pier2", "east"]
    assert complete(*config, "trace")[:2] == ["deck", "abutment"]
    assert complete(*config, "tare", "pier1")[:2] == ["on", "off"]
    assert "east.tilt_y" in complete(*config, "plot")
    assert complete("-c") == complete("backup") == ["FILE"]
    assert complete("nonsense") == []
