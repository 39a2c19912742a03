"""E1.31's universe synchronisation: data names a sync address, and waits for a sync packet on it."""

import math
from collections.abc import Hashable
from dataclasses import dataclass, field

from bridge.network.drops import Drop
from bridge.network.merge.source import DATA_LOSS_S, Source, SyncGroup
from bridge.network.protocols.node import NodeState
from bridge.network.protocols.sacn import packets
from bridge.network.protocols.sacn.source import SacnSource
from bridge.network.protocols.sequence import WINDOW, SequenceCheck
from bridge.network.settings import Protocol, SacnSettings

SYNC_ADDRESS_LIMIT = 64  # data that names a further address is shown at once
SYNC_SENDER_LIMIT = 8  # on one address
SEQUENCE_AT = 44


@dataclass(slots=True, eq=False)
class _SyncAddress(SyncGroup):
    """The sources that name one sync address, and the consoles that send sync packets on it."""

    senders: dict[Hashable, tuple[SequenceCheck, float]] = field(default_factory=dict)  # and when each last synced

    def remove(self, source: Source) -> None:
        SyncGroup.remove(self, source)
        if not self.members:
            self.senders.clear()


class SacnSync:
    """The sync addresses that sources have named, and whether each is in step, frozen or running free."""

    def __init__(self, node: NodeState) -> None:
        self._node, self._log = node, node.log
        self.groups: dict[int, _SyncAddress] = {}
        self._frozen: set[int] = set()

    def follow(self, source: SacnSource, address: int, force_sync: bool) -> None:
        """Note the sync address that a data packet names. 0 is none."""
        source.force_sync = force_sync
        if address == source.sync_address and source.group:
            return
        if address and address not in self.groups and len(self.groups) < SYNC_ADDRESS_LIMIT:
            self.groups[address] = _SyncAddress()
        source.sync_address = address
        source.join(self.groups.get(address))

    def holds(self, source: Source, now: float) -> bool:
        """Whether its levels must wait. They never do before the first sync packet."""
        if not source.group or source.group.synced_at == -math.inf:
            return False
        if now - source.group.synced_at < DATA_LOSS_S:
            return True
        settings = self._node.inputs.sacn or SacnSettings()
        return settings.sync_loss == "freeze" and isinstance(source, SacnSource) and not source.force_sync

    def receive(self, packet: packets.Sync, datagram: bytes, ip: str, now: float) -> Drop | None:
        group = self.groups.get(packet.address)
        if not group or not group.members:
            return Drop.UNUSED_SYNC
        senders = group.senders = {key: last for key, last in group.senders.items() if now - last[1] < DATA_LOSS_S}
        sender = packet.cid, ip
        sequence, synced_at = senders.get(sender) or (SequenceCheck(SEQUENCE_AT), now)
        if not sequence.accepts(datagram, synced_at, now):
            return Drop.SEQUENCE
        if sequence.broken:
            self._log.misnumbered(Protocol.SACN, ip, now)
        if sender in senders or len(senders) < SYNC_SENDER_LIMIT:
            senders[sender] = sequence, now
        group.synced_at = now
        # Each console's data waits for that console's own sync packet, if it sends any. A backup console uses the same
        # address, and its sync may fall in the middle of the main console's burst.
        self._node.release([s for s in group.members if s.sender == sender or s.sender not in senders], now)
        return None

    def is_next(self, packet: packets.Sync, source: Source) -> bool:
        """Whether it is from the source's console, on its address, and surely in sequence."""
        group, sender = self.groups.get(packet.address), (packet.cid, source.ip)
        if not group or group is not source.group or sender != source.sender or sender not in group.senders:
            return False
        last = group.senders[sender][0].last
        return last is not None and (last - packet.sequence) & 0xFF >= WINDOW

    def tick(self, now: float) -> None:
        self.groups = {address: group for address, group in self.groups.items() if group.members}
        frozen = set()
        for address, group in self.groups.items():
            if -math.inf < group.synced_at <= now - DATA_LOSS_S:
                self._node.release([s for s in group.members if not self.holds(s, now)], now)
                if any(self.holds(source, now) for source in group.members):
                    frozen.add(address)
        for address in frozen - self._frozen:
            self._log.say(
                "warning",
                f"sACN sync on address {address} stopped, and the console asks to freeze until it is back; "
                "`inputs: {sacn: {sync_loss: run}}` runs free instead",
            )
        for address in self._frozen - frozen:
            self._log.say("info", f"the freeze on sACN sync address {address} has ended")
        self._frozen = frozen

    def state(self, source: Source, now: float) -> str:
        if not self.holds(source, now):
            return "free"
        return "synced" if source.synced_within(DATA_LOSS_S, now) else "frozen"
