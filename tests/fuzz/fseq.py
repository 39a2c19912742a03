"""Fuzz the FSEQ reader with atheris: make fuzz-fseq.

An input is a file. It may raise only FseqError, and its frames must not depend on where the reading starts.
"""

import os
import sys
import tempfile
import zlib
from itertools import islice, pairwise
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["bridge.fseq", "bridge.decoder", "bridge.clip_table"]):
    from bridge.clip_table import Placing, Span
    from bridge.decoder.picker import Picker
    from bridge.fseq.header import FseqError
    from bridge.fseq.reader import Reader

from tests.support.fseq import PACKERS, own_table, version_1, version_2, vixen

FRAMES = [bytes(range(number, number + 24)) for number in range(7)]
SPARSE = (12, 6), (2, 3)
SEEDS = [
    version_1(FRAMES),
    *(version_2(FRAMES, kind, per_block=3, ranges=ranges) for kind in PACKERS for ranges in ((), SPARSE)),
    version_2(FRAMES, headers=[own_table((1, 1, 6, 12), (0, 101, 3, -18), (8, 510, 3, 0))]),
    vixen(FRAMES * 3, 10),
]
MOST_FRAMES, WIDTH = 40, 12
WANTED = Placing((Span(0, WIDTH, 0),))
FILE = os.memfd_create("clip")


def run(data: bytes) -> None:
    """A table's checksum would stop most changes, so the input is also tried as a table's entries."""
    read(data)
    read(version_2(FRAMES[:1], "raw", headers=[(b"pU", b"\1" + zlib.compress(data[: len(data) % 7 * 12]))]))


def read(data: bytes) -> None:
    os.ftruncate(FILE, 0)
    os.pwrite(FILE, data, 0)
    try:
        reader = Reader(Path(f"/proc/self/fd/{FILE}"))
    except FseqError:
        return
    with reader:
        header = reader.header
        assert sum(len(block.frames) for block in header.blocks) == header.frames
        assert all(one.number + one.width <= other.number for one, other in pairwise(header.table or ()))
        picker = Picker(WANTED, header)
        try:
            frames = list(islice(reader.frames(channels=range(64)), MOST_FRAMES))
            start = len(frames) // 2
            part = list(islice(reader.frames(start, range(3, 15)), len(frames) - start))
            whole, picked = next(reader.frames()), picker.pick(next(reader.frames(channels=picker.channels)))
        except FseqError:
            return
    assert len(frames) == min(header.frames, MOST_FRAMES)
    assert part == [frame[3:15] for frame in frames[start:]]
    assert len(whole) == header.channels and whole[:64].ljust(64, b"\0") == frames[0]
    spans = WANTED.row if header.table is None else header.table
    places = {number + at: first + at for number, width, first in spans for at in range(width)}
    assert picked == b"".join(whole[places.get(number, len(whole)) :][:1] or b"\0" for number in range(WIDTH))


def main() -> None:
    with tempfile.TemporaryDirectory() as corpus:
        for number, seed in enumerate(SEEDS):
            Path(corpus, str(number)).write_bytes(seed)
        atheris.Setup([sys.argv[0], corpus, "-rss_limit_mb=400", "-timeout=20", *sys.argv[1:]], run)
        atheris.Fuzz()


if __name__ == "__main__":
    main()
