import os
import random
import struct
import subprocess
import sys
import zlib

import pytest
import zstandard
from hypothesis import given, settings
from hypothesis import strategies as st

from bridge.fseq.header import FseqError
from bridge.fseq.reader import Reader
from tests.support.fseq import PACKERS, PRODUCER, own_table, unended_zstd, version_1, version_2, vixen, zstd

FRAMES = [random.Random(number).randbytes(60) for number in range(25)]
RAW, ZSTD, ZLIB = (version_2(FRAMES, kind) for kind in ("raw", "zstd", "zlib"))


@pytest.fixture
def opened(tmp_path):
    def open_clip(content):
        (tmp_path / "clip.fseq").write_bytes(content)
        return Reader(tmp_path / "clip.fseq")

    return open_clip


def changed(content, offset, new):
    return content[:offset] + new + content[offset + len(new) :]


@pytest.mark.parametrize(
    "content",
    [
        pytest.param(version_1(FRAMES), id="version 1"),
        pytest.param(RAW, id="raw"),
        pytest.param(ZSTD, id="zstd"),
        pytest.param(ZLIB, id="zlib"),
        pytest.param(b"F" + ZSTD[1:], id="the other name"),
        pytest.param(ZSTD + b"extended data", id="more after the frames"),
        pytest.param(
            version_2(FRAMES, pack=lambda raw: zstd(raw[:100]) + zstd(raw[100:])), id="zstd frames in a block"
        ),
    ],
)
def test_every_kind_gives_its_frames_from_any_frame_on(opened, content):
    with opened(content) as clip:
        assert (clip.header.frames, clip.header.channels, clip.header.seconds) == (25, 60, 0.625)
        for start in range(27):
            assert list(clip.frames(start)) == FRAMES[start:]
        assert list(clip.frames(channels=range(50, 63))) == [frame[50:] + bytes(3) for frame in FRAMES]


@pytest.mark.parametrize("kind", PACKERS)
def test_sparse_ranges_go_to_their_channels(opened, kind):
    whole = [bytes(3) + frame[3:9] + bytes(21) + frame[30:42] for frame in FRAMES]
    with opened(version_2(FRAMES, kind, ranges=[(30, 12), (3, 6)])) as clip:
        assert list(clip.frames()) == whole
        assert list(clip.frames(12, range(5, 33))) == [frame[5:33] for frame in whole[12:]]


def test_more_than_255_blocks(opened):
    with opened(version_2(FRAMES * 12, per_block=1)) as clip:
        assert list(clip.frames()) == FRAMES * 12


@pytest.mark.parametrize("content", [version_1(FRAMES[:2]), RAW, ZSTD, ZLIB], ids=["1", "raw", "zstd", "zlib"])
def test_a_file_cut_anywhere_is_refused_as_it_is_opened(opened, content):
    for size in [*range(4, 100), len(content) - 1]:
        with pytest.raises(FseqError, match="is cut short"):
            opened(content[:size])


@pytest.mark.parametrize(("channels", "count"), [(60, 25), (60, 4), (6554, 25), (9000, 45), (70_000, 12)])
@pytest.mark.parametrize("noise", [0, 0.1, 1])
def test_vixen_s_files_play_whole(opened, channels, count, noise):
    frames = [random.Random(n).randbytes(int(channels * noise)).ljust(channels, bytes([n])) for n in range(count)]
    with opened(vixen(frames, per_block=20)) as clip:
        assert list(clip.frames()) == frames
        assert list(clip.frames(count - 1)) == frames[-1:]


def flushed(kind, parts):
    """Flushed after each part, and never ended."""
    stream = zlib.compressobj() if kind == "zlib" else zstandard.ZstdCompressor(write_checksum=True).compressobj()
    flush = zlib.Z_SYNC_FLUSH if kind == "zlib" else zstandard.COMPRESSOBJ_FLUSH_BLOCK
    return b"".join(stream.compress(part) + stream.flush(flush) for part in parts)


@pytest.mark.parametrize("kind", ["zstd", "zlib"])
def test_a_stream_that_is_never_ended_gives_all_that_was_flushed(opened, kind):
    sizes = st.integers(1, 300_000) | st.sampled_from([1, 65_535, 65_536, 65_537, 131_071, 131_072, 131_073])

    @settings(max_examples=60)
    @given(st.lists(st.tuples(sizes, st.booleans()), min_size=1, max_size=4))
    def check(shapes):
        parts = [random.Random(size).randbytes(size) if noisy else b"\7" * size for size, noisy in shapes]
        with opened(version_2([b"".join(parts)], kind, pack=lambda _: flushed(kind, parts))) as clip:
            assert list(clip.frames()) == [b"".join(parts)]

    check()


@pytest.mark.parametrize("frame", [random.Random(1).randbytes(9000), b"\7" * 9000], ids=["noise", "flat"])
@pytest.mark.parametrize("cut", [1, 2, 3, 4, 9])
def test_a_block_that_really_lacks_its_end_is_refused(opened, frame, cut):
    content = version_2([frame] * 10, pack=lambda raw: unended_zstd(raw)[:-cut])
    with pytest.raises(FseqError, match="some of frames 1 to 10 are missing"), opened(content) as clip:
        clip.verify()


