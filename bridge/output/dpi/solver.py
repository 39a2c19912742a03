"""One clock and one length of line for chips of different timings. Each timing may have a length of bit of its own."""

from collections.abc import Mapping
from functools import lru_cache

from bridge.chips.spec import OneWire
from bridge.output.dpi.mode import WIDTHS
from bridge.output.margins import GOOD_SCORE, best_bit, bit_span_ns
from bridge.output.wiring import Waveform


@lru_cache(maxsize=256)
def solve(timings: tuple[OneWire, ...], clocks_hz: tuple[int, ...], blank: int) -> Mapping[OneWire, Waveform] | None:
    """The best margin for its ticks, by the worst of the chips. None if no clock suits them all."""
    found = []
    for hz in clocks_hz:
        choices = [_choices(timing, hz, blank) for timing in timings]
        for width in WIDTHS if all(choices) else ():
            picks = [next((fit for fit in each if not width % len(fit[1].zero)), None) for each in choices]
            if len(fits := list(filter(None, picks))) == len(timings):
                scores, waveforms = zip(*fits, strict=True)
                found.append(((min(scores) / hz, sum(scores), -sum(len(each.zero) for each in waveforms)), waveforms))
    return dict(zip(timings, max(found, key=lambda each: each[0])[1], strict=True)) if found else None


@lru_cache(maxsize=256)
def _choices(timing: OneWire, hz: int, blank: int) -> list[tuple[float, Waveform]]:
    """The best first, and of those that are good, the shortest. Each ends in a line's blanking and one low pixel."""
    shortest, longest = (int(ns * hz / 1e9 + 1e-9) for ns in bit_span_ns(timing))
    fits = filter(None, (best_bit(timing, hz, ticks, blank + 1) for ticks in range(shortest, longest + 1)))
    inside = [(min(score, GOOD_SCORE), each) for score, each in fits if score > 0 and each.zero < each.one]
    return sorted(inside, key=lambda fit: -fit[0])
