"""Writes FSEQ 2 with zstd, so that the file plays at every moment, however the writing ends.

Frames go to the disk first, then the block table points to them, and only then are they counted.
"""

import os
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path

from bridge.clip_table import MOST_SPANS, Table
from bridge.fseq.header import (
    BLOCK,
    MAX_BLOCKS,
    MAX_HEADER,
    PRODUCER,
    START,
    TABLE_OFFSET,
    VARIABLE,
    VERSION_2,
    Compression,
    FseqError,
)
from bridge.fseq.table import CODE, pack_table

VARIABLE_OFFSET = TABLE_OFFSET + MAX_BLOCKS * BLOCK.size
TABLE_ROOM = MAX_HEADER // 4 * 4 - VARIABLE_OFFSET - 2 * VARIABLE.size - len(PRODUCER[1])
SAVE_MS = 1000
# A player expands a whole block to reach a frame, so blocks are short. But the table has a fixed size and the length is
# not known in advance, so a block also lasts this part of all before it. The table is then full after two days.
GROWTH = 600


class Writer(AbstractContextManager["Writer"]):
    """A new clip. It saves its first frame and then every second; one that never gets a frame leaves no file."""

    def __init__(self, path: Path, channels: int, step_ms: int) -> None:
        try:
            import zstandard
        except ImportError:
            raise FseqError("needs the Python package zstandard. Install pixelbridge again") from None
        self._zstd = zstandard
        self._compressor = zstandard.ZstdCompressor(level=1, write_checksum=True)
        self._stream = self._compressor.compressobj()
        self.path, self.channels, self.step_ms = path, channels, step_ms
        self.saved = 0  # frames that the file plays
        self._frames = 0
        self._second = -(-SAVE_MS // step_ms)  # in frames
        self._unsaved = bytearray()
        self._block = self._block_first = 0
        self._failed = False
        try:
            self._fd = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o666)
        except FileExistsError:
            raise FseqError("already exists. Choose another name") from None
        except OSError as error:
            raise FseqError(f"cannot be written: {error.strerror}") from None
        self._file = os.fstat(self._fd)
        self.put_header(None)

    def put_header(self, table: Table | None) -> None:
        """Only before the first frame. A table that does not fit is left out, and `has_table` says so."""
        packed = pack_table(table) if table is not None and len(table) <= MOST_SPANS else b""
        self.has_table = 0 < len(packed) <= TABLE_ROOM
        headers = [PRODUCER, (CODE, packed)] if self.has_table else [PRODUCER]
        variable = b"".join(VARIABLE.pack(VARIABLE.size + len(data), code) + data for code, data in headers)
        self._data_offset = self._block_offset = self._end = (VARIABLE_OFFSET + len(variable) + 3) // 4 * 4
        with self._writing():
            blocks = (MAX_BLOCKS >> 8 << 4 | Compression.ZSTD, MAX_BLOCKS & 0xFF)
            head = self._start(0) + VERSION_2.pack(*blocks, 0, time.time_ns() // 1000)
            head = head.ljust(VARIABLE_OFFSET, b"\0") + variable
            self._put(head.ljust(self._data_offset, b"\0"), 0)

    def add(self, frame: bytes) -> None:
        """After an FseqError the file is closed, and plays its `saved` frames."""
        if len(frame) != self.channels:
            raise ValueError(f"a frame of {len(frame)} channels in a clip of {self.channels}")
        if self._block == MAX_BLOCKS:
            self.close()
            raise FseqError("is as long as a clip can be")
        self._unsaved += self._stream.compress(frame)
        self._frames += 1
        if self._frames - self._block_first >= max(self._second, self._block_first // GROWTH):
            self._save(end_block=True)
        elif not self.saved or self._frames - self.saved >= self._second:
            self._save(end_block=False)

    @property
    def in_place(self) -> bool:
        """False if someone has moved, replaced or deleted the file."""
        with suppress(OSError):
            return os.path.samestat(self.path.stat(), self._file)
        return False

    def close(self) -> None:
        if self._fd < 0:
            return
        if self._frames > self._block_first and not self._failed:
            self._save(end_block=True)
        fd, self._fd = self._fd, -1
        with suppress(OSError):
            if self.saved:
                os.ftruncate(fd, self._end)
                os.fsync(fd)
            elif self.in_place:
                self.path.unlink()
        os.close(fd)

    def __exit__(self, *_: object) -> None:
        self.close()

    def _save(self, end_block: bool) -> None:
        if not os.fstat(self._fd).st_nlink:
            self._failed, self.saved = True, 0
            self.close()
            raise FseqError("was deleted while it was being recorded")
        flush = self._zstd.COMPRESSOBJ_FLUSH_FINISH if end_block else self._zstd.COMPRESSOBJ_FLUSH_BLOCK
        data, self._unsaved = bytes(self._unsaved) + self._stream.flush(flush), bytearray()
        with self._writing():
            self._put(data, self._end)
            os.fsync(self._fd)  # or a power cut could leave a table that points to nothing
            self._end += len(data)
            entry = BLOCK.pack(self._block_first, self._end - self._block_offset)
            self._put(entry, TABLE_OFFSET + self._block * BLOCK.size)
            self._put(self._start(self._frames), 0)
        self.saved = self._frames
        if end_block:
            self._block, self._block_first, self._block_offset = self._block + 1, self._frames, self._end
            self._stream = self._compressor.compressobj()

    def _start(self, frames: int) -> bytes:
        return START.pack(b"PSEQ", self._data_offset, 1, 2, VARIABLE_OFFSET, self.channels, frames, self.step_ms)

    def _put(self, data: bytes, offset: int) -> None:
        done = 0
        while done < len(data):
            done += os.pwrite(self._fd, data[done:], offset + done)

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self._failed = True
            self.close()
            raise FseqError(f"cannot be written: {error.strerror}") from None
