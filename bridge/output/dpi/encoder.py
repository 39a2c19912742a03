"""From the frames of all lanes to one picture, with the lanes worked on together.

    rows     a row of data bytes for each lane
    words    a word for each data bit, in which bit n is lane n's
    ticks    for each waveform: high where a lane has a bit, then the word, then low

A card's memory is write-combined, so it is written once, in order, and never read. A few lines at a time are put
together in the cache, and copied.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import reduce
from operator import or_

import numpy as np
from numpy.typing import NDArray

from bridge.chips.layout import current_packets, pixel_bytes, resized, sends_bare_levels, trailer_bits
from bridge.output.dpi.mode import Mode
from bridge.output.output import ChipFrame
from bridge.output.wiring import Layout, Waveform

Ticks = NDArray[np.uint32]  # a picture: its lines by their ticks, with the blanking
Picture = Mapping[int, ChipFrame]  # by lane

CACHED_TICKS = 1 << 15
# Three swaps between rows turn eight lanes by eight bits round.
_SWAPS = tuple(
    (step, np.uint64(step), np.uint64(mask * 0x0101010101010101)) for step, mask in ((4, 0x0F), (2, 0x33), (1, 0x55))
)


def data_bytes(frame: ChipFrame) -> NDArray[np.uint8]:
    """The frame's `layout.bits`, and zeros to the end of the last byte."""
    chip, levels, codes = frame.layout.chip, frame.levels, frame.codes
    if levels is None:
        assert codes is not None
        return current_packets(chip, codes).ravel()
    data = pixel_bytes(chip, levels, codes).ravel()
    if trailer := trailer_bits(chip, codes, frame.layout.gain_order or chip.gain_order):
        return np.concatenate([data, np.packbits(np.frombuffer(trailer.encode(), np.uint8) & 1)])
    return data


def filled(layout: Layout, mode: Mode) -> Layout:
    """Beside a longer chain, a chip that must not rest is sent dark chips until the picture ends."""
    if not (layout.max_rest_s and layout.max_rest_s < 2 * mode.seconds):
        return layout
    chip = layout.chip
    more = (mode.room(layout) - layout.bits) // (chip.pixels_per_chip * chip.outputs * chip.bits)
    return replace(layout, pixels=layout.pixels + more * chip.pixels_per_chip)


class _Pulses:
    """The ticks of all lanes that have one waveform, in parts of a few lines."""

    def __init__(self, mode: Mode, waveform: Waveform, bits: Mapping[int, int], parts: Sequence[slice]) -> None:
        """`bits` has the length of each lane's frame."""
        length, rise, fall = len(waveform.zero), waveform.zero.count("1"), waveform.one.count("1")
        in_a_line, longest = mode.width // length, max(bits.values())
        sent = np.zeros(mode.lines * in_a_line, np.uint32)
        for lane, count in bits.items():
            sent[:count] |= np.uint32(1 << lane)
        # Numpy is slow on short rows, so a bit's middle is written column by column, and two ticks at a time.
        together = min(fall - rise, 2)
        columns = sorted({*range(rise, fall - together, together), fall - together})
        self._lanes = np.uint32(sum(1 << lane for lane in bits))
        self._data = np.zeros(longest, f"u{4 * together}")
        self._doubling = self._data.dtype.type(1 << 32 | 1 if together == 2 else 1)
        self._parts: list[tuple[Ticks, NDArray[np.unsignedinteger], list[NDArray[np.unsignedinteger]]]] = []
        alike: dict[bytes, Ticks] = {}  # parts in which no lane ends share their memory, which so stays in the cache
        for lines in parts:
            span = slice(lines.start * in_a_line, lines.stop * in_a_line)
            ticks = alike.setdefault(sent[span].tobytes(), np.zeros((len(sent[span]), length), np.uint32))
            ticks[:, :rise] = sent[span, None]
            data = self._data[span]
            middles = [np.ndarray(len(data), data.dtype, ticks, 4 * at, ticks.strides[:1]) for at in columns]
            self._parts.append((ticks.reshape(-1, mode.width), data, middles))

    def drawn(self, words: NDArray[np.uint32], alone: bool) -> Iterator[Ticks]:
        """Each part is good until the next is asked for. If it is not `alone`, the words have other lanes too."""
        words = words[: len(self._data)]
        np.multiply(words if alone else words & self._lanes, self._doubling, self._data, dtype=self._data.dtype)
        for ticks, data, middles in self._parts:
            for column in middles:
                column[...] = data
            yield ticks


