"""A picture as a waveform. The display engine sends it for ever, a pixel to each tick, and a bit of that to each lane.

    a line           |bit|bit|bit| … |bit|     whole bits. Its blanking lies inside the rest that ends the last one
    a bit            ‾‾‾ ddddddd ___           high, the data, low
    the last lines   ________________          the latch, with the vertical blanking

Nobody says what a Pi 4's pins do during blanking. So each line's last pixel is low, in case they keep its level.
"""

import math
from collections.abc import Collection, Hashable
from dataclasses import dataclass

from bridge.chips.spec import OneWire
from bridge.output.output import OutputPlan
from bridge.output.wiring import Layout, sent_latch_us
from bridge.plan.pins import DPI

WIDTHS = range(960, 2049, 4)  # of a line in ticks. Rows in memory begin at multiples of 16 bytes
MOST_LINES = 1024
BLANK_LINES = 1, 1, 2  # front porch, sync and back porch. With no front porch, a Pi 4's flips hang
SHORTEST_PICTURE_S = 0.005  # each picture costs an interrupt


@dataclass(frozen=True)
class Mode:
    """What the display engine is set to."""

    hz: int
    width: int  # ticks in a line, with its blanking
    blank: int  # of those
    lines: int  # without the vertical blanking

    @property
    def ticks(self) -> int:
        return self.width * (self.lines + sum(BLANK_LINES))

    @property
    def seconds(self) -> float:
        return self.ticks / self.hz

    def room(self, layout: Layout) -> int:
        """The data bits that a picture has room for, before the latch."""
        ticks = len(layout.waveform.zero)
        if layout.waveform.actual_hz != self.hz or self.width % ticks:
            return 0
        return min(self.ticks - _latch_ticks(layout), self.width * self.lines) // ticks

    def carries(self, layout: Layout) -> bool:
        return layout.bits <= self.room(layout)


def mode_for(layouts: Collection[Layout], blank: int) -> Mode | None:
    """The shortest picture for layouts that have one clock. None if there is none."""
    hz = round(next(iter(layouts)).waveform.actual_hz)
    unit = math.lcm(*(len(each.waveform.zero) for each in layouts))
    data = [each.bits * len(each.waveform.zero) for each in layouts]
    whole = max(
        SHORTEST_PICTURE_S * hz, *(ticks + _latch_ticks(each) for ticks, each in zip(data, layouts, strict=True))
    )
    for width in (each for each in WIDTHS if not each % unit):
        if (lines := max(math.ceil(max(data) / width), math.ceil(whole / width) - sum(BLANK_LINES))) <= MOST_LINES:
            return Mode(hz, width, blank, lines)
    return None


def _latch_ticks(layout: Layout) -> int:
    assert isinstance(layout.chip.timing, OneWire)
    return math.ceil(sent_latch_us(layout.chip.timing) / 1e6 * layout.waveform.actual_hz)


@dataclass(frozen=True, eq=False)
class DisplayPlan(OutputPlan):
    """All the chains of one controller that hang on pins."""

    mode: Mode | None  # None if every chain is refused
    function: str | None  # `pinctrl`'s name for DPI on this board. None on a board that is not known
    latches_late = True

    def pins(self) -> Hashable:
        return DPI

    def carries(self, layout: Layout) -> bool:
        return bool(self.mode and self.mode.carries(layout))
