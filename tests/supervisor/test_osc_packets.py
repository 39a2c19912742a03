"""The packets are written out from OSC 1.0, and not by the library that reads them."""

import struct
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bridge.ipc.supervisor import BadCue
from bridge.supervisor.cues.osc_packets import Malformed, Message, is_ours, meaning, messages


def string(text):
    return (data := text.encode()) + bytes(4 - len(data) % 4)


def message(address, tags="", *values):
    forms = {"i": ">i", "h": ">q", "f": ">f", "d": ">d"}
    pairs = zip((tag for tag in tags if tag not in "TFNI"), values, strict=True)
    data = b"".join(struct.pack(forms[tag], value) if tag in forms else string(value) for tag, value in pairs)
    return string(f"/pixelbridge/{address}") + string(f",{tags}") + data


def bundle(*elements):
    return b"#bundle\0" + struct.pack(">Q", 1) + b"".join(struct.pack(">i", len(each)) + each for each in elements)


def nested(depth):
    return bundle(nested(depth - 1)) if depth else message("release")


def meant(packet):
    return [meaning(each) for each in messages(packet)]


PRESSED = [("",), ("i", 1), ("i", 127), ("h", 1), ("f", 1), ("d", 0.5), ("T",), ("I",), ("N",), ("s", "1"), ("s", "go")]
LET_GO = [("i", 0), ("h", 0), ("f", 0), ("f", -0.0), ("d", 0), ("F",), ("s", "0"), ("s", "0.0"), ("s", "False")]


@pytest.mark.parametrize(("tags", "values"), [(each[0], each[1:]) for each in PRESSED + LET_GO])
def test_a_press_calls_and_its_release_does_not(tags, values):
    packet = bundle(
        message("scene/a", tags, *values), message("scene", f"s{tags}", "b", *values), message("release", tags, *values)
    )
    assert meant(packet) == (["a", "b", "none"] if (tags, *values) in PRESSED else [None] * 3)


@pytest.mark.parametrize(
    ("packet", "cue"),
    [
        (message("scene/late night/2"), "late night/2"),
        (message("scene/café/"), "café"),
        (string("/pixelbridge/scene/a"), "a"),
        (message("scene", "S", "a"), "a"),
        (message("scene", "i", 12), "12"),
        (message("scene", "f", 12), "12"),
        (message("scene", "f", 1.1), "1.1"),
        (message("scene", "s", "0"), "0"),
        (message("scene", "f", 0), None),
        (message("scene", "F"), None),
        (message("level", "f", 0.25), 25),
        (message("level", "i", 0), 0),
        (message("level", "i", 1), 100),
        (message("level", "i", 2), 2),
        (message("level", "h", 100), 100),
        (message("level", "s", " 40 "), 40),
        (message("level", "s", ".5"), 50),
        (message("level", "T"), 100),
        (message("level", "F"), 0),
        (nested(8), "none"),
    ],
)
def test_what_a_message_means(packet, cue):
    assert meant(packet) == [cue]


@pytest.mark.parametrize(
    ("packet", "words"),
    [
        (message("level"), "the level is missing"),
        (message("level", "i", 101), "`101`"),
        (message("level", "i", -1), "`-1`"),
        (message("level", "f", 2), "`2.0`"),
        (message("level", "f", float("nan")), "`nan`"),
        (message("level", "s", "9" * 5000), "`999"),
        (message("level", "s", "half"), "`half`"),
        (message("level", "b", "abc"), "the type `b`"),
        (message("scene"), "names no scene"),
        (message("sceen/a"), "did you mean `/pixelbridge/scene`?"),
        (string("/pixelbrige/level"), "did you mean `/pixelbridge/level`?"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_message_that_cannot_be_obeyed_says_why(packet, words):
    (found,) = messages(packet)
    with pytest.raises(BadCue) as refusal:
        meaning(found)
    assert is_ours(found)
    assert words in str(refusal.value)


def test_other_programs_addresses_are_not_ours():
    assert not any(is_ours(Message(address)) for address in ("/", "/ping", "/1/fader1", "/cue/1/start"))


BROKEN = {
    "empty": b"",
    "plain text": b"/pixelbridge/scene/a",
    "no float": message("level", "f", 1)[:-4],
    "no comma": string("/pixelbridge/level") + string("f") + bytes(4),
    "not UTF-8": b"/\xff\0\0",
    "no time": b"#bundle\0",
    "negative size": bundle() + struct.pack(">i", -4),
    "cut short": bundle(message("release"), message("release"))[:-4],
    "junk in a bundle": bundle(message("release"), b"junk"),
    "too deep": nested(9),
    "too many": bundle(*[message("release")] * 129),
    "too long": message("scene", "s", "a" * 8192),
}


@pytest.mark.parametrize("name", BROKEN)
def test_a_broken_packet_is_refused_whole(name):
    with pytest.raises(Malformed):
        messages(BROKEN[name])


@given(st.lists(st.tuples(st.integers(0, 119), st.sampled_from(b"\0\xff\x80/,#1ifdsbTN[")), max_size=4))
def test_no_damage_gives_another_error_or_a_level_out_of_range(changes):
    packet = bytearray(bundle(message("level", "f", 0.5), bundle(message("scene", "si", "abcd", 1))))
    for at, byte in changes:
        packet[at % len(packet)] = byte
    with suppress(Malformed, BadCue):
        for cue in (meaning(each) for each in messages(bytes(packet)) if is_ours(each)):
            assert cue is None or isinstance(cue, str) or 0 <= cue <= 100
