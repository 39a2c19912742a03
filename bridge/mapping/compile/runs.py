"""A chain's runs: which pixels, in what order, from which channels."""

from dataclasses import dataclass

import numpy as np

from bridge.chips.spec import Chip, Framing
from bridge.mapping.compile.addresses import Addresses, stated_start, warn_of_split
from bridge.mapping.compile.looks import NamedLooks
from bridge.mapping.compile.settings import Settings
from bridge.mapping.compile.shapes import Shape, shape_of, tiling, wall_key
from bridge.mapping.compile.stage import Names, Spot, Stage, run_name
from bridge.mapping.keys.model import Chain, Run
from bridge.mapping.syntax.values import BareNumber
from bridge.plan import limits
from bridge.plan.fixtures import Numbers, Places, RunPlan, Wall
from bridge.plan.problems import Problems
from bridge.text import spans

_SAME_IN_A_WALL = "group", "fixtures", "reverse", "universe_size", "pitch"


@dataclass
class _Layout:
    """A shape with its channels and places. One run drives all of it, unless it is a wall."""

    settings: Settings  # of the first run
    shape: Shape
    numbers: Numbers
    spot: Spot
    places: Places
    wall: Wall | None
    driven: int = 0  # how many of its pixels have a run so far


class Patcher:
    """Lays runs out one after another, through all the chains of a file."""

    def __init__(self, chains: list[Chain], looks: NamedLooks, problems: Problems) -> None:
        self._looks, self._problems = looks, problems
        self._addresses, self._stage, self._names = Addresses(), Stage(), Names(chains)
        self._open_walls: dict[str, _Layout] = {}  # those with panels left for a later run
        self._refused_pixels_left = limits.CHAIN_PIXELS  # past these, stop checking and report
        self._wall_pixels = 0

    def runs(self, chain: Chain, pixels: int, chip: Chip | None) -> tuple[list[tuple[Settings, RunPlan]], Places]:
        """The runs that could be laid out, and each pixel's place, which `finish` makes final.

        With no `chip`, only what does not depend on it is checked.
        """
        owners = np.zeros(pixels, np.intp)  # the line of the run that drives each pixel
        places, spot = np.zeros((pixels, 3)), self._stage.spot(chain.at)
        planned = []
        first, alone = True, len(chain.patch or ()) == 1  # `first` holds until a run has channels
        for settings in () if chain.failed("patch") else Settings.of_runs(chain):
            listed = np.arange(pixels) if settings.run is None else self._pixels(settings.run, chip, owners, alone)
            if listed is not None and chip and (plan := self._run(settings, listed, chip, first, spot, places)):
                planned.append((settings, plan))
            first &= not settings.has_channels
        if chain.patch and not owners.all():
            self._stage.hang_spare(places, np.flatnonzero(owners == 0))
        return planned, places

    def finish(self) -> None:
        for layout in () if self._problems.errors else self._open_walls.values():
            layout.settings.error(
                "tiles",
                f"the wall has {len(layout.places)} pixels, but its runs have only {layout.driven}; make them agree, "
                "or give the same `matrix` and `tiles` to the chain that drives the other panels",
            )
        self._stage.settle()

    def _pixels(self, run: Run, chip: Chip | None, owners: Numbers, alone: bool) -> Numbers | None:
        """A run that is `alone` on its chain has all its pixels, unless it says otherwise."""
        if run.failed("pixels", "chips") or (run.chips and not chip):
            return None
        if bool(run.pixels) == bool(run.chips) and (run.pixels or not alone):
            run.error("", "a run needs either `pixels` or `chips`; write one, such as `pixels: 1-40`")
            return None
        key, each = ("chips", chip.pixels_per_chip) if run.chips and chip else ("pixels", 1)
        ranges, count = run.chips or run.pixels or (range(1, len(owners) + 1),), -(-len(owners) // each)
        if (highest := max(max(part[0], part[-1]) for part in ranges)) > count:
            run.error(
                key,
                f"`{key}` goes up to {highest}, but the chain has {count}; lower it, or raise the chain's `pixels`",
            )
            return None
        repeated = f"`{key}` names some {key} twice; list each once"
        if sum(map(len, ranges)) > count:
            run.error(key, repeated)
            return None
        # A run that goes backwards by chips goes backwards inside each chip too.
        listed = np.concatenate(
            [
                np.arange((min(part[0], part[-1]) - 1) * each, max(part[0], part[-1]) * each)[:: part.step]
                for part in ranges
            ]
        )
        listed = listed[listed < len(owners)]
        if len(ranges) > 1 and len(np.unique(listed)) < len(listed):
            run.error(key, repeated)
            self._refused_pixels_left -= len(listed)
        elif len(taken := listed[owners[listed] > 0]):
            run.error(
                key,
                f"the run on line {owners[taken[0]]} already drives pixel{'s' * (len(taken) > 1)} "
                f"{spans((taken + 1).tolist())}; give each pixel to one run"
                + ". A bare number is one pixel, so write a range such as 31-60"
                * isinstance(ranges, BareNumber),
            )
            self._refused_pixels_left -= len(listed)
        if self._refused_pixels_left < 0:
            self._problems.raise_errors()
        owners[listed] = run.line(key)
        return listed

    def _run(
        self, settings: Settings, listed: Numbers, chip: Chip, first: bool, spot: Spot, places: Places
    ) -> RunPlan | None:
        ganged = bool(settings.get("ganged"))
        if ganged and chip.framing is not Framing.CURRENT_PACKETS:
            settings.error("ganged", f"a {chip.name}'s outputs cannot be ganged; remove `ganged`")
            ganged = False
        order = settings.get("order") or chip.order
        if len(order) != chip.outputs:
            settings.error("order", f"a {chip.name} has {chip.outputs} outputs; write an `order` like {chip.order}")
            order = chip.order
        written = settings.get("channels") or ("W" if ganged else "RGBW"[: chip.outputs])
        if not settings.has_channels:
            written = "W" if ganged else "RGBW"[: chip.outputs if settings.get("white") in (None, "off") else 3]
        channels, wide = written.removesuffix("16"), written.endswith("16")
        if ganged and channels != "W":
            settings.error("channels", "a ganged pixel is one LED; write `channels: W`, or leave the key out")
        if len(channels) > chip.outputs:
            settings.warn("channels", f"a {chip.name} has no white output, so the W channel does nothing")

        if not (layout := self._layout(settings, len(listed), len(channels) * (1 + wide), first, spot)):
            return None
        shape, group = layout.shape, settings.get("group") or 1
        position = shape.order - layout.driven
        ours = np.flatnonzero((position >= 0) & (position < len(listed)))  # as the console counts the whole shape
        layout.driven += len(listed)
        pixels = listed[position[ours]]
        places[pixels] = layout.places[ours]
        layout.spot.parts.append((places, pixels))
        fixtures, starts = np.unique(ours // (len(position) // len(shape.reversed)), return_index=True)
        names = tuple(self._names.take(run_name(settings)) for _ in fixtures)
        if layout.settings is settings and settings.has_channels:
            warn_of_split(settings, names[0], layout.numbers, len(shape.reversed))
        numbers = layout.numbers[ours[::group] // group]
        return RunPlan(
            pixels=pixels,
            group=group,
            channels=channels,
            wide=wide,
            numbers=numbers if settings.has_channels else numbers[:, :0],
            clip_numbers=numbers,
            control=self._looks.control(settings.get("control")),
            order=order,
            ganged=ganged,
            cells=None if shape.cells is None else shape.cells[ours],
            follows_select=settings.own("presets") or not settings.own("current"),
            name=run_name(settings),
            line=settings.line(),
            names=names,
            starts=(*starts.tolist(), len(pixels)),
            reversed=tuple(shape.reversed[index] for index in fixtures),
            shape=shape.key,
            wall=layout.wall,
            placed=layout.spot.at is not None,
            own_idle=settings.own("idle"),
            idle=self._looks.idle_of(settings.run) if settings.run else None,
        )

    def _layout(self, settings: Settings, count: int, width: int, first: bool, spot: Spot) -> _Layout | None:
        key = wall_key(settings)
        if key in self._open_walls:
            return self._continued(key, settings, count, width, first)
        shape = shape_of(settings, count)
        self._wall_pixels += len(shape.order) * (shape.key == "tiles")
        if self._wall_pixels > limits.PIXELS:
            raise self._problems.fatal(
                settings.line("tiles"), f"the walls have more than {limits.PIXELS} pixels; check `across` and `down`"
            )
        if settings.failed("channels", "universe_size"):
            return None
        fixtures = len(shape.reversed)
        each = -(-len(shape.order) // fixtures // (settings.get("group") or 1))
        if settings.has_channels:
            numbers = self._addresses.take(settings, fixtures, each, width, first)
        else:
            numbers = self._addresses.take_none(fixtures * each, width)
        if numbers is None:
            return None
        wall = None
        if shape.key == "tiles" and shape.cells is not None:
            across, down = (shape.cells.max(axis=0) + 1).tolist()
            wall = Wall(
                run_name(settings), across, down, numbers if settings.has_channels else numbers[:, :0], tiling(settings)
            )
        if settings.own("at"):
            spot = self._stage.spot(settings.get("at"))
        layout = _Layout(settings, shape, numbers, spot, spot.take(shape.places, shape.pitch), wall)
        if count < len(shape.order):
            self._open_walls[key] = layout
        return layout

    def _continued(self, key: str, settings: Settings, count: int, width: int, first: bool) -> _Layout | None:
        """The wall that an earlier run began. That run has settled its channels and its place."""
        layout, matrix = self._open_walls[key], settings.get("matrix")
        wall, left = f"the wall that begins on line {layout.settings.line()}", len(layout.places) - layout.driven
        if count >= left:
            del self._open_walls[key]
        if count > left or count % (matrix.width * matrix.height):
            settings.error(
                "tiles",
                f"{wall} has {left} pixels left, but this run has {count}; give it a whole number of those panels",
            )
            return None
        stated = [*_SAME_IN_A_WALL, *stated_start(settings, first), *["at"] * bool(settings.get("at"))]
        differing = [name for name in stated if settings.get(name) != layout.settings.get(name)]
        differing += ["channels"] * (
            (width, settings.has_channels) != (layout.numbers.shape[1], layout.settings.has_channels)
        )
        for name in differing:
            fix = "write the same on both" if name in (*_SAME_IN_A_WALL, "channels") else "remove it here"
            settings.error(name, f"this run continues {wall}, whose `{name}` differs; {fix}")
        return None if differing else layout
