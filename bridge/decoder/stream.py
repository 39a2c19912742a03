"""Keeping one ring filled from one file, ahead of where the real-time process is."""

import bisect
from collections.abc import Callable, Iterator
from pathlib import Path

from bridge.clip_table import Placing
from bridge.decoder.picker import Picker
from bridge.files import stamp
from bridge.fseq.header import Block, Compression, FseqError
from bridge.fseq.reader import Reader
from bridge.ipc.clip_memory import DEPTH, Place, frame_number

BATCH = 16  # frames at a time: fewer cost more, and more would keep the other rings waiting

Tell = Callable[[str, str], None]  # a clip's path, and what is wrong with it; nothing if it has just been opened


class Stream:
    """Follows its file: one that arrives, changes or is replaced is opened afresh, and may bring another table."""

    def __init__(self, place: Place, tell: Tell) -> None:
        self.place, self._tell = place, tell
        self._path, self._placing = place.channels.path, Placing.unpack(place.channels.placing)
        self._stamp: object = ()
        self._reader: Reader | None = None
        self._picker: Picker  # for the reader's clip
        self._damaged: set[Block] = set()
        self._frames: Iterator[bytes] = iter(())  # the rest of the block, from frame `_ring.stop` on
        self._ring = range(0)  # the numbers of the frames that it holds

    def fill(self, position_s: float) -> bool:
        """Decodes a batch if there is room for one. Returns whether there was."""
        if changed := (now := stamp(self._path)) != self._stamp:
            self._stamp = now
            self._open()
        if not (reader := self._reader):
            return False
        wanted = frame_number(position_s, reader.header.step_ms)
        # A compressed block is expanded from its start, so within one it is quicker to go on than to seek.
        nearest = wanted if reader.header.compression is Compression.RAW else self._block_at(reader, wanted)[1]
        if changed or wanted < self._ring.start or nearest > self._ring.stop:
            self._frames, self._ring = iter(()), range(wanted, wanted)
        if self._ring.stop + BATCH > wanted + DEPTH:
            return False
        for _ in range(BATCH):
            self._decode(reader)
        if changed:
            self.place.set_step_ms(reader.header.step_ms)
        return True

    def close(self) -> None:
        if self._reader:
            self._reader.close()
        self._reader, self._frames, self._damaged = None, iter(()), set()

    def _open(self) -> None:
        self.close()
        try:
            self._reader = Reader(Path(self._path))
        except FseqError as error:
            self.place.clear()
            self.place.set_step_ms(0)
            self._tell(self._path, str(error))
        else:
            self._picker = Picker(self._placing, self._reader.header)
            self._tell(self._path, "")

    def _decode(self, reader: Reader) -> None:
        """A damaged block is dark, and the clip goes on after it."""
        number, dark = self._ring.stop, bytes(self.place.channels.width)
        block, start = self._block_at(reader, number)
        levels = dark
        if block not in self._damaged:
            try:
                levels = next(self._frames, None) or self._seek(reader, number)
            except FseqError as error:
                self._damaged.add(block)
                self._tell(self._path, str(error))
                for earlier in range(max(start, self._ring.start), number):
                    self.place.set_frame(earlier, dark)
        self.place.set_frame(number, levels)
        self._ring = range(max(self._ring.start, number + 1 - DEPTH), number + 1)

    def _seek(self, reader: Reader, number: int) -> bytes:
        block, _ = self._block_at(reader, number)
        self._frames = self._rest_of(reader, block, number % reader.header.frames)
        return next(self._frames)

    def _rest_of(self, reader: Reader, block: Block, start: int) -> Iterator[bytes]:
        """The last frame waits for the block's checksum, so that damage is always laid to the right block."""
        frames = map(self._picker.pick, reader.frames(start, self._picker.channels, only=block))
        for _ in range(start, block.frames.stop - 1):
            yield next(frames)
        yield from list(frames)

    @staticmethod
    def _block_at(reader: Reader, number: int) -> tuple[Block, int]:
        """The block of a frame that is numbered on through the loops, and the number of that block's first."""
        blocks, frame = reader.header.blocks, number % reader.header.frames
        block = blocks[bisect.bisect_right(blocks, frame, key=lambda block: block.frames.start) - 1]
        return block, number - frame + block.frames.start
