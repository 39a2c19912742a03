"""A chain of modelled chips that reads a wire as the real ones would.

It shares no code with the encoder, and takes its framing rules and current formulas from the datasheets
rather than from `CurrentScale`, so that a mistake on one side is not repeated on the other.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from bridge.chips.spec import Chip, Framing, OneWire
from bridge.simulator.clocked import ClockedChain
from bridge.simulator.pulses import Bits, PulseReader, Ticks

FAULTS_KEPT = 32


class SimulatedChain:
    """What a chain shows after the transfers fed to it, and every rule that they broke.

    `levels` and `currents_ma` have a row for each pixel and a column for each output, in wire order.
    `faults` holds the latest FAULTS_KEPT sentences; `fault_count` counts them all.
    """

    def __init__(self, chip: Chip, pixels: int, *, inverter: bool = False, gain_order: str | None = None) -> None:
        self.chip = chip
        self.faults: list[str] = []
        self.fault_count = 0
        self._reader: PulseReader | None = None
        self._model: _Plain | ClockedChain
        if isinstance(chip.timing, OneWire):
            self._reader = PulseReader(chip.timing, inverter, self._fault, chip.framing is Framing.GAIN_TRAILER)
            self._model = _MODELS[chip.framing](chip, pixels, gain_order or chip.gain_order, self._fault)
        else:
            self._model = ClockedChain(chip, chip.timing, pixels, self._fault)
        self.levels: NDArray[np.uint16] = self._model.levels[:pixels]
        self.currents_ma: NDArray[np.float64] = self._model.currents_ma[:pixels]

    def feed(self, data: bytes, hz: float, start_ns: int | None = None) -> None:
        """Take one SPI transfer as it is on MOSI, which is low before and after it.

        With `start_ns`, on any steady clock, the rest since the transfer before is judged too.
        """
        if isinstance(self._model, ClockedChain):
            self._model.feed(data, hz, start_ns)
        elif self._reader:
            for frame in self._reader.read(data, hz, start_ns):
                self._model.latch(frame)

    def feed_edges(self, edges: Ticks, length: int, hz: float) -> None:
        """Take so many ticks of a line that rests low, and rises and falls at these."""
        assert self._reader
        for frame in self._reader.read_edges(edges, length, hz, None):
            self.latch(frame)

    def latch(self, frame: Bits) -> None:
        """Take a one-wire frame's data bits."""
        assert not isinstance(self._model, ClockedChain)
        self._model.latch(frame)

    @property
    def latches(self) -> int:
        """The frames that set levels."""
        return self._model.latches

    @property
    def current_frames(self) -> int:
        """The frames that set currents."""
        return self._model.current_frames

    @property
    def longest_rest_us(self) -> float:
        return self._reader.longest_rest_us if self._reader else 0

    @property
    def last_chip_rest_us(self) -> float:
        """The longest rest at the last chip, whose input also rests while each chip before it takes its share.

        It is no fault: the TM1826's datasheet says so of its output, and yet promises chains of 2000 pixels.
        """
        if not self._reader or isinstance(self._model, ClockedChain):
            return 0
        return self.longest_rest_us + (self._model.chips - 1) * self._model.chip_bits * self._reader.bit_us

    @property
    def long_rests(self) -> int:
        """The rests after which the chip would have started a show of its own."""
        return self._reader.long_rests if self._reader else 0

    @property
    def margin_ns(self) -> float:
        """The least distance of any duration from its window's edge: infinite before the first bit."""
        return self._reader.margin_ns if self._reader else np.inf

    def _fault(self, sentence: str) -> None:
        self.fault_count += 1
        self.faults.append(sentence)
        del self.faults[:-FAULTS_KEPT]


