"""The memory through which the decoder hands clips' frames to the real-time process.

It is a file in memory that the supervisor holds open. Each clip that is showing has a place in it:

    | wish: where it is now | which channels of which file | the clip's step | a ring of DEPTH frames |
      written by the real-time process                       written by the decoder

Neither side takes a lock or waits. Every record has a checksum, so one that is half written counts as absent.
The decoder applies the clip's table, so a frame has the wished channels in the order of their numbers, whatever the
file. Frames are numbered on through every loop of the clip, so the ring has no seam where the clip starts again.
"""

import contextlib
import mmap
import os
import struct
import zlib
from typing import NamedTuple

DEPTH = 128  # frames: 3 s at 40 a second
LINGER_S = 3.0  # a wish that is not renewed for this long has ended
PLACE_BYTES = 1 << 30  # more than a ring of the largest mapping's frames. Unused pages cost nothing
_STEP_AT, _CHANNELS_AT = 1 << 8, 1 << 9
_RING_AT = 1 << 26  # past the placing of the longest chain, and on a page of its own
_WISH = struct.Struct("=ddII")  # the position, the time, and the checksum and length of the channels' record
_CHANNELS = struct.Struct("=QQ")  # the width and the placing's length; then the placing and the path
_STEP = struct.Struct("=I")
_RECORD = struct.Struct("=IqI")  # the checksum, the number and the length


class Channels(NamedTuple):
    """Some of the console's channels, as a clip has them."""

    path: str
    placing: bytes  # a packed `Placing`
    width: int


def frame_number(position_s: float, step_ms: int) -> int:
    return int(position_s * 1000 // step_ms)


def places_in(fd: int) -> int:
    return -(-os.fstat(fd).st_size // PLACE_BYTES)


def read_wish(fd: int, index: int, known: "Place | None") -> tuple[Channels, float, float] | None:
    """The channels, the position in seconds, and the monotonic time at which they were last wished for.

    The channels are not read again while they are those of the `known` place.
    """
    if (wish := _read(fd, index * PLACE_BYTES, _WISH.size, 0, 0)) is None:
        return None
    position_s, at, seed, length = _WISH.unpack(wish)
    if known and known.seed == seed:
        return known.channels, position_s, at
    if (record := _read(fd, index * PLACE_BYTES + _CHANNELS_AT, length, 0, seed)) is None:
        return None
    width, size = _CHANNELS.unpack_from(record)
    rest = record[_CHANNELS.size :]
    return Channels(os.fsdecode(rest[size:]), rest[:size], width), position_s, at


class Place:
    """One place, as it is used for these channels. What it held for others is never taken for theirs."""

    def __init__(self, fd: int, index: int, channels: Channels) -> None:
        self._fd, self.index, self.channels = fd, index, channels
        path, placing, width = channels
        self._at, self._record = index * PLACE_BYTES, _CHANNELS.pack(width, len(placing)) + placing + os.fsencode(path)
        self.seed, self._named = zlib.crc32(self._record), False
        self._slot_bytes = _RECORD.size + channels.width

    def wish(self, position_s: float, now: float) -> None:
        self._named = self._named or _write(self._fd, self._at + _CHANNELS_AT, self._record, 0, self.seed)
        _write(self._fd, self._at, _WISH.pack(position_s, now, self.seed, len(self._record)), 0, 0)

    def step_ms(self) -> int | None:
        """0 if the clip cannot be played, and None until the decoder has looked at it."""
        step = _read(self._fd, self._at + _STEP_AT, _STEP.size, 0, self.seed)
        return _STEP.unpack(step)[0] if step else None

    def set_step_ms(self, step_ms: int) -> None:
        _write(self._fd, self._at + _STEP_AT, _STEP.pack(step_ms), 0, self.seed)

    def frame(self, number: int) -> bytes | None:
        return _read(self._fd, self._slot_at(number), self.channels.width, number, self.seed)

    def set_frame(self, number: int, levels: bytes) -> None:
        _write(self._fd, self._slot_at(number), levels, number, self.seed)

    def clear(self) -> None:
        """Gives the ring's pages back."""
        _write(self._fd, self._at + _STEP_AT, b"", 0, self.seed)
        start = self._at + _RING_AT
        if (size := min(DEPTH * self._slot_bytes, os.fstat(self._fd).st_size - start)) > 0:
            with contextlib.suppress(OSError), mmap.mmap(self._fd, size, offset=start) as ring:
                ring.madvise(mmap.MADV_REMOVE)

    def _slot_at(self, number: int) -> int:
        return self._at + _RING_AT + number % DEPTH * self._slot_bytes


def _write(fd: int, at: int, body: bytes, number: int, seed: int) -> bool:
    record = _RECORD.pack(zlib.crc32(body, seed), number, len(body))
    with contextlib.suppress(OSError):  # out of memory: the console matters more
        return os.pwritev(fd, (record, body), at) == len(record) + len(body)
    return False


def _read(fd: int, at: int, longest: int, number: int, seed: int) -> bytes | None:
    record = os.pread(fd, _RECORD.size + longest, at)
    if len(record) < _RECORD.size:
        return None
    checksum, found, length = _RECORD.unpack_from(record)
    body = record[_RECORD.size : _RECORD.size + length]
    return body if body and found == number and zlib.crc32(body, seed) == checksum else None
