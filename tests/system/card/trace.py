"""The record that shim_card.c and writer_tool.c make together."""

from typing import NamedTuple

COUNTED = ("read", "write", "truncate", "sync")


class Entry(NamedTuple):
    call: str
    name: str
    number: int
    data: bytes

    @property
    def failed(self):
        return self.call.startswith("failed-")


def read_trace(path):
    entries = []
    with path.open("rb") as file:
        while line := file.readline():
            call, name, number, size = line.decode().split()
            entries.append(Entry(call, name, int(number), file.read(int(size))))
    return entries


def counted(entries):
    """The calls that the shim numbers, and can fail."""
    return [entry for entry in entries if entry.call in COUNTED or entry.failed]


def stored_until(entries, first):
    """The first poll that the writer had not yet said was stored."""
    return max((entry.number for entry in entries if entry.call == "stored"), default=first)