class _Plain:
    """Each chip keeps the first bits that reach it and passes the others on."""

    def __init__(self, chip: Chip, pixels: int, gain_order: str, fault: Callable[[str], None]) -> None:
        self.chip = chip
        self.fault = fault
        self.chips = chip.chips_for(pixels)
        self.chip_bits = chip.pixels_per_chip * chip.outputs * chip.bits
        shape = (self.chips * chip.pixels_per_chip, chip.outputs)
        self.levels = np.full(shape, 2**chip.bits - 1 if chip.white_at_power_on else 0, np.uint16)
        self.currents_ma = np.full(shape, chip.current if isinstance(chip.current, int | float) else np.nan, float)
        self.latches = 0
        self.current_frames = 0

    def latch(self, frame: Bits) -> None:
        self.expect_whole_chips(frame)
        self.show(self.shift(frame))

    def expect_whole_chips(self, frame: Bits) -> None:
        if frame.size % self.chip_bits:
            self.fault(f"A frame of {frame.size} bits does not fill whole chips of {self.chip_bits} bits.")

    def shift(self, frame: Bits) -> NDArray[np.uint16]:
        """The words held by the chips that got their whole share, a row for each pixel."""
        filled = min(frame.size // self.chip_bits, self.chips)
        words = np.packbits(frame[: filled * self.chip_bits]).view(f">u{self.chip.bits // 8}")
        return words.astype(np.uint16).reshape(-1, self.chip.outputs)

    def show(self, levels: NDArray[np.uint16]) -> None:
        if len(levels):
            self.levels[: len(levels)] = levels
            self.latches += 1


class _GainTrailer(_Plain):
    """TC16714: 32 bits a chip, then 5 bits of gain for each output, once for the chain."""

    GAIN_BITS = 20

    def __init__(self, chip: Chip, pixels: int, gain_order: str, fault: Callable[[str], None]) -> None:
        super().__init__(chip, pixels, gain_order, fault)
        if sorted(gain_order) != sorted(chip.order):
            raise ValueError(f"the gain order {gain_order!r} does not name each of {chip.order} once")
        self.place_in_trailer = [gain_order.index(output) for output in chip.order]

    def latch(self, frame: Bits) -> None:
        levels = self.shift(frame)
        self.show(levels)
        consequence = ""
        if len(levels):
            # Nothing marks the gain on the wire: it is whatever came last.
            codes = frame[-self.GAIN_BITS :].reshape(4, 5) @ np.array([16, 8, 4, 2, 1])
            currents_ma = np.round(2.5 + 1.2 * codes[self.place_in_trailer], 1)
            self.currents_ma[: len(levels)] = currents_ma
            self.current_frames += 1
            named = ", ".join(f"{pin} {ma:g}" for pin, ma in zip(self.chip.order, currents_ma, strict=True))
            consequence = f"; its last {self.GAIN_BITS} bits set {named} mA"
        if frame.size % self.chip_bits != self.GAIN_BITS:
            self.fault(
                f"A frame of {frame.size} bits is not {self.chip_bits} bits a chip "
                f"and {self.GAIN_BITS} of gain{consequence}."
            )


class _CurrentPackets(_Plain):
    """TM1826: four packets a chip, each either R G B or `11111111 RRRRR GGGGG BBBBB T`."""

    def __init__(self, chip: Chip, pixels: int, gain_order: str, fault: Callable[[str], None]) -> None:
        super().__init__(chip, pixels, gain_order, fault)
        self.currents_ma[:] = 10  # power-on clears the registers

    def latch(self, frame: Bits) -> None:
        self.expect_whole_chips(frame)
        packets = self.shift(frame)
        is_current = packets[:, 0] == 0xFF
        if not is_current.any():
            self.show(packets)
            return

        pixels = np.flatnonzero(is_current)
        words = packets[pixels, 1] << 8 | packets[pixels, 2]
        self.currents_ma[pixels] = 10 + (words[:, None] >> np.array([11, 6, 1]) & 0b11111)
        self.current_frames += 1
        if (testing := pixels[words & 1 == 1]).size:
            self.fault(f"The current packet of pixel {testing[0] + 1} has T = 1, which starts the test mode.")

        # The datasheet wants a chip's four packets in one format. A mix is what an uncapped 255 looks like.
        by_chip = is_current.reshape(-1, self.chip.pixels_per_chip)
        if (mixed := np.flatnonzero(by_chip.any(axis=1) & ~by_chip.all(axis=1))).size:
            self.fault(
                f"Chip {mixed[0] + 1} got both colour and current packets in one frame; "
                "a colour packet must not start with 255."
            )
        if not is_current.all():
            self.show(np.where(is_current[:, None], self.levels[: len(packets)], packets))


class _CurrentHeader(_Plain):
    """TM1814: a byte of current for each of W R G B, the same four inverted, then 32 bits a chip."""

    def latch(self, frame: Bits) -> None:
        self.expect_whole_chips(frame)
        if frame.size < 64 or (frame[:32] == frame[32:64]).any():
            self.fault("The frame's second 32 bits are not the inverse of its first, so the chips ignore it.")
            return
        levels = self.shift(frame[64:])
        self.show(levels)
        self.currents_ma[: len(levels)] = 6.5 + 0.5 * (np.packbits(frame[:32]) & 0b111111)
        self.current_frames += 1


_MODELS: dict[Framing, type[_Plain]] = {
    Framing.PLAIN: _Plain,
    Framing.GAIN_TRAILER: _GainTrailer,
    Framing.CURRENT_PACKETS: _CurrentPackets,
    Framing.CURRENT_HEADER: _CurrentHeader,
}
