"""What a receiver remembers of an sACN source."""

from dataclasses import dataclass, field

from bridge.network.frames import LostAt
from bridge.network.merge.source import DATA_LOSS_S, KEEP_ALIVE_S, Source
from bridge.network.protocols.sacn.packets import SEQUENCE_AT
from bridge.network.protocols.sequence import SequenceCheck
from bridge.network.settings import Protocol


@dataclass(slots=True, eq=False)
class SacnSource(Source):
    """One CID at one address. The CID alone will not do: every xLights shares one, as does every FPP."""

    protocol = Protocol.SACN
    limit = 8
    loss_s = DATA_LOSS_S
    keep_alive_s = KEEP_ALIVE_S

    cid: bytes = b""
    name: bytes = b""
    sequence: SequenceCheck = field(default_factory=lambda: SequenceCheck(SEQUENCE_AT))
    slot_priorities_at: float = 0
    look_before: tuple[bytes | None, LostAt | None] = None, None  # its universe's, when it began
    copied_from: str = ""  # another address from which its packets also come, and when one last did
    copied_at: float = 0
    sync_address: int = 0
    force_sync: bool = False

    @property
    def label(self) -> str:
        return self.name.partition(b"\0")[0].decode("utf-8", "replace")

    def absorb(self, twin: "SacnSource") -> None:
        """The twin has proved to be the same console, so what is known of it holds for this source too."""
        self.waits_until = min(self.waits_until, twin.waits_until)
        self.settles_at = min(self.settles_at, twin.settles_at)
        if twin.slot_priorities_at > self.slot_priorities_at:
            self.slot_priorities, self.slot_priorities_at = twin.slot_priorities, twin.slot_priorities_at
