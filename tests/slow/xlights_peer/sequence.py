"""Frames of absolute channels: in an FSEQ file (FPP's FSEQ_Sequence_File_Format.txt), and as xLights sends them."""

import io
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path

import zstandard

from tests.slow.xlights_peer.attributes import number
from tests.slow.xlights_peer.networks import Controller

DIGITS = 3


def telling_frames(channels: int) -> list[bytes]:
    """Each channel's number in base 255, a digit a frame. No level is 0, so that dark stands out."""
    return [bytes(channel // 255**digit % 255 + 1 for channel in range(1, channels + 1)) for digit in range(DIGITS)]


def write(path: Path, frames: list[bytes], only: range | None = None) -> None:
    """Version 2.0, raw, at 50 ms. With `only`, it is sparse, as FPP Connect makes it for one controller."""
    if only:
        frames = [frame[only.start - 1 : only.stop - 1] for frame in frames]
    else:
        frames = [frame + bytes(-len(frame) % 4) for frame in frames]
    ranges = (only.start - 1).to_bytes(3, "little") + len(only).to_bytes(3, "little") if only else b""
    sizes = 40, 0, 2, 32 + len(ranges), len(frames[0]), len(frames), 50
    path.write_bytes(struct.pack("<4sHBBHIIB3xB9x8s", b"PSEQ", *sizes, bool(only), ranges) + b"".join(frames))


def read(path: Path) -> tuple[int, Iterator[bytes]]:
    """Its step in ms, and its frames from channel 1 on."""
    data = path.read_bytes()
    start, major, size, count, step_ms, packing, blocks, sparse = struct.unpack_from("<4xHxB2xIIBxBBB", data)
    packing, blocks, sparse = (packing & 15, packing >> 4 << 8 | blocks, sparse) if major > 1 else (0, 0, 0)
    lengths = [length for _, length in struct.iter_unpack("<II", data[32 : 32 + 8 * blocks]) if length]
    table = struct.iter_unpack("<3s3s", data[32 + 8 * blocks :][: 6 * sparse])
    ranges = [[int.from_bytes(each, "little") for each in pair] for pair in table] or [[0, size]]

    def frames() -> Iterator[bytes]:
        rest, left = io.BytesIO(data[start:]), count
        for length in lengths if packing else [-1]:
            block = rest.read(length)
            if packing == 1:
                block = zstandard.ZstdDecompressor().decompressobj().decompress(block)
            stored = io.BytesIO(zlib.decompress(block) if packing == 2 else block)
            while left and len(levels := stored.read(size)) == size:
                frame, left = bytearray(max(map(sum, ranges))), left - 1
                for first, length in ranges:
                    frame[first : first + length], levels = levels[:length], levels[length:]
                yield bytes(frame)

    return step_ms, frames()


def sent(controller: Controller, frame: bytes) -> Iterator[tuple[int, bytes]]:
    """The levels of each packet, after its universe or, with DDP, its offset (outputs/DDPOutput.cpp)."""
    for _, output in sorted(controller.heard.items()):
        levels = frame[output.channels.start - 1 : output.channels.stop - 1].ljust(len(output.channels), b"\0")
        if output.protocol != "DDP":
            yield output.universe, levels
            continue
        offset = output.channels.start - 1 if number(output.element, "KeepChannelNumbers", default=0) else 0
        step = number(output.element, "ChannelsPerPacket", default=0) or 1440
        yield from ((offset + at, levels[at : at + step]) for at in range(0, len(levels), step))
