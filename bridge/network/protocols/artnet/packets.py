"""Art-Net 4 packets as pure functions of bytes."""

import re
import socket
import struct
from enum import IntEnum
from typing import NamedTuple

from bridge.network.drops import Drop
from bridge.network.protocols.rdm import messages
from bridge.network.settings import ARTNET_PORT, ESTA_CODE, LAST_PORT_ADDRESS, SLOTS

_ID = b"Art-Net\x00"
_OP_POLL, _OP_POLL_REPLY, _OP_DMX, _OP_SYNC = b"\x00\x20", b"\x00\x21", b"\x00\x50", b"\x00\x52"
_OP_ADDRESS = b"\x00\x60"
_OP_TOD_REQUEST, _OP_TOD_DATA, _OP_TOD_CONTROL, _OP_RDM = b"\x00\x80", b"\x00\x81", b"\x00\x82", b"\x00\x83"
_VERSION = b"\x00\x0e"
_DMX = struct.Struct("<12xBBHBB")
SEQUENCE_AT, SLOTS_AT = 12, _DMX.size
_SHORTEST = 14  # an ArtSync, or the ArtPoll of older controllers
_ON_CHANGE, _TARGETED = 0x02, 0x20
_ADDRESS = struct.Struct("13xB92xB")
_RC_POWER_OK, _RC_POWER_FAIL = 1, 2

_RDM_HEADER = 24  # ends with the net, a command, and the port-address's low byte or a count of those
_RDM_STANDARD = 1
_MOST_ADDRESSES, _MOST_UIDS = 32, 200  # in an ArtTodRequest, and in an ArtTodData

_OEM = 0x00FF  # "unknown": the project has no registered code
_REPLY_SIZE = 239
_OUR_REPORT = re.compile(rb"#[0-9a-f]{4} \[[0-9]{4}\] (pixelbridge is running|chain .* has failed)", re.DOTALL)
_MARK = b"pixelbridge\0"  # it follows the standard's fields, in the poll of `find` and in the reply to that
FIND_POLL = _ID + _OP_POLL + _VERSION + bytes(10) + _MARK


class Dmx(NamedTuple):
    """An ArtDmx: one universe's levels."""

    sequence: int
    physical: int
    port_address: int
    slots: bytes


class Sync(NamedTuple):
    """An ArtSync."""


class Command(IntEnum):
    """The commands of ArtAddress that the node acts on."""

    CANCEL_MERGE = 0x01
    NORMAL = 0x02
    MUTE = 0x03
    LOCATE = 0x04


class Address(NamedTuple):
    """An ArtAddress. Its names and addresses are never read, because only the mapping sets those."""

    bind_index: int  # 0 for the whole node
    command: int


class Indicator(IntEnum):
    """The top two bits of Status1."""

    LOCATE = 0x40
    MUTE = 0x80
    NORMAL = 0xC0


class Node(NamedTuple):
    """What all of a node's poll replies to one asker have in common."""

    ip: str
    mac: bytes
    name: str
    version: str
    page: bool
    dhcp: bool


class Card(NamedTuple):
    """What a controller tells `find`. Of an older release, it is what a plain poll reply holds."""

    identity: str  # the same on each of its networks. Empty for an older release
    name: str
    node: str
    version: str
    page_port: int | None  # 0 if the asker cannot reach a page, and None if the reply does not tell


class Port(NamedTuple):
    """One patched universe, as a poll reply describes it."""

    name: str
    indicator: Indicator
    failed_chain: str | None
    address: int | None = None  # None for a node that has no universe
    bind_index: int = 1
    outputting: bool = False
    merging: bool = False
    ltp: bool = False
    from_sacn: bool = False
    dark_on_loss: bool = False
    refresh_hz: int = 0


class Poll(NamedTuple):
    """An ArtPoll."""

    on_change: bool  # the asker also wants a reply whenever something changes
    targets: range | None = None  # the port-addresses that it asks about, if not all
    finding: bool = False  # it is that of `find`

    def asks_for(self, port: Port) -> bool:
        return self.targets is None or (port.address is not None and port.address in self.targets)


class TodRequest(NamedTuple):
    """An ArtTodRequest or an ArtTodControl. Both are answered with the ports' tables of devices."""

    addresses: tuple[int, ...]


class Rdm(NamedTuple):
    """An ArtRdm: a request to the fixtures of one port."""

    address: int
    request: messages.Request


def parse(datagram: bytes) -> Dmx | Sync | Poll | Address | TodRequest | Rdm | Drop:
    if not datagram.startswith(_ID):
        return Drop.FOREIGN
    if len(datagram) < _SHORTEST:
        return Drop.MALFORMED
    opcode = datagram[8:10]
    if opcode == _OP_DMX:
        if len(datagram) < _DMX.size:
            return Drop.MALFORMED
        sequence, physical, address, length_hi, length_lo = _DMX.unpack_from(datagram)
        slots = datagram[_DMX.size : _DMX.size + min(length_hi << 8 | length_lo, SLOTS)]
        return Dmx(sequence, physical, address & LAST_PORT_ADDRESS, slots) if slots else Drop.MALFORMED
    if opcode == _OP_SYNC:
        return Sync()
    if opcode == _OP_POLL:
        on_change = bool(datagram[12] & _ON_CHANGE)
        if not datagram[12] & _TARGETED:
            return Poll(on_change, finding=datagram == FIND_POLL)
        top, bottom = struct.unpack(">HH", datagram[14:18].ljust(4, b"\0"))  # missing fields count as 0
        return Poll(on_change, range(bottom, top + 1))
    if opcode == _OP_ADDRESS:
        return Address(*_ADDRESS.unpack_from(datagram)) if len(datagram) >= _ADDRESS.size else Drop.MALFORMED
    return _parse_rdm(opcode, datagram) if opcode in (_OP_TOD_REQUEST, _OP_TOD_CONTROL, _OP_RDM) else Drop.UNSUPPORTED


