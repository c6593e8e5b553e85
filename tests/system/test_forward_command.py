"""A destination that is a program."""

import json
import os
import signal
from pathlib import Path

import pytest

from harness.forward import DIRECT, T0, Forwarder, needs_forwarder
from harness.process import program, wait_until

pytestmark = needs_forwarder


def running(site, script, *arguments, **keys):
    """The script runs in the site's folder."""
    path = site.path / "script"
    path.write_text(f'#!/bin/sh\ncd "{site.path}"\n{script}\n')
    path.chmod(0o755)
    return Forwarder(site, notify=[{"name": "siren", "command": [str(path), *arguments], **keys}])


def lines(site, name, count=1):
    path = site.path / name
    wait_until(lambda: path.exists() and path.read_text().count("\n") >= count, name)
    return path.read_text().splitlines()


def is_alive(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except (FileNotFoundError, ProcessLookupError):
        return False


def test_it_gets_each_message_and_its_arguments_untouched_and_is_reaped(site):
    arguments = ["$(touch x)", "a b; *", "", "{{text}}", "20"]
    script = 'printf "%s\\n" "$@" >arguments; echo $$ >>pids; cat >>got'
    forwarder = running(site, script, *arguments)
    forwarder.set_alarm("`touch x`", "red", T0)
    forwarder.start()
    lines(site, "got")
    forwarder.set_alarm("`touch x`", None, T0 + 1000)
    assert [(each["event"], each["alarm"]) for each in map(json.loads, lines(site, "got", 2))] == [
        ("raised", "`touch x`"), ("cleared", "`touch x`")]
    assert lines(site, "arguments") == arguments and not (site.path / "x").exists()
    wait_until(lambda: not any(Path("/proc", pid).exists() for pid in lines(site, "pids")))
    assert (site.path / "forward/command-siren.json").exists()


def test_it_starts_clean(site):
    report = """if True:
        import json, os, sys
        found = dict(fds=sorted(os.listdir("/proc/self/fd")), leader=os.getpgrp() == os.getpid(),
                     cwd=os.getcwd(), notify=os.getenv("NOTIFY_SOCKET"))
        print(json.dumps(found), file=open(sys.argv[1], "w"))"""
    (site.path / "report.py").write_text(report)
    forwarder = Forwarder(site, notify=[
        {"name": "a", "command": ["/usr/bin/python3", f"{site.path}/report.py", f"{site.path}/a"]},
        {"name": "b", "command": ["/bin/cp", "/proc/self/status", f"{site.path}/b"]}])
    forwarder.set_alarm("lean", "red", T0)
    with open(os.devnull) as inherited:
        site.spawn(program("plumb-forward"), "-c", site.config, pass_fds=[inherited.fileno()],
                   env={"NOTIFY_SOCKET": str(site.path / "absent")})
    # The fourth descriptor is the listing's own.
    assert json.loads(lines(site, "a")[0]) == {"fds": ["0", "1", "2", "3"], "leader": True,
                                               "cwd": "/", "notify": None}
    status = dict(line.split(":\t", 1) for line in lines(site, "b", 30) if ":\t" in line)
    # The C library keeps signals 32 and 33 to itself.
    assert int(status["SigBlk"], 16) == int(status["SigIgn"], 16) & ~(3 << 31) == 0


@pytest.mark.parametrize("script", ["exec <&-", "head -c 1000000 /dev/zero | tee /dev/stderr"])
def test_exit_0_delivers_whatever_it_does_with_its_pipes(site, script):
    done = running(site, script).trial("siren")
    assert (done.returncode, done.stdout) == (0, "siren: the trial was accepted\n")


def test_a_child_in_the_background_is_neither_waited_for_nor_ended(site):
    done = running(site, "exec 3<&0; sleep 600 <&3 & echo $! >pid", timeout="10min").trial("siren")
    pid = int(lines(site, "pid")[0])
    assert is_alive(pid)
    os.kill(pid, signal.SIGKILL)
    assert done.returncode == 0


@pytest.mark.parametrize("script, words", [
    (r"printf 'no\ncarrier\033\377\n' >&2; exit 3", "script exited with status 3: no carrier ?"),
    ("echo first >&2; yes | head -c 500000 >&2; exit 1", "status 1: first y y"),
    ("kill -KILL $$", "was ended by signal 9")])
def test_a_failure_gives_the_status_and_the_start_of_standard_error(site, script, words):
    done = running(site, script).trial("siren")
    assert done.returncode == 1 and words in done.stderr and len(done.stderr) < 1000


@pytest.mark.parametrize("spoil, words", [
    (Path.unlink, "No such file"), (lambda path: path.chmod(0o644), "chmod 755"),
    (lambda path: path.write_text("true\n"), "#!/bin/sh")])
def test_a_program_that_cannot_start_says_why(site, spoil, words):
    forwarder = running(site, "true")
    spoil(site.path / "script")
    done = forwarder.trial("siren")
    assert done.returncode == 1 and "cannot run" in done.stderr and words in done.stderr


def test_a_failed_message_is_tried_again(site):
    forwarder = running(site, "test -e fixed || { echo unplugged >&2; exit 1; }; cat >>got")
    forwarder.set_alarm("lean", "red", T0)
    forwarder.start().wait_for_error("siren", "status 1: unplugged")
    (site.path / "fixed").touch()
    assert json.loads(lines(site, "got")[0])["event"] == "raised"


@pytest.mark.parametrize("trap", ["''", "'exit 0'"])
def test_a_timeout_ends_the_whole_group_and_is_a_failure(site, trap):
    script = f"trap '' TERM; sleep 600 & trap {trap} TERM; echo $$ $! >pids; wait"
    done = running(site, script, timeout="1s").trial("siren")
    assert done.returncode == 1 and "`timeout` of 1s" in done.stderr
    wait_until(lambda: not any(map(is_alive, lines(site, "pids")[0].split())))


@pytest.mark.parametrize("arguments, number", [([], signal.SIGTERM), ([], signal.SIGHUP),
                                               (["--test", "siren"], signal.SIGINT)])
def test_a_stop_lets_it_tidy_up_and_ends_it(site, arguments, number):
    script = """test ! -e pids || exec cat >again
        trap 'echo off >off; exit 1' TERM; sleep 600 & echo $$ $! >pids; wait"""
    forwarder = running(site, script, timeout="10min")
    forwarder.set_alarm("lean", "red", T0)
    process = site.spawn(program("plumb-forward"), "-c", site.config, *arguments, env=DIRECT)
    pids = lines(site, "pids")[0].split()
    os.kill(process.pid, number)
    wait_until(lambda: not any(map(is_alive, pids)))
    assert lines(site, "off") == ["off"]
    if number == signal.SIGHUP:
        assert json.loads(lines(site, "again")[0])["event"] == "raised"
    else:
        assert process.wait() == (1 if arguments else 0)
