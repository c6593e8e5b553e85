"""Runs a command with one of its outputs on a terminal."""

import contextlib
import os
import pty
import subprocess
import termios

from .process import PATIENCE, environment


def on_terminal(*argv, stream="stdout", rows=24, columns=80):
    """Returns the exit status, and all that the terminal was sent."""
    master, slave = pty.openpty()
    termios.tcsetwinsize(slave, (rows, columns))
    streams = {"stdin": subprocess.DEVNULL, "stdout": subprocess.DEVNULL, stream: slave}
    shown = b""
    with subprocess.Popen([str(word) for word in argv], env=environment({"TERM": "xterm"}),
                          **streams) as process:
        os.close(slave)
        with contextlib.suppress(OSError):
            while chunk := os.read(master, 65536):
                shown += chunk
        os.close(master)
        return process.wait(PATIENCE), shown.decode()


def answering(site, answer, *arguments):
    """Runs plumbctl with a person at the keyboard, and returns its CompletedProcess."""
    keyboard, terminal = pty.openpty()
    with open(keyboard, "wb", buffering=0) as keys, open(terminal) as stdin:
        keys.write(f"{answer}\n".encode())
        return site.ctl(*arguments, stdin=stdin)
