"""Where a chain's pixels lie for a test pattern or an effect. It is worked out once, and not for each frame."""

from dataclasses import dataclass
from functools import partial
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from bridge.network.settings import SLOTS
from bridge.plan.chain import ChainPlan, once_for_each_chain
from bridge.plan.fixtures import CLIP_ONLY, Numbers, RunPlan, output_channels

DOT_SPACING = 50
SHORTEST_ROUND = 8  # steps; a dot that came round sooner would strobe, or stand still
CORNER_ACROSS, CORNER_DOWN = 5, 3  # unequal, so that a mirrored corner shows
DARK, BODY, CORNER, LAST, FIRST = range(5)

Flags = NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class Canvas:
    """Each array has a row for each pixel, in wire order."""

    steps: Numbers  # from 0 along the wire; pixels that can only show the same are one step
    one_level: Flags  # it shows a level, and no colour
    hues: NDArray[np.float64]
    marks: Numbers  # DARK, BODY, CORNER, LAST or FIRST
    universes: Numbers  # from 0, or -1
    turns: Numbers  # the two steps of a sweep that light it, or -1
    rounds: Numbers  # the steps after which its sweep begins again


def canvas_of(chain: ChainPlan, by_console: bool) -> Canvas:
    """A console cannot tell apart the pixels of a group, or those that mirror each other. The bridge itself can."""
    return _CANVASES[by_console](chain)


def dot_round(steps: int) -> int:
    return max(min(steps, DOT_SPACING), SHORTEST_ROUND)


def _canvas(chain: ChainPlan, by_console: bool) -> Canvas:
    coarse = output_channels(chain.runs, chain.pixels, chain.chip.outputs)[0]  # also those of `channels: none`
    highest = coarse.max(axis=1)
    channel = np.where(coarse < 0, highest[:, None], coarse).min(axis=1)  # each pixel's first, or -1
    patched, steps = channel >= 0, np.arange(chain.pixels)
    one_level = (chain.colours == chain.colours[:, :1]).all(axis=1)
    if by_console:
        _, firsts, alike = np.unique(np.where(patched, channel, -1 - steps), return_index=True, return_inverse=True)
        steps = np.unique(firsts[alike], return_inverse=True)[1]
        one_level |= patched & (channel == highest)

    turns = np.full((chain.pixels, 2), -1, np.intp)
    channels, counted = np.unique(channel[patched], return_inverse=True)
    rounds = np.full(chain.pixels, dot_round(len(channels)), np.intp)
    turns[patched] = counted[:, None] % DOT_SPACING
    x, y = chain.cells.T
    hues = _hues(x + y, x.max() + y.max())
    marks = np.where(patched, BODY, DARK)
    for run in chain.runs:
        if run.cells is not None and run.shape in ("matrix", "tiles"):
            across, down = (run.wall.width, run.wall.height) if run.wall else (run.cells.max(axis=0) + 1).tolist()
            if run.wall:  # one picture, whichever chains drive it
                hues[run.pixels] = _hues(run.cells.sum(axis=1), across + down - 2)
            x, y, across = run.cells[:, 0] // run.group, run.cells[:, 1], across // run.group
            turns[run.pixels], rounds[run.pixels] = np.stack([x, across + y], 1), max(across + down, SHORTEST_ROUND)
            marks[run.pixels[(y == 0) & (x < CORNER_ACROSS) | (x == 0) & (y < CORNER_DOWN)]] = CORNER
        _mark_ends(run, marks)
    return Canvas(steps, one_level, hues, marks, np.where(channel < CLIP_ONLY, channel // SLOTS, -1), turns, rounds)


_CANVASES = [once_for_each_chain(partial(_canvas, by_console=each)) for each in (False, True)]


def _hues(distances: Numbers, longest: int) -> NDArray[np.float64]:
    return distances / min(max(longest, 12), 120)


def _mark_ends(run: RunPlan, marks: Numbers) -> None:
    """Whole groups, so that a console can show the same."""
    for start, end in pairwise(run.starts):
        marks[run.pixels[end - 1 - (end - 1 - start) % run.group : end]] = LAST
        marks[run.pixels[start : min(start + run.group, end)]] = FIRST


def distances(chain: ChainPlan, direction: str) -> NDArray[np.float64]:
    """How far along an effect's way each pixel lies, in pixels. Nothing here depends on which chain drives it."""
    if direction in ("forward", "backward"):
        along = chain.fixture_pixels[:, 1].astype(np.float64)
        for run in chain.runs:
            if run.cells is not None and run.shape != "points":  # a panel goes column by column
                along[run.pixels] = run.cells[:, 0]
    else:
        x, y, _ = ((chain.places - chain.stage.centre) / chain.stage.pitch_m).T
        along = x if direction in ("right", "left") else y if direction in ("up", "down") else np.hypot(x, y)
    return -along if direction in ("backward", "left", "down", "in") else along


@once_for_each_chain
def seeds(chain: ChainPlan) -> NDArray[np.uint32]:
    """For each pixel a number that looks random, and follows from its place."""
    x, y, z = np.rint(chain.places * 1000).astype(np.int64).astype(np.uint32).T
    return scrambled(x + scrambled(y + scrambled(z)))


def scrambled(numbers: NDArray[np.uint32]) -> NDArray[np.uint32]:
    """The same on every controller, which numpy does not promise of its random numbers."""
    for _ in range(2):
        numbers = (numbers ^ numbers >> 16) * np.uint32(0x9E3779B1)
    return (numbers ^ numbers >> 16).astype(np.uint32)
