"""The rules of an sACN receiver: sequence, preview, termination and per-address priority."""

from collections.abc import Hashable

from bridge.network.drops import Drop
from bridge.network.merge.loss import silent_backup
from bridge.network.merge.source import DATA_LOSS_S, Source
from bridge.network.merge.universe import Universe
from bridge.network.protocols.headers import Headers
from bridge.network.protocols.node import NodeState
from bridge.network.protocols.sacn import packets
from bridge.network.protocols.sacn.discovery import UniverseDiscovery
from bridge.network.protocols.sacn.packets import SEQUENCE_AT, SLOT_PRIORITY_WAIT_S, SLOTS_AT
from bridge.network.protocols.sacn.paths import is_copy, namesakes
from bridge.network.protocols.sacn.source import SacnSource
from bridge.network.protocols.sacn.sync import SacnSync
from bridge.network.settings import SLOTS, Protocol

_SACN = Protocol.SACN


class SacnInput:
    """Turns sACN datagrams into their sources' levels."""

    sequence_at, slots_at = SEQUENCE_AT, SLOTS_AT

    def __init__(self, node: NodeState) -> None:
        self._node = node
        self.sync = SacnSync(node)
        self.discovery = UniverseDiscovery(node)
        self.headers: Headers[SacnSource] = Headers()

    def receive(self, datagram: bytes, origin: tuple[str, int], now: float) -> Drop | None:
        header = datagram[:SEQUENCE_AT], datagram[SEQUENCE_AT + 1 : SLOTS_AT], len(datagram), origin[0]
        source = self.headers.sources.get(header)
        if not source or not source.familiar or source.sequence.broken:
            return self._read(datagram, header, origin[0], now)
        if not source.sequence.accepts(datagram, source.heard_at, now):
            return Drop.SEQUENCE
        source.heard_at = now
        source.packets += 1
        universe = self._node.universes[source.universe]
        universe.packets += 1
        slots = datagram[SLOTS_AT:]
        if source.group and self.sync.holds(source, now):
            source.held = slots
            return None
        source.driven = slots
        if universe.take(source, slots if len(slots) == SLOTS else source.padded(slots), now):
            for assembler in self._node.framer.assemblers.get(source.universe, ()):  # `Framer.arrive`, less a call
                assembler.arrive(universe, source.sender, now)
        return None

    def _read(self, datagram: bytes, header: Hashable, ip: str, now: float) -> Drop | None:
        packet = packets.parse(datagram)
        if not isinstance(packet, packets.Data):
            if isinstance(packet, packets.UniverseList):
                self.discovery.receive(packet, now)
                return None
            return self.sync.receive(packet, datagram, ip, now) if isinstance(packet, packets.Sync) else packet
        cid, name, priority, sync_address, _, options, number, start_code, slots = packet
        universe = self._node.universes.get(number)
        if universe is None:
            if options & packets.TERMINATED and (_SACN, number) not in self._node.unpatched.heard:
                return None  # a console that closes also terminates its sync universe
            kind = None if options & packets.PREVIEW else (cid, start_code)
            self._node.unpatched.note(_SACN, number, kind, datagram, ip, now)
            return Drop.UNPATCHED

        others = namesakes(universe, cid, ip)
        if any(is_copy(self._node, other, datagram, ip, now) for other in others):
            return Drop.SEQUENCE
        known = universe.sources.get((cid, ip))
        source = known if isinstance(known, SacnSource) else None
        if source:
            source.familiar = False
            taken_at = {packets.LEVELS: source.heard_at, packets.SLOT_PRIORITIES: source.slot_priorities_at}
            if not source.sequence.accepts(datagram, taken_at.get(start_code, now), now):
                return Drop.SEQUENCE
            if source.sequence.broken:
                self._node.log.misnumbered(_SACN, ip, now)
        if options & packets.PREVIEW:
            return Drop.PREVIEW
        if options & packets.TERMINATED:
            if source:
                self._terminate(universe, source, now)
            return None
        if start_code and start_code != packets.SLOT_PRIORITIES:
            return Drop.START_CODE
        if not source:
            if not (source := self._admit(universe, packet, ip, now)):
                return Drop.SOURCE_LIMIT
            source.sequence.accepts(datagram, now, now)

        source.packets += 1
        universe.packets += 1
        source.name, source.priority = name, priority
        if start_code:
            self._take_slot_priorities(universe, source, slots, now)
            return None
        source.heard_at, source.terminated = now, False
        # Per-address priority expires only when levels come without it. On a timer, a source that has vanished
        # would take every slot just before it is lost.
        if source.slot_priorities and now - source.slot_priorities_at >= DATA_LOSS_S:
            source.slot_priorities = None
        if len(slots) < len(before := source.held or source.driven):
            slots = self._node.complete(source, slots, before, now)
        if sync_address or source.sync_address:
            self.sync.follow(source, sync_address, bool(options & packets.FORCE_SYNC))
        plain = slots and not source.slot_priorities and not others and (source.group or not sync_address)
        if plain and len(datagram) == SLOTS_AT + len(slots) == SLOTS_AT + len(packet.slots):
            self.headers.remember(source, header)
        if source.group and self.sync.holds(source, now):
            source.held = slots
            return None
        source.driven = slots
        if universe.take(source, source.padded(slots), now):
            self._node.framer.arrive(universe, source.sender, now)
        return None

    def take_sync(self, datagram: bytes, source: Source, now: float) -> bool:
        """Receive it if it is the next sync packet of this source's own console. Or else change nothing."""
        packet = packets.parse(datagram)
        if not (isinstance(packet, packets.Sync) and self.sync.is_next(packet, source)):
            return False
        return not self.sync.receive(packet, datagram, source.ip, now)

    def tick(self, now: float) -> None:
        self.headers.tick()
        self.sync.tick(now)

    def sync_state(self, source: Source, now: float) -> str:
        return self.sync.state(source, now)

    def _admit(self, universe: Universe, packet: packets.Data, ip: str, now: float) -> SacnSource | None:
        key = packet.cid, ip
        source = SacnSource(universe.number, key, key, ip, now, now, cid=packet.cid, priority=packet.priority)
        if packet.start_code:
            source.slot_priorities = packet.slots.ljust(SLOTS, b"\0")
        if not self._node.admit(source):
            return None
        source.look_before = universe.levels, universe.lost_at
        others = namesakes(universe, packet.cid, ip)
        for other in others:
            other.familiar = False  # from now on its packets are compared with this source's
        if any(other.copied_from == ip for other in others):  # it is not new, but had another's look until now
            return source
        # Until its per-address priorities come, its levels could take slots that it does not mean to drive.
        source.settles_at = now + SLOT_PRIORITY_WAIT_S
        if now >= universe.sampling_until and any(now - s.heard_at < s.keep_alive_s for s in universe.competing()):
            source.waits_until = source.settles_at
        return source

    def _take_slot_priorities(self, universe: Universe, source: SacnSource, priorities: bytes, now: float) -> None:
        # Levels that showed before the first priorities must not be held on the slots that it never drove.
        too_early = source.settles_at and not source.slot_priorities and source in universe.competing()
        if too_early:
            universe.levels, universe.lost_at = source.look_before
        source.slot_priorities = priorities.ljust(SLOTS, b"\0")
        source.slot_priorities_at, source.waits_until = now, 0
        source.settles_at = universe.sampling_until if now < universe.sampling_until else 0
        if universe.remerge(now) or too_early:
            # Priorities come among the levels, so they make a burst of their own.
            self._node.framer.arrive(universe, (source.sender, packets.SLOT_PRIORITIES), now)

    def _terminate(self, universe: Universe, source: SacnSource, now: float) -> None:
        backup = silent_backup(universe, [source], now)
        if backup and backup.protocol is _SACN:  # it has probably gone too, so let both time out together
            source.terminated = True
            return
        self._node.remove(source, "stopped")
        others = universe.sources.values()
        if others and not source.slot_priorities and all(source.follows(other) for other in others):
            universe.last_word = source
        if universe.remerge(now):
            self._node.framer.arrive(universe, source.sender, now)
