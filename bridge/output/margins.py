"""How well a bit of whole ticks keeps to a chip's windows. Every output's solver scores by this."""

import math

from bridge.chips.spec import ANY_LENGTH, OneWire, Window
from bridge.output.wiring import Waveform

AMPLE_MARGIN_NS = 100  # more than this does no further good
AMPLE_BIT_MARGIN_NS = 50  # a whole bit is not bent by slow edges, as a pulse is
GOOD_SCORE = 0.8  # a better one is not worth more ticks


def bit_span_ns(timing: OneWire) -> tuple[float, float]:
    """The shortest and the longest bit that is worth trying."""
    symbols = (timing.pulse0, timing.rest0), (timing.pulse1, timing.rest1)
    shortest_ns = max(timing.bit.min_ns, *(pulse.min_ns + rest.min_ns for pulse, rest in symbols))
    return shortest_ns, min(
        timing.bit.max_ns, max(4 * shortest_ns, 2000), timing.latch_us * 500, *(p.max_ns + r.max_ns for p, r in symbols)
    )


def best_bit(timing: OneWire, hz: float, ticks: int, tail: int = 1) -> tuple[float, Waveform] | None:
    """The score and the waveform of a bit of so many ticks, of which the last `tail` are rest. None if none fits."""
    tick_ns, lengths = 1e9 / hz, range(1, ticks - tail + 1)

    def best(pulse: Window, rest: Window) -> tuple[float, float, int]:
        def judged(length: int) -> tuple[float, float, int]:
            first, second = _judge(pulse, length * tick_ns), _judge(rest, (ticks - length) * tick_ns)
            return min(first[0], second[0]), min(first[1], second[1]), length

        return max(map(judged, lengths), default=(-1, 0, 0))

    whole = _judge(timing.bit, ticks * tick_ns, AMPLE_BIT_MARGIN_NS)
    zero, one = best(timing.pulse0, timing.rest0), best(timing.pulse1, timing.rest1)
    if (score := min(whole[0], zero[0], one[0])) < 0 or zero[2] == one[2]:
        return None
    patterns = (("1" * length).ljust(ticks, "0") for length in (zero[2], one[2]))
    # The rate is rounded up: one hertz too few would give SPI's next divider.
    return score, Waveform(math.ceil(hz), hz, next(patterns), next(patterns), round(min(whole[1], zero[1], one[1]), 1))


def _judge(window: Window, duration_ns: float, ample_ns: float = AMPLE_MARGIN_NS) -> tuple[float, float]:
    """A score (1 in the middle of the window or with ample margin, 0 on its edge) and the margin in ns."""
    if window == ANY_LENGTH:
        return 1, math.inf
    margin_ns = round(window.margin_ns(duration_ns), 6)
    room_ns = min((window.max_ns - window.min_ns) / 2, ample_ns) or 1
    return min(round(margin_ns / room_ns, 6), 1), margin_ns
