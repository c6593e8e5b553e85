"""What `meson install` gives, and the scripts under packaging/."""

import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest

from harness.process import BUILD, ROOT, program, run

BASH_COMPLETION = Path("/usr/share/bash-completion/bash_completion")
PROGRAMS = ["plumbd", "plumbctl", "plumbsim", "plumb-forward"]
MAN_PAGES = ["plumbd.8", "plumbctl.1", "plumbsim.1", "plumb-forward.8", "plumbd.yaml.5",
             "plumbd-sql.7", "plumbd-backup.8", "plumbd-storage.8"]


def install(root):
    done = run("meson", "install", "-C", BUILD, "--no-rebuild", "--destdir", root)
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    root = tmp_path_factory.mktemp("root")
    install(root)
    return next(root.glob("**/bin/plumbd")).parent.parent


@pytest.mark.parametrize("name", PROGRAMS)
def test_a_program_is_installed_with_its_completion_and_no_tie_to_the_checkout(prefix, name):
    assert run(prefix / "bin" / name, "--version", cwd="/").stdout.startswith(f"{name} ")
    assert str(ROOT) not in run("ldd", prefix / "bin" / name).stdout
    assert (prefix / "share/bash-completion/completions" / name).is_file()


@pytest.mark.parametrize("name", ["plumbd", "plumb-forward"])
def test_a_unit_runs_the_installed_program_as_a_user_that_will_exist(prefix, name):
    unit = (prefix / f"lib/systemd/system/{name}.service").read_text()
    assert str(prefix / "bin" / name).endswith(re.search(r"^ExecStart=(\S*)", unit, re.M)[1])
    user = re.search(r"^User=(.*)", unit, re.M)[1]
    assert f"\nu {user} " in "\n" + (prefix / f"lib/sysusers.d/{name}.conf").read_text()


@pytest.mark.parametrize("page", MAN_PAGES)
def test_a_man_page_is_installed_and_renders_without_complaint(prefix, page):
    name, section = page.rsplit(".", 1)
    done = run("groff", "-k", "-man", "-Tutf8", "-P-cbou", "-wmac",
               prefix / f"share/man/man{section}/{page}")
    assert done.returncode == 0 and not done.stderr
    assert re.search(rf"^NAME\n +{re.escape(name)} . \w", done.stdout, re.M)
    assert not re.search(r"\b(configuration|sql|plumb[a-z-]*)\.md|\]\{", done.stdout)
    assert "| --- |" not in done.stdout and "```" not in done.stdout


def test_installing_again_keeps_an_edited_topology(tmp_path):
    install(tmp_path)
    topology, = tmp_path.glob("**/etc/plumbd/plumbd.yaml")
    assert topology.read_text() == (ROOT / "conf/plumbd.yaml").read_text()
    assert list(tmp_path.glob("**/doc/plumbd/examples/piezometer.yaml"))
    topology.write_text("edited")
    install(tmp_path)
    assert topology.read_text() == "edited"


def complete(site, *words):
    """What a tab offers after those words, the last of which is being typed."""
    script = f"""
        source {BASH_COMPLETION}; source {ROOT}/packaging/completion.bash
        COMP_WORDS=("$@") COMP_CWORD=$(($# - 1)) COMP_LINE="$*"; COMP_POINT=${{#COMP_LINE}}
        read -r _ _ function _ < <(complete -p "${{1##*/}}")
        "$function" "$1"; printf '%s\\n' "${{COMPREPLY[@]}}"
    """
    return run("bash", "-c", script, "bash", *words, cwd=site.path).stdout.splitlines()


@pytest.mark.skipif(not BASH_COMPLETION.exists(), reason="needs bash-completion")
def test_completion_offers_commands_options_and_the_sites_own_names(site):
    site.configure("buses: [{name: b, serial: b.tty, devices: [{name: pier1, model: solar2},"
                   " {name: 'p $(touch x)', model: dcl2, address: 1}]}]")
    ctl = [program("plumbctl"), "-c", "site.yaml"]
    assert complete(site, *ctl, "stat") == ["status"]
    assert complete(site, *ctl, "pause", "pier1", "--f") == ["--for"]
    assert complete(site, *ctl, "pause", "p") == ["pier1", r"p\ \$\(touch\ x\)"]
    assert not (site.path / "x").exists()
    assert complete(site, program("plumbd"), "--ch") == ["--check"]
    assert complete(site, program("plumbd"), "-c", "si") == ["site.yaml"]


class FakeDebian:
    """A PATH on which the package tools only write down what they were asked."""

    def __init__(self, folder):
        self.folder = folder
        for tool in "cat env fold grep sed sort tr xargs echo".split():
            (folder / tool).symlink_to(shutil.which(tool))
        self.tool("id", "echo 0")
        for name in ("apt-get", "systemctl"):
            self.tool(name, f'echo "{name} offline=${{SYSTEMD_OFFLINE:-0}} $*" >>{folder}/calls')
        (folder / "calls").touch()

    def tool(self, name, script):
        (self.folder / name).write_text(f"#!/bin/sh\n{script}\n")
        (self.folder / name).chmod(0o755)

    def install_deps(self, group, lacking=()):
        script = ROOT / "packaging/install-deps"
        names = subprocess.check_output([script, "--list", group], text=True).split()
        self.tool("dpkg-query", "\n".join(
            f"echo '{'config-files' if name in lacking else 'installed'} {name}, '"
            for name in names))
        self.done = run(script, group, env={"PATH": str(self.folder)})
        assert self.done.returncode == 0, self.done.stderr
        return (self.folder / "calls").read_text().splitlines()


@pytest.fixture
def debian(tmp_path):
    return FakeDebian(tmp_path)


def test_install_deps_leaves_apt_alone_when_nothing_is_missing(debian):
    assert debian.install_deps("all-tests") == []


def test_install_deps_installs_only_what_is_missing_through_sudo(debian):
    debian.tool("id", "echo 1000")
    debian.tool("sudo", f'echo sudo >>{debian.folder}/calls; exec "$@"')
    *_, sudo, apt = debian.install_deps("demo", lacking=["libyaml-dev", "meson"])
    assert sudo == "sudo"
    assert re.fullmatch(r"apt-get offline=0 .* --no-install-recommends libyaml-dev meson", apt)


def test_install_deps_starts_no_server(debian):
    calls = debian.install_deps("all-tests", lacking=["postgresql", "mosquitto"])
    assert calls[1].startswith("apt-get offline=1 ")
    if os.path.isdir("/run/systemd/system"):
        assert calls[2].endswith("disable --quiet mosquitto postgresql")


def test_install_deps_lists_the_packages_where_there_is_no_apt(debian):
    (debian.folder / "apt-get").unlink()
    assert debian.install_deps("demo") == [] and "libmodbus-dev" in debian.done.stderr
