"""The looks that need no file: a colour, and the effects. Each is a pure function of a pixel's place and the time.

An effect is one cycle of colours, worked out at load time. Every pixel goes round it, each from a start of its own.
"""

from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from bridge.plan.chain import ChainPlan
from bridge.plan.fixtures import Numbers
from bridge.plan.looks import BUILT_IN, ClipLook, ColourLook, EffectLook, Look, Rgbw
from bridge.render.canvas import distances, scrambled, seeds
from bridge.render.palette import COLUMNS, SINGLE, columns_of, palette_of
from bridge.render.player import SMOOTH, STILL, Player, Sample

STEPS = 2048  # of a cycle, for each colour
SPARKLE_ROUNDS = 64  # before the same pixels sparkle again
BLACK, WHITE, AZURE = (0, 0, 0, 0), (255, 255, 255, 0), (0, 110, 255, 0)
HUES = (255, 0, 0, 0), (255, 255, 0, 0), (0, 255, 0, 0), (0, 255, 255, 0), (0, 0, 255, 0), (255, 0, 255, 0)

Rows = NDArray[np.float64]  # of R, G, B and W
_THROUGH: Rows = np.arange(STEPS)[:, None] / STEPS
_EASED: Rows = (1 - np.cos(np.pi * _THROUGH)) / 2


@dataclass(frozen=True)
class Solid(Player):
    """One colour on every pixel."""

    name: str
    colour: Rgbw

    def at(self, chain: ChainPlan, seconds: float, clock: Hashable = None) -> Sample:
        return Sample(palette_of([self.colour]).take(columns_of(chain)), STILL)


DARK = Solid("dark", BLACK)


def _blend(colour: Rows, following: Rows) -> Rows:
    return colour + (following - colour) * _THROUGH


def _swell(colour: Rows, following: Rows) -> Rows:
    return colour + (following - colour) * _EASED


def _comet(colour: Rows, following: Rows) -> Rows:
    """A head that takes a moment to light, so that it glides from pixel to pixel, and a tail."""
    return colour * np.interp(_THROUGH, [0, 0.05, 0.1, 0.6], [0, 1, 1, 0]) ** 2


def _twinkle(colour: Rows, following: Rows) -> Rows:
    return colour * np.interp(_THROUGH, [0, 0.15, 1], [0, 1, 0]) ** 2


class _Kind(NamedTuple):
    """An effect, and what it is like unless the mapping says otherwise."""

    part: Callable[[Rows, Rows], Rows]  # one colour's part of the cycle
    colours: tuple[Rgbw, ...]
    seconds: float
    size: int
    blends: bool  # `seconds` and `size` are then those of the whole cycle, and not of each colour


_KINDS = {
    "fade": _Kind(_swell, HUES, 12, 1, blends=True),
    "chase": _Kind(_comet, (WHITE,), 2, 20, blends=False),
    "wave": _Kind(_swell, (AZURE,), 4, 30, blends=True),
    "rainbow": _Kind(_blend, HUES, 8, 60, blends=True),
    "sparkle": _Kind(_twinkle, (WHITE,), 1.5, 6, blends=False),
}


class Effect(Player):
    """One of the mapping's effects."""

    def __init__(self, plan: EffectLook) -> None:
        self.name, self._plan, kind = plan.name, plan, _KINDS[plan.effect]
        colours = plan.colours or kind.colours
        rows = np.array([*colours, BLACK] if kind.blends and len(colours) == 1 else colours, np.float64)
        cycle = np.concatenate(list(map(kind.part, rows, np.roll(rows, -1, axis=0))))
        self._palette, self._parts = palette_of(cycle), len(rows)
        if colours == HUES:  # the brightest of the three would stand at full
            self._palette[:, SINGLE] = self._palette[:, 0]
        repeats = 1 if kind.blends else len(rows)
        self._size = plan.size or kind.size
        self._length = self._size * repeats
        self._period_s = kind.seconds * (SPARKLE_ROUNDS if plan.effect == "sparkle" else repeats) / plan.speed
        self.period_s = self._period_s
        self._starts: WeakKeyDictionary[ChainPlan, Numbers] = WeakKeyDictionary()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Effect) and other._plan == self._plan

    def __hash__(self) -> int:
        return hash(self._plan)

    def at(self, chain: ChainPlan, seconds: float, clock: Hashable = None) -> Sample:
        through, steps = seconds / self._period_s % 1, len(self._palette)
        if self._plan.effect == "sparkle":
            rows = self._sparkles(seeds(chain), int(through * SPARKLE_ROUNDS * STEPS))
        else:
            rows = (int(through * steps) - self._starts_of(chain)) % steps
        return Sample(self._palette.take(rows[:, None] * COLUMNS + columns_of(chain)), SMOOTH)

    def _starts_of(self, chain: ChainPlan) -> Numbers:
        if chain not in self._starts:
            behind = distances(chain, self._plan.direction) / self._length * (self._plan.effect != "fade")
            self._starts[chain] = np.rint(behind % 1 * len(self._palette)).astype(np.intp)
        return self._starts[chain]

    def _sparkles(self, seed: NDArray[np.uint32], step: int) -> Numbers:
        """In each round a pixel draws lots for whether it lights, and for its colour. Row 0 is dark."""
        rounds, through = np.divmod(seed % STEPS + step, STEPS)
        lot = scrambled(seed + rounds % SPARKLE_ROUNDS) % (self._size * self._parts)
        return np.where(lot < self._parts, lot * STEPS + through, 0).astype(np.intp)


class Players:
    """The players of one version of the mapping. `clip_player` makes those of clips; without it they are dark."""

    def __init__(self, looks: Iterable[Look], clip_player: Callable[[ClipLook], Player] | None = None) -> None:
        self._clip_player = clip_player
        self._made: dict[Look, Player] = {}
        for look in *BUILT_IN, *looks:  # now, so that no frame waits for an effect to be worked out
            self.of(look)

    def of(self, look: Look | Player | None) -> Player:
        if look is None or isinstance(look, Player):
            return look or DARK
        if isinstance(look, ColourLook):
            return Solid(look.name, look.colour)
        if look not in self._made:
            if isinstance(look, EffectLook):
                self._made[look] = Effect(look)
            else:
                self._made[look] = self._clip_player(look) if self._clip_player else DARK
        return self._made[look]
