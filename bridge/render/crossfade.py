"""Fades from whatever shows to the next look, for each part of a chain by itself.

What leaves goes on playing while it fades out. A fade that is cut short freezes, and the next begins from there.
A console that takes a chain over does so at once, unless a scene was above it.
"""

import copy
import math
from collections.abc import Callable, Sequence
from typing import Final

import numpy as np

from bridge.plan.colour import Floats
from bridge.plan.fixtures import Numbers
from bridge.plan.scenes import Pixels
from bridge.render.layers import SCENES, Layer, Rank
from bridge.render.moment import Moment, Playing
from bridge.render.player import SMOOTH

Source = Playing | None
CONSOLE: Final = None
Paint = Callable[[Source], Floats | None]  # for the whole chain. None while a clip has no frame yet


class _Fade:
    """Some pixels, which have always shown the same source."""

    def __init__(self, pixels: Numbers, layer: Layer | None) -> None:
        self.pixels = pixels
        self.layer = layer  # what shows, or is coming in. With none, the next shows at once
        self.source: Source = CONSOLE
        self.leaving: list[Source] = []  # one at most
        self.since, self.fade_s = -math.inf, 0.0
        self.playable = True  # False after a reload, until the source has been made anew

    def turn_to(self, layer: Layer, source: Source, now: float) -> bool:
        """Returns whether a fade begins."""
        before, changed = self.layer, source != self.source
        if before and changed:
            self.leaving = [self.source] * (self.playable and now >= self.since + self.fade_s)
            self.since, self.fade_s = now, _fade_s(before, layer)
        self.layer, self.source, self.playable = layer, source, True
        return bool(before) and changed


def _fade_s(before: Layer, after: Layer) -> float:
    """A scene that gives way to something else goes as it came."""
    if after.rank is Rank.CONSOLE and before.rank is not Rank.OVER_CONSOLE:
        return 0
    return before.fade_s if before.rank in SCENES and after.rank not in SCENES else after.fade_s


class Crossfades:
    """One chain's. A new one shows its first looks at once, so a restarted process goes on where the last stopped."""

    def __init__(self, shape: tuple[int, ...], from_console: bool = False) -> None:
        self.shape = shape
        self._fades = [_Fade(np.arange(shape[0]), Layer("", Rank.CONSOLE) if from_console else None)]
        self._within: dict[Pixels, list[_Fade]] = {}
        self._shown: Floats | None = None
        self._from: Floats = np.zeros(shape, np.float32)

    def frozen(self) -> "Crossfades":
        """For the next mapping. This one's looks cannot be played there, so they freeze, and then fade."""
        for fade in self._fades:
            fade.leaving, fade.playable = [], fade.source is CONSOLE
        return self

    def moving(self, now: float) -> bool:
        return any(now < fade.since + fade.fade_s for fade in self._fades)

    def values(self, tops: Sequence[tuple[Layer, Source]], paint: Paint, moment: Moment) -> Floats:
        """In a new array. Until a look has a frame, what was shown stays."""
        if self._shown is None:
            self._shown = np.zeros(self.shape, np.float32)
            if self._fades[0].layer:
                self._shown[:] = paint(CONSOLE)
        shown, start, now = self._shown, self._from, moment.now
        for layer, source in tops:
            if (wanted := paint(source)) is None:
                continue
            for fade in self._within.get(layer.pixels) or self._divide(layer.pixels):
                at = fade.pixels if len(self._fades) > 1 else slice(None)
                if fade.turn_to(layer, source, now):
                    start[at] = shown[at]
                if now >= fade.since + fade.fade_s:
                    shown[at] = wanted[at]
                    continue
                if fade.leaving and (leaving := paint(fade.leaving[0])) is not None:
                    start[at] = leaving[at]
                shown[at] = start[at] + (wanted[at] - start[at]) * np.float32((now - fade.since) / fade.fade_s)
                moment.again_in(SMOOTH)
        return shown.copy()

    def _divide(self, pixels: Pixels) -> list[_Fade]:
        """The fades of these pixels. One that has others too becomes two, and they are never joined again."""
        inside = np.ones(self.shape[0], bool) if pixels is None else np.isin(np.arange(self.shape[0]), list(pixels))
        for fade in list(self._fades):
            if (ours := inside[fade.pixels]).any() and not ours.all():
                self._fades.append(other := copy.copy(fade))
                fade.pixels, other.pixels, self._within = fade.pixels[ours], fade.pixels[~ours], {}
        return self._within.setdefault(pixels, [fade for fade in self._fades if inside[fade.pixels[0]]])
