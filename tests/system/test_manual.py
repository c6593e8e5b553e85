"""The manual's examples work, and its links lead somewhere."""

import re
import sqlite3

import pytest

from harness.log import Log
from harness.process import ROOT, program, run

PAGES = sorted([ROOT / "README.md", *(ROOT / "docs").rglob("*.md")])
# For an example that shows only a destination.
ANY_BUS = "buses: [{name: b, serial: b.tty, devices: [{name: d, model: solar2}]}]\n"


def blocks(language):
    return [pytest.param(block, id=f"{page.stem}-{number}")
            for page in PAGES
            for number, block in enumerate(
                re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.M | re.S), 1)]


@pytest.mark.parametrize("text", blocks("yaml"))
def test_yaml_example_is_a_valid_topology(site, text):
    site.config.write_text(text + ANY_BUS if text.startswith("notify:") else text)
    done = run(program("plumbd"), "-c", site.config, "--check")
    assert done.returncode == 0, done.stderr
    assert not re.search(r"advice: .*: (amber|red|rate_over|blind_after): ", done.stderr)


@pytest.mark.parametrize("text", blocks("sql"))
def test_sql_example_runs_on_a_log(site, text):
    Log(site.database)
    assert sqlite3.complete_statement(text)
    done = run("sqlite3", "-readonly", "-bail", site.database, input=text)
    assert (done.returncode, done.stderr) == (0, "")


def test_every_view_and_column_is_documented(site):
    Log(site.database)
    sections = dict(re.findall(r"^## (\w+)\n(.*?)(?=^## |\Z)", (ROOT / "docs/sql.md").read_text(),
                               re.M | re.S))
    sections["latest"] += sections["readings"]
    columns = site.query("SELECT s.name, c.name FROM sqlite_schema s, pragma_table_info(s.name) c"
                         " WHERE s.type = 'view' AND s.name NOT LIKE 'private%'")
    assert columns
    assert [pair for pair in columns if f"`{pair[1]}`" not in sections.get(pair[0], "")] == []


def test_every_kind_of_event_is_documented():
    kinds = re.findall(r'ROW\(\w+, "(\w+)"', (ROOT / "daemon/model/event.h").read_text())
    page = (ROOT / "docs/sql.md").read_text()
    assert kinds and [kind for kind in kinds if f"`{kind}`" not in page] == []


def anchors(page):
    return {re.sub(r"[^\w\- ]", "", heading).lower().replace(" ", "-")
            for heading in re.findall(r"^#+ (.*)", page.read_text(), re.M)}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    broken = []
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        if not target.exists() or anchor and anchor not in anchors(target):
            broken.append(f"{path}#{anchor}")
    assert broken == []


def test_the_readme_lists_every_page():
    readme = (ROOT / "README.md").read_text()
    assert [page.name for page in (ROOT / "docs").glob("*.md")
            if f"(docs/{page.name})" not in readme] == []
