"""A start with a bad file runs the last good copy, if it is told where that is kept."""

import pytest

from harness.forward import DIRECT, needs_forwarder
from harness.process import program, run, wait_until
from harness.service import UNPLUGGED, edit

pytest_plugins = ["harness.forward_fixtures"]


def start(site, name="plumbd"):
    process = site.spawn(program(name), "-c", site.config, "--last-good",
                         site.path / "state/good.yaml", env=DIRECT)
    process.wait_for_output("serving" if name == "plumb-forward" else "started with")
    return process


@pytest.fixture
def copy(site):
    (site.path / "state").mkdir()
    return site.path / "state/good.yaml"


@needs_forwarder
def test_both_programs_run_the_file_last_reloaded_and_a_person_is_told(site, webhook, copy):
    site.configure(UNPLUGGED)
    daemon = start(site)
    edit(site, "buses:", f"notify: [{{name: duty, webhook: '{webhook.url}'}}]\nbuses:")
    site.ctl_json("reload")
    edit(site, "database:", "databse:")
    assert site.ctl("reload").returncode == 78
    daemon.kill()

    for arguments in ([], ["--check"], ["--check", "--last-good", copy]):
        assert run(program("plumbd"), "-c", site.config, *arguments).returncode == 78
    start(site)
    start(site, "plumb-forward")
    body = webhook.wait_for(1)[0].body
    assert (body["event"], body["fault"]) == ("fault", "configuration")
    assert "databse" in site.wait_for_event("last_good_used")[0][1]
    assert site.request("status")["storage"]["database"] == str(site.database)

    edit(site, "databse:", "database:")
    site.ctl_json("reload")
    assert webhook.wait_for(2)[1].body["event"] == "fault_ended"


def test_a_missing_file_is_stood_in_for_but_a_bad_copy_is_not_run(site, copy):
    site.configure(UNPLUGGED).config.chmod(0o600)
    assert start(site).stop() == 0
    assert copy.stat().st_mode & 0o777 == 0o600
    site.config.unlink()
    daemon = start(site)
    assert "cannot read" in site.request("status")["reload_error"]
    assert daemon.stop() == 0

    copy.write_text("buses: [")
    assert run(program("plumbd"), "-c", site.config, "--last-good", copy).returncode == 78


def test_a_copy_that_cannot_be_brought_up_to_date_is_removed(site, copy):
    site.configure(UNPLUGGED)
    daemon = start(site)
    wait_until(copy.exists)
    copy.with_suffix(".yaml.new").mkdir()
    edit(site, "address: 1", "address: 2")
    site.ctl_json("reload")
    daemon.wait_for_output("no copy of it to run")
    assert not copy.exists()
