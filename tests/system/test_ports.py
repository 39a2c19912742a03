"""Other programs on the bridge's ports, and a kernel that drops a console's packets."""

import contextlib
import json
import os
import signal
import socket
import struct
import sys
import time

import pytest

from bridge.network.settings import Protocol
from bridge.network.sockets.addresses import own_addresses
from bridge.network.sockets.port import Guard, listen
from tests.support import processes
from tests.support.board import PIXELBRIDGE
from tests.support.needs import need
from tests.support.ola import Ola
from tests.support.packets import ARTNET_PORT, SACN_PORT, art_dmx, sacn_data, sacn_group
from tests.support.waiting import PATIENCE_S, readable, wait_until

BRIDGE, SECOND, DESK, EVERYONE = "192.168.1.20", "192.168.1.21", "192.168.1.10", "192.168.1.255"
BAR = "chains: [{name: bar, chip: TC1903A, device: /dev/spidev0.0, pixels: 1}]\n"
KEPT = "the bridge keeps the unicast"
# As the service is: with no capability, it cannot look into the processes of other users.
POWERLESS = ["setpriv", "--bounding-set=-all", "--inh-caps=-all"]


@pytest.fixture
def desk(board, host, switch):
    switch.connect(board, BRIDGE)
    switch.connect(host, DESK)
    return host


def start(board, above="", *options):
    bridge = board.run(above + BAR, "--no-web", *options)
    bridge.wait_for_status()
    return bridge


def assert_unicast_shows(board, desk, level, port=ARTNET_PORT):
    packet = sacn_data(1, [level] * 3) if port == SACN_PORT else art_dmx(0, [level] * 3)
    with desk.sending((packet, (BRIDGE, port)), address=DESK):
        board.strip("0.0", "TC1903A", 1).wait_for(level)


def hints(board):
    return [hint["text"] for hint in json.loads(board.cli("status", "--json").stdout)["hints"]]


def waiting(sock):
    sock.setblocking(False)
    found = []
    with contextlib.suppress(BlockingIOError):
        while True:
            found.append(sock.recvfrom(1000)[0])
    return found


@pytest.mark.parametrize("address", ["0.0.0.0", BRIDGE])
def test_the_sacn_librarys_sender_is_named_and_takes_nothing(address, board, desk):
    bridge = start(board)
    script = board.folder / "chase.py"
    script.write_text(f"import sacn, time\nsender = sacn.sACNsender({address!r})\nsender.start()\ntime.sleep(99)")
    rival = board.start([sys.executable, script])
    bridge.wait_for_log(f"chase.py (process {rival.pid}) has bound the sACN port 5568 too; {KEPT}")
    assert_unicast_shows(board, desk, 7, SACN_PORT)
    wait_until(lambda: any("chase.py" in text for text in hints(board)), "the hint in the status")
    rival.stop(signal.SIGKILL)
    wait_until(lambda: not hints(board), "the hint to go")


def test_the_service_knows_olads_user_and_the_doctor_its_name(board, desk):
    need("olad", "setpriv")
    bridge = board.start([*POWERLESS, PIXELBRIDGE, "run", board.write_mapping(BAR), "--no-web"])
    bridge.wait_for_status()
    ola = Ola(board, {"artnet": [f"ip = {BRIDGE}"], "e131": [f"ip = {BRIDGE}"]}, [])
    for port in "Art-Net port 6454", "sACN port 5568":
        bridge.wait_for_log(f"another program of the user nobody has bound the {port} too; {KEPT}")
    assert "`sudo pixelbridge doctor` names it" in bridge.log
    assert_unicast_shows(board, desk, 7)
    assert_unicast_shows(board, desk, 9, SACN_PORT)
    assert f"Art-Net port 6454 is shared with olad (process {ola.pid})" in board.cli("doctor").stdout


@pytest.mark.parametrize("kind", ["interface", "connected", "IPv6", "listen"])
def test_the_most_exact_sockets_are_outranked(kind, board, desk):
    bridge = start(board, f"inputs: {{listen: {BRIDGE}}}\n" * (kind == "listen"))
    console = desk.socket(DESK, ARTNET_PORT)
    with board.entered():
        rival = socket.socket(socket.AF_INET6 if kind == "IPv6" else socket.AF_INET, socket.SOCK_DGRAM)
        rival.setsockopt(socket.SOL_SOCKET, socket.SO_BINDTODEVICE, b"eth0")
    with rival:
        rival.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        rival.bind(("::ffff:" * (kind == "IPv6") + BRIDGE, ARTNET_PORT))
        if kind == "connected":
            rival.connect((DESK, ARTNET_PORT))
        bridge.wait_for_log(KEPT)
        strip = board.strip("0.0", "TC1903A", 1)
        send = lambda: console.sendto(art_dmx(0, [7] * 3), (BRIDGE, ARTNET_PORT))  # noqa: E731
        wait_until(lambda: send() and strip.frames and strip.levels == [[7] * 3], "the look")


def stamps_on_arrival(port, console):
    """Until the kernel has begun to, it stamps a datagram when that is read."""
    console.sendto(b"", (BRIDGE, ARTNET_PORT))
    assert readable([port], PATIENCE_S)
    read_at = divmod(time.time_ns(), 10**9)
    notes = port.recvmsg(0, 99)[1]
    assert notes, "the port has not asked for stamps"
    return struct.unpack("ll", notes[0][2]) < read_at