class Encoder:
    """For one mode, and one layout on each lane."""

    def __init__(self, mode: Mode, layouts: Mapping[int, Layout]) -> None:
        self.mode, self.layouts = mode, layouts
        sent = {lane: filled(layout, mode) for lane, layout in layouts.items()}
        self._longer = {lane: layout for lane, layout in sent.items() if layout is not layouts[lane]}
        self._bare = {lane for lane, each in layouts.items() if sends_bare_levels(each.chip) and not each.chip.scale}
        self._bare -= self._longer.keys()
        size = -(-max((each.bits for each in sent.values()), default=1) // 64) * 8
        # Lane n is in row n % 8, at byte n // 8 of each word.
        self._rows = np.zeros((8, size, 4), np.uint8)
        self._places = {lane: self._rows[lane % 8, : -(-each.bits // 8), lane // 8] for lane, each in sent.items()}
        self._turning = np.zeros((8, size), "<u4")
        self._words = np.zeros((size, 8), np.uint32)
        spare, eights = np.zeros(2 * size, np.uint64), self._turning.view(np.uint64)
        halves = ((eights.reshape(4 // step, 2, -1), shift, mask) for step, shift, mask in _SWAPS)
        self._swaps = [(two[:, 0], two[:, 1], spare.reshape(len(two), -1), shift, mask) for two, shift, mask in halves]
        step = CACHED_TICKS // mode.width
        self._parts = [slice(line, line + step) for line in range(0, mode.lines, step)]
        self._pulses = [
            _Pulses(
                mode, waveform, {n: each.bits for n, each in sent.items() if each.waveform == waveform}, self._parts
            )
            for waveform in dict.fromkeys(each.waveform for each in sent.values())
        ]

    def suits(self, mode: Mode, picture: Picture) -> bool:
        layouts = self.layouts
        return (
            mode is self.mode
            and len(picture) == len(layouts)
            and all(frame.layout is layouts.get(lane) for lane, frame in picture.items())
        )

    def draw(self, picture: Picture, ticks: Ticks) -> None:
        if not picture:
            ticks[:] = 0
            return
        for lane, frame in picture.items():
            if lane in self._bare:
                assert frame.levels is not None
                self._places[lane][:] = frame.levels.ravel()
            else:
                self._places[lane][:] = data_bytes(fitted(frame, self._longer.get(lane, frame.layout)))
        words = self._turned()
        drawn = [each.drawn(words, alone=len(self._pulses) == 1) for each in self._pulses]
        for lines, parts in zip(self._parts, zip(*drawn, strict=True), strict=True):
            ticks[lines] = reduce(or_, parts)

    def _turned(self) -> NDArray[np.uint32]:
        """The rows as words."""
        self._turning[...] = self._rows.view("<u4")[..., 0]
        for low, high, swapped, shift, mask in self._swaps:
            np.right_shift(low, shift, swapped)
            swapped ^= high
            swapped &= mask
            high ^= swapped
            swapped <<= shift
            low ^= swapped
        # Row b now has bit b of every lane. The highest bit is sent first.
        for bit, row in enumerate(self._turning):
            self._words[:, 7 - bit] = row
        return self._words.ravel()


def fitted(frame: ChipFrame, layout: Layout) -> ChipFrame:
    """The frame for more or fewer of the same chips. Those that it adds are dark, at the lowest current."""
    if layout is frame.layout:
        return frame
    levels, codes = (None if rows is None else resized(rows, layout.pixels, 0) for rows in (frame.levels, frame.codes))
    return ChipFrame(layout, levels, codes)
