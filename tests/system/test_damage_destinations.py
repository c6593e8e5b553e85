"""After a rebuild, each destination still gets each row once."""

import csv
from collections import Counter

import pytest

from harness import month
from harness.forward import Forwarder, needs_forwarder
from harness.pages import flip_bit, leaves, zero_page
from harness.process import wait_until

pytest_plugins = ["harness.forward_fixtures"]
pytestmark = pytest.mark.slow


def central_rows(central):
    return Counter(central.query(
        "SELECT ts_ms, device, channel, value, quality FROM plumbd.readings"))


@needs_forwarder
@pytest.mark.parametrize("sent_before", [True, False], ids=["sent", "unsent"])
def test_postgresql_gets_each_row_once_and_a_gap_from_a_backup(site, central, sent_before):
    forwarder = Forwarder(site)
    before = month.furnish(site, forward=[{"name": "office", "postgres": central.address}])
    site.ctl_json("backup", site.path / "backup.db")
    if sent_before:
        forwarder.start().wait_until_current("office")
        wait_until(lambda: len(central_rows(central)) == len(before), "the month to arrive")
        forwarder.stop()
    for page in leaves(site.database, "history")[5:20:7]:
        zero_page(site.database, page)
    flip_bit(site.database, 0)

    site.start()
    forwarder.start()
    site.daemon.wait_for_output("rows were copied in")
    site.wait_for_polls("pier1", 3)
    site.stop()
    assert month.lost_polls(site) > 0
    wanted = month.rows(site) | (before if sent_before else set())
    wait_until(lambda: central_rows(central) == Counter(wanted), "each row, once")

    site.ctl_json("salvage", site.path / "backup.db")
    wait_until(lambda: central.scalar("SELECT sum(missed) FROM plumbd.outages"
                                      " WHERE cause = 'storage'") == 0, "the outage to end")
    wait_until(lambda: central_rows(central) == Counter(wanted | before), "the gaps to be filled")
    assert "restored from a backup" not in forwarder.process.output


def test_an_appended_export_goes_on_with_no_row_twice(site):
    month.furnish(site)
    path = site.path / "export.csv"
    site.ctl_json("export", "--append", path)
    flip_bit(site.database, 0)
    site.start().wait_for_output("rows were copied in")
    site.wait_for_polls("pier1", 3)
    site.stop()
    site.ctl_json("export", "--append", path)
    site.ctl_json("export", "-o", site.path / "whole.csv")
    with path.open() as appended, (site.path / "whole.csv").open() as whole:
        assert list(csv.reader(appended)) == list(csv.reader(whole))
