"""What a lane's chips hold, and the frames that take them safely to what is wanted. No I/O.

Most chips latch their levels and currents together, so a picture is one frame. Three things need more:

- A TM1826 latches currents and colours apart, so for a moment it has the new of one and the old of the other.
  The currents go first. But where the old colours would then pass the power limit, and always on a shared supply, the
  order is: the lower of the two currents, the colours, the new currents.
- A new mapping may reach fewer chips than the old one lit. Its first frame is lengthened with dark pixels. If the
  chip's type has changed too, nobody knows which type is really there, so the old kind of dark frame goes first.
- After a fault, a slow clock or a restart, the chips may hold anything. That counts as full white at a current
  that must be set again.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from bridge.chips.layout import Codes, Levels, resized
from bridge.output.output import SHOWN, ChipFrame, Outcome
from bridge.output.wiring import CURRENTS_EVERY_S, Layout, Wiring


class ChipState:
    """The chips on one pin, through every mapping that drives them. Call `use` first, and `note` after each `show`."""

    def __init__(self, lit: Iterable[Layout] = ()) -> None:
        self.lit = tuple(lit)  # every layout whose frames may have lit chips that nothing has darkened since
        self.levels: Levels | None = None  # None: unknown
        self.codes: Codes | None = None
        self._layout: Layout | None = None

    def use(self, wiring: Wiring, carries: Callable[[Layout], bool]) -> None:
        """From now on, frames are this mapping's. `carries` says whether the output can send a frame of a layout."""
        before, layout = self._layout, wiring.layout
        self._layout, self._wiring, self._carries = layout, wiring, carries
        self._sends_currents = layout.sends_currents
        self._colours = ChipFrame(layout, None, None)
        self._first = True  # until the chips have taken a frame of this mapping
        if before != layout:
            self._currents_due = -math.inf
        if (
            before is None
            or self.levels is None
            or self.codes is None
            or (before.chip, before.inverter) != (layout.chip, layout.inverter)
        ):
            self.levels = self.codes = None
        elif before.pixels != layout.pixels:
            self.levels = resized(self.levels, layout.pixels, layout.chip.top)
            self.codes = resized(self.codes, layout.pixels, 0)

    def show(self, levels: Levels, codes: Codes | None, now: float) -> list[ChipFrame]:
        """`levels` must not be changed afterwards."""
        if levels is not (colours := self._colours).levels:
            colours = self._colours = ChipFrame(colours.layout, levels, codes)
        if not (self._first or self._sends_currents):
            return [colours]
        cleared, layout = [], colours.layout
        if self._first:
            cleared = [frame for other in self.lit if not other.reads_like(layout) for frame in _cleared(other)]
            layout = self._reaching_all()
            colours = ChipFrame(layout, resized(levels, layout.pixels, 0), codes)
        before, after = self._currents_around(codes, now) if self._sends_currents and codes is not None else ([], [])
        return [*cleared, *_currents(layout, before), colours, *_currents(layout, after)]

    def leave(self) -> list[ChipFrame]:
        """What the chain is left with. Once its line rests, a TM1826 plays its own show at the currents last set."""
        layout = self._wiring.layout
        frames, zeros = [frame for other in self.lit if other != layout for frame in _cleared(other)], layout.zeros()
        if self._wiring.chain.on_exit == "blackout":
            frames.append(ChipFrame(layout, zeros, zeros if self.codes is None else self.codes))
        return frames + _currents(layout, [zeros] if layout.sends_currents else [])

    def forget(self) -> None:
        """The chips may hold anything."""
        self.levels = self.codes = None

    def note(self, outcome: Outcome) -> None:
        """What became of the frames that `show` gave."""
        if outcome is SHOWN:
            self.levels, self.codes = self._colours.levels, self._colours.codes
        else:
            self.forget()
        if self._first and outcome in (SHOWN, Outcome.DARK):
            self.lit, self._first = (self._wiring.layout,), False
        elif outcome is Outcome.FAILED and self._wiring.layout not in self.lit:  # the frame may have got through
            self.lit += (self._wiring.layout,)

    def _currents_around(self, codes: Codes, now: float) -> tuple[list[Codes], list[Codes]]:
        """The currents to send before the colours, and those to send after them."""
        held = self.codes
        if held is not None and now < self._currents_due and held.tobytes() == codes.tobytes():
            return [], []
        chain, wire_s = self._wiring.chain, self._wiring.frame_s
        self._currents_due = now + max(CURRENTS_EVERY_S - wire_s / 2, 1.5 * wire_s)
        lower = np.zeros_like(codes) if held is None else np.minimum(held, codes)
        budget_ma = chain.colour and chain.colour.budget_ma
        light = 1 if self.levels is None else self.levels / chain.chip.top
        could_pass = chain.loads or (budget_ma and (light * chain.currents_ma(codes)).sum(dtype=float) > budget_ma)
        if could_pass and (lower < codes).any():
            return [lower], [codes]
        return [codes], []

    def _reaching_all(self) -> Layout:
        """The layout for a first frame, which is long enough for every chip that is lit."""
        layout = self._wiring.layout
        longest = max(self.lit, key=lambda other: other.pixels, default=layout)
        if longest.pixels <= layout.pixels:
            return layout
        if self._carries(lengthened := replace(layout, pixels=longest.pixels)):
            return lengthened
        # The old waveform fitted, or it would have lit nothing.
        return replace(lengthened, waveform=longest.waveform) if longest.reads_like(layout) else layout


def _cleared(layout: Layout) -> list[ChipFrame]:
    """The dark frame goes last, because a chip of another type would show a current command as a colour."""
    zeros = layout.zeros()
    return [*_currents(layout, [zeros] if layout.sends_currents else []), ChipFrame(layout, zeros, zeros)]


def _currents(layout: Layout, settings: list[Codes]) -> list[ChipFrame]:
    return [ChipFrame(layout, None, resized(codes, layout.pixels, 0)) for codes in settings]
