"""The timing solver: from a chip's windows and a board's clock to an SPI rate and two bit patterns."""

import math
from collections.abc import Iterator
from functools import lru_cache

from bridge.chips.spec import Clocked, OneWire
from bridge.output.margins import GOOD_SCORE, best_bit, bit_span_ns
from bridge.output.wiring import Waveform

FEWEST_SPI_BITS = 3  # for one data bit
UNKNOWN_SOURCE_HZ = 2_000_000_000  # a grid of 1 ns, for a board that is taken to give what is asked


class NoFit(Exception):
    """No SPI rate of this board suits the chip."""


def divided_hz(source_hz: int, request_hz: int) -> float:
    """The drivers round the divider up to an even number."""
    return source_hz / (2 * math.ceil(source_hz / request_hz / 2))


@lru_cache(maxsize=256)
def solve(timing: OneWire | Clocked, source_hz: int | None, clock_hz: int | None = None) -> Waveform:
    """The pattern with the most margin for its bytes. `clock_hz` is for clocked chips."""
    if isinstance(timing, Clocked):
        request_hz = clock_hz or timing.default_hz
        return Waveform(request_hz, divided_hz(source_hz, request_hz) if source_hz else request_hz)
    best: list[tuple[float, Waveform]] = []
    for bits in range(FEWEST_SPI_BITS, timing.most_spi_bits + 1):
        # The first of equals has the smallest divider, and so the highest frame rate.
        fits = _fits(timing, source_hz or UNKNOWN_SOURCE_HZ, bits)
        if fit := max(fits, key=lambda fit: fit[0], default=None):
            best.append(fit)
            if fit[0] >= GOOD_SCORE:
                break
    if not best:
        clock = f"from a {source_hz / 1e6:g} MHz source clock " if source_hz else ""
        raise NoFit(f"no SPI rate {clock}puts every pulse inside the chip's windows")
    return max(best, key=lambda fit: min(fit[0], GOOD_SCORE) / len(fit[1].zero))[1]


def _fits(timing: OneWire, source_hz: int, bits: int) -> Iterator[tuple[float, Waveform]]:
    (shortest_ns, longest_ns), step_ns = bit_span_ns(timing), 2e9 / source_hz
    widest_step_ns = min(longest_ns / bits, timing.pulse0.max_ns)
    for steps in range(max(1, int(shortest_ns / bits / step_ns)), int(widest_step_ns / step_ns + 1e-9) + 1):
        if fit := best_bit(timing, source_hz / (2 * steps), bits):
            yield fit
            if fit[0] == 1:
                return
