"""Runs and their fixtures: what the patch sheet, the page, the patterns and every export share.

A place is x, y and z in metres, seen from the front: x to the right, y up and z away from the viewer.
A cell is a column and a row of a run's grid, from 0 at the top left.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bridge.network.settings import LAST_UNIVERSE, SLOTS
from bridge.plan.looks import Control, Look

Numbers = NDArray[np.intp]
Places = NDArray[np.float64]  # a row of x, y and z for each pixel

CLIP_ONLY = LAST_UNIVERSE * SLOTS  # channel numbers from here on are those that `channels: none` has in a clip


@dataclass(frozen=True, eq=False)
class Wall:
    """Tiled panels that the console numbers as one picture. The runs that drive them share this object."""

    name: str
    width: int
    height: int
    numbers: Numbers  # the channel numbers of each console pixel, row by row
    tiling: str  # its `matrix` and `tiles` in words, which a patch sheet holds and `import` reads


@dataclass(frozen=True, eq=False)
class RunPlan:
    """Pixels of one chain that are patched together, and their channels."""

    pixels: Numbers  # from 0 along the wire, listed in the console's order
    group: int
    channels: str  # a console pixel's colours; with `channels: none`, those that a clip has for it
    wide: bool  # two channels a colour
    numbers: Numbers  # the channel numbers of each console pixel; no columns with `channels: none`
    clip_numbers: Numbers  # the same, but from CLIP_ONLY on with `channels: none`
    control: Control | None
    order: str
    ganged: bool
    cells: Numbers | None  # each pixel's cell, where the run is not one straight line
    follows_select: bool  # False where the run states a current of its own, and no presets
    name: str  # its own, or else its chain's; not unique
    line: int
    names: tuple[str, ...]  # of its fixtures
    starts: tuple[int, ...]  # where each fixture begins in `pixels`, and then where the last one ends
    reversed: tuple[bool, ...]  # for each fixture
    shape: str  # the key that shapes it: "zigzag", "matrix", "tiles" or "points"; "" for straight fixtures
    wall: Wall | None  # with `tiles`; `cells` then count in the whole wall
    placed: bool  # the mapping says where it hangs
    own_idle: bool = False  # it has `idle`, so only its own universes give it to a console
    idle: Look | None = None

    @property
    def has_channels(self) -> bool:
        return bool(self.numbers.size)

    @property
    def universes(self) -> frozenset[int]:
        """Those of its pixels and of its control channels."""
        channels = np.append(self.numbers, [self.control.channel] if self.control else []).astype(np.intp)
        return frozenset((channels // SLOTS + 1).tolist())


class Fixture:
    """A tube, a panel or a sign: a whole run, or one of the equal parts that `fixtures` divides it into.

    `pixels`, `cells` and `places` have a row for each pixel, in the console's order. `numbers` has one for each
    `run.group` of them. The channels rise, but may leave gaps: at a universe's end, and where another chain drives
    the panels between.
    """

    def __init__(self, run: RunPlan, index: int, chain: str, places: Places) -> None:
        """The run's fixture of this index. `places` are those of the whole chain."""
        start, end = run.starts[index : index + 2]
        self.name = run.names[index]  # unique in the plan, whatever the letter case
        self.chain = chain
        self.run = run
        self.pixels = run.pixels[start:end]  # from 0 along the wire
        self.numbers = run.numbers[start // run.group : -(-end // run.group)]  # of the channels
        self.reversed = run.reversed[index]  # by the `reverse` key; `pixels` is already turned round
        self.cells = None if run.cells is None else run.cells[start:end]  # in its run's grid, if that has one
        self.places = places[self.pixels]


@dataclass(frozen=True, eq=False)
class ControlFixture:
    """A chain's runs that share their `control`, which a console patches as one fixture."""

    name: str  # unique in its chain
    control: Control
    pixels: Numbers  # from 0 along the wire, rising


def control_fixtures(runs: Sequence[RunPlan], chain: str) -> Iterator[ControlFixture]:
    """Each is named after its runs, or after the chain if their names differ."""
    groups: dict[Control, list[RunPlan]] = {}
    for run in runs:
        if run.control:
            groups.setdefault(run.control, []).append(run)
    names = [group[0].name if len({run.name for run in group}) == 1 else chain for group in groups.values()]
    totals, seen = Counter(names), Counter[str]()
    for name, (control, group) in zip(names, groups.items(), strict=True):
        seen[name] += 1
        pixels = np.sort(np.concatenate([run.pixels for run in group]))
        yield ControlFixture(f"{name} control" + f" {seen[name]}" * (totals[name] > 1), control, pixels)


def grid_of(runs: Sequence[RunPlan], pixels: int) -> Numbers:
    """The cell of each pixel of a chain. Shapes lie one below another, and all other pixels in a row below them."""
    cells = np.zeros((pixels, 2), np.intp)
    in_line = np.ones(pixels, bool)
    tops: dict[Wall | RunPlan, int] = {}
    bottom = 0
    for run in runs:
        if run.cells is not None:
            top = tops.setdefault(run.wall or run, bottom)
            cells[run.pixels], in_line[run.pixels] = np.add(run.cells, (0, top)), False
            bottom = max(bottom, top + (run.wall.height if run.wall else int(run.cells[:, 1].max()) + 1))
    cells[in_line, 0], cells[in_line, 1] = np.arange(in_line.sum()), bottom
    return cells


def in_order(runs: Sequence[RunPlan]) -> Numbers:
    """These runs' channels end to end, each once. A wall stands row by row where its first run does.

    This is a clip's row. Without the numbers from CLIP_ONLY on, it is DDP's.
    """
    parts: dict[Wall | RunPlan, list[Numbers]] = {}
    for run in runs:
        parts.setdefault(run.wall or run, []).append(run.clip_numbers.ravel())
    numbers = np.concatenate([np.sort(np.concatenate(part)) for part in parts.values()])
    return numbers[np.sort(np.unique(numbers, return_index=True)[1])]


def output_channels(runs: Sequence[RunPlan], pixels: int, outputs: int) -> Numbers:
    """The coarse and the fine one of `clip_numbers` for each output of each pixel of a chain, or -1."""
    found = np.full((2, pixels, outputs), -1, np.intp)
    for run in runs:
        rows = np.arange(len(run.pixels)) // run.group
        for output, colour in enumerate(run.order):
            place = 0 if run.channels == "W" else run.channels.find(colour)
            if place >= 0:
                found[0, run.pixels, output] = run.clip_numbers[rows, place * (1 + run.wide)]
                found[1, run.pixels, output] = run.clip_numbers[rows, place * (1 + run.wide) + run.wide]
    return found


@dataclass(frozen=True)
class StageScale:
    """The whole mapping's stage, by which every chain of every controller measures an effect."""

    centre: tuple[float, ...] = (0, 0, 0)
    pitch_m: float = 1.0  # the usual distance between neighbouring pixels

    @classmethod
    def of(cls, runs: Sequence[Places]) -> "StageScale":
        places = np.concatenate(runs)
        gaps = np.concatenate([np.linalg.norm(np.diff(run, axis=0), axis=1) for run in runs])
        gaps = gaps if gaps.any() else np.linalg.norm(np.diff(places, axis=0), axis=1)  # single pixels
        centre = (places.min(axis=0) + places.max(axis=0)) / 2
        return cls(tuple(centre.tolist()), float(np.sort(gaps[gaps > 0])[(gaps > 0).sum() // 2]) if gaps.any() else 1.0)