def _parse_rdm(opcode: bytes, datagram: bytes) -> TodRequest | Rdm | Drop:
    if len(datagram) < _RDM_HEADER:
        return Drop.MALFORMED
    net, command, last, rest = (datagram[21] & 0x7F) << 8, datagram[22], datagram[23], datagram[_RDM_HEADER:]
    if opcode == _OP_TOD_CONTROL:  # there is no line to search, so every command comes to the same
        return TodRequest((net | last,))
    if command:
        return Drop.UNSUPPORTED
    if opcode == _OP_TOD_REQUEST:
        return TodRequest(tuple(net | low for low in rest[: min(last, _MOST_ADDRESSES)]))
    request = messages.parse(rest)
    return request if isinstance(request, Drop) else Rdm(net | last, request)


def tod_data(address: int, bind_index: int, uids: list[bytes]) -> list[bytes]:
    """A port's table of devices, in as many blocks as it takes."""
    head = struct.pack(">BB6xBBxBH", _RDM_STANDARD, 1, bind_index, address >> 8, address & 0xFF, len(uids))
    blocks = [uids[first : first + _MOST_UIDS] for first in range(0, len(uids) or 1, _MOST_UIDS)]
    return [
        _ID + _OP_TOD_DATA + _VERSION + head + bytes([number % 256, len(block)]) + b"".join(block)
        for number, block in enumerate(blocks)
    ]


def rdm(address: int, message: bytes) -> bytes:
    return _ID + _OP_RDM + _VERSION + struct.pack("B8xBxB", _RDM_STANDARD, address >> 8, address & 0xFF) + message


def dmx(physical: int, port_address: int, slots: bytes) -> bytes:
    fields = struct.pack("<BBH", 0, physical, port_address) + len(slots).to_bytes(2)
    return _ID + _OP_DMX + _VERSION + fields + slots


def poll_reply(node: Node, port: Port, count: int) -> bytes:
    reply = bytearray(_REPLY_SIZE)

    def put(offset: int, field: bytes) -> None:
        reply[offset : offset + len(field)] = field

    put(0, _ID + _OP_POLL_REPLY + socket.inet_aton(node.ip) + struct.pack("<H", ARTNET_PORT))
    if release := re.match(r"(\d+)\.(\d+)", node.version):
        put(16, bytes(min(int(part), 255) for part in release.groups()))
    put(20, struct.pack(">H", _OEM))
    reply[23] = port.indicator | 0x12  # Status1: addresses are set on the node, not over the network; it has RDM
    put(24, struct.pack("<H", ESTA_CODE))
    put(26, _name(port.name, 17))
    put(44, _name(node.name, 63))
    code, report = _RC_POWER_OK, "pixelbridge is running"
    if port.failed_chain is not None:
        code, report = _RC_POWER_FAIL, f"chain {port.failed_chain[:32]} has failed"
    put(108, _name(f"#{code:04x} [{count % 10000:04}] {report}", 63))
    put(201, node.mac[:6])
    put(207, socket.inet_aton(node.ip))
    reply[211] = port.bind_index
    reply[212] = 0x0C | 0x02 * node.dhcp | node.page  # Status2: 15-bit port-addresses, and capable of DHCP
    if port.address is not None:
        put(18, bytes([port.address >> 8, port.address >> 4 & 0xF]))
        reply[173] = 1  # one port
        reply[174] = 0x80  # which outputs DMX512 from the network
        reply[182] = 0x80 * port.outputting | 0x08 * port.merging | 0x02 * port.ltp | port.from_sacn  # GoodOutputA
        # SwOut. The specification reads only its low four bits, but OLA looks for the sub-net in the high four.
        reply[190] = port.address & 0xFF
        reply[213] = 0x70  # GoodOutputB: RDM is on; continuous output; no discovery, now or in the background
        reply[217] = 0x40 * port.dark_on_loss  # Status3
        put(226, struct.pack(">H", min(port.refresh_hz, 0xFFFF)))
    return bytes(reply)


def find_reply(node: Node, card: Card) -> bytes:
    fields = (str(field).encode(errors="replace").replace(b"\0", b"")[:200] for field in card)
    return poll_reply(node, Port(node.name, Indicator.NORMAL, None), 0) + _MARK + b"\0".join(fields)


def read_card(reply: bytes) -> Card | None:
    """None unless it is a poll reply of some release of ours. Other makers' prototypes have the same codes."""
    if not reply.startswith(_ID + _OP_POLL_REPLY) or len(reply) < _REPLY_SIZE:
        return None
    name, report = (reply[at : at + 64].partition(b"\0")[0] for at in (44, 108))
    if (reply[20:22], reply[24:26]) != (_OEM.to_bytes(2), ESTA_CODE.to_bytes(2, "little")):
        return None
    if not _OUR_REPORT.fullmatch(report):
        return None
    fields = reply[_REPLY_SIZE:].removeprefix(_MARK).decode(errors="replace").split("\0")
    if len(fields) >= len(Card._fields) and re.fullmatch("[0-9]{1,5}", fields[4]):
        return Card(fields[0], fields[1], fields[2], fields[3], int(fields[4]))
    if not any(reply[16:18]):  # the first release, which tells neither its version nor of its page
        return Card("", name.decode(errors="replace"), "", "0.1", None)
    return Card("", name.decode(errors="replace"), "", f"{reply[16]}.{reply[17]}", None if reply[212] & 1 else 0)


def _name(text: str, most: int) -> bytes:
    return text.encode("ascii", "replace")[:most]
