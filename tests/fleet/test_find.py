import json
import struct
import sys
import threading
from contextlib import contextmanager, suppress

import pytest

from bridge import __version__
from bridge.network.protocols.artnet.packets import FIND_POLL, read_card
from tests.support.board import PIXELBRIDGE
from tests.support.mappings import one_chain
from tests.support.network import Host, Switch
from tests.support.node import MAIN, Node
from tests.support.packets import art_poll
from tests.support.waiting import wait_until

LAPTOP = "import sys, click, ifaddr; sys.platform = 'darwin'; from bridge.cli.main import main; main()"


def older_reply(name=b"Foyer", report=b"#0001 [0007] pixelbridge is running", version=b"\0\2", maker=0x7FF0):
    """By the table of ArtPollReply in Art-Net 4, with the values that d7b9aed gives."""
    fields = b"Art-Net", 0x2100, 6454, version, b"\x00\xff", maker, b"bar", name, report
    return struct.pack("<8sH4xH2s2x2s2xH18s64s64s67x", *fields)


@contextmanager
def answering(host, *replies):
    """As older releases and other nodes do: at Art-Net's port, whichever port asked."""
    udp, done = host.socket("0.0.0.0", 6454), threading.Event()
    udp.settimeout(0.05)

    def serve():
        while not done.is_set():
            with suppress(TimeoutError):
                datagram, (asker, _) = udp.recvfrom(1024)
                for reply in replies * (datagram[8:10] == b"\x00\x20"):
                    udp.sendto(reply, (asker, 6454))

    (thread := threading.Thread(target=serve)).start()
    try:
        yield
    finally:
        done.set()
        thread.join()


@pytest.mark.parametrize(
    ("reply", "version"),
    [
        (older_reply(), "0.2"),
        (older_reply(report=b"#0002 [0001] chain bar has failed"), "0.2"),
        (older_reply(version=b"\0\0"), "0.1"),
        (older_reply(report=b"#0001 [0001] Power on tests successful"), None),
        (older_reply(maker=0x414C), None),
        (older_reply()[:150], None),
        (FIND_POLL, None),
    ],
)
def test_only_our_own_releases_count(reply, version):
    assert (card.version if (card := read_card(reply)) else None) == version


def test_find_has_one_reply_at_its_own_port_and_takes_no_turn_from_a_console_beside_it():
    node = Node((1, 2, 3))
    for datagram in FIND_POLL, FIND_POLL, art_poll():
        node.receive("artnet", datagram, MAIN, 50123)
    assert [port for _, port, _ in node.answers()] == [50123, 6454, 6454, 6454]


def test_each_controller_on_each_network_has_one_row(board, switch, host):
    with Switch() as second, Host() as older, Host() as foreign:
        for number, each in enumerate((host, board, foreign), 1):
            switch.connect(each, f"192.168.1.{number}")
        for number, each in enumerate((host, board, older), 1):
            second.connect(each, f"10.0.0.{number}", "eth1", gateway=False)
        bridge = board.run("name: Café\n" + one_chain(""), "--simulate", "--node", "east", "--web", "0.0.0.0:8123")
        bridge.wait_for_status("page")
        ours = {"address": "10.0.0.2", "name": "Café", "node": "east", "version": __version__}
        ours["page"] = "http://10.0.0.2:8123/"
        old = {"address": "10.0.0.3", "name": "\x1b[2J[red]", "node": None, "version": "0.2", "page": None}

        def found(where, *program):
            return json.loads(where.call([*program, "find", "--json", "--seconds", "1"]).stdout)

        with answering(older, *[older_reply(old["name"].encode())] * 3), answering(foreign, older_reply(maker=1)):
            wait_until(lambda: found(host, sys.executable, "-c", LAPTOP) == [ours, old], "both, from a laptop")
            table = board.cli("find", "--seconds", "1").stdout  # whose own bridge has the port
            assert (table.count("Café"), table.count("\\x1b[2J[red]")) == (1, 1)

            console = host.socket("0.0.0.0", 6454)
            done = host.call(["setpriv", "--bounding-set=-net_raw", PIXELBRIDGE, "find", "--json", "--seconds", "1"])
            assert (json.loads(done.stdout), "older releases are not listed" in done.stderr) == ([ours], True)
            console.setblocking(False)
            assert console.recv(1024), "the unicast that came meanwhile is the console's"
        assert "port_shared" not in [each.code for each in bridge.wait_for_status().problems]
