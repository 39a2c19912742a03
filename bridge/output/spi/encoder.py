"""From levels and current codes to the bytes of one SPI transfer."""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from bridge.chips.layout import Codes, Levels, current_packets, pixel_bytes, sends_bare_levels, trailer_bits
from bridge.chips.spec import Chip, Clocked, OneWire
from bridge.output.wiring import LATCH_RESERVE, Layout, sent_latch_us

SHORTEST_TRANSFER = 96  # below this the Pi's driver uses no DMA, and idles a clock after every byte


def pause_s(chip: Chip) -> float:
    """Between two transfers, on a chip that latches when its clock stops."""
    return chip.timing.latch_us * LATCH_RESERVE / 1e6 if isinstance(chip.timing, Clocked) else 0


class Encoder:
    """`levels` and `codes` have a row for each pixel and a column for each output, in wire order."""

    def __init__(self, layout: Layout) -> None:
        chip, waveform = layout.chip, layout.waveform
        self.layout, self._chip, self._waveform = layout, chip, waveform
        self._gain_order = layout.gain_order or chip.gain_order
        self._table: NDArray[np.generic] | None = None
        self._rest = self._head = self._tail = b""
        timing = chip.timing
        if isinstance(timing, OneWire):
            flipped = timing.rests_high != layout.inverter
            self._table = _table(waveform.zero, waveform.one, flipped)
            self._rest = b"\xff" if flipped else b"\0"
            self._head = self._rest * math.ceil(sent_latch_us(timing) / 1e6 / waveform.seconds(1))
            # MOSI drops after a transfer. Where that is not the rest level, latch before it does.
            self._tail = self._head if flipped or chip.ends_with_latch else self._rest
        self._bare = sends_bare_levels(chip)
        self._trailer = ""
        self._end = self._tail
        dark = layout.zeros()
        self.size = len(self.frame(dark, dark if chip.scale else None))

    def frame(self, levels: Levels | None, codes: Codes | None) -> bytes:
        """With no levels, it is a frame of currents alone."""
        if levels is None:
            assert codes is not None
            return self._transfer(current_packets(self._chip, codes), self._tail)
        if self._gain_order and (trailer := trailer_bits(self._chip, codes, self._gain_order)) != self._trailer:
            self._trailer, self._end = trailer, self._bits(trailer) + self._tail
        return self._transfer(levels if self._bare else pixel_bytes(self._chip, levels, codes), self._end)

    def _transfer(self, data: Levels, end: bytes) -> bytes:
        if self._table is None:
            return data.tobytes()
        transfer = b"".join((self._head, self._table.take(data).tobytes(), end))
        return transfer.rjust(SHORTEST_TRANSFER, self._rest)

    def _bits(self, bits: str) -> bytes:
        """Data bits that fill no whole byte. What pads them is rest, which a chip does not count."""
        line = "".join(self._waveform.one if bit == "1" else self._waveform.zero for bit in bits)
        packed = np.packbits(np.array([bit == "1" for bit in line], bool))
        return (~packed if self._rest == b"\xff" else packed).tobytes()


@lru_cache(maxsize=64)
def _table(zero: str, one: str, flipped: bool) -> NDArray[np.generic]:
    """The SPI bytes for each data byte, as one item each, so that encoding is a single `take`."""
    symbols = np.array([[bit == "1" for bit in symbol] for symbol in (zero, one)]) ^ flipped
    bits = np.unpackbits(np.arange(256, dtype=np.uint8)[:, None], axis=1)
    return np.packbits(symbols[bits].reshape(256, -1), axis=1).view(f"V{len(zero)}").ravel()
