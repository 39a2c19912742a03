"""FSEQ files as other programs write them, from FPP's description of the format and with none of the bridge's code."""

import struct
import zlib
from itertools import pairwise

import zstandard

PRODUCER = ((b"sp", b"tests\0"),)
EARLY_RECORDING = ((b"sp", b"pixelbridge\0"),)


def zstd(raw):
    """Like FPP's, it does not state its expanded size."""
    stream = zstandard.ZstdCompressor(level=1).compressobj()
    return stream.compress(raw) + stream.flush()


def unended_zstd(raw):
    """As Vixen's FSEQCompressedWriter: level 10, flushed, and taken before the stream is closed."""
    stream = zstandard.ZstdCompressor(level=10).compressobj()
    return stream.compress(raw) + stream.flush(zstandard.COMPRESSOBJ_FLUSH_BLOCK)


def vixen(frames, per_block):
    """Ten frames in the first block, no spare entries and no padding. Under ten frames it claims 255 blocks."""
    firsts = [0, *range(10, len(frames), per_block)]
    blocks = [unended_zstd(b"".join(frames[first:end])) for first, end in pairwise([*firsts, len(frames)])]
    table = b"".join(struct.pack("<II", first, len(block)) for first, block in zip(firsts, blocks, strict=True))
    variable, count = b"\x0f\0mfcarols.mp3\0\x0c\0spVixen 3\0", 255 if len(frames) < 10 else len(blocks)
    offset = 32 + 8 * count + len(variable)
    start = struct.pack(
        "<HBBHIIBBBBBBQ", offset, 0, 2, 32 + len(table), len(frames[0]), len(frames), 25, 0, 1, count, 0, 0, 1
    )
    return (b"PSEQ" + start + table + variable).ljust(offset, b"\0") + b"".join(blocks)


def own_table(*entries):
    """A recording's variable header. An entry is a step in universes, an address, a width and a gap in the clip."""
    return b"pU", b"\1" + zlib.compress(b"".join(struct.pack("<iHHi", *entry) for entry in entries))


PACKERS = {"raw": (0, bytes), "zstd": (1, zstd), "zlib": (2, zlib.compress)}


def _start(version, tables, frame_size, frames, step_ms, headers=PRODUCER):
    variable = b"".join(struct.pack("<H", 4 + len(data)) + code + data for code, data in headers)
    offset = -(-(20 + len(tables) + len(variable)) // 4) * 4
    start = b"PSEQ" + struct.pack("<HBBHIIBB", offset, 0, version, 20 + len(tables), frame_size, frames, step_ms, 0)
    return (start + tables + variable).ljust(offset, b"\0")


def version_1(frames, step_ms=25):
    return _start(1, bytes([0, 0, 0, 0, 1, 2, 0, 0]), len(frames[0]), len(frames), step_ms) + b"".join(frames)


def version_2(frames, compression="zstd", step_ms=25, per_block=10, ranges=(), pack=None, headers=PRODUCER):
    """`ranges` are pairs of a first channel, from 0, and a length: only those channels of the frames are stored."""
    if ranges:
        frames = [b"".join(frame[first : first + length] for first, length in ranges) for frame in frames]
    kind, usual = PACKERS[compression]
    blocks = {at: (pack or usual)(b"".join(frames[at : at + per_block])) for at in range(0, len(frames), per_block)}
    table = [*((at, len(block)) for at, block in blocks.items()), (0, 0), (0, 0)] if kind else []
    tables = struct.pack("<BBBBQ", len(table) >> 8 << 4 | kind, len(table) & 255, len(ranges), 0, 1)
    tables += b"".join(struct.pack("<II", *entry) for entry in table)
    tables += b"".join(number.to_bytes(3, "little") for pair in ranges for number in pair)
    return _start(2, tables, len(frames[0]), len(frames), step_ms, headers) + b"".join(blocks.values())
