"""ArtAddress locates the node and cancels a merge, and programs nothing."""

from ipaddress import IPv4Network

import pytest

from tests.support.mappings import load, one_chain
from tests.support.node import BACKUP, MAIN, THIRD, Node
from tests.support.packets import art_address, art_poll

CANCEL_MERGE, NORMAL, MUTE, LOCATE = 1, 2, 3, 4


def address(node, command, **fields):
    """The bind index and the indicator state of each reply."""
    node.receive("artnet", art_address(command, **fields), THIRD)
    node.wait(1)
    return [(reply[211], reply[23] >> 6) for ip, _, reply in node.answers() if ip == THIRD]


def flashing(node):
    return sorted(node.receiver.node.identify.located)


@pytest.mark.parametrize(
    ("bind_index", "chains", "replies"),
    [
        (0, ["chain0", "chain1"], [(1, 0b01), (2, 0b01), (3, 0b01)]),
        (1, ["chain0"], [(1, 0b01)]),
        (2, ["chain0", "chain1"], [(2, 0b01)]),
        (3, ["chain1"], [(3, 0b01)]),
        (4, [], [(1, 0b11)]),
    ],
)
def test_locate_flashes_the_chains_of_the_port(bind_index, chains, replies):
    node = Node((1, 5), (5, 9))
    assert address(node, LOCATE, bind_index=bind_index) == replies
    assert flashing(node) == chains


@pytest.mark.parametrize(("bind_index", "chains"), [(0, ["bar"]), (2, [])])
def test_scene_select_is_no_chain_to_locate(node, bind_index, chains):
    plan = load(one_chain("", above="scenes: {a: {look: off}}\nscene_select: {universe: 2, address: 1, scenes: [a]}\n"))
    node.receiver.configure(plan.inputs, plan.patch(), node.now)
    assert address(node, LOCATE, bind_index=bind_index)[-1] == (2, 0b11)
    assert flashing(node) == chains


@pytest.mark.parametrize(("command", "indicator"), [(NORMAL, 0b11), (MUTE, 0b10)])
def test_normal_and_mute_end_it(node, command, indicator):
    address(node, LOCATE)
    assert address(node, command) == [(1, indicator)]
    assert flashing(node) == []
    assert [THIRD in line and "chain0" in line for line in node.log] == [True, True]


def test_it_ends_30_seconds_after_the_last_request(node):
    address(node, LOCATE)
    node.wait(20)
    address(node, LOCATE)
    node.wait(28.5)
    assert (flashing(node), len(node.log)) == (["chain0"], 1)
    node.wait(1)
    assert flashing(node) == []
    assert "time is up" in node.log[1]


def test_it_is_answered_straight_after_a_poll(node):
    node.receive("artnet", art_poll(), THIRD)
    node.answers()
    assert address(node, 0) == [(1, 0b11)]


def test_a_flood_of_it_makes_no_flood_of_replies_or_log_lines(node):
    def flood():
        for number in range(40):
            node.receive("artnet", art_address(LOCATE if number % 2 else NORMAL), f"10.0.1.{number}")
        replies.extend(node.answers())

    replies = []
    node.wait(5, flood, every=0.05)
    assert 16 <= len(replies) <= 16 * 2 * 5
    assert len(node.log) <= 31


def test_a_sender_outside_the_allow_list_locates_nothing():
    node = Node(allow=(IPv4Network(MAIN),))
    assert (address(node, LOCATE), flashing(node)) == ([], [])


def test_a_short_one_is_malformed(node):
    node.receive("artnet", art_address(LOCATE)[:106])
    assert (node.drops, node.answers()) == ({"malformed": 1}, [])


def test_cancel_merge_is_for_its_own_port():
    node = Node((1, 2))

    def both():
        for port_address in 0, 1:
            node.artnet([1], MAIN, port_address)
            node.artnet([9], BACKUP, port_address)

    node.wait(1, both)
    node.receive("artnet", art_address(CANCEL_MERGE, bind_index=2), MAIN)
    node.wait(1, both)
    assert node.firsts[-1] == (9, 1)
    node.receive("artnet", art_poll(), THIRD)
    assert [reply[182] & 0x08 for ip, _, reply in node.answers() if ip == THIRD] == [0x08, 0]


# 0 asks for the switches' own setting, 0x7F for no change, and a top bit programs the value. 0x41 is a name.
@pytest.mark.parametrize("fill", [0x00, 0x41, 0x7F, 0x85, 0xFF])
@pytest.mark.parametrize("bind_index", [0, 1, 2])
def test_no_command_or_field_changes_the_patch_the_look_or_the_current(fill, bind_index):
    node = Node((1, 20), selector=(1, 2))

    def look():
        node.artnet([9, 200], address=0)
        node.artnet([7], address=19)

    def description():
        node.answers()
        node.receive("artnet", art_poll(), BACKUP)
        # But for the indicator's state and the report's counter.
        return [(r[:23], r[23] & 0x3F, r[24:115], r[119:]) for ip, _, r in node.answers() if ip == BACKUP]

    node.wait(3, look)
    before = description()
    node.frames.clear()
    for command in range(256):
        node.receive("artnet", art_address(command, bind_index=bind_index, fill=fill), THIRD)
        node.wait(0.6, look, every=0.25)
        assert description() == before, command
    assert len(before) == 2
    assert {(frame.slots[0], frame.slots[512], frame.selector) for frame in node.frames} == {(9, 7, 200)}
    assert node.drops == {}
