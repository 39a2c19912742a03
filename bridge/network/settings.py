"""What a mapping decides about the network."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from ipaddress import IPv4Network
from typing import Literal, NamedTuple

SLOTS = 512
DARK = bytes(SLOTS)
LAST_UNIVERSE = 63999
LAST_PORT_ADDRESS = 0x7FFF
TOP_PRIORITY = 200

ARTNET_PORT = 6454
SACN_PORT = 5568
DDP_PORT = 4048

ANY_ADDRESS = "0.0.0.0"
ESTA_CODE = 0x7FF0  # for prototypes: the project has no manufacturer's code of its own

ShortPackets = Literal["zero", "hold"]  # what becomes of the slots that a packet leaves out


class Protocol(StrEnum):
    """A protocol, as logs and the status name it."""

    ARTNET = "Art-Net"
    SACN = "sACN"
    DDP = "DDP"


@dataclass(frozen=True)
class ArtNetSettings:
    """A mapping's `inputs: artnet`."""

    port: int = ARTNET_PORT
    first_universe: int = 0  # the port-address of universe 1
    merge: Literal["htp", "ltp"] = "htp"
    short_packets: ShortPackets = "zero"
    priorities: Mapping[str, int] = field(default_factory=dict, hash=False)  # by the sender's address

    def port_address(self, universe: int) -> int | None:
        address = universe - 1 + self.first_universe
        return address if address <= LAST_PORT_ADDRESS else None


def port_address_text(address: int) -> str:
    """net:sub-net:universe, as consoles show it."""
    return f"{address >> 8}:{address >> 4 & 0xF}:{address & 0xF}"


@dataclass(frozen=True)
class SacnSettings:
    """A mapping's `inputs: sacn`."""

    port: int = SACN_PORT
    interfaces: tuple[str, ...] = ()  # where to join multicast groups; empty for everywhere
    sync_loss: Literal["freeze", "run"] = "freeze"
    short_packets: ShortPackets = "zero"


@dataclass(frozen=True)
class DdpSettings:
    """A mapping's `inputs: ddp`."""

    port: int = DDP_PORT
    start_offset: int = 0


@dataclass(frozen=True)
class Inputs:
    """The protocols that are on, where they listen, and who may send."""

    artnet: ArtNetSettings | None = None
    sacn: SacnSettings | None = None
    ddp: DdpSettings | None = None
    listen: str = ANY_ADDRESS
    allow: tuple[IPv4Network, ...] = ()  # empty for every sender

    @property
    def ports(self) -> dict[Protocol, int]:
        each = {Protocol.ARTNET: self.artnet, Protocol.SACN: self.sacn, Protocol.DDP: self.ddp}
        return {protocol: settings.port for protocol, settings in each.items() if settings}

    @property
    def console_protocols(self) -> list[Protocol]:
        """Those that are on and carry universes, the usual one first."""
        return [protocol for protocol in (Protocol.ARTNET, Protocol.SACN) if protocol in self.ports]

    def console_protocol(self, name: str | None) -> Protocol | None:
        """The one called "artnet" or "sacn", or with no name the usual one. None if it is off."""
        return next((each for each in self.console_protocols if name in (None, each.name.lower())), None)

    def holds_short_packets(self, protocol: Protocol) -> bool:
        settings = {Protocol.ARTNET: self.artnet, Protocol.SACN: self.sacn}.get(protocol)
        return settings is not None and settings.short_packets == "hold"


class Stretch(NamedTuple):
    """Neighbouring slots of one universe. DDP's byte stream is such stretches, end to end."""

    universe: int
    slot: int  # from 0
    length: int


class Choice(NamedTuple):
    """The channel that picks a chain's current preset."""

    universe: int
    address: int
    ranks: bytes = bytes([1] * 256)  # for each level: 0 if it picks no preset, and higher for a lower current


@dataclass(frozen=True)
class Feed:
    """What one chain listens to."""

    name: str
    output: str  # chains with the same output get their frames together
    universes: tuple[int, ...]
    selector: Choice | None = None
    is_chain: bool = True  # or else it has only its selector, and nothing to flash


class PatchedFixture(NamedTuple):
    """A fixture within one universe, as RDM tells a console of it."""

    chain: str
    device: str  # its chain's, from which its UID is made
    place: int  # its first pixel along the wire, from 0
    name: str
    model: str
    address: int
    footprint: int
    pixels: tuple[int, ...]  # from 0 along the wire


FixturesOf = Callable[[int], Sequence[PatchedFixture]]  # given a universe


@dataclass(frozen=True)
class Patch:
    """What this controller listens to."""

    feeds: tuple[Feed, ...] = ()
    name: str = "pixelbridge"
    version: str = ""
    stream: tuple[Stretch, ...] = ()
    elsewhere: frozenset[int] = frozenset()  # universes of other controllers that share the mapping
    fixtures: FixturesOf | None = None
    has_rgbw: bool = True  # some run takes four channels for a pixel
    last_addresses: Mapping[int, int] = field(default_factory=dict)  # the highest that is used, by universe

    @property
    def universes(self) -> list[int]:
        return sorted({number for feed in self.feeds for number in feed.universes})
