"""A block's bytes, expanded a piece at a time, so that memory does not depend on what it expands to."""

import zlib
from collections.abc import Iterator

from bridge.fseq.header import Block, Compression, FseqError, corrupt, read_at

PIECE = 1 << 16
MAX_WINDOW = 1 << 23  # what RFC 8878 asks every zstd decoder to take; enough for levels up to 19


class Stored:
    """A block as it lies in the file."""

    def __init__(self, fd: int, offset: int, length: int) -> None:
        self._fd, self._at, self._end = fd, offset, offset + length

    @property
    def left(self) -> int:
        return self._end - self._at

    def read(self, size: int) -> bytes:
        size = min(size, self.left)
        piece = read_at(self._fd, size, self._at)
        if size and not piece:
            raise FseqError("was cut short while it was being read")
        self._at += len(piece)
        return piece


class Expanded:
    """A block's frames as one stream of bytes, from frame `start` on."""

    def __init__(self, fd: int, block: Block, compression: Compression, frame_size: int, start: int) -> None:
        before = (start - block.frames.start) * frame_size
        self._frames = f"frames {block.frames.start + 1} to {block.frames.stop}"
        self._piece = memoryview(b"")
        if compression is Compression.RAW:
            stored = Stored(fd, block.offset + before, block.length - before)
            self._pieces: Iterator[bytes] = iter(lambda: stored.read(PIECE), b"")
        else:
            expand = _zstd if compression is Compression.ZSTD else _zlib
            self._pieces = expand(Stored(fd, block.offset, block.length), self._frames)
            self.skip(before)

    def read_into(self, target: memoryview) -> None:
        while target:
            part = self._take(len(target))
            target[: len(part)] = part
            target = target[len(part) :]

    def skip(self, size: int) -> None:
        while size:
            size -= len(self._take(size))

    def finish(self) -> None:
        """Read past the last frame, where a checksum may be."""
        next(self._pieces, None)

    def _take(self, most: int) -> memoryview:
        if not self._piece:
            self._piece = memoryview(next(self._pieces, b""))
            if not self._piece:
                raise corrupt(f"some of {self._frames} are missing")
        part, self._piece = self._piece[:most], self._piece[most:]
        return part


def _zlib(stored: Stored, frames: str) -> Iterator[bytes]:
    stream = zlib.decompressobj()
    try:
        while not stream.eof:
            packed = stream.unconsumed_tail or stored.read(PIECE)
            if piece := stream.decompress(packed, PIECE):
                yield piece
            elif not packed:
                return
    except zlib.error as error:
        raise corrupt(f"{frames} cannot be expanded ({error})") from None


class _LastByteApart:
    """Vixen never ends a block's zstd frame, nor does a recorder that was killed.

    zstandard stops when its input does, and in such a frame loses what it has expanded but had no room to hand over.
    So the last byte comes alone, when nothing else is waiting, to a read with room for all that it can complete.
    """

    def __init__(self, stored: Stored) -> None:
        self._stored = stored

    def read(self, size: int) -> bytes:
        return self._stored.read(min(size, max(self._stored.left - 1, 1)))


def _zstd(stored: Stored, frames: str) -> Iterator[bytes]:
    try:
        import zstandard
    except ImportError:
        raise FseqError("needs the Python package zstandard. Install pixelbridge again") from None
    decoder = zstandard.ZstdDecompressor(max_window_size=MAX_WINDOW)
    stream = decoder.stream_reader(_LastByteApart(stored), PIECE, read_across_frames=True)  # type: ignore[arg-type]
    try:
        while piece := stream.read1(zstandard.BLOCKSIZE_MAX):
            yield piece
    except zstandard.ZstdError as error:
        if "too much memory" in str(error):
            raise FseqError("takes too much memory to expand. Export it with a zstd level of 19 or less") from None
        raise corrupt(f"{frames} cannot be expanded ({error})") from None
