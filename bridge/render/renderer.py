"""From a complete frame of DMX slots, or a look, to a chain's levels and currents."""

import time
from math import inf
from typing import Any

import numpy as np

from bridge.chips.layout import Codes, Levels
from bridge.clock import Clock
from bridge.network.frames import Frame
from bridge.network.settings import SLOTS
from bridge.plan.chain import ChainPlan
from bridge.plan.colour import Colour, Floats, Grade
from bridge.render.console import FULL, ConsoleLevels, place_of
from bridge.render.dither import STEADY_HZ
from bridge.render.effects import Players
from bridge.render.layers import CONSOLES, Stack
from bridge.render.mixer import Mixer
from bridge.render.moment import Moment
from bridge.render.quantiser import Quantiser


class Renderer:
    """Belongs to one chain of one version of the mapping, and is used by one thread at a time. Any may set `stack`.

    The currents come from the mapping and the frame's selector alone, and all light passes the one quantiser.
    Light is mixed for the chain as built. From the quantiser on, levels and currents are for the wire.
    """

    def __init__(self, chain: ChainPlan, wire_fps: float, players: Players, clock: Clock = time) -> None:
        self._chain, self.players, self._clock, chip = chain, players, clock, chain.chip
        self._console = ConsoleLevels(chain)
        self._type: type[Any] = np.uint16 if chip.bits > 8 else np.uint8
        self._copy = memoryview(bytearray(len(chain.universes) * SLOTS + 1))  # of a frame's slots
        self._slots = np.frombuffer(self._copy, np.uint8)
        self._coarse = chain.wire.sent(self._console.coarse, fill=len(self._slots) - 1)  # the last slot is a zero
        self._wire = chain.wire if chain.repairs else None
        self._master = None if chain.master is None else place_of(chain, chain.master)
        steps_ma = tuple(map(chip.scale.ma, range(chip.scale.codes))) if chip.scale else (chip.fixed_ma,)
        self.quantiser = Quantiser(chain.colour or Colour(Grade()), chain.wire.shape, chip.top, steps_ma, wire_fps)
        self.stack = Stack(chain)
        self.mixer = Mixer(chain, self.stack, self._console, self.quantiser.grade, players, wire_fps)
        self._ungraded = chain.colour is None and chain.master is None
        self._as_sent = self._ungraded and chip.bits == 8
        self._only_limited = chain.master is None and chip.bits == 8 and _only_limited(chain)
        self._steered = bool(chain.select) or chain.master is not None
        self.codes: Codes | None = chain.wire_codes[0] if chain.codes else None
        self.preset = chain.preset
        self.master: float | None = None
        self.due_at = inf  # when the same frame will next render otherwise
        self.pictures = 0  # how many it has rendered, the dither's turns aside
        dither = self.quantiser.dither
        self._dither_s = 1 / (2 * STEADY_HZ * dither.steps) if dither else 0
        # The last picture, what it was made from, and until when it holds.
        self._rendered: tuple[Levels, Codes | None]
        self._frame: Frame | None = None
        self._stack, self._changes_at = self.stack, inf
        self._light: Floats | None = None  # kept for the dither's next turn

    def render(self, frame: Frame, now: float) -> tuple[Levels, Codes | None]:
        """Levels that have not changed come as the same array."""
        stack = self.stack
        if frame is self._frame and stack is self._stack and now < self._changes_at:
            if self._light is not None:
                self._rendered = self._finish(self._light, now)
            return self._rendered
        self._frame, self._stack, self._changes_at, self._light = frame, stack, inf, None
        self.pictures += 1
        if self._steered:
            self._steer(frame)
        if frame.lost or frame.unheard or not stack.plain or self.mixer.needed:
            shown = stack.resolve(frame, now)
            looks = self.mixer.needed or any(layer.rank not in CONSOLES for layer in shown.tops)
            if looks or shown.controls or shown.over or (frame.lost and self._chain.on_loss != "hold"):
                moment = Moment(self._chain, now, now + self._clock.time() - self._clock.monotonic(), shown.until)
                light = self.mixer.light(shown, stack.master, frame, moment)
                self._changes_at = moment.due_at
                self._rendered = self._finish(light, now)
                return self._rendered
            self._changes_at = shown.until
        # Only the console's levels show, so the mixer has nothing to add.
        self.due_at, self.mixer.skipped = self._changes_at, True
        self._copy[:] = frame.slots
        self._rendered = (self._slots[self._coarse], self.codes) if self._as_sent else self._convert(now)
        return self._rendered

    def peek(self, frame: Frame, now: float) -> tuple[Levels, Codes | None]:
        """As `render`, but the dither keeps its turn, because these levels will not be sent."""
        same = frame is self._frame and self.stack is self._stack and now < self._changes_at
        return self._rendered if same else self.render(frame, now)

    def _steer(self, frame: Frame) -> None:
        """Follow the selector and the master dimmer."""
        chain = self._chain
        if chain.select and (preset := chain.select.preset(frame.selector)) is not None:
            self.codes, self.preset = chain.wire_codes[1 + preset], chain.select.presets[preset]
        elif chain.select:
            self.codes, self.preset = chain.wire_codes[0], chain.preset
        if self._master is not None:
            self.master = frame.slots[self._master] / 255

    def _convert(self, now: float) -> tuple[Levels, Codes | None]:
        """A live console's levels, where they are not the chip's as they are."""
        if self._only_limited and self.quantiser.spares(levels := self._slots[self._coarse], self.codes):
            return levels, self.codes
        wide = self._console.wide(self._slots)
        if self._ungraded:
            wide = self._wire.sent(wide) if self._wire else wide
            return (wide >> 16 - self._chain.chip.bits).astype(self._type), self.codes
        values = np.divide(wide, FULL, dtype=np.float32)
        if self.master is not None:
            values *= self.master
        return self._finish(self.quantiser.grade.apply(values), now)

    def _finish(self, light: Floats, now: float) -> tuple[Levels, Codes | None]:
        spent = self._wire.sent(light) if self._wire else light.copy() if self._dither_s else light
        whole, codes = self.quantiser.finish(spent, self.codes)
        self.due_at, self._light = self._changes_at, None
        if self.quantiser.moving:
            self.due_at, self._light = min(self.due_at, now + self._dither_s), light
        return whole.astype(self._type), codes


def _only_limited(chain: ChainPlan) -> bool:
    """Whether a power limit is all that could change the console's 8-bit levels."""
    if not (colour := chain.colour) or colour.dither or colour.current_dimming:
        return False
    return all(step is None for step in vars(colour.grade).values()) and not any(run.wide for run in chain.runs)
