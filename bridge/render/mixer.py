"""Paints the layers that show on a chain, from the bottom up.

a look ─ master level ───────────────────────────────┐
console, on_loss ─ control channels ─ master dimmer ─┴ crossfade ─ gamma, white, gain ─ identify and tests
"""

import math

import numpy as np

from bridge.network.frames import Frame
from bridge.plan.chain import ChainPlan
from bridge.plan.colour import Floats, Grade
from bridge.render.console import ConsoleLevels, place_of
from bridge.render.control import Controlled
from bridge.render.crossfade import CONSOLE, Crossfades, Source
from bridge.render.effects import Players
from bridge.render.layers import CONSOLES, Layer, Rank, Shown, Stack
from bridge.render.moment import Moment, Playing, lay_over
from bridge.render.player import SMOOTH

MASTER_FADE_S = 0.3  # so that a slider's steps do not show


class Mixer:
    """Gives one chain's light, from 0 to 1, in all the cases where that is more than the console's levels."""

    def __init__(
        self, chain: ChainPlan, stack: Stack, console: ConsoleLevels, grade: Grade, players: Players, wire_fps: float
    ) -> None:
        self._console, self._grade, self._players = console, grade, players
        self._controlled = [Controlled(chain, control, pixels, wire_fps) for control, pixels in stack.controls.items()]
        self._dimmers = np.array([each.dimmer_at for each in self._controlled], np.intp)
        self._master = None if chain.master is None else place_of(chain, chain.master)
        self._fades = Crossfades(chain.coarse.shape)
        self._level: tuple[float, float, float] | None = None  # the master's: from, to, and since when
        self.skipped = False  # the renderer sets it on its short cut, where the console alone shows
        self.needed = False  # the last frame had a look in it, which may have to fade out

    def follow(self, other: "Mixer") -> None:
        """Go on from the mapping before, so that a reload makes nothing jump."""
        self._level = other._level
        if other._fades.shape == self._fades.shape:
            self._fades, self.skipped, self.needed = other._fades.frozen(), other.skipped, other.needed
        before = {each.channel: each for each in other._controlled}
        for each in self._controlled:
            if each.channel in before:
                each.follow(before[each.channel])

    def light(self, shown: Shown, master: float, frame: Frame, moment: Moment) -> Floats:
        """Identify and tests have no fade, and let the others through until they have a frame."""
        light = None
        for layer in shown.over:
            if (over := self._light_of(layer, moment)) is None:
                continue
            if layer.pixels is None:
                self._fades, self._level, self.skipped, light = Crossfades(over.shape), None, False, over
            else:
                below = self._base(shown, master, frame, moment) if light is None else light
                light = lay_over(below, over, layer.pixels)
        return self._base(shown, master, frame, moment) if light is None else light

    def _light_of(self, layer: Layer, moment: Moment) -> Floats | None:
        """Even a test pattern keeps to the brightness and the power limit, which may protect the supply."""
        playing = self._playing(layer)
        if (values := moment.paint(playing)) is None:
            return None
        return self._grade.apply(values) if playing.player.graded else self._grade.weigh(values)

    def _base(self, shown: Shown, master: float, frame: Frame, moment: Moment) -> Floats:
        if self.skipped:
            self._fades, self._level, self.skipped = Crossfades(self._fades.shape, from_console=True), None, False
        painted: dict[Source, Floats | None] = {}
        level = self._master_level(master, moment)

        def paint(source: Source) -> Floats | None:
            if source is None and source not in painted:
                painted[source] = self._with_console(shown, frame, moment)
            elif source and source not in painted:
                painted[source] = moment.paint(source._replace(level=source.level * level) if source.dimmed else source)
            return painted[source]

        tops = [(layer, CONSOLE if layer.rank in CONSOLES else self._playing(layer)) for layer in shown.tops]
        values = self._fades.values(tops, paint, moment)
        self.needed = any(painted) or self._fades.moving(moment.now)
        return self._grade.apply(values)

    def _master_level(self, wanted: float, moment: Moment) -> float:
        start, end, since = self._level or (wanted, wanted, -math.inf)
        level = end + (start - end) * max(1 - (moment.now - since) / MASTER_FADE_S, 0)
        self._level = (start, end, since) if wanted == end else (level, wanted, moment.now)
        if level != wanted:
            moment.again_in(SMOOTH)
        return level

    def _with_console(self, shown: Shown, frame: Frame, moment: Moment) -> Floats:
        values, gains = self._console.values(frame, moment, self._dimmers)
        for each, layer, gain in zip(self._controlled, shown.controls, gains, strict=True):
            each.apply(values, self._players.of(layer.look) if layer.look else None, layer.level * gain, frame, moment)
        if self._master is not None:
            values *= frame.slots[self._master] / 255
        return values

    def _playing(self, layer: Layer) -> Playing:
        return Playing(self._players.of(layer.look), layer.level, layer.clock, dimmed=layer.rank < Rank.LOSS)