def test_guards_lose_nothing_double_nothing_and_keep_the_order(board, desk):
    console = desk.socket(DESK)
    with (
        board.entered(),
        listen(Protocol.ARTNET, "0.0.0.0", ARTNET_PORT) as port,
        socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as witness,
    ):
        wait_until(lambda: stamps_on_arrival(port, console), "the port to be as in a running show")
        guards = [Guard(BRIDGE), Guard(BRIDGE, own_addresses()[BRIDGE])]
        witness.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        witness.bind((EVERYONE, ARTNET_PORT))
        witness.settimeout(PATIENCE_S)
        for number in range(60):
            broadcast = number % 3 == 2
            console.sendto(bytes([number]), (EVERYONE if broadcast else BRIDGE, ARTNET_PORT))
            if broadcast:
                assert witness.recv(9) == bytes([number])
            if number in (5, 32):  # each time with datagrams still waiting
                port.guard(guards)
                board.socket("0.0.0.0", ARTNET_PORT)  # a rival
        assert waiting(port) == [bytes([number]) for number in range(60)]


def test_a_program_that_comes_back_gets_no_packet_and_a_restart_guards_again(board, desk):
    bridge = start(board)
    with board.socket("0.0.0.0", ARTNET_PORT):
        bridge.wait_for_status(problem="port_shared")
    rival = board.socket("0.0.0.0", ARTNET_PORT)
    assert_unicast_shows(board, desk, 7)
    assert waiting(rival) == []
    board.socket(BRIDGE, ARTNET_PORT)
    os.kill(processes.member(bridge.pid, "bridge.realtime.main"), signal.SIGKILL)
    bridge.wait_for_status("restarts")
    assert_unicast_shows(board, desk, 9)
    bridge.process.send_signal(signal.SIGHUP)
    bridge.wait_for_status("reloads")
    assert_unicast_shows(board, desk, 11)


def test_a_fight_ends(board, desk):
    bridge, rivals = start(board), []

    def bind_again():
        rivals.append(board.socket(BRIDGE, ARTNET_PORT))
        return "it keeps binding the port again" in bridge.log

    wait_until(bind_again, "the bridge to give up", interval_s=0.1)
    for rival in rivals:
        rival.close()
    assert_unicast_shows(board, desk, 7)


@pytest.mark.parametrize("above", ["", f"inputs: {{listen: {BRIDGE}}}\n"])
def test_a_second_bridge_is_refused_and_names_the_first(above, board, desk):
    first = start(board)
    second = board.run(above + BAR, "--simulate")
    assert second.wait() == 1
    assert f"another bridge (process {first.pid}, running {first.mapping}) listens for Art-Net" in second.log
    assert "`port` or a `listen` address" in second.log
    assert_unicast_shows(board, desk, 7)
    assert "has bound" not in first.log


def test_bridges_on_other_addresses_and_ports_run_and_a_reload_waits_for_its_port(board, desk):
    board.ip(f"address add {SECOND}/24 dev eth0")
    first = start(board, f"inputs: {{listen: {BRIDGE}}}\n")
    start(board, f"inputs: {{listen: {SECOND}}}\n", "--simulate")
    third = start(board, "inputs: {artnet: {port: 6455}, sacn: false}\n", "--simulate")
    third.mapping.write_text(first.mapping.read_text())
    third.wait_for_log(f"another bridge (process {first.pid}")
    assert_unicast_shows(board, desk, 7)
    assert "has bound" not in first.log
    first.stop()
    third.wait_for_status("reloads")


def test_our_other_commands_leave_the_ports_alone(board):
    bridge = start(board)
    commands = [
        ["demo", "--no-web"],
        ["test", bridge.mapping, "--simulate"],
        *(["send", bridge.mapping, "--protocol", protocol] for protocol in ("artnet", "sacn")),
    ]
    programs = [board.start([PIXELBRIDGE, *command, "--seconds", "0.5"]) for command in commands]
    assert [program.wait() for program in programs] == [0] * 4
    assert "has bound" not in bridge.log


def test_the_doctor_names_rp_filter_exactly_when_the_kernel_drops(board, host, switch):
    far = "2.0.0.10"
    switch.connect(board, BRIDGE)
    switch.connect(board, "10.9.0.1", "wlan0")
    switch.connect(host, far, prefix=8)
    host.ip(f"address add {DESK}/24 dev eth0")
    neighbour = host.socket(DESK)
    console, ear = host.socket(far), board.socket("0.0.0.0", 7000)
    ear.settimeout(0.3)

    def check(mode, why, sender=console):
        board.call(["sh", "-ec", "cd /proc/sys/net/ipv4/conf; for f in */rp_filter; do echo 0 >$f; done"])
        board.call(["sh", "-ec", f"echo {mode} >/proc/sys/net/ipv4/conf/eth0/rp_filter"])
        sender.sendto(b"x", (sacn_group(1)[0], 7000))
        with contextlib.nullcontext() if why is None else pytest.raises(TimeoutError):
            ear.recv(9)
        lines = [line for line in board.cli("doctor").stdout.splitlines() if "rp_filter is" in line]
        assert [f"rp_filter is {mode} on eth0 and {why}" in line for line in lines] == [True] * (why is not None)

    join = socket.inet_aton(sacn_group(1)[0]) + socket.inet_aton(BRIDGE)
    ear.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, join)
    check(1, None)
    board.ip(f"address add {SECOND}/24 dev wlan0 metric 0")
    board.ip("route replace 192.168.1.0/24 dev eth0 metric 9")
    board.ip("route del 192.168.1.0/24 dev eth0 proto kernel")
    check(1, "its subnet is routed by wlan0", neighbour)
    board.ip(f"address del {SECOND}/24 dev wlan0")
    board.ip("route del default dev eth0")
    check(2, None)
    check(1, "the default route is by wlan0")
    board.ip("route del default dev wlan0")
    check(2, "there is no default route")
    check(0, None)
    board.ip("route add default dev wlan0")
    board.ip("address flush dev eth0")
    check(2, "it has no address")
