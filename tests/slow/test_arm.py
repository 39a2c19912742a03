"""The manual's own commands, and then the bridge, on 64-bit and 32-bit ARM: make test-arm."""

import json
import re
import shutil

import pytest

from tests.slow import manual
from tests.support.arm import ArmSystem
from tests.support.mappings import one_chain
from tests.support.needs import need
from tests.support.packets import sacn_data
from tests.support.source import commit, copy_source

pytestmark = pytest.mark.timeout(1800)
BITS = {"arm64": 64, "armhf": 32}

# Runs the bridge, sends it the packets over and over, and prints its status once the chain is lit.
SHOW = """
import itertools, json, socket, subprocess, sys, threading, time

def send():
    console = socket.socket(type=socket.SOCK_DGRAM)
    for packet in itertools.cycle(sys.argv[1:]):
        console.sendto(bytes.fromhex(packet), ("127.0.0.1", 5568))
        time.sleep(0.1)

threading.Thread(target=send, daemon=True).start()
bridge = subprocess.Popen(["pixelbridge", "run", "show.yaml", "--simulate"], stdout=sys.stderr)
end = time.monotonic() + 300
while bridge.poll() is None and time.monotonic() < end:
    status = subprocess.run(["pixelbridge", "status", "--json"], capture_output=True, text=True).stdout
    if status and any(not chain["dark"] for chain in json.loads(status)["chains"]):
        print(status)
        bridge.terminate()
        sys.exit(bridge.wait())
sys.exit("the chain was never lit")
"""

FILL_A_SOCKET = """
import socket, time
from bridge.supervisor.processes.realtime import limit_sends

ours, theirs = socket.socketpair()
limit_sends(ours, 1)
start = time.monotonic()
try:
    ours.sendall(bytes(1 << 24))
except BlockingIOError:
    print(time.monotonic() - start)
"""


def new_system(architecture, packages, root):
    """It has no compiler, so a dependency with no wheel for this processor fails here."""
    need("qemu-aarch64-static", "qemu-arm-static", "apt-get", "git", "ip", root=True)
    system = ArmSystem(architecture, packages, root)
    assert system.sh("getconf LONG_BIT").strip() == str(BITS[architecture])
    system.commit = commit(copy_source(root / "srv/pixelbridge"))
    return system


def from_clone(script, folder="/srv/pixelbridge"):
    return script.replace("git+URL", f"git+file://{folder}")


@pytest.fixture(scope="module", params=BITS)
def system(request, tmp_path_factory):
    packages, script = manual.install(BITS[request.param])
    system = new_system(request.param, packages, tmp_path_factory.mktemp(request.param))
    system.sh(from_clone(script), online=True)
    yield system
    shutil.rmtree(system.root)


def test_spidev_is_debians(system):
    where = system.sh("/opt/pixelbridge/bin/python -c 'import spidev; print(spidev.__file__)'")
    assert where.startswith("/usr/lib/python3/dist-packages/")


def test_the_version_names_the_commit(system):
    assert f"+g{system.commit}" in system.sh("pixelbridge --version")


def test_the_demo_lights_every_chip(system):
    printed = system.sh("pixelbridge demo --seconds 15")
    for chip in "TC26703", "TC1903A", "MBC7600", "TC16714", "TM1826":
        assert re.search(rf"{chip}.* [1-9][0-9]* of [0-9]+ pixels lit", printed), printed


def test_a_console_lights_a_chain_under_run(system):
    (system.root / "root/show.yaml").write_text(one_chain(""))
    (system.root / "root/show.py").write_text(SHOW)
    packets = " ".join(sacn_data(1, [255, 2, 3], sequence=sequence).hex() for sequence in range(256))
    status = json.loads(system.sh(f"python3 show.py {packets}"))
    assert (status["healthy"], status["restarts"]) == (True, 0)
    assert f"+g{system.commit}" in status["version"]


def test_a_send_that_nobody_reads_gives_up(system):
    (system.root / "root/fill.py").write_text(FILL_A_SOCKET)
    assert float(system.sh("timeout 120 /opt/pixelbridge/bin/python fill.py")) > 0.9


def test_the_released_version_is_upgraded_with_no_compiler(tmp_path):
    packages, script = manual.upgrade()
    system = new_system("arm64", ["git", "python3-venv", *packages], tmp_path / "root")
    manual.clone_released(system.root / "srv/released")
    system.sh(from_clone(manual.INSTALL_RELEASED, "/srv/released"), online=True)

    # The released manual's one line for an upgrade makes pip compile spidev. That must fail and change nothing.
    printed = system.sh(from_clone("! /opt/pixelbridge/bin/pip install git+URL 2>&1"), online=True)
    assert "Failed building wheel for spidev" in printed
    assert f"+g{manual.RELEASED}" in system.sh("pixelbridge --version")

    # No systemd runs here; test_systemd.py has the steps that follow pip.
    system.sh(from_clone(script.partition("pixelbridge install")[0]), online=True)
    assert f"+g{system.commit}" in system.sh("/opt/pixelbridge/bin/python -c 'import spidev'; pixelbridge --version")
    shutil.rmtree(system.root)
