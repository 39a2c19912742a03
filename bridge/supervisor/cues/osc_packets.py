"""What an OSC packet asks for.

python-osc reads the values. Its `OscBundle` and `OscMessage` are not for a port that anybody may send to: an element
of size -4 makes the first loop for ever, and the second logs each unknown type and reads a missing float as 0.
"""

import math
from collections.abc import Callable, Iterator
from itertools import islice
from typing import NamedTuple

from pythonosc.parsing import osc_types

from bridge.ipc.supervisor import BadCue
from bridge.plan.problems import nearest, quoted, suggestion
from bridge.plan.scenes import RELEASE
from bridge.text import decimal

MOST_BYTES, MOST_MESSAGES, MOST_DEPTH = 8192, 128, 8
ROOT = "pixelbridge"
_BUNDLE, _BUNDLE_HEAD_BYTES = b"#bundle\0", 16  # with its time, which is not waited for

Value = bool | int | float | str | None
_READERS: dict[str, Callable[[bytes, int], tuple[Value, int]]] = {
    "i": osc_types.get_int,
    "h": osc_types.get_int64,
    "f": osc_types.get_float,
    "d": osc_types.get_double,
    "s": osc_types.get_string,
    "S": osc_types.get_string,
    "T": lambda _, at: (True, at),
    "F": lambda _, at: (False, at),
    "N": lambda _, at: (None, at),
    "I": lambda _, at: (None, at),
}


class Malformed(Exception):
    """Not OSC, or past a limit. The message says which."""


class Message(NamedTuple):
    """No address takes more than two arguments, so the rest are not read."""

    address: str
    first: Value = None
    second: Value = None
    unread: str = ""  # the type of one of those two, if it is neither a number, a string nor a switch


def messages(packet: bytes) -> list[Message]:
    """Raises Malformed, so that a bundle counts wholly or not at all."""
    if len(packet) > MOST_BYTES:
        raise Malformed(f"it has more than {MOST_BYTES} bytes; send smaller bundles")
    try:
        found = list(islice(_unpacked(packet, 0), MOST_MESSAGES + 1))
    except (osc_types.ParseError, ValueError):
        raise Malformed("it is not OSC; have the sender send OSC by UDP, and not plain text") from None
    if len(found) > MOST_MESSAGES:
        raise Malformed(f"it has more than {MOST_MESSAGES} messages; send smaller bundles")
    return found


def _unpacked(packet: bytes, depth: int) -> Iterator[Message]:
    if not packet.startswith(_BUNDLE):
        yield _message(packet)
        return
    if depth == MOST_DEPTH:
        raise Malformed(f"its bundles are nested more than {MOST_DEPTH} deep; send flatter ones")
    at = _BUNDLE_HEAD_BYTES
    while at != len(packet):
        size, at = osc_types.get_int(packet, at)
        if not 0 < size <= len(packet) - at:
            raise ValueError
        yield from _unpacked(packet[at : at + size], depth + 1)
        at += size


def _message(packet: bytes) -> Message:
    if not packet.startswith(b"/") or len(packet) % 4:
        raise ValueError
    address, at = osc_types.get_string(packet, 0)
    tags, at = osc_types.get_string(packet, at) if at < len(packet) else (",", at)  # old senders give no types
    if not tags.startswith(","):
        raise ValueError
    values: list[Value] = [None, None]
    for index, tag in enumerate(tags[1:3]):
        if tag not in _READERS:
            return Message(address, unread=tag)
        values[index], at = _READERS[tag](packet, at)
    if at > len(packet):
        raise ValueError
    return Message(address, values[0], values[1])


def is_ours(message: Message) -> bool:
    """Also with a slip in the first word, which deserves an answer."""
    word = message.address.split("/", 2)[1]
    return word == ROOT or bool(nearest(word, [ROOT]))


def meaning(message: Message) -> str | float | None:
    """A scene's name, a level in percent, or nothing for a button that is let go. Raises BadCue."""
    address, first, second, unread = message
    if unread:
        raise BadCue(f"{quoted(address)} has an argument of the type {quoted(unread)}; send a number or a string")
    match address.removesuffix("/").split("/", 3)[1:]:
        case [root, "level"] if root == ROOT:
            return _percent(first)
        case [root, "release"] if root == ROOT:
            return None if _let_go(first) else RELEASE
        case [root, "scene", name] if root == ROOT:
            return None if _let_go(first) else name
        case [root, "scene"] if root == ROOT:
            if first is None or first is True:
                raise BadCue(f"{quoted(address)} names no scene; send the name as a string")
            if not first or _let_go(second):
                return None
            return decimal(first, 3) if isinstance(first, float) else str(first)
    known = [f"/{ROOT}/{word}" for word in ("scene", "release", "level")]
    raise BadCue(f"there is no address {quoted(address)}; {suggestion('/'.join(address.split('/')[:3]), known)}")


def _let_go(value: Value) -> bool:
    return _number(value) == 0


def _number(value: Value) -> int | float:
    """NaN if it is none."""
    if not isinstance(value, str):
        return math.nan if value is None else value
    text = value.strip().lower()
    try:
        return int(text) if text.isdecimal() else float(text)
    except ValueError:
        return {"true": 1, "false": 0}.get(text, math.nan)


def _percent(value: Value) -> float:
    """QLab sends what was typed, so 1 is full whatever its type."""
    if 0 <= (number := _number(value)) <= 1:
        return 100.0 * number
    if isinstance(number, int) and 0 <= number <= 100:
        return float(number)
    given = "missing" if value is None else quoted(value)
    raise BadCue(f"the level is {given}; send 0.0 to 1.0, or a percentage as an integer")
