"""The bridge among other machines: real senders, real decoders, real cables."""

import itertools
import json
import os
import signal
import subprocess
import sys

import pytest

from tests.support import processes
from tests.support.needs import need
from tests.support.ola import Ola
from tests.support.packets import (
    ARTNET_PORT,
    DDP_PORT,
    SACN_PORT,
    art_dmx,
    art_poll,
    art_sync,
    ddp,
    sacn_data,
    sacn_group,
    sacn_sync,
)
from tests.support.waiting import PATIENCE_S, wait_until

BRIDGE, DESK, BACKUP, EVERYONE = "10.77.0.1", "10.77.0.2", "10.77.0.3", "10.77.0.255"
TWO_UNIVERSES = """
chains:
  - {name: bar, chip: TC1903A, device: /dev/spidev0.0, pixels: 2,
     patch: [{pixels: 1, universe: 1}, {pixels: 2, universe: 2}]}
"""


@pytest.fixture
def desk(board, host, switch):
    switch.connect(board, BRIDGE)
    host.cable = switch.connect(host, DESK)
    return host


@pytest.fixture
def strip(board):
    return board.strip("0.0", "TC1903A", 2)


def start(board, above=""):
    bridge = board.run(above + TWO_UNIVERSES)
    bridge.wait_for_status()
    return bridge


def multicast(level, **fields):
    return [(sacn_data(universe, [level] * 3, **fields), sacn_group(universe)) for universe in (1, 2)]


SACN_LIBRARY = """
import sacn, time
sender = sacn.sACNsender(bind_address="10.77.0.2")
sender.manual_flush = True
for universe in 1, 2:
    sender.activate_output(universe)
    sender[universe].multicast = True
    sender[universe].dmx_data = (universe, 8, 9)
for _ in range(1200):
    sender.flush()  # names a sync address, and sends its sync packet
    time.sleep(0.025)
"""
ARTNET_LIBRARY = """
import stupidArtnet, time
nodes = [stupidArtnet.StupidArtnet("10.77.0.255", address, 4, broadcast=True) for address in (0, 1)]
for _ in range(1200):
    for address, node in enumerate(nodes):
        node.set(bytearray([address + 1, 8, 9, 0]))
        node.show()
    time.sleep(0.025)
"""


@pytest.mark.parametrize("script", [SACN_LIBRARY, ARTNET_LIBRARY], ids=["sacn", "stupidArtnet"])
def test_a_library_drives_the_bridge(script, board, desk, strip):
    start(board)
    desk.popen([sys.executable, "-c", script])
    assert strip.wait_for([[1, 8, 9], [2, 8, 9]])


def test_ola_drives_the_bridge_over_sacn(board, desk, strip):
    need("olad", "ola_streaming_client")
    start(board)
    ola = Ola(desk, {"e131": [f"ip = {DESK}", "input_ports = 0", "output_ports = 1"]}, ["11-1-O-0 = 2"])
    wait_until(lambda: ola.send(2, [7, 8, 9]) or strip.levels == [[0, 0, 0], [7, 8, 9]], "OLA's look", interval_s=0.2)


@pytest.mark.parametrize("broadcast", [False, True], ids=["by our poll reply", "control: broadcast"])
def test_ola_sends_art_net_only_to_a_universe_that_our_poll_reply_lists(broadcast, board, desk, strip):
    need("olad", "ola_streaming_client")
    start(board)
    settings = [f"ip = {DESK}", f"always_broadcast = {str(broadcast).lower()}", "output_ports = 2"]
    ola = Ola(desk, {"artnet": settings}, ["2-1-O-0 = 16", "2-1-O-1 = 5"])  # OLA's 16 is Art-Net 0
    wait_until(lambda: ola.send(16, [1, 2, 3]) or strip.levels[0] == [1, 2, 3], "OLA to find us", interval_s=0.2)
    for _ in range(10):
        ola.send(5, [7, 8, 9])
    wait_until(lambda: ola.send(16, [4, 5, 6]) or strip.levels[0] == [4, 5, 6], "the next look", interval_s=0.2)
    unpatched = json.loads(board.cli("status", "--json").stdout)["unpatched"]
    assert [each["artnet_address"] for each in unpatched] == [5] * broadcast


def test_tshark_decodes_the_poll_reply_with_no_warning(board, desk, tmp_path):
    need("tshark", "text2pcap")
    start(board, "name: Foyer\ninputs: {artnet: {first_universe: 4660}}")  # 0x1234
    console = desk.socket(DESK, ARTNET_PORT)
    console.settimeout(PATIENCE_S)
    console.sendto(art_poll(), (EVERYONE, ARTNET_PORT))
    dump = "".join(f"0 {console.recv(1000).hex(' ')}\n" for _ in range(2))
    capture = tmp_path / "replies.pcap"
    subprocess.run(["text2pcap", "-q", "-u", "6454,6454", "-", capture], input=dump, text=True, check=True)
    names = "ip_address port_nr short_name long_name netswitch subswitch swout_1 bind_index mac num_ports".split()  # noqa: SIM905
    fields = ["_ws.expert", "_ws.malformed", *(f"artnet.poll_reply.{name}" for name in names)]
    command = ["tshark", "-n", "-r", capture, "-T", "fields", *(f"-e{field}" for field in fields)]
    rows = [line.split("\t") for line in subprocess.check_output(command, text=True).splitlines()]
    mac = json.loads(board.ip("-json link show eth0"))[0]["address"]
    assert rows == [
        ["", "", BRIDGE, "6454", "bar", "Foyer", "0x12", "0x03", universe, index, mac, "1"]
        for universe, index in (("0x34", "0x01"), ("0x35", "0x02"))
    ]


