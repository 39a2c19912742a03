"""Which data bits a frame holds, whatever they look like on the line."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from bridge.chips.spec import Chip, Framing

Levels = NDArray[np.uint8] | NDArray[np.uint16]  # pixels by outputs, in wire order
Codes = NDArray[np.uint8]  # current codes, of the same shape

CURRENT_COMMAND = 0xFF
HIGHEST_FIRST_BYTE = CURRENT_COMMAND - 1


def sends_bare_levels(chip: Chip) -> bool:
    """Whether `pixel_bytes` are the levels themselves."""
    return chip.bits == 8 and chip.framing in (Framing.PLAIN, Framing.GAIN_TRAILER)


def frame_bits(chip: Chip, pixels: int) -> int:
    """Of a one-wire chip."""
    more = {Framing.GAIN_TRAILER: 20, Framing.CURRENT_HEADER: 64}.get(chip.framing, 0)
    return chip.chips_for(pixels) * chip.pixels_per_chip * chip.outputs * chip.bits + more


def resized(rows: NDArray[Any], count: int, fill: int) -> NDArray[Any]:
    if count <= len(rows):
        return rows[:count]
    return np.concatenate([rows, np.full((count - len(rows), rows.shape[1]), fill, rows.dtype)])


def pixel_bytes(chip: Chip, levels: Levels, codes: Codes | None) -> NDArray[np.uint8]:
    """The whole bytes of a frame. `levels` run from 0 to the chip's top."""
    match chip.framing:
        case Framing.PLAIN | Framing.GAIN_TRAILER:
            return levels.astype(np.uint8, copy=False) if chip.bits == 8 else levels.astype(">u2").view(np.uint8)
        case Framing.CURRENT_PACKETS:
            packets = _whole_chips(chip, levels)
            # The last step before the wire, so that nothing upstream can turn a colour into a current command.
            np.minimum(packets[:, 0], HIGHEST_FIRST_BYTE, out=packets[:, 0])
            return packets
        case Framing.CURRENT_HEADER:
            assert codes is not None
            return np.vstack([codes[0], ~codes[0], levels]).astype(np.uint8, copy=False)
        case Framing.LPD8806:
            return np.pad(levels.astype(np.uint8).ravel() | 0x80, (0, -(-len(levels) // 32)))
        case Framing.APA102:
            # Full gain: a lower one adds a slow PWM of its own, which cameras see.
            return _words(0xFF, levels, zeros_after=4 + -(-len(levels) // 16))
        case Framing.P9813:
            blue, green, red = levels.astype(np.uint8).T >> 6
            return _words(~(blue << 4 | green << 2 | red), levels, zeros_after=4)


def _words(first_bytes: int | NDArray[np.uint8], levels: Levels, zeros_after: int) -> NDArray[np.uint8]:
    frame = np.zeros(4 + 4 * len(levels) + zeros_after, np.uint8)
    words = frame[4:-zeros_after].reshape(-1, 4)
    words[:, 0], words[:, 1:] = first_bytes, levels
    return frame


def trailer_bits(chip: Chip, codes: Codes | None, gain_order: str) -> str:
    """Exactly 20 bits: padding them to three bytes would shift every gain."""
    if chip.framing is not Framing.GAIN_TRAILER or codes is None:
        return ""
    return "".join(f"{codes[0, chip.order.index(pin)]:05b}" for pin in gain_order)


def current_packets(chip: Chip, codes: Codes) -> NDArray[np.uint8]:
    """`11111111 RRRRR GGGGG BBBBB T` for each pixel, with the test bit T clear."""
    red, green, blue = _whole_chips(chip, codes).astype(np.uint16).T
    word = red << 11 | green << 6 | blue << 1
    return np.stack([np.full_like(word, CURRENT_COMMAND), word >> 8, word & 0xFF], axis=1).astype(np.uint8)


def _whole_chips(chip: Chip, rows: Levels) -> NDArray[np.uint8]:
    padded = np.zeros((chip.chips_for(len(rows)) * chip.pixels_per_chip, chip.outputs), np.uint8)
    padded[: len(rows)] = rows
    return padded
