"""What an FSEQ file says of itself, as FPP's "FSEQ Sequence File Format" lays it out."""

import os
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum
from itertools import pairwise
from typing import NamedTuple

from bridge.clip_table import Table
from bridge.fseq.table import CODE, VERSION, unpack_table

# Name, data offset, minor and major version, offset of the variable headers, frame size, frames, step
START = struct.Struct("<4sHBBHIIBx")
# Compression and the block count's high bits, its low bits, sparse ranges, id
VERSION_2 = struct.Struct("<BBBxQ")
BLOCK = struct.Struct("<II")  # first frame, length
VARIABLE = struct.Struct("<H2s")  # a variable header's length, with these 4 bytes, and its code
PRODUCER = b"sp", b"pixelbridge\0"
TABLE_OFFSET = START.size + VERSION_2.size
VERSION_1_SIZE = 28
RANGE_SIZE = 6
MAX_BLOCKS = 4095
MAX_CHANNELS = 1 << 24  # as far as a sparse range can count
MAX_HEADER = 0xFFFF


class FseqError(Exception):
    """A clip cannot be read or written. The text reads on from the file's name: "is cut short: …"."""


class Compression(IntEnum):
    """How the frames are stored."""

    RAW = 0
    ZSTD = 1
    ZLIB = 2


class Block(NamedTuple):
    """Frames that are compressed together, and where they lie in the file. A raw file is one block."""

    frames: range
    offset: int
    length: int


@dataclass(frozen=True)
class Header:
    """The facts of a clip. Channels and frames count from 0."""

    frames: int
    step_ms: int
    compression: Compression
    ranges: tuple[range, ...]  # the channels that a frame stores, in stored order; one range unless it is sparse
    blocks: tuple[Block, ...]
    table: Table | None  # its own
    recorded: bool  # by pixelbridge

    @property
    def frame_size(self) -> int:
        return sum(map(len, self.ranges))

    @property
    def channels(self) -> int:
        """How far the channels reach. A sparse clip has gaps among them."""
        return max(stored.stop for stored in self.ranges)

    @property
    def seconds(self) -> float:
        return self.frames * self.step_ms / 1000


def corrupt(cause: str) -> FseqError:
    return FseqError(f"is corrupt: {cause}. Copy or export it again")


def cut_short(size: int, needed: int) -> FseqError:
    return FseqError(f"is cut short: it has {size} bytes and needs {needed}. Copy or export it again")


def read_at(fd: int, size: int, offset: int) -> bytes:
    """Windows has no pread. A clip is read by one thread, so seeking is as good."""
    os.lseek(fd, offset, os.SEEK_SET)
    return os.read(fd, size)


def read_header(fd: int) -> Header:
    size = os.fstat(fd).st_size
    head = read_at(fd, MAX_HEADER, 0)
    if not head:
        raise FseqError("is empty. Copy or export it again")
    if head.startswith(b"ESEQ"):
        raise FseqError("is an effect (ESEQ), not a sequence. Use the .fseq file that xLights saves")
    if not head.startswith((b"PSEQ", b"FSEQ")):
        raise FseqError("is not an FSEQ file. Use the .fseq file that xLights saves, or one from `pixelbridge record`")
    if len(head) < VERSION_1_SIZE:
        raise cut_short(size, VERSION_1_SIZE)
    _, offset, minor, major, variable, frame_size, frames, step_ms = START.unpack_from(head)
    if major not in (1, 2):
        raise FseqError(f"is FSEQ version {major}.{minor}. Export it as version 1 or 2")
    if offset < (VERSION_1_SIZE if major == 1 else TABLE_OFFSET):
        raise corrupt("its frames start inside its header")
    if len(head) < offset:
        raise cut_short(size, offset)
    if not frames or not frame_size:
        raise FseqError(f"has no {'channels' if frames else 'frames'}. Render or record it again")
    if not step_ms:
        raise corrupt("its frames are 0 ms apart")

    compression, table, ranges = _tables(head[:offset], variable) if major == 2 else (Compression.RAW, [], [])
    if max([frame_size, *(stored.stop for stored in ranges)]) > MAX_CHANNELS:
        raise corrupt(f"it claims more than {MAX_CHANNELS} channels")
    if ranges and (total := sum(map(len, ranges))) != frame_size:
        raise corrupt(f"its sparse ranges have {total} channels and its frames have {frame_size}")
    if compression is Compression.RAW:
        table = [(0, frames * frame_size)]
    blocks = _blocks(table, offset, frames)
    if (end := blocks[-1].offset + blocks[-1].length) > size:
        raise cut_short(size, end)
    named = dict(_variable_headers(head[variable:offset]))
    own = _own_table(named[CODE]) if CODE in named else None
    recorded = own is not None or PRODUCER in named.items()
    return Header(frames, step_ms, compression, tuple(ranges or [range(frame_size)]), blocks, own, recorded)


def _variable_headers(rest: bytes) -> Iterator[tuple[bytes, bytes]]:
    """Each one's code and data. Other programs' faults here do not matter to the frames, and are let pass."""
    at = 0
    while at + VARIABLE.size < len(rest):
        length, code = VARIABLE.unpack_from(rest, at)
        yield code, rest[at + VARIABLE.size : at + length]
        at += max(length, VARIABLE.size)


def _own_table(data: bytes) -> Table:
    if data[:1] > VERSION:
        raise FseqError("was recorded by a later pixelbridge. Upgrade this one, or record it again")
    if not data.startswith(VERSION) or (table := unpack_table(data[1:])) is None:
        raise corrupt("its table of universes cannot be read")
    return table


def _tables(head: bytes, variable: int) -> tuple[Compression, list[tuple[int, int]], list[range]]:
    """Version 2's compression, block table and sparse ranges."""
    mixed, low, range_count, _ = VERSION_2.unpack_from(head, START.size)
    if mixed & 0x0F > max(Compression):
        raise FseqError(f"has an unknown kind of compression ({mixed & 0x0F}). Export it with zstd, zlib or none")
    table_end = TABLE_OFFSET + BLOCK.size * (mixed >> 4 << 8 | low)
    if (mixed >> 4, low, range_count, variable) == (0, 255, 0, TABLE_OFFSET + BLOCK.size):
        table_end = variable  # under 10 frames, Vixen counts 255 blocks and lists one
    ranges_end = table_end + RANGE_SIZE * range_count
    if ranges_end > len(head):
        raise corrupt("its tables do not fit in its header")
    numbers = [int.from_bytes(head[at : at + 3], "little") for at in range(table_end, ranges_end, 3)]
    ranges = [range(first, first + length) for first, length in zip(numbers[::2], numbers[1::2], strict=True)]
    return Compression(mixed & 0x0F), list(BLOCK.iter_unpack(head[TABLE_OFFSET:table_end])), ranges


def _blocks(table: list[tuple[int, int]], offset: int, frames: int) -> tuple[Block, ...]:
    table = [(first, length) for first, length in table if length]  # writers leave spare entries
    if not table or table[0][0] != 0:
        raise corrupt("no block holds its first frame")
    if any(before >= after for (before, _), (after, _) in pairwise(table)):
        raise corrupt("its blocks are out of order")
    blocks = []
    for (first, length), (end, _) in pairwise([*table, (frames, 0)]):
        if first < frames:  # a recorder that was killed may have listed a block and not yet counted its frames
            blocks.append(Block(range(first, min(end, frames)), offset, length))
        offset += length
    return tuple(blocks)
