"""A chain as an output sends it: its lane, its waveform, and its frame's size and rate."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bridge.chips.layout import Codes, frame_bits
from bridge.chips.spec import Chip, Clocked, Framing, OneWire
from bridge.plan.chain import ChainPlan
from bridge.plan.problems import Problem
from bridge.render.dither import STEADY_HZ
from bridge.simulator.chain import SimulatedChain

CURRENTS_EVERY_S = 1.8  # a TM1826 that lost power has forgotten them
LATCH_RESERVE = 1.25  # the chips time the latch with an RC oscillator
SMOOTH_FPS = 30


def sent_latch_us(timing: OneWire) -> float:
    return max(timing.latch_us * LATCH_RESERVE, timing.typical_latch_us)


@dataclass(frozen=True)
class Waveform:
    """The rate of an output's clock, and the line's level in each tick of a data bit."""

    request_hz: int  # what to ask the driver for
    actual_hz: float  # what its divider makes of that
    zero: str = "0"  # 1 is the pulse
    one: str = "1"
    margin_ns: float | None = None  # to the nearest edge of any window; None on a clocked chip

    def seconds(self, size: int) -> float:
        """For this many bytes, at eight ticks to a byte."""
        return size * 8 / self.actual_hz


@dataclass(frozen=True)
class Layout:
    """All that is needed to encode a frame for a chain. It outlives the mapping that it came from."""

    chip: Chip
    pixels: int  # on the wire, after any repairs
    inverter: bool
    gain_order: str
    waveform: Waveform

    @property
    def sends_currents(self) -> bool:
        """Whether currents travel, and latch, apart from the levels."""
        return self.chip.framing is Framing.CURRENT_PACKETS

    @property
    def bits(self) -> int:
        """The data bits of a one-wire chain's frame."""
        return frame_bits(self.chip, self.pixels)

    @property
    def max_rest_s(self) -> float | None:
        """The rest after which the chips start a show of their own."""
        timing = self.chip.timing
        return None if isinstance(timing, Clocked) or not timing.max_rest_us else timing.max_rest_us / 1e6

    def simulated(self) -> SimulatedChain:
        return SimulatedChain(self.chip, self.pixels, inverter=self.inverter, gain_order=self.gain_order or None)

    def zeros(self) -> Codes:
        """Both the dark levels and the lowest currents."""
        return np.zeros((self.pixels, self.chip.outputs), np.uint8)

    def reads_like(self, other: "Layout") -> bool:
        """Whether the chips of one would understand the other's frames."""
        return all(
            getattr(self.chip, name) == getattr(other.chip, name) for name in ("timing", "framing", "bits", "outputs")
        ) and (self.inverter == other.inverter)


@dataclass(frozen=True, eq=False)
class Wiring:
    """A chain as one board sends it, or why it cannot."""

    chain: ChainPlan
    waveform: Waveform | None  # None when no timing fits
    size: int = 0  # of one SPI transfer, in bytes
    frame_s: float = 0
    refusal: str | None = None
    warnings: tuple[str, ...] = ()
    keep_dark: bool = False  # it is refused, but its output can still send it dark frames, and sends it no others
    lane: int = 0  # which of its output's data pins it hangs on

    @property
    def driven(self) -> bool:
        return self.keep_dark or not self.refusal

    @cached_property
    def layout(self) -> Layout:
        """Only of a chain that has a waveform."""
        assert self.waveform
        chain = self.chain
        return Layout(chain.chip, chain.wire.pixels, chain.inverter, chain.gain_order, self.waveform)

    @cached_property
    def max_rest_s(self) -> float | None:
        return self.layout.max_rest_s if self.waveform else None

    @property
    def spi_hz(self) -> int | None:
        return round(self.waveform.actual_hz) if self.waveform and not self.chain.gpio else None

    @property
    def dpi_hz(self) -> int | None:
        return round(self.waveform.actual_hz) if self.waveform and self.chain.gpio else None

    @cached_property
    def top_fps(self) -> float:
        if not self.waveform:
            return 0
        if self.layout.sends_currents:
            return max(1 / self.frame_s - 1 / CURRENTS_EVERY_S, 0.5 / self.frame_s)
        return 1 / self.frame_s

    @property
    def problems(self) -> list[Problem]:
        chain = self.chain
        found = [
            Problem(chain.line, f"chain {chain.name}: {text}", warning=True, chain=chain.name) for text in self.warnings
        ]
        refusal = Problem(chain.line, f"chain {chain.name}: {self.refusal}", chain=chain.name)
        return [refusal, *found] if self.refusal else found


def rate_warnings(wiring: Wiring, pixels_for: Callable[[float], int], sets_the_rate: bool = True) -> list[str]:
    """`pixels_for` gives the most pixels at so many frames a second."""
    chain, fps, warnings = wiring.chain, wiring.top_fps, []
    if fps < SMOOTH_FPS and sets_the_rate:
        warnings.append(
            f"{chain.wire.pixels} pixels allow only {fps:.1f} frames a second; for {SMOOTH_FPS}, split it into "
            f"chains of about {pixels_for(SMOOTH_FPS)} pixels or fewer"
        )
    if chain.colour and chain.colour.dither and fps < 2 * STEADY_HZ:
        which, it = ("on a chain this long", "it") if sets_the_rate else ("beside longer chains", "them")
        warnings.append(
            f"`dither` will flicker at {fps / 2:.0f} Hz {which}; shorten {it} to about "
            f"{pixels_for(2 * STEADY_HZ)} pixels, or turn `dither` off"
        )
    return warnings
