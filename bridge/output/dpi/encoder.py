"""From the frames of all lanes to one picture, with the lanes worked on together.

    rows     a row of data bytes for each lane
    words    a word for each data bit, in which bit n is lane n's
    ticks    for each waveform: high where a lane has a bit, then the word, then low

A card's memory is write-combined, so it is written once, in order, and never read. A few lines at a time are put
together in the cache, and copied.
"""

from collections.abc import Mapping
from dataclasses import replace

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
    """The ticks of all lanes that have one waveform."""

    def __init__(self, mode: Mode, waveform: Waveform, bits: Mapping[int, int]) -> None:
        """`bits` has the length of each lane's frame."""
        self.ticks: Ticks = np.zeros((mode.lines, mode.width), np.uint32)
        self._in_a_line = mode.width // len(waveform.zero)
        self._bits = self.ticks.reshape(-1, len(waveform.zero))[: max(bits.values())]
        self.lanes = np.uint32(sum(1 << lane for lane in bits))
        sent = np.zeros(len(self._bits), np.uint32)
        for lane, count in bits.items():
            sent[:count] |= np.uint32(1 << lane)
        self._bits[:, : waveform.zero.count("1")] = sent[:, None]
        self._middle = range(waveform.zero.count("1"), waveform.one.count("1"))

    def draw(self, words: NDArray[np.uint32], lines: slice) -> None:
        """Column by column, since numpy is slow on short rows."""
        first = lines.start * self._in_a_line
        bits = self._bits[first : lines.stop * self._in_a_line]
        data = words[first : first + len(bits)]
        for column in self._middle:
            bits[:, column] = data


class Encoder:
    """For one mode, and one layout on each lane."""

    def __init__(self, mode: Mode, layouts: Mapping[int, Layout]) -> None:
        self.mode, self.layouts = mode, layouts
        sent = {lane: filled(layout, mode) for lane, layout in layouts.items()}
        self._longer = {lane: layout for lane, layout in sent.items() if layout is not layouts[lane]}
        self._bare = {lane for lane, each in layouts.items() if sends_bare_levels(each.chip) and not each.chip.scale}
        self._bare -= self._longer.keys()
        size = -(-max((each.bits for each in sent.values()), default=1) // 64) * 8
        self._rows = np.zeros((8 * (max(layouts, default=0) // 8 + 1), size), np.uint8)
        self._places = {lane: self._rows[lane, : -(-each.bits // 8)] for lane, each in sent.items()}
        self._words = np.zeros((size, 8, 4), np.uint8)
        self._pulses = [
            _Pulses(mode, waveform, {lane: each.bits for lane, each in sent.items() if each.waveform == waveform})
            for waveform in dict.fromkeys(each.waveform for each in sent.values())
        ]
        step = CACHED_TICKS // mode.width
        self._parts = [slice(line, line + step) for line in range(0, mode.lines, step)]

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
        words, (first, *others) = self._turned(), self._pulses
        shares = [(each, words & each.lanes if others else words) for each in self._pulses]
        for lines in self._parts:
            for pulses, share in shares:
                pulses.draw(share, lines)
            part = first.ticks[lines]
            for pulses in others:
                part = part | pulses.ticks[lines]
            ticks[lines] = part

    def _turned(self) -> NDArray[np.uint32]:
        """The rows as words."""
        eights = self._rows.view(np.uint64).copy()
        for step, shift, mask in _SWAPS:
            pairs = eights.reshape(-1, 2, step * eights.shape[1])
            low, high = pairs[:, 0], pairs[:, 1]
            swapped = ((low >> shift) ^ high) & mask
            high ^= swapped
            low ^= swapped << shift
        # Row 8 n + b now has bit b of the lanes from 8 n. The highest bit is sent first.
        for row, data in enumerate(eights.view(np.uint8)):
            self._words[:, 7 - row % 8, row // 8] = data
        return self._words.view("<u4").ravel()


def fitted(frame: ChipFrame, layout: Layout) -> ChipFrame:
    """The frame for more or fewer of the same chips. Those that it adds are dark, at the lowest current."""
    if layout is frame.layout:
        return frame
    levels, codes = (None if rows is None else resized(rows, layout.pixels, 0) for rows in (frame.levels, frame.codes))
    return ChipFrame(layout, levels, codes)