def test_a_table_is_found_among_other_headers_and_their_faults_do_not_matter(opened):
    extended = b"ED", b"XS" + bytes(12)
    headers = [(b"mf", b""), extended, own_table((2, 5, 6, 30), (0, 101, 3, -36), (7, 1, 512, 0))]
    with opened(version_2(FRAMES, headers=headers)) as clip:
        assert clip.header.table == ((516, 6, 30), (612, 3, 0), (4096, 512, 3))
    with opened(changed(RAW, 32, b"\xff\xff")) as clip:  # the length of its producer
        assert (clip.header.table, list(clip.frames())) == (None, FRAMES)


BAD_TABLES = {
    "universe 0": own_table((0, 1, 3, 0)),
    "universe 64000": own_table((64_000, 1, 3, 0)),
    "address 0": own_table((2, 0, 3, 0)),
    "past 512": own_table((1, 511, 3, 0)),
    "no channels": own_table((1, 1, 0, 0)),
    "before the clip": own_table((1, 1, 3, -1)),
    "a channel twice": own_table((1, 1, 3, 0), (0, 3, 3, 0)),
    "too many": own_table(*[(1, 1, 1, 0), (0, 3, 1, 0)] * 32_769),
    "cut": (b"pU", own_table((1, 1, 3, 0))[1][:-1]),
    "checksum": (b"pU", own_table((1, 1, 3, 0))[1][:-4] + bytes(4)),
    "half an entry": (b"pU", b"\1" + zlib.compress(bytes(6))),
    "empty": (b"pU", b""),
}


@pytest.mark.parametrize("fault", BAD_TABLES)
def test_a_damaged_table_is_not_taken_for_none(opened, fault):
    with pytest.raises(FseqError, match="its table of universes cannot be read"):
        opened(version_2(FRAMES, headers=[BAD_TABLES[fault], *PRODUCER]))


def big_window(raw):
    parameters = zstandard.ZstdCompressionParameters(window_log=27)
    stream = zstandard.ZstdCompressor(compression_params=parameters).compressobj()
    return stream.compress(raw) + stream.flush()


FAULTS = {
    "is empty": b"",
    "is not an FSEQ file": b"<?xml version='1.0'?><xsequence/>",
    "is an effect": b"E" + RAW[1:],
    "is FSEQ version 3.0": changed(RAW, 7, b"\3"),
    "start inside its header": changed(RAW, 4, b"\x10\0"),
    "has no channels": changed(RAW, 10, bytes(4)),
    "has no frames": changed(RAW, 14, bytes(4)),
    "0 ms apart": changed(RAW, 18, b"\0"),
    "more than 16777216 channels": changed(ZSTD, 10, b"\xff" * 4),
    "unknown kind of compression": changed(ZSTD, 20, b"\3"),
    "tables do not fit": changed(ZSTD, 21, b"\xff"),
    "no block holds its first frame": changed(ZSTD, 32, b"\1"),
    "out of order": changed(ZSTD, 40, struct.pack("<I", 21)),
    "ranges have 6 channels and its frames have 7": changed(version_2(FRAMES, ranges=[(0, 6)]), 10, b"\7"),
    "some of frames 21 to 26 are missing": changed(ZSTD, 14, b"\x1a"),
    "frames 21 to 25 cannot be expanded": changed(ZLIB, len(ZLIB) - 30, bytes(4)),
    "frames 1 to 10 cannot be expanded": version_2(FRAMES, pack=zlib.compress),
    "a later pixelbridge": version_2(FRAMES, headers=[(b"pU", b"\2")]),
    "too much memory": version_2(FRAMES, pack=big_window),
}


@pytest.mark.parametrize("cause", FAULTS)
def test_a_fault_is_named(opened, cause):
    with pytest.raises(FseqError, match=cause), opened(FAULTS[cause]) as clip:
        clip.verify()


def test_what_is_no_file_is_named(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    for name, cause in ("gone", "does not exist"), ("pipe", "is not a file"), (".", "is not a file"):
        with pytest.raises(FseqError, match=cause):
            Reader(tmp_path / name)


def test_a_file_that_shrinks_while_it_plays(opened, tmp_path):
    with opened(RAW) as clip, pytest.raises(FseqError, match="cut short"):
        os.truncate(tmp_path / "clip.fseq", 200)
        clip.verify()


PEAK = """
import re, sys, pathlib
from bridge.fseq.reader import Reader
assert sum(map(len, Reader(sys.argv[1]).frames(channels=range(30)))) == 30 * int(sys.argv[2])
print(re.search(r"VmHWM:\\s*(\\d+)", pathlib.Path("/proc/self/status").read_text())[1])
"""


@pytest.mark.parametrize("kind", ["zstd", "zlib"])
def test_a_block_of_64_mb_takes_no_more_memory_than_a_small_one(tmp_path, kind):
    def peak_kb(frames):
        (tmp_path / "clip.fseq").write_bytes(version_2(frames, kind, per_block=len(frames)))
        return int(subprocess.check_output([sys.executable, "-c", PEAK, tmp_path / "clip.fseq", str(len(frames))]))

    assert peak_kb([bytes(8_000_000)] * 8) - peak_kb(FRAMES) < 4000
