"""What a restarted real-time process needs to go on with: each chain's last frame, and which chips are lit.

The supervisor holds a file in memory open, so it outlives this process. Each lane has two places in it and writes
them in turn, so that a kill in the middle of a write leaves the one before.
"""

import contextlib
import itertools
import mmap
import os
import pickle
import struct
from typing import NamedTuple

from bridge.network.frames import Frame
from bridge.output.wiring import Layout
from bridge.plan.chain import ChainPlan

PLACE_BYTES = 3 << 20  # more than a frame of every universe that a mapping may have. Unused pages cost nothing
_HEADER = struct.Struct("=QII")  # the write's number, and the lengths of the pickled part and of the slots
_WHOLE_AT, _BODY_AT = _HEADER.size, _HEADER.size + 1  # one byte says whether the write was finished


def _patch_of(chain: ChainPlan) -> object:
    """What a chain's frames mean. A remembered frame is good only for the same."""
    return chain.name, chain.universes, chain.select.channel if chain.select else None


class Remembered(NamedTuple):
    """One chain, as the previous process left it."""

    device: str
    patched: object
    lit: tuple[Layout, ...]
    frame: Frame
    held: dict[str, float]  # the most that its LEDs can be drawing from each supply, in mA

    def suits(self, chain: ChainPlan) -> bool:
        return self.patched == _patch_of(chain)


class LaneMemory:
    """One lane's two places. They are mapped, because a system call for each frame would cost more than the frame."""

    def __init__(self, fd: int, index: int, count: int = 0) -> None:
        self.index, self._count, self.released = index, count, False
        self._described, self._patched = b"", object()
        self._held: dict[str, float] = {}
        self._frame: Frame | None = None  # the last, while it fits what is described
        self._news: tuple[object, ...] | None = None  # all of the last frame but its slots
        self._about = b""
        self._places: list[mmap.mmap] = []
        with contextlib.suppress(OSError):  # out of memory: the show matters more
            os.ftruncate(fd, max(os.fstat(fd).st_size, (2 * index + 2) * PLACE_BYTES))
            self._places = [mmap.mmap(fd, PLACE_BYTES, offset=(2 * index + half) * PLACE_BYTES) for half in (0, 1)]

    def describe(self, chain: ChainPlan, lit: tuple[Layout, ...]) -> None:
        if (patched := _patch_of(chain)) != self._patched:
            self._patched, self._frame = patched, None
        self._described, self._news = pickle.dumps((chain.device, patched, lit)), None

    def hold(self, held: dict[str, float]) -> None:
        self._held, self._news = held, None
        if self._frame:
            self.keep(self._frame)

    def keep(self, frame: Frame) -> None:
        if (news := (frame.lost, frame.selector, frame.unheard)) != self._news:
            self._news, self._about = news, pickle.dumps((self._described, news, self._held))
        about, slots, self._frame = self._about, frame.slots, frame
        if self._places and (end := _BODY_AT + len(about) + len(slots)) <= PLACE_BYTES:
            self._count += 1
            place = self._places[self._count % 2]
            place[_WHOLE_AT] = False
            place[_BODY_AT:end] = about + slots
            place[:_WHOLE_AT] = _HEADER.pack(self._count, len(about), len(slots))
            place[_WHOLE_AT] = True

    def erase(self) -> None:
        self._frame = None
        for place in self._places:
            place[_WHOLE_AT] = False

    def release(self) -> None:
        """Another lane may have its places."""
        self.erase()
        self._places, self.released = [], True


class Memory:
    """The whole file. `left` is what the previous process left in it, by device."""

    def __init__(self, fd: int) -> None:
        self._fd = fd
        self.left: dict[str, Remembered] = {}
        self._ours: list[LaneMemory] = []
        self._theirs: dict[str, LaneMemory] = {}
        for index in range(-(-os.fstat(fd).st_size // (2 * PLACE_BYTES))):
            if whole := [read for half in (0, 1) if (read := self._read(2 * index + half))]:
                count, remembered = max(whole, key=lambda read: read[0])
                self.left[remembered.device] = remembered
                self._theirs[remembered.device] = LaneMemory(fd, index, count)

    def claim(self, device: str) -> tuple[LaneMemory, Remembered | None]:
        """Places for the lane of this device, and what the previous process left there."""
        self._ours = [memory for memory in self._ours if not memory.released]
        taken = {memory.index for memory in (*self._ours, *self._theirs.values())}
        free = next(index for index in itertools.count() if index not in taken)
        memory = self._theirs.pop(device, None) or LaneMemory(self._fd, free)
        self._ours.append(memory)
        if left := self.left.get(device):
            memory.hold(left.held)
        return memory, left

    def drop_the_rest(self) -> None:
        """What the first mapping had no use for must not come back with a later one."""
        for memory in self._theirs.values():
            memory.erase()
        self.left, self._theirs = {}, {}

    def _read(self, place: int) -> tuple[int, Remembered] | None:
        header = os.pread(self._fd, _BODY_AT, place * PLACE_BYTES).ljust(_BODY_AT, b"\0")
        if not header[_WHOLE_AT]:
            return None
        count, about_size, slot_count = _HEADER.unpack_from(header)
        body = os.pread(self._fd, about_size + slot_count, place * PLACE_BYTES + _BODY_AT)
        described, news, held = pickle.loads(body[:about_size])
        device, patched, lit = pickle.loads(described)
        return count, Remembered(device, patched, lit, Frame(body[about_size:], *news), held)
