"""Test patterns, as functions of a chain and the time."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bridge.plan.chain import ChainPlan
from bridge.plan.looks import NAMED_COLOURS, rgbw_of
from bridge.render.canvas import Canvas, canvas_of, dot_round
from bridge.render.player import SMOOTH, STILL, Player, Sample

Picture = NDArray[np.float64]  # R, G, B, W from 0 to 1, for each pixel or for all

RED, GREEN, BLUE, WHITE = np.eye(4)
COLOUR_S = 1.5
COLOUR_NAMES = ("red", "green", "blue", "white")
UNIVERSE_COLOURS = np.array([RED, GREEN, BLUE, RED + GREEN, GREEN + BLUE, RED + BLUE])
OTHER_SPELLINGS = {"colors": "colours"}
STEPS_PER_S = 15
FLASH_HZ = 2  # guidance on photosensitive epilepsy allows three flashes a second
BLINK_S = 0.5  # lit, and then as long dark
_MOVING = {"rainbow", "colours", "chase", "sweep", "flash"}
_MARKS = np.array([np.zeros(4), BLUE / 8, WHITE, RED, GREEN])  # for DARK, BODY, CORNER, LAST and FIRST


def read_colour(written: object) -> tuple[float, ...]:
    if rgbw := isinstance(written, str) and rgbw_of(written):
        return tuple(level / 255 for level in rgbw)
    raise ValueError(f"write {', '.join(NAMED_COLOURS)}, or hex digits such as ff8c28 (two more for a white LED)")


@dataclass(frozen=True)
class Pattern(Player):
    """A test pattern, chosen by name, at a level from 0 to 1."""

    name: str
    level: float = 1.0
    pixels: tuple[int, ...] = (1,)  # for the pattern "pixel": rising from 1 along the wire
    colour: tuple[float, ...] = (0, 0, 0, 1)  # for the pattern "solid": R, G, B and W
    confined: bool = False  # any pattern is dark outside `pixels`
    blinks: bool = False  # "pixel" does, in `colour`. Past a break, pixels may hold whatever they showed last

    graded = False

    def at(self, chain: ChainPlan, seconds: float, clock: Hashable = None) -> Sample:
        lasts_s = SMOOTH if self.name in _MOVING else BLINK_S - seconds % BLINK_S if self.blinks else STILL
        return Sample(self.levels(chain, seconds), lasts_s)

    def levels(self, chain: ChainPlan, seconds: float, by_console: bool = False) -> NDArray[np.uint8]:
        """For each pixel and output, in wire order. `by_console` keeps to what the chain's channels can carry."""
        picture = PATTERNS[self.name](self, canvas := canvas_of(chain, by_console), seconds)
        picture = np.broadcast_to(picture, (chain.pixels, 4)).copy()
        if self.confined or self.name == "pixel":
            chosen = np.array(self.pixels) - 1
            picture[~np.isin(canvas.steps, canvas.steps[chosen[chosen < chain.pixels]])] = 0
        if chain.chip.outputs == 3:
            picture[:, :3] = np.maximum(picture[:, :3], picture[:, 3:])
            picture[:, 3] = picture.max(axis=1)  # only a ganged LED counts as white here
        elif by_console:  # with no channel for the white LED, a console mixes white
            missing = chain.coarse < 0
            mixed = picture[:, 3:] * (missing.any(axis=1, keepdims=True) & ~missing.all(axis=1, keepdims=True))
            picture[:, :3] = np.maximum(picture[:, :3], mixed)
        levels = np.take_along_axis(picture, chain.colours.astype(np.intp), axis=1)
        return np.rint(levels * (255 * self.level)).astype(np.uint8)


def _rainbow(pattern: Pattern, canvas: Canvas, seconds: float) -> Picture:
    """A moving rainbow"""
    rgb = np.clip(np.abs(((canvas.hues[:, None] - seconds / 4) * 6 + [0, 4, 2]) % 6 - 3) - 1, 0, 1)
    rgb[canvas.one_level, 1:] = 0  # red alone rises and falls, where the brightest of the three would stand at full
    return np.pad(rgb, ((0, 0), (0, 1)))


def _colours(pattern: Pattern, canvas: Canvas, seconds: float) -> Picture:
    """Red, green, blue and white in turn, to find `order`"""
    return np.eye(4)[int(seconds / COLOUR_S) % 4]  # type: ignore[no-any-return]


def _solid(pattern: Pattern, canvas: Canvas, seconds: float) -> Picture:
    """One plain colour"""
    return np.array(pattern.colour, np.float64)


def _ruler(pattern: Pattern, canvas: Canvas, seconds: float) -> Picture:
    """The first and last pixel white, every 10th green, every 100th red, the rest dim blue"""
    picture = np.tile(BLUE / 8, (canvas.steps.max() + 1, 1))
    picture[9::10], picture[99::100], picture[[0, -1]] = GREEN, RED, WHITE
    return picture[canvas.steps]


def _chase(pattern: Pattern, canvas: Canvas, seconds: float) -> Picture:
    """White dots that run along the wire, away from the controller"""
    return np.outer((canvas.steps - int(seconds * STEPS_PER_S)) % dot_round(canvas.steps.max() + 1) == 0, WHITE)


def _sweep(pattern: Pattern, canvas: Canvas, seconds: float) -> Picture:
    """White dots in the console's order; on a panel, a line to the right and then one down"""
    return np.outer((canvas.turns == (int(seconds * STEPS_PER_S) % canvas.rounds)[:, None]).any(axis=1), WHITE)


def _fixtures(pattern: Pattern, canvas: Canvas, seconds: float) -> Picture:
    """Each fixture's first pixel green and its last red; a wall's top left corner white"""
    return _MARKS[canvas.marks]


def _pixel(pattern: Pattern, canvas: Canvas, seconds: float) -> Picture:
    """One pixel white"""
    if not pattern.blinks:
        return WHITE
    return _solid(pattern, canvas, seconds) if seconds // BLINK_S % 2 == 0 else np.zeros(4)


def _universes(pattern: Pattern, canvas: Canvas, seconds: float) -> Picture:
    """Universe 1 red, 2 green, 3 blue, 4 yellow, 5 cyan, 6 magenta, and round again"""
    colours = UNIVERSE_COLOURS[canvas.universes % len(UNIVERSE_COLOURS)]
    return np.where(canvas.universes[:, None] >= 0, colours, 0)


def _flash(pattern: Pattern, canvas: Canvas, seconds: float) -> Picture:
    """All white, flashing twice a second"""
    return WHITE if seconds * FLASH_HZ % 1 < 0.5 else np.zeros(4)


def _blackout(pattern: Pattern, canvas: Canvas, seconds: float) -> Picture:
    """All dark"""
    return np.zeros(4)


PATTERNS: dict[str, Callable[[Pattern, Canvas, float], Picture]] = {
    "rainbow": _rainbow,
    "colours": _colours,
    "solid": _solid,
    "ruler": _ruler,
    "chase": _chase,
    "sweep": _sweep,
    "fixtures": _fixtures,
    "pixel": _pixel,
    "universes": _universes,
    "flash": _flash,
    "blackout": _blackout,
}
