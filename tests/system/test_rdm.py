"""RDM with real peers: OLA as the console, and tshark as the reader of the packets."""

import re
import subprocess

import pytest

from tests.support.needs import need
from tests.support.network import BRIDGE, CONSOLE
from tests.support.ola import Ola
from tests.support.packets import ARTNET_PORT, art_dmx, art_rdm, art_tod_request
from tests.support.waiting import PATIENCE_S, wait_until

NODE = BRIDGE, ARTNET_PORT
TUBES = """
scenes: {dark: {look: off, over_console: true}}
scene_select: {universe: 1, address: 40, scenes: {dark: 10-19}}   # which is no device
inputs: {artnet: {first_universe: 1}}
chains:
  - {name: bar, chip: TC1903A, device: /dev/spidev0.0, pixels: 6,
     patch: [{name: tube, pixels: 1-6, universe: 1, address: 11, fixtures: 3}]}
"""


@pytest.fixture
def bridge(board, host, switch):
    switch.connect(board, BRIDGE)
    switch.connect(host, CONSOLE)
    bridge = board.run(TUBES)
    bridge.wait_for_status()
    return bridge


def test_ola_discovers_the_fixtures_and_identifies_one(bridge, board, host):
    need("olad", "ola_rdm_discover", "ola_rdm_get", "ola_rdm_set")

    def discover():
        return host.call(["ola_rdm_discover", "-u", "1", "--full"], check=False).stdout.split()

    def rdm(verb, uid, *words):
        done = host.call([f"ola_rdm_{verb}", "-u", "1", "--uid", uid, *words], check=False)
        return done.stdout + done.stderr

    Ola(host, {"artnet": [f"ip = {CONSOLE}", "output_ports = 1"]}, ["2-1-O-0 = 1"])
    uids = wait_until(discover, "OLA's discovery", interval_s=0.2)
    assert [rdm("get", uid, "device_label").split(": ")[-1].strip() for uid in uids] == ["tube 1", "tube 2", "tube 3"]
    info = dict(re.findall(r"(.+): (.+)", rdm("get", uids[1], "device_info")))
    assert (info["DMX Start Address"], info["DMX Footprint"]) == ("17", "6")
    assert "write protect" in rdm("set", uids[1], "dmx_start_address", "1").lower()

    strip = board.strip("0.0", "TC1903A", 6)
    for level in 200, 100:
        with host.sending((art_dmx(1, [level] * 28), NODE), address=CONSOLE, rate_hz=10):
            rdm("set", uids[1], "identify_device", "true")
            for flash in 64, 0:
                strip.wait_for([[each] * 3 for each in (level, level, flash, flash, level, level)])
    rdm("set", uids[1], "identify_device", "false")
    strip.wait_for(100)
    bridge.wait_for_log("fixture tube 2 is no longer being identified")


def test_tshark_reads_the_replies_and_a_restart_keeps_the_uids(bridge, board, host, tmp_path):
    need("tshark", "text2pcap")
    console = host.socket(CONSOLE, ARTNET_PORT)
    console.settimeout(PATIENCE_S)

    def ask(packet):
        console.sendto(packet, NODE)
        return console.recv(1500)

    table = ask(art_tod_request(1))
    uid = table[-6:]
    requests = (0x20, 0x60), (0x20, 0x82), (0x30, 0xF0, [0, 1])
    dump = "".join(f"0 {each.hex(' ')}\n" for each in (table, *(ask(art_rdm(1, uid, *r)) for r in requests)))
    capture = tmp_path / "rdm.pcap"
    subprocess.run(["text2pcap", "-q", "-u", "6454,6454", "-", capture], input=dump, text=True, check=True)
    fields = ["_ws.expert", "_ws.malformed", "artnet.tod_data.uid_total", "rdm.checksum.status"]
    fields += [f"rdm.pd.{name}" for name in ("dmx_footprint", "dmx_start_address", "device_label", "nack_reason.code")]
    command = ["tshark", "-n", "-r", capture, "-T", "fields", *(f"-e{field}" for field in fields)]
    assert [line.split("\t") for line in subprocess.check_output(command, text=True).splitlines()] == [
        ["", "", "3", "", "", "", "", ""],
        ["", "", "", "1", "6", "23", "", ""],
        ["", "", "", "1", "", "", "tube 3", ""],
        ["", "", "", "1", "", "", "", "0x0004"],
    ]
    bridge.stop()
    board.run(TUBES).wait_for_status()
    assert ask(art_tod_request(1)) == table
