"""The shape of the source, as docs/architecture.md describes it."""

import re

from harness.process import ROOT

DAEMON = ROOT / "daemon"
ORDER = re.findall(r"^subdir\('(\w+)'\)", (DAEMON / "meson.build").read_text(), re.M)
PROGRAMS = {"plumbd", "plumbctl", "forward", "sim"}
SOURCES = {path.relative_to(DAEMON): path.read_text() for path in DAEMON.rglob("*.[ch]")}


def includes():
    return [(path, name) for path, text in SOURCES.items()
            for name in re.findall(r'^#include ["<]([^">]+)', text, re.M)]


def test_each_folder_uses_only_those_before_it():
    upward = []
    for path, name in includes():
        user, used = path.parts[0], name.split("/")[0]
        if used in ORDER and used != user and (
                used in PROGRAMS or ORDER.index(used) > ORDER.index(user)):
            upward.append(f"{path}: {name}")
    assert upward == []


def test_only_the_store_speaks_sql_to_the_log():
    assert {path.parts[0] for path, name in includes()
            if name in ("sqlite3.h", "store/sql.h")} == {"store"}


def test_the_simulator_shares_no_decoding_with_the_drivers():
    assert {name for path, name in includes() if path.parts[0] == "sim"
            and name.startswith("drivers/")} == {"drivers/instrument.h"}


def test_a_struct_tag_means_one_thing():
    tags = [tag for text in SOURCES.values()
            for tag in re.findall(r"^(?:struct|enum) (\w+) \{", text, re.M)]
    assert tags and sorted({tag for tag in tags if tags.count(tag) > 1}) == []
