"""A plan as a console patches it: each channel once, in stretches that stay inside one universe."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from bridge.formats.exports.controls import (
    SCENES,
    SINGLE_CHANNEL,
    ControlEntry,
    Personality,
    controls_of,
    scene_control,
)
from bridge.formats.exports.writing import without_collector
from bridge.network.settings import SLOTS
from bridge.plan.fixtures import Fixture, RunPlan, Wall
from bridge.plan.plan import Plan
from bridge.plan.scenes import FREE_A_LEVEL, NO_FREE_LEVEL

Place = tuple[float, float]  # in millimetres, seen from the front: to the right, and down
Head = tuple[int, int]  # the entry's number, and the head's within it
Grid = dict[tuple[int, int], Head]  # by column and row
LONE_PITCH_MM = 20.0  # of a pixel that has no neighbour


@dataclass
class PatchEntry:
    """Consecutive channels that a console patches as one: a fixture, a part of one, or a `ControlEntry`."""

    number: int
    name: str
    key: tuple[str, ...]  # unique, and the same after its address or place has changed
    chain: str
    first: int  # channel number
    personality: Personality | None = None  # where it has no pixels
    channels: str = ""  # of one head, such as "RGB"
    wide: bool = False
    places: list[Place] = field(default_factory=list)  # of its heads
    depth: float = 0.0  # in millimetres away from the viewer
    pitch: float = LONE_PITCH_MM
    first_head: int = 0  # among those of the whole fixture, from 0
    wired: str = ""  # tells the whole fixture, or the control, by its place on the wire
    family: str = ""  # the name of its wall or its run
    columns: int = 0  # of the whole fixture's heads, if they stand in rows

    @property
    def heads(self) -> int:
        return len(self.places)

    @property
    def size(self) -> int:
        return len(self.personality.channels) if self.personality else self.heads * len(self.channels) * (1 + self.wide)

    @property
    def bounds(self) -> tuple[float, float, float, float]:
        """Left, top, right and bottom."""
        across, down = zip(*self.places or [(0.0, 0.0)], strict=True)
        return min(across), min(down), max(across), max(down)

    @property
    def middle(self) -> Place:
        left, top, right, bottom = self.bounds
        return (left + right) / 2, (top + bottom) / 2


class Rig:
    """A plan's patch entries, and the grids on which effects run: one for each wall, and one for each chain's rest."""

    @without_collector()
    def __init__(self, plan: Plan, each_pixel: bool = False) -> None:
        self.name = plan.name
        self.placed = any(run.placed for chain in plan.chains for run in chain.runs)
        self.entries: list[PatchEntry] = []
        self.notes: list[str] = []
        self.each_pixel = each_pixel
        self._pins = {chain.name: f"{chain.node or ''}{chain.device}" for chain in plan.chains}
        self._heads: dict[tuple[int, ...], Head] = {}  # by a pixel's channels
        self._taken: set[int] = set()
        for name, fixtures in _wholes(plan.fixtures):
            self._add_pixels(name, fixtures)
        for chain in plan.chains:
            for control in controls_of(chain):
                self._add_control(chain.name, control)
            for name in dict.fromkeys(run.name for run in chain.runs if not (run.has_channels or run.control)):
                self.notes.append(f"{name} has `channels: none` and no `control`, so it is not patched")
        if select := plan.scene_select:
            self._add_control(SCENES, scene_control(select))
            if select.free_level is None:
                self.notes.append(f"{NO_FREE_LEVEL}, so a console calls one as soon as it sends; {FREE_A_LEVEL}")
        self._plan = plan

    def grids(self) -> list[tuple[str, Grid]]:
        """Shapes of one chain lie one below another, and its straight runs in a row below them."""
        grids: list[tuple[str, Grid]] = []
        walls: dict[Wall, Grid] = {}
        for chain in self._plan.chains:
            grid: Grid = {}
            line: dict[Head, None] = {}
            top = 0
            for run in chain.runs:
                heads = [self._heads.get(tuple(channels)) for channels in run.numbers.tolist()]
                if run.cells is None:
                    line |= dict.fromkeys(filter(None, heads))
                elif run.wall:
                    walls.setdefault(run.wall, {}).update(_on_grid(run, run.cells.tolist(), heads, 0))
                else:
                    grid |= _on_grid(run, run.cells.tolist(), heads, top)
                    top += int(run.cells[:, 1].max()) + 1
            grids.append((chain.name, grid | {(x, top): head for x, head in enumerate(line)}))
        for wall, grid in walls.items():
            taken = any(name == wall.name and other for name, other in grids)
            grids.append((f"{wall.name} wall {len(grids)}" if taken else wall.name, grid))
        return [(name, grid) for name, grid in grids if grid]

    def _add_pixels(self, name: str, fixtures: Sequence[Fixture]) -> None:
        first, run = fixtures[0], fixtures[0].run
        pixels = sorted(pixel for fixture in fixtures for pixel in _console_pixels(fixture))
        pitch = (len(pixels) > 1 and math.dist(pixels[0][1], pixels[1][1])) or LONE_PITCH_MM
        depth = float(first.places[0, 2]) * 1000
        wired, columns = f"{self._pins[first.chain]} {first.pixels.min()}", _columns(fixtures)
        parts: list[PatchEntry] = []
        mirrored, end = 0, -1  # `end` is the channel after the last part
        for number, (channels, place) in enumerate(pixels, 1):
            straddles = channels[0] // SLOTS != channels[-1] // SLOTS
            if channels in self._heads:
                mirrored += 1
            elif straddles or not self._taken.isdisjoint(channels):
                why = "lies in two universes" if straddles else "shares only some of its channels with another"
                self.notes.append(f"pixel {number} of {name} {why}, so it is patched as single channels")
                for index, channel in enumerate(channels, 1):
                    label = f"{name} pixel {number}.{index}"
                    self._add_control(first.chain, ControlEntry(label, label, channel, SINGLE_CHANNEL))
            else:
                if self.each_pixel or channels[0] != end or channels[0] % SLOTS == 0:
                    part = f"pixel {number}" if self.each_pixel else f"part {len(parts) + 1}"
                    entry = PatchEntry(len(self.entries), f"{name} {part}", (name, part), first.chain, channels[0])
                    entry.channels, entry.wide, entry.depth, entry.pitch = run.channels, run.wide, depth, pitch
                    entry.first_head, entry.wired = number - 1, wired
                    entry.family, entry.columns = (run.wall or run).name, columns
                    parts.append(entry)
                    self.entries.append(entry)
                self._heads[channels] = parts[-1].number, parts[-1].heads
                self._taken.update(channels)
                parts[-1].places.append(place)
                end = channels[-1] + 1
        if len(parts) == 1:
            parts[0].name = name
        if mirrored:
            which = name if mirrored == len(pixels) else f"a part of {name}"
            self.notes.append(f"{which} follows the channels of an earlier fixture, so it is not patched again")

    def _add_control(self, chain: str, control: ControlEntry) -> None:
        """Unless an entry has its channels already, as where chains share a master dimmer."""
        channels = range(control.first, control.first + len(control.personality.channels))
        if self._taken.isdisjoint(channels):
            self._taken.update(channels)
            key = chain, "control", control.key
            entry = PatchEntry(len(self.entries), control.name, key, chain, control.first, control.personality)
            entry.wired = f"{self._pins.get(chain, '')} {control.key}"
            self.entries.append(entry)
        elif not self._taken.issuperset(channels):
            self.notes.append(f"{control.name} shares only some of its channels with another, so it is not patched")


def _wholes(fixtures: Sequence[Fixture]) -> Iterator[tuple[str, list[Fixture]]]:
    """Each fixture under its name, but an undivided wall as one: the console's rows run on across its chains."""
    wholes: dict[Wall | Fixture, list[Fixture]] = {}
    for fixture in fixtures:
        wall = fixture.run.wall if len(fixture.run.names) == 1 else None
        wholes.setdefault(wall or fixture, []).append(fixture)
    names = {fixture.name.casefold() for fixture in fixtures}
    for whole, parts in wholes.items():
        free = len(parts) > 1 and whole.name.casefold() not in names
        names.add(whole.name.casefold())
        yield whole.name if free else parts[0].name, parts


def _columns(fixtures: Sequence[Fixture]) -> int:
    if fixtures[0].run.shape in ("", "points"):
        return 0
    across = np.concatenate([each.cells[:, 0] for each in fixtures if each.cells is not None])
    return int(np.ptp(across)) // fixtures[0].run.group + 1


def _console_pixels(fixture: Fixture) -> Iterator[tuple[tuple[int, ...], Place]]:
    """The channels and the place of each. A group is in the middle of its pixels."""
    if not fixture.numbers.size:
        return
    starts = np.arange(0, len(fixture.pixels), fixture.run.group)
    middles = np.add.reduceat(fixture.places, starts) / np.diff(starts, append=len(fixture.pixels))[:, None]
    for channels, (x, y, _) in zip(fixture.numbers.tolist(), middles.tolist(), strict=True):
        yield tuple(channels), (x * 1000, -y * 1000)


def _on_grid(run: RunPlan, cells: list[list[int]], heads: list[Head | None], top: int) -> Grid:
    columns = 1 if run.shape == "points" else run.group  # that one head takes
    return {(x // columns, top + y): head for (x, y), head in zip(cells[:: run.group], heads, strict=False) if head}
