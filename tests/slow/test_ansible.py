"""The playbook, on three clean Debian systems under systemd with no network: make test-ansible."""

import json
import os
import re
import shutil
import subprocess

import pytest

from tests.support.clean_debian import HERE, boot_clean, build_packages
from tests.support.mappings import one_chain
from tests.support.needs import need
from tests.support.source import CHECKOUT

pytestmark = pytest.mark.timeout(3600)
OLD, NEW = "0.2.0.dev9999", "0.2.0.dev10000"
MAPPING = "/etc/pixelbridge/show.yaml"
# In place of ssh. A host's name is its systemd's process id, and the last two arguments are that and the command.
ENTER = """#!/bin/bash
exec nsenter --all --target="${@: -2:1}" env -i HOME=/root PATH=/usr/sbin:/usr/bin sh -c "${@: -1}"
"""


@pytest.fixture
def systems(make_board, tmp_path):
    """They run the old version, and no console is on."""
    need("ansible-playbook")
    old, _ = (build_packages(tmp_path / "dist", HERE, version) for version in (OLD, NEW))
    (tmp_path / f"dist/pixelbridge-{NEW}-trixie-armhf").mkdir()
    made = {name: boot_clean(make_board(), tmp_path / name, HERE, old) for name in "abc"}
    for system in made.values():
        system.write("/root/show.yaml", one_chain("universe: 1"))
        system.sh(f"sh /media/{old.name}/install; pixelbridge install /root/show.yaml")
    yield made
    for name, system in made.items():
        system.power_off()
        shutil.rmtree(tmp_path / name)


def test_it_upgrades_then_changes_nothing_and_stops_at_an_unhealthy_controller(systems, tmp_path):
    (enter := tmp_path / "enter").write_text(ENTER)
    enter.chmod(0o755)
    how = f"ansible_user=root ansible_ssh_executable={enter} ansible_ssh_transfer_method=piped"
    (tmp_path / "hosts").write_text("".join(f"{name} ansible_host={it.init} {how}\n" for name, it in systems.items()))

    def play(*options):
        """Its exit status, the hosts that it changed, and its output."""
        command = ["ansible-playbook", "-i", "hosts", CHECKOUT / "packaging/ansible/pixelbridge.yml"]
        command += ["-e", "packages=dist", *options]
        env = os.environ | {"PWD": str(tmp_path), "ANSIBLE_HOME": str(tmp_path / "ansible"), "LC_ALL": "C.UTF-8"}
        done = subprocess.run(command, cwd=tmp_path, env=env, input="", capture_output=True, text=True)
        print(done.stdout, done.stderr)
        return done.returncode, re.findall(r"(?m)^(\w) +: ok=\d+ +changed=[1-9]", done.stdout), done.stdout

    def running(name):
        return json.loads(systems[name].sh("pixelbridge status --json"))["version"]

    status, changed, output = play()
    assert (status, changed, "has 2 folders" in output) == (2, [], True)
    assert play("-e", f"version={NEW}", "--check")[:2] == (0, ["a", "b", "c"])
    assert list(map(running, "abc")) == [OLD] * 3

    assert play("-e", f"version={NEW}")[:2] == (0, ["a", "b", "c"])
    assert list(map(running, "abc")) == [NEW] * 3
    pids = [system.main_pid() for system in systems.values()]
    assert play("-e", f"version={NEW}")[:2] == (0, [])
    assert [system.main_pid() for system in systems.values()] == pids

    # It goes back on one that has no package yet, and then stops at one that can run only its last good mapping.
    systems["a"].sh("apt-get purge -y pixelbridge; rm -r /etc/pixelbridge /var/lib/pixelbridge")
    systems["b"].sh(f"echo 'mistake: 1' >>{MAPPING}")
    status, changed, output = play("-e", f"version={OLD}", "-e", "at_once=1")
    assert (status, changed, "The last save has an error" in output) == (2, ["a", "b"], True)
    assert OLD in systems["a"].sh("pixelbridge --version")
    assert (running("b"), running("c"), systems["c"].main_pid()) == (OLD, NEW, pids[2])

    systems["b"].sh(f"sed -i /mistake/d {MAPPING}; systemctl stop pixelbridge")
    status, changed, output = play("-e", f"version={OLD}", "-e", "at_once=1")
    assert (status, changed, "See `sudo pixelbridge doctor` on b" in output) == (2, [], True)
