import errno
import io
import itertools
import os
import random
import struct
import zlib

import pytest
import zstandard

from bridge.clip_table import Span
from bridge.fseq import writer
from bridge.fseq.header import FseqError
from bridge.fseq.reader import Reader
from bridge.fseq.writer import Writer

FRAMES = [random.Random(number).randbytes(30) for number in range(23)]


def write(path, frames=FRAMES, step_ms=200):
    with Writer(path, len(frames[0]), step_ms) as clip:
        for frame in frames:
            clip.add(frame)


def played(path):
    with Reader(path) as clip:
        return list(clip.frames())


def test_the_bytes_are_as_fpp_describes_them(tmp_path):
    write(tmp_path / "a.fseq")
    content = (tmp_path / "a.fseq").read_bytes()
    name, offset, minor, major, variable, *rest = struct.unpack_from("<4sHBBHIIBBBBB", content)
    assert (name, major, minor, variable, offset % 4) == (b"PSEQ", 2, 1, 32 + 8 * 4095, 0)
    assert rest == [30, 23, 200, 0, 0xF1, 0xFF, 0]
    assert content[variable:offset] == b"\x10\0sppixelbridge\0"
    table = [entry for entry in struct.iter_unpack("<II", content[32:variable]) if entry[1]]
    assert [first for first, _ in table] == [0, 5, 10, 15, 20]
    for first, length in table:
        block, offset = io.BytesIO(content[offset : offset + length]), offset + length
        assert zstandard.ZstdDecompressor().stream_reader(block).read() == b"".join(FRAMES[first : first + 5])
    assert offset == len(content)


def test_the_table_is_a_variable_header_after_the_producer(tmp_path):
    with Writer(tmp_path / "a.fseq", 30, 200) as clip:
        clip.put_header((Span(0, 6, 24), Span(1024 + 9, 24, 0)))
        clip.add(FRAMES[0])
    content = (tmp_path / "a.fseq").read_bytes()
    offset, _, variable = struct.unpack_from("<3H", content, 4)
    length, code, version = struct.unpack_from("<H2sB", content, at := variable + 16)
    assert (code, version, offset) == (b"pU", 1, -(-(at + length) // 4) * 4)
    entries = struct.iter_unpack("<iHHi", zlib.decompress(content[at + 5 : at + length]))
    assert list(entries) == [(1, 1, 6, 24), (2, 10, 24, -30)]
    assert played(tmp_path / "a.fseq") == FRAMES[:1]


def scattered(count):
    """Pixels at random addresses of 4096 universes, in a random order."""
    dice = random.Random(count)
    pixels, places = sorted(dice.sample(range(4096 * 170), count)), dice.sample(range(count), count)
    return tuple(Span(n // 170 * 512 + n % 170 * 3, 3, 3 * place) for n, place in zip(pixels, places, strict=True))


@pytest.mark.parametrize(
    ("table", "fits"),
    [
        (tuple(Span(32 * index, 30, 30 * index) for index in range(65_536)), True),
        (tuple(Span(32 * index, 30, 30 * index) for index in range(65_537)), False),
        (scattered(6500), True),
        (scattered(10_000), False),
    ],
)
def test_a_table_is_kept_whole_or_left_out_and_the_header_stays_within_16_bits(tmp_path, table, fits):
    with Writer(tmp_path / "a.fseq", 30, 200) as clip:
        clip.put_header(table)
        clip.add(FRAMES[0])
    with Reader(tmp_path / "a.fseq") as reader:
        assert (clip.has_table, reader.header.recorded, list(reader.frames())) == (fits, True, FRAMES[:1])
        assert reader.header.table == (table if fits else None)


@pytest.mark.parametrize("size", [32_720, 32_721])
def test_the_last_byte_of_the_header(tmp_path, monkeypatch, size):
    monkeypatch.setattr(writer, "pack_table", lambda _: bytes(size))
    with Writer(tmp_path / "a.fseq", 30, 200) as clip:
        clip.put_header(())
        clip.add(FRAMES[0])
    assert struct.unpack_from("<H", (tmp_path / "a.fseq").read_bytes(), 4)[0] == (65_532 if size == 32_720 else 32_808)


def test_a_wide_recording_that_is_killed_within_a_block_plays(tmp_path, monkeypatch):
    monkeypatch.setattr(writer, "GROWTH", 1)
    frames = [frame * 700 for frame in FRAMES[:15]]
    with Writer(tmp_path / "a.fseq", 21_000, 200) as clip:
        for frame in frames:
            clip.add(frame)
        assert played(tmp_path / "a.fseq") == frames


def test_killed_after_any_write_it_plays_all_but_the_last_second(tmp_path, monkeypatch):
    monkeypatch.setattr(writer, "GROWTH", 1)  # blocks that outgrow a second, as after ten minutes
    path, pwrite, moments, added = tmp_path / "a.fseq", os.pwrite, [], 0

    def watched(*arguments):
        if clip.saved:
            moments.append((added, played(path)))
        return pwrite(*arguments)

    with Writer(path, 30, 200) as clip:
        monkeypatch.setattr(os, "pwrite", watched)
        for frame in FRAMES:
            clip.add(frame)
            added += 1
    assert len(moments) >= 15
    for added, frames in moments:
        assert frames == FRAMES[: len(frames)] and added - len(frames) <= 5
    assert played(path) == FRAMES


def test_a_disk_that_fills_at_any_write_leaves_what_was_saved(tmp_path, monkeypatch):
    pwrite, lengths = os.pwrite, []
    for full_at in range(19):
        path, calls = tmp_path / f"{full_at}.fseq", itertools.count()

        def filling(*arguments, calls=calls, full_at=full_at):
            if next(calls) >= full_at:
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
            return pwrite(*arguments)

        monkeypatch.setattr(os, "pwrite", filling)
        with pytest.raises(FseqError, match="No space left"):
            write(path)
        frames = played(path) if path.exists() else []
        assert frames == FRAMES[: len(frames)]
        lengths.append(len(frames))
    assert sorted(set(lengths)) == [0, 1, 5, 10, 15, 20]


def test_a_full_table_ends_the_clip(tmp_path, monkeypatch):
    with Writer(tmp_path / "a.fseq", 30, 200) as clip, pytest.raises(FseqError, match="as long as a clip can be"):
        monkeypatch.setattr(writer, "MAX_BLOCKS", 2)
        for frame in FRAMES:
            clip.add(frame)
    assert played(tmp_path / "a.fseq") == FRAMES[:10]


def test_no_file_is_overwritten_not_even_through_a_link(tmp_path):
    (tmp_path / "mine").write_text("mine")
    (tmp_path / "link").symlink_to("nowhere")
    for name in "mine", "link":
        with pytest.raises(FseqError, match="already exists"):
            write(tmp_path / name)
    assert (tmp_path / "mine").read_text() == "mine" and not (tmp_path / "nowhere").exists()
