"""Keeps the consoles' last frames for whoever records them. It exists only while somebody keeps asking."""

import time
from collections import deque
from functools import partial

from bridge.ipc.realtime import Heard, HeardFrame
from bridge.network.frames import Frame
from bridge.network.framing.assembly import Assembler
from bridge.network.merge.universe import Universe
from bridge.network.receiver import Receiver
from bridge.network.settings import SLOTS, Feed

LEASE_S = 10.0
KEPT_FRAMES, KEPT_BYTES = 1024, 16 << 20  # for a recorder that waits for its disk
ANSWER_BYTES = 256 << 10  # pickling more would hold the interpreter for too long


class Tap:
    """Assembles all universes as if they were one chain's, so that a frame is whole across the chains.

    Use it under the receiver's lock.
    """

    def __init__(self, receiver: Receiver) -> None:
        receiver.settle()
        self._node, self._framer = receiver.node, receiver.framer
        self._frames: deque[HeardFrame] = deque()
        self._count = 0
        self._asked_at = time.monotonic()
        self._attach()

    def follow_patch(self) -> None:
        self._framer.detach(self._assembler)
        self._attach()

    def since(self, after: float | None) -> Heard:
        now = self._asked_at = time.monotonic()
        newer = []
        for frame in reversed(self._frames):
            if after is None or frame.at <= after:
                break
            newer.append(frame)
        frames = newer[::-1][: 1 + ANSWER_BYTES // len(newer[0].slots)] if newer else []
        more = len(frames) < len(newer)
        return Heard(tuple(frames), frames[-1].at if more else now, more)

    def tick(self, now: float) -> bool:
        """Returns whether it is still wanted. If not, it has left the receiver."""
        self._assembler.forget_senders(now)
        if not (wanted := now - self._asked_at < LEASE_S):
            self._framer.detach(self._assembler)
        return wanted

    def _attach(self) -> None:
        # What a console left behind before it went is not being sent.
        universes = {
            number: each if each.sources else Universe(number) for number, each in self._node.universes.items()
        }
        self._assembler = Assembler("tap", partial(self._keep, tuple(universes)), self._framer.waiting)
        self._assembler.patch([Feed("tap", "tap", tuple(universes))], universes, {})
        self._frames = deque(self._frames, min(KEPT_FRAMES, KEPT_BYTES // (len(universes) * SLOTS + 1) + 1))
        self._framer.attach(self._assembler)

    def _keep(self, universes: tuple[int, ...], _output: str, frames: dict[str, Frame]) -> None:
        if any(universe.sources for universe in self._node.universes.values()):  # not a console's timeout
            self._count += 1
            self._frames.append(HeardFrame(self._count, time.monotonic(), universes, frames["tap"].slots))