def test_pulling_the_main_desks_cable_hands_over_with_no_dark_frame(board, desk, switch, make_board, strip):
    backup = make_board()
    switch.connect(backup, BACKUP)
    start(board)
    with desk.sending(*multicast(200, priority=150), address=DESK):
        strip.wait_for(200)
        with backup.sending(*multicast(50, priority=100), address=BACKUP):
            desk.cable.pull()
            strip.wait_for(50)
            desk.cable.plug()
            strip.wait_for(200)
    for pixel in 0, 1:  # each universe alone, since a busy machine can hold a desk up between its two packets
        looks = [set(frame.levels[pixel].tolist()) for frame in strip.frames]
        assert [look for look, _ in itertools.groupby(looks)] == [{0}, {200}, {50}, {200}]


def test_512_multicast_groups_on_a_stock_kernel(board, desk):
    assert board.call(["cat", "/proc/sys/net/ipv4/igmp_max_memberships"]).stdout == "20\n"
    runs = ", ".join(f"{{pixels: {number}, universe: {number}}}" for number in range(1, 513))
    bridge = board.run(f"chains: [{{name: a, chip: TC1903A, device: /dev/spidev0.0, pixels: 512, patch: [{runs}]}}]")
    bridge.wait_for_status()
    look = [[number % 251, 1, 2] for number in range(1, 513)]
    datagrams = [(sacn_data(number, pixel), sacn_group(number)) for number, pixel in enumerate(look, 1)]
    with desk.sending(*datagrams, address=DESK, rate_hz=5):
        board.strip("0.0", "TC1903A", 512).wait_for(look)
    assert "cannot join" not in bridge.log


@pytest.mark.parametrize("above", ["", "inputs: {sacn: {interface: eth0}}"])
def test_an_interface_that_comes_late_or_changes_its_address_is_joined(above, board, host, switch, strip):
    start(board, above)
    switch.connect(host, DESK)
    switch.connect(board, BRIDGE)
    with host.sending(*multicast(1), address=DESK):
        strip.wait_for(1)
    board.ip("address flush dev eth0")
    board.ip("address add 10.77.0.9/24 dev eth0")
    with host.sending(*multicast(2), address=DESK):
        assert strip.wait_for(2)


def test_ledfx_sends_unicast_data_and_multicast_sync(board, desk, strip):
    bridge = start(board)

    def data(level):
        return [(sacn_data(n, [level] * 3, sync_address=63999), (BRIDGE, SACN_PORT)) for n in (1, 2)]

    with desk.sending(*data(1), (sacn_sync(63999), sacn_group(63999)), address=DESK):
        wait_until(lambda: "239.255.249.255" in board.ip("maddress show dev eth0"), "the sync group's join")
        strip.wait_for_frames(len(strip.frames) + 5)
    with desk.sending(*data(2), address=DESK):
        bridge.wait_for_status(problem="sync_lost")
    assert strip.levels == [[1] * 3] * 2


def test_art_sync_is_broadcast_although_the_data_is_unicast(board, desk, strip):
    start(board)
    udp = desk.socket(DESK)
    for level in 1, 2:
        for address in 0, 1:
            udp.sendto(art_dmx(address, [level] * 3), (BRIDGE, ARTNET_PORT))
            strip.wait_for_frames(len(strip.frames) + 1)
        assert strip.levels == [[1] * 3] * 2
        udp.sendto(art_sync(), (EVERYONE, ARTNET_PORT))
    strip.wait_for(2)


def test_ddp(board, desk, strip):
    start(board, "name: Foyer\ninputs: {ddp: true}")
    udp = desk.socket(DESK)
    udp.settimeout(PATIENCE_S)
    udp.sendto(ddp(push=False, query=True, destination=251), (BRIDGE, DDP_PORT))
    assert json.loads(udp.recv(1000)[10:])["status"]["mod"] == "Foyer"
    udp.sendto(ddp([1, 2, 3, 4, 5, 6]), (BRIDGE, DDP_PORT))
    strip.wait_for([[1, 2, 3], [4, 5, 6]])


def test_a_lost_universe_fades_to_dark_while_the_other_stays(board, desk, strip):
    board.run(TWO_UNIVERSES.replace("pixels: 2,\n", "pixels: 2, on_loss: fade, fade_time: 1 s,\n"))
    first, second = multicast(200)
    with desk.sending(first, address=DESK):
        with desk.sending(second, address=DESK):
            strip.wait_for(200)
            faded_from = len(strip.frames)
        strip.wait_for([[200] * 3, [0] * 3])
    staying, fading = zip(*(frame.levels[:, 0].tolist() for frame in strip.frames[faded_from:]), strict=True)
    assert set(staying) == {200}
    assert list(fading) == sorted(fading, reverse=True)
    assert len(set(fading)) > 5


def test_an_interface_that_is_made_again_with_its_old_index_is_joined_again(board):
    def groups():
        return len({"239.255.0.1", "239.255.0.2"} & set(board.ip("maddress show dev eth7").split()))

    board.ip(make := "link add eth7 index 77 up type veth peer name far7")
    bridge = board.run(TWO_UNIVERSES, "--no-web")
    wait_until(lambda: groups() == 2)
    os.kill(realtime := processes.member(bridge.pid, "bridge.realtime.main"), signal.SIGSTOP)  # so it misses the gap
    board.ip("link delete eth7")
    board.ip(make)
    assert groups() == 0
    os.kill(realtime, signal.SIGCONT)
    wait_until(lambda: groups() == 2)
