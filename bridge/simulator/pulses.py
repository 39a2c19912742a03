"""The input stage of a one-wire chip: SPI bytes in, frames of data bits out, every duration judged."""

import math
from collections.abc import Callable
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from bridge.chips.spec import ANY_LENGTH, OneWire, Window

Bits = NDArray[np.uint8]  # one element a data bit, in the order sent
Ticks = NDArray[np.intp]  # times and durations, in ticks of the output's clock


class PulseReader:
    """Watches the first chip's DIN pin, one transfer after another.

    With `closing_latch`, a transfer must also hold the latch that ends its frame.
    """

    def __init__(self, timing: OneWire, inverter: bool, fault: Callable[[str], None], closing_latch: bool) -> None:
        self.margin_ns = math.inf
        self.longest_rest_us = 0.0
        self.long_rests = 0
        self.bit_us = 0.0  # the mean length of a bit in the latest transfer
        self._timing = timing
        self._closing_latch = closing_latch
        self._fault = fault
        # MOSI is low between transfers, so DIN is then high behind an inverter and low without one.
        self._idles_at_rest = timing.rests_high == inverter
        self._resting_since_ns: float | None = None

    def read(self, data: bytes, hz: float, start_ns: int | None) -> list[Bits]:
        """The frames that this transfer latches, in order."""
        return self.read_edges(self._edges(data), 8 * len(data), hz, start_ns)

    def read_edges(self, edges: Ticks, length: int, hz: float, start_ns: int | None) -> list[Bits]:
        """The same, from where each pulse starts and ends among so many ticks."""
        tick_ns = 1e9 / hz
        # Rounding keeps a rest of exactly the latch time from failing on the last digit of a float.
        latch = math.ceil(round(self._timing.latch_us * 1000 / tick_ns, 6))
        lead = int(edges[0]) if edges.size else length
        tail = length - int(edges[-1]) if edges.size else length

        if self._idles_at_rest:
            self._follow_rest(start_ns, lead * tick_ns, length * tick_ns, tail * tick_ns, edges.size > 0)
        else:
            self._note_rest(lead * tick_ns)
        if not edges.size:
            return []
        if lead < latch:
            self._fault(
                f"The transfer begins with {lead * tick_ns / 1000:.1f} µs of rest, "
                f"less than the latch time of {self._timing.latch_us:g} µs."
            )

        pulses = edges[1::2] - edges[0::2]
        rests = np.append(edges[2::2] - edges[1:-1:2], 0)  # after each pulse; 0 where it has no upper limit
        ends = [int(index) + 1 for index in np.flatnonzero(rests >= latch)]
        for end in ends:
            self._note_rest(int(rests[end - 1]) * tick_ns)
            rests[end - 1] = 0

        if self._idles_at_rest:
            ends.append(pulses.size)
            if tail == 0:
                self._fault("The transfer ends in the middle of a pulse.")
            elif self._closing_latch and tail < latch:
                self._fault(
                    f"The transfer ends {tail * tick_ns / 1000:.1f} µs after the last bit, before the latch time of "
                    f"{self._timing.latch_us:g} µs, so a stray pulse would shift the gain."
                )
        elif tail >= latch:
            ends.append(pulses.size)
            self._note_rest(tail * tick_ns)
        else:
            self._fault(
                f"The line leaves its rest level {tail * tick_ns / 1000:.1f} µs after the last bit, "
                f"before the latch time of {self._timing.latch_us:g} µs, so the frame is not shown."
            )

        if rests.any():
            self.bit_us = float((pulses + rests)[rests > 0].mean()) * tick_ns / 1000
        # A pulse outside both windows is read as the nearer one.
        longest_zero = math.floor((self._timing.pulse0.max_ns + self._timing.pulse1.min_ns) / 2 / tick_ns)
        self._judge_bits(pulses, rests, longest_zero, tick_ns)
        bits = (pulses > longest_zero).view(np.uint8)
        return [bits[start:end] for start, end in pairwise([0, *ends])]

    def _edges(self, data: bytes) -> Ticks:
        """Where each pulse starts and ends, alternately."""
        mosi = np.frombuffer(data, np.uint8)
        away_from_rest = np.zeros(8 * mosi.size + 2, np.uint8)
        away_from_rest[1:-1] = np.unpackbits(mosi if self._idles_at_rest else ~mosi)
        return np.flatnonzero(away_from_rest[1:] != away_from_rest[:-1])

    def _judge_bits(self, pulses: Ticks, rests: Ticks, longest_zero: int, tick_ns: float) -> None:
        # A transfer holds thousands of bits but only a few shapes, so each shape is judged once.
        stride = int(rests.max()) + 1
        shapes = pulses * stride + rests
        if shapes.max() < shapes.size:  # counting is quicker than sorting
            counts = (counts := np.bincount(shapes))[shapes := np.flatnonzero(counts)]
        else:
            shapes, counts = np.unique(shapes, return_counts=True)
        timing = self._timing
        for shape, count in zip(shapes.tolist(), counts.tolist(), strict=True):
            pulse, rest = divmod(shape, stride)
            bit = int(pulse > longest_zero)
            self._judge(f"The pulse of a {bit}", pulse * tick_ns, (timing.pulse0, timing.pulse1)[bit], count)
            if rest:
                self._judge(f"The rest after a {bit}", rest * tick_ns, (timing.rest0, timing.rest1)[bit], count)
                self._judge(f"A whole {bit} bit", (pulse + rest) * tick_ns, timing.bit, count)

    def _judge(self, what: str, duration_ns: float, window: Window, count: int) -> None:
        if window == ANY_LENGTH:
            return
        margin_ns = round(window.margin_ns(duration_ns), 6)
        self.margin_ns = min(self.margin_ns, margin_ns)
        if margin_ns < 0:
            allowed = (
                f"at least {window.min_ns:.0f}"
                if math.isinf(window.max_ns)
                else f"{window.min_ns:.0f} to {window.max_ns:.0f}"
            )
            times = f" ({count} times)" if count > 1 else ""
            self._fault(f"{what} lasts {duration_ns:.0f} ns{times}; the chip wants {allowed} ns.")

    def _follow_rest(
        self, start_ns: int | None, lead_ns: float, length_ns: float, tail_ns: float, has_pulses: bool
    ) -> None:
        """Judge the rest that runs from the last pulse of one transfer to the first of the next."""
        since_ns = self._resting_since_ns
        if start_ns is None:
            self._resting_since_ns = None
            self._note_rest(lead_ns)
            if has_pulses:
                self._note_rest(tail_ns)
            return
        if not has_pulses:
            self._resting_since_ns = start_ns if since_ns is None else since_ns
            return
        self._resting_since_ns = start_ns + length_ns - tail_ns
        # Transfers cannot overlap on a wire, even where the caller's timestamps say so.
        rest_ns = lead_ns + (0 if since_ns is None else max(start_ns - since_ns, 0))
        self._note_rest(rest_ns)
        if since_ns is not None and round(rest_ns / 1000, 6) < self._timing.latch_us:
            self._fault(
                f"The rest of {rest_ns / 1000:.1f} µs between two transfers is too short to latch; "
                f"the chip wants {self._timing.latch_us:g} µs."
            )

    def _note_rest(self, rest_ns: float) -> None:
        rest_us = round(rest_ns / 1000, 6)
        self.longest_rest_us = max(self.longest_rest_us, rest_us)
        limit_us = self._timing.max_rest_us
        if limit_us is not None and rest_us >= limit_us:
            self.long_rests += 1
            self._fault(
                f"The line rested for {rest_us / 1000:.1f} ms; "
                f"after {limit_us / 1000:g} ms the chip starts a show of its own."
            )
