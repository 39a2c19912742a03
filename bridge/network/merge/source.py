"""What the merge needs to know of a source. Each protocol adds its own state in a subclass."""

import math
from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import ClassVar

from bridge.network.settings import DARK, Protocol
from bridge.rate import Rate

DEFAULT_PRIORITY = 100  # what Art-Net and DDP compete with
LONGEST_LOSS_S = 10.0  # for the protocols that define no data loss; an idle Art-Net sender may wait 4 s
DATA_LOSS_S = 2.5  # E1.31's network data loss, which also ends per-address priority and sync
SYNC_LOSS_S = 4.0  # Art-Net's time after which levels no longer wait for a sync packet. DDP has none of its own
KEEP_ALIVE_S = 1.2  # an sACN source whose levels stand still repeats them every second
SAMPLING_S = 1.5  # ETC's sampling period: by its end, every console that is sending has been heard


@dataclass(slots=True, eq=False)
class Source:
    """One sender's stream of levels for one universe."""

    protocol: ClassVar[Protocol]
    limit: ClassVar[int]  # how many of its protocol one universe takes
    loss_s: ClassVar[float] = LONGEST_LOSS_S  # the silence after which it is lost
    keep_alive_s: ClassVar[float] = LONGEST_LOSS_S  # the silence after which it has probably gone

    universe: int
    key: Hashable  # tells it from the universe's other sources
    sender: Hashable  # the same for all universes that come in one burst
    ip: str
    since: float
    heard_at: float

    levels: bytes | None = None  # what it brings to the merge: all 512 slots
    driven: bytes = b""  # the same slots as they were really sent, without padding
    padding: bytes = DARK  # what the slots are that it has not sent
    priority: int = DEFAULT_PRIORITY
    slot_priorities: bytes | None = None  # per-address priority; 0 means that it does not drive the slot
    waits_until: float = 0  # a new source stays out of the merge until then
    settles_at: float = 0  # until then it is not known whether it wins, so selectors stand still
    terminated: bool = False  # it has said that it stops, and stays only to keep an older look from showing

    held: bytes | None = None  # slots that wait for a sync packet
    group: "SyncGroup | None" = None

    header: Hashable = None  # of a packet of plain levels
    familiar: bool = False  # nothing has happened since which would give another such packet a new meaning

    packets: int = 0
    rate: Rate = field(default_factory=Rate)

    @property
    def label(self) -> str:
        """The name that it gives itself, where its protocol has one."""
        return ""

    @property
    def takeover_s(self) -> float:
        """The silence after which a source of a lower priority takes over."""
        return self.loss_s

    @property
    def rank(self) -> int:
        """The highest priority that it has on any slot."""
        return max(self.slot_priorities) if self.slot_priorities else self.priority

    def follows(self, other: "Source") -> bool:
        """Whether it has levels, and began only after the other was last heard."""
        return self.since > other.heard_at and self.levels is not None

    def padded(self, slots: bytes) -> bytes:
        return slots + self.padding[len(slots) :]

    def release(self) -> None:
        """Bring the slots that waited for a sync packet to the merge."""
        if self.held is not None:
            self.levels, self.driven, self.held = self.padded(self.held), self.held, None

    def join(self, group: "SyncGroup | None") -> None:
        if self.group:
            self.group.remove(self)
        self.group = group
        if group:
            group.members.add(self)

    def close(self) -> None:
        """It has been removed from its universe."""
        self.familiar = False
        self.join(None)

    def synced_within(self, seconds: float, now: float) -> bool:
        return self.group is not None and now - self.group.synced_at < seconds


@dataclass(slots=True, eq=False)
class SyncGroup:
    """The sources whose levels wait for one stream of sync packets: ArtSync, sACN's sync or DDP's push."""

    members: set[Source] = field(default_factory=set)
    synced_at: float = -math.inf

    def remove(self, source: Source) -> None:
        self.members.discard(source)
        if not self.members:  # sync, and a freeze with it, ends with the last source
            self.synced_at = -math.inf
