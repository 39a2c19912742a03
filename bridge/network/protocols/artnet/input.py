"""The rules of an Art-Net node: sequence, the two-source merge and ArtSync."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from bridge.network.drops import Drop
from bridge.network.merge.levels import latest_change
from bridge.network.merge.source import DATA_LOSS_S, DEFAULT_PRIORITY, SYNC_LOSS_S, Source, SyncGroup
from bridge.network.merge.universe import Universe
from bridge.network.protocols.artnet import packets
from bridge.network.protocols.artnet.discovery import Discovery
from bridge.network.protocols.artnet.packets import SEQUENCE_AT, SLOTS_AT
from bridge.network.protocols.headers import Headers
from bridge.network.protocols.node import NodeState
from bridge.network.protocols.sequence import SequenceCheck
from bridge.network.settings import SLOTS, ArtNetSettings, Protocol

_ARTNET = Protocol.ARTNET


@dataclass(slots=True, eq=False)
class ArtNetSource(Source):
    """One physical input of the sender at one address."""

    protocol = _ARTNET
    limit = 2

    physical: int = 0
    sequence: SequenceCheck = field(default_factory=lambda: SequenceCheck(SEQUENCE_AT))
    sent: bytes | None = None  # the last packet's slots. Under LTP, `levels` is the merge of both sources
    ranked: bool = False  # the mapping gives Art-Net senders priorities
    cancelling: bool = False  # its merge ends with the universe's next ArtDmx
    exclusive: bool = False  # it ended a merge, and keeps the universe until it is lost

    @property
    def takeover_s(self) -> float:
        return DATA_LOSS_S if self.ranked else self.loss_s

    def rank_by(self, priorities: Mapping[str, int]) -> None:
        self.priority, self.ranked = priorities.get(self.ip, DEFAULT_PRIORITY), bool(priorities)


class ArtNetInput:
    """Turns Art-Net datagrams into their sources' levels."""

    sequence_at, slots_at = SEQUENCE_AT, SLOTS_AT

    def __init__(self, node: NodeState) -> None:
        self._node = node
        self.settings = ArtNetSettings()
        self._groups: dict[str, SyncGroup] = {}  # an ArtSync counts only for data from its own address
        self.discovery = Discovery(node, self.cancel_merge)
        self.headers: Headers[ArtNetSource] = Headers()
        self.drives_selectors = True  # not while old packets are received again under a new `first_universe`

    def configure(self, settings: ArtNetSettings) -> None:
        self.settings = settings
        for universe in self._node.universes.values():
            for source in _sources(universe):
                source.rank_by(settings.priorities)

    def receive(self, datagram: bytes, origin: tuple[str, int], now: float) -> Drop | None:
        ip = origin[0]
        header = datagram[:SEQUENCE_AT], datagram[SEQUENCE_AT + 1 : SLOTS_AT], len(datagram), ip
        if (known := self.headers.sources.get(header)) and known.familiar:
            return self._take(known, datagram, datagram[SLOTS_AT:], now)
        packet = packets.parse(datagram)
        if not isinstance(packet, packets.Dmx):
            if isinstance(packet, packets.Poll):
                return self.discovery.find(origin, now) if packet.finding else self.discovery.poll(packet, ip, now)
            if isinstance(packet, packets.Address):
                return self.discovery.address(packet, ip, now)
            if isinstance(packet, packets.Sync):
                return self._sync(ip, now)
            return packet if isinstance(packet, Drop) else self.discovery.rdm.receive(packet, ip, now)
        _, physical, port_address, slots = packet
        number = port_address - self.settings.first_universe + 1
        universe = self._node.universes.get(number)
        if universe is None:
            self._node.unpatched.note(_ARTNET, number, physical, datagram, ip, now)
            return Drop.UNPATCHED

        source = universe.sources.get((ip, physical))
        if not isinstance(source, ArtNetSource) and not (source := self._admit(universe, ip, physical, now)):
            return Drop.SOURCE_LIMIT
        dropped = self._take(source, datagram, slots, now)
        source.familiar = False
        if not dropped and len(datagram) - SLOTS_AT == len(slots) == len(source.sent or b""):
            self.headers.remember(source, header)
        return dropped

    def _take(self, source: ArtNetSource, datagram: bytes, slots: bytes, now: float) -> Drop | None:
        universe, ip = self._node.universes[source.universe], source.ip
        if not datagram[SEQUENCE_AT]:  # 0 turns the check off
            source.sequence.last = None
        elif not source.sequence.accepts(datagram, source.heard_at, now):
            return Drop.SEQUENCE
        if source.sequence.broken:
            self._node.log.misnumbered(_ARTNET, ip, now)
        source.heard_at = now
        source.packets += 1
        universe.packets += 1

        before = source.sent
        if before and len(slots) < len(before):
            slots = self._node.complete(source, slots, before, now)
        source.sent = slots
        driven = slots if self.drives_selectors else b""
        if len(slots) < SLOTS:
            slots = source.padded(slots)
        if source.cancelling:
            self._end_merge(universe, source)
        if len(universe.sources) > 1 and (other := _partner(universe, source)):
            other.release()
            if self.settings.merge == "ltp" and other.levels:
                slots = other.levels = latest_change(other.levels, before and source.padded(before), slots)
        elif driven and source.group and now - source.group.synced_at < SYNC_LOSS_S:
            source.held = driven
            return None
        source.driven = driven
        if universe.take(source, slots, now):
            self._node.framer.arrive(universe, ip, now)
        return None

    def take_sync(self, datagram: bytes, source: Source, now: float) -> bool:
        """Receive it from this source's address if it is an ArtSync. Or else change nothing."""
        return isinstance(packets.parse(datagram), packets.Sync) and not self._sync(source.ip, now)

    def cancel_merge(self, universe_number: int, now: float) -> None:
        """ArtAddress's AcCancelMerge: the sender of the next ArtDmx gets the universe. It needs a merge to cancel."""
        if universe := self._node.universes.get(universe_number):
            merging = [source for source in _sources(universe) if now - source.heard_at < source.loss_s]
            for source in merging:
                source.cancelling, source.familiar = len(merging) > 1, False

    def tick(self, now: float) -> None:
        self.headers.tick()
        self._groups = {ip: group for ip, group in self._groups.items() if group.members}
        for group in self._groups.values():
            if -math.inf < group.synced_at <= now - SYNC_LOSS_S:
                group.synced_at = -math.inf
                self._node.release(group.members, now)

    def evict(self) -> list[tuple[Protocol, bytes, str, float]]:
        """Drop every source, and return its last packet, to be received again under a new `first_universe`."""
        last_packets = []
        for universe in self._node.universes.values():
            address = self.settings.port_address(universe.number)
            for source in _sources(universe):
                universe.remove(source)
                universe.levels = None
                if source.sent and address is not None:
                    datagram = packets.dmx(source.physical, address, source.sent)
                    last_packets.append((_ARTNET, datagram, source.ip, source.heard_at))
        return last_packets

    def sync_state(self, source: Source, now: float) -> str:
        merging = _partner(self._node.universes[source.universe], source)
        return "synced" if source.synced_within(SYNC_LOSS_S, now) and not merging else "free"

    def _admit(self, universe: Universe, ip: str, physical: int, now: float) -> ArtNetSource | None:
        source = ArtNetSource(universe.number, (ip, physical), ip, ip, now, now, physical=physical)
        source.rank_by(self.settings.priorities)
        if any(other.exclusive for other in _sources(universe)):
            return None
        if any(other.cancelling for other in _sources(universe)):
            self._end_merge(universe, source)
        if not self._node.admit(source):
            return None
        source.join(self._groups.setdefault(ip, SyncGroup()))
        return source

    def _end_merge(self, universe: Universe, winner: ArtNetSource) -> None:
        winner.cancelling, winner.exclusive = False, True
        for other in _sources(universe):
            if other is not winner:
                self._node.remove(other, "was shut out by a cancelled merge")

    def _sync(self, ip: str, now: float) -> Drop | None:
        group = self._groups.get(ip)
        if not group or not group.members:
            return Drop.UNUSED_SYNC
        group.synced_at = now
        self._node.release(group.members, now)
        return None


def _sources(universe: Universe) -> list[ArtNetSource]:
    return [source for source in universe.sources.values() if isinstance(source, ArtNetSource)]


def _partner(universe: Universe, source: Source) -> ArtNetSource | None:
    """The other Art-Net source of a merge. While there is one, ArtSync is ignored, as the specification asks."""
    return next((each for each in _sources(universe) if each is not source and each.priority == source.priority), None)
