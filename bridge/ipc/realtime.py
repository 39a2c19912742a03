"""What the real-time process answers, and what it tells the supervisor unasked.

Nothing heavy is imported here, because the supervisor starts that process before it loads numpy.
"""

from __future__ import annotations

import typing
from collections.abc import Collection, Sequence
from typing import TYPE_CHECKING, NamedTuple

from bridge.ipc.calls import CallError
from bridge.text import Level

if TYPE_CHECKING:
    from bridge.network.settings import Protocol
    from bridge.network.sockets.port import Guard
    from bridge.output.output import Carried, OutputPlan
    from bridge.plan.plan import Plan
    from bridge.render.layers import Layer
    from bridge.simulator.picture import Transfers
    from bridge.status import RealtimeStatus

TRACE_S = 0.2


class RealtimeCalls(typing.Protocol):
    """The supervisor calls these, and `Engine` answers."""

    def ping(self) -> None:
        """Answered as soon as the process has started."""

    def load(
        self,
        plan: Plan,
        outputs: Sequence[OutputPlan],
        layers: Sequence[Layer],
        may_fail: Collection[str],
        await_address: bool,
    ) -> list[str]:
        """Take a plan over between two frames. Returns the names of the chains that are driven, or raises Refused.

        The devices in `may_fail`, and those that are failing already, cannot refuse it.
        """

    def set_layers(self, layers: Sequence[Layer], end_identify: bool) -> None:
        """These replace all that were sent before. With `end_identify`, a console's flashing of fixtures ends too."""

    def introduce(self, serial: str, name: str, page: tuple[str, int] | None) -> None:
        """For poll replies: the controller's serial number and `node`, and where the page is served, if it is."""

    def status(self) -> RealtimeStatus:
        """The part of the status that this process knows."""

    def wires(self) -> dict[str, Transfers]:
        """What was last written, by chain. One that is failing has none."""

    def slots(self, universe: int) -> bytes:
        """A universe's merged levels; empty if it has none."""

    def heard(self, after: float | None) -> Heard:
        """The consoles' frames after this moment, or none. Frames are kept only while this is asked again and again."""

    def trace(self) -> list[Traced] | None:
        """What each output gave its device for TRACE_S, once the show was whole. Ask until it is not None."""

    def sockets(self) -> dict[Protocol, tuple[int, ...]]:
        """The inodes of each port's sockets: its own first, and then its guards."""

    def guard(self, protocol: Protocol, guards: frozenset[Guard]) -> str | None:
        """Bind these guards anew, to win a port's unicast back. Returns why one could not be bound."""


class Refused(CallError):
    """Why a plan does not run. The one before it, if there is one, goes on."""

    def __init__(self, why: str, line: int | None = None, may_pass: bool = False) -> None:
        super().__init__(why)
        self.line = line
        self.may_pass = may_pass  # it lacks an address, a port or a device, and the audience saw nothing of the attempt


class HeardFrame(NamedTuple):
    """The merged levels of all universes at one moment."""

    number: int  # a gap in these is frames that nobody fetched in time
    at: float
    universes: tuple[int, ...]
    slots: bytes  # as in a `Frame`


class Heard(NamedTuple):
    """All frames up to a moment, oldest first."""

    frames: tuple[HeardFrame, ...]
    until: float
    more: bool  # later ones are waiting


class Traced(NamedTuple):
    """One output's part of a trace."""

    chains: dict[int, str]  # by lane
    carried: list[Carried]


class Heartbeat(NamedTuple):
    """Sent once a second. Its counts let the supervisor see them grow, whether or not anyone asks for the status."""

    stuck: tuple[str, ...]  # the chains whose write has not returned
    drops: dict[str, int]  # of packets, by reason
    long_rests: dict[str, tuple[int, float]]  # by chain: how many, and the seconds of the longest


class LogLine(NamedTuple):
    """A line for the log."""

    level: Level
    text: str


class SceneLevel(NamedTuple):
    """The console has moved the channel of `scene_select`."""

    level: int


Event = Heartbeat | LogLine | SceneLevel
