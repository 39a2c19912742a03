"""A compiled chain. Everything that can be decided at load time is an array here."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, NamedTuple, TypeVar
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from bridge.chips.layout import Codes
from bridge.chips.spec import Chip
from bridge.network.settings import SLOTS, Choice
from bridge.plan.colour import Colour, Grade
from bridge.plan.fixtures import (
    ControlFixture,
    Fixture,
    Numbers,
    Places,
    RunPlan,
    StageScale,
    control_fixtures,
    grid_of,
    output_channels,
)
from bridge.plan.looks import Look
from bridge.plan.pins import DPI, bus_of, gpio_of, same_node
from bridge.plan.repairs import Repair, Wire
from bridge.plan.supplies import Load

T = TypeVar("T")


def channel_number(universe: int, address: int) -> int:
    """Channels count on from 0 through all universes."""
    return (universe - 1) * SLOTS + address - 1


def universe_and_address(channel: int) -> tuple[int, int]:
    return int(channel) // SLOTS + 1, int(channel) % SLOTS + 1


def offsets(universes: tuple[int, ...], channels: Numbers) -> Numbers:
    """Where channels lie in the slots of a frame of these universes. -1 gives the zero at its end."""
    rows = np.searchsorted(universes, channels // SLOTS + 1)
    return np.where(channels < 0, len(universes) * SLOTS, rows * SLOTS + channels % SLOTS)


@dataclass(frozen=True)
class Select:
    """The channel on which a console picks a chain's current preset, or a scene."""

    channel: int
    presets: tuple[str, ...]  # or the scenes
    ranges: tuple[range, ...]  # of the levels that pick each

    def preset(self, level: int | None) -> int | None:
        """None if the level picks none."""
        return self._by_level.get(level)

    def band(self, preset: int) -> tuple[int, int]:
        return self.ranges[preset][0], self.ranges[preset][-1]

    @property
    def free_level(self) -> int | None:
        """The lowest that picks none, if there is one."""
        return next((level for level in range(256) if level not in self._by_level), None)

    @cached_property
    def _by_level(self) -> dict[int | None, int]:
        return {level: preset for preset, levels in enumerate(self.ranges) for level in levels}


class Heat(NamedTuple):
    """What one chip turns into heat at full white."""

    milliwatts: int
    limit_milliwatts: float
    output_volts: float


def equal_ranges(count: int) -> list[range]:
    return [range(-(-index * 256 // count), -(-(index + 1) * 256 // count)) for index in range(count)]


@dataclass(frozen=True, eq=False)
class ChainPlan:
    """The chips on one data pin: their channels, currents and limits.

    Its pixels are those that it was built with. Only `wire`, `wire_codes` and the figures of its draw follow `repairs`.
    """

    name: str
    line: int
    chip: Chip
    device: str
    pixels: int
    inverter: bool
    gain_order: str
    on_loss: Literal["hold", "blackout", "fade"]
    fade_s: float
    on_exit: Literal["blackout", "hold"]
    node: str | None
    runs: tuple[RunPlan, ...]
    places: Places  # of each pixel on the stage, in wire order
    universes: tuple[int, ...]  # of its pixels and of every channel that controls it; there may be none
    # These have a row for each pixel and a column for each output, in wire order.
    coarse: Numbers  # the channel that drives it, or -1
    fine: Numbers  # the channel of its low byte; the coarse one again on an 8-bit input
    colours: NDArray[np.uint8]  # its LED's colour, as an index into "RGBW"
    codes: tuple[Codes, ...]  # the currents as mapped, then under each preset of `select`; () if fixed
    preset: str | None  # the name of the current as mapped
    select: Select | None
    colour: Colour | None
    master: int | None  # the master dimmer's channel
    clock_hz: int | None
    force: bool  # drive it although the clock, the DMA or the measured rate is in doubt
    output_volts: float | None  # if the mapping states it
    idle: Look | None  # its own, or else the mapping's
    scheduled: bool  # an entry of the schedule is for it
    idle_after_s: float
    clip_row: Numbers  # the channel numbers in a clip, from `in_order` over the runs of every node
    stage: StageScale = field(default_factory=StageScale)
    in_scenes: bool = False  # a scene gives it a look
    repairs: tuple[Repair, ...] = ()
    built_grade: Grade | None = None  # where a repair's brightness has changed that of `colour`
    loads: tuple[Load, ...] = ()  # one for each supply that feeds it

    @cached_property
    def load_of_pixel(self) -> Numbers:
        """For each pixel on the wire, an index into `loads`, or their number if it is on no supply."""
        found = np.full(self.wire.pixels, len(self.loads))
        for index, load in enumerate(self.loads):
            found[load.pixels] = index
        return found

    @cached_property
    def wire(self) -> Wire:
        return Wire(self.repairs, self.colours)

    @cached_property
    def wire_codes(self) -> tuple[Codes, ...]:
        """`codes` as they are sent. Inserted chips get the lowest current, unless the whole chain has one."""
        if self.repairs and self.chip.scale and not self.chip.scale.per_pixel:
            return tuple(np.tile(codes[0], (self.wire.pixels, 1)) for codes in self.codes)
        return tuple(map(self.wire.sent, self.codes))

    @property
    def run_grade(self) -> Grade:
        """What the runs ask for, which holds for all of a run's pixels."""
        return self.built_grade or (self.colour.grade if self.colour else Grade())

    @cached_property
    def in_clip(self) -> Numbers:
        """As `coarse` and `fine`, one above the other: each output's index in a clip's row, or -1."""
        numbers, order = output_channels(self.runs, self.pixels, self.chip.outputs), np.argsort(self.clip_row)
        return np.where(numbers < 0, -1, order[np.searchsorted(self.clip_row[order], numbers)])

    @property
    def output(self) -> str:
        """Chains of one output get their frames together. Each SPI device is an output of its own."""
        return DPI if self.gpio else self.device

    @property
    def gpio(self) -> int | None:
        """Its pin, if DPI drives it."""
        return gpio_of(self.device)

    def runs_on(self, node: str) -> bool:
        """A chain with no `node` runs on every controller."""
        return same_node(self.node, node)

    @property
    def bus(self) -> int | None:
        return bus_of(self.device)

    @cached_property
    def fixtures(self) -> tuple[Fixture, ...]:
        return tuple(Fixture(run, at, self.name, self.places) for run in self.runs for at in range(len(run.names)))

    @cached_property
    def controls(self) -> tuple[ControlFixture, ...]:
        return tuple(control_fixtures(self.runs, self.name))

    @cached_property
    def cells(self) -> Numbers:
        return grid_of(self.runs, self.pixels)

    @cached_property
    def fixture_pixels(self) -> Numbers:
        """For each pixel, the index of its fixture and its own index in that, or -1 twice."""
        found = np.full((self.pixels, 2), -1, np.intp)
        for index, fixture in enumerate(self.fixtures):
            found[fixture.pixels, 0], found[fixture.pixels, 1] = index, np.arange(len(fixture.pixels))
        return found

    def currents_ma(self, codes: Codes | None) -> NDArray[np.float32]:
        """Of the shape of `codes`, or with none of the wire's."""
        if (scale := self.chip.scale) and codes is not None:
            return (scale.min_ma + scale.step_ma * codes).astype(np.float32)
        return np.full(self.wire.shape, self.chip.fixed_ma, np.float32)

    @property
    def resting_preset(self) -> int:
        """For a sender that cannot leave the selector's channel out: the mapped preset, or else the lowest."""
        if self.select and self.preset in self.select.presets:
            return self.select.presets.index(self.preset)
        return self.lowest_first[0]

    @cached_property
    def choice(self) -> Choice | None:
        if not (select := self.select):
            return None
        ranks = {preset: len(select.presets) - place for place, preset in enumerate(self.lowest_first)}
        presets = map(select.preset, range(256))
        return Choice(
            *universe_and_address(select.channel), bytes(0 if each is None else ranks[each] for each in presets)
        )

    @property
    def lowest_first(self) -> list[int]:
        """The selector's presets, by the chain's whole current."""
        totals_ma = [self.currents_ma(codes).sum() for codes in self.codes[1:]]
        return sorted(range(len(totals_ma)), key=totals_ma.__getitem__)

    @cached_property
    def worst_ma(self) -> float:
        """As if it had its supplies to itself."""
        all_fed = sum(len(load.pixels) for load in self.loads) == self.wire.pixels
        budget_ma = sum(load.supply.budget_ma for load in self.loads) if all_fed else math.inf
        return self.at_worst(min(self.leds_ma, budget_ma))

    @property
    def leds_ma(self) -> float:
        """With every output as bright as a console or a look can make it, under the highest preset."""
        leds_ma = max(float(pixels_ma.sum()) for pixels_ma in self.brightest_ma())
        return min(leds_ma, (self.colour and self.colour.budget_ma) or math.inf)

    @property
    def heat(self) -> Heat | None:
        """Of the outputs of the chip that carries the most. None if the chip's limit is not known."""
        if not (rating := self.chip.dissipation):
            return None
        firsts = np.arange(0, self.wire.pixels, self.chip.pixels_per_chip)
        volts = self.output_volts or rating.output_v
        chip_ma = max(float(np.add.reduceat(pixels_ma, firsts).max()) for pixels_ma in self.brightest_ma())
        return Heat(round(chip_ma * volts), rating.max_mw, volts)

    @property
    def without_data_ma(self) -> float:
        """The worst case whether or not the bridge runs. Some chips light by themselves, and keep to no limit then."""
        return max(self.worst_ma, self.by_itself_ma(np.arange(self.wire.pixels)))

    @property
    def own_show_ma(self) -> float | None:
        """With every output on, as in a chip's own show, which keeps to no brightness and no power limit."""
        return self.by_itself_ma(np.arange(self.wire.pixels)) if self.chip.has_own_show else None

    @property
    def lowest_own_show_ma(self) -> float | None:
        """The same with the chips at their lowest current, if that can be set."""
        if not (self.chip.has_own_show and self.chip.scale):
            return None
        return self.at_worst(math.prod(self.wire.shape) * self.chip.scale.min_ma)

    def _wire_ma(self) -> list[NDArray[np.float32]]:
        """Each output's current: as mapped, then under each preset."""
        return [self.currents_ma(codes) for codes in self.wire_codes or [None]]

    def by_itself_ma(self, pixels: Numbers) -> float:
        """What these pixels on the wire can draw with no data, if the chips then light."""
        if not (self.chip.has_own_show or self.chip.white_at_power_on):
            return 0
        return self.at_worst(max(float(each[pixels].sum(dtype=float)) for each in self._wire_ma()), len(pixels))

    def brightest_ma(self) -> list[NDArray[np.float64]]:
        """What each pixel on the wire can draw: as mapped, then under each preset."""
        light = (output_channels(self.runs, self.pixels, self.chip.outputs)[0] >= 0).astype(np.float32)
        if self.colour:
            if white := self.colour.grade.white:  # an upper bound where the white is extracted
                light = np.maximum(light, white.outputs)
            light = self.colour.grade.weigh(light)
        return [(each * self.wire.sent(light)).sum(axis=1, dtype=np.float64) for each in self._wire_ma()]

    def at_worst(self, leds_ma: float, pixels: int | None = None) -> float:
        """From the LEDs' typical current to the chain's, with every chip at the top of its tolerances."""
        chip, chips = self.chip, self.chip.chips_for(pixels or self.wire.pixels)
        return leds_ma * (1 + chip.current_error) + chips * (chip.own_ma + chip.own_error_ma)

    @property
    def power_limit_ma(self) -> float | None:
        return self.colour.budget_ma + self.own_ma if self.colour and self.colour.budget_ma else None

    @property
    def own_ma(self) -> float:
        return self.chip.chips_for(self.wire.pixels) * self.chip.own_ma


def once_for_each_chain(work: Callable[[ChainPlan], T]) -> Callable[[ChainPlan], T]:
    """Remembers the result for as long as the chain lives."""
    results: WeakKeyDictionary[ChainPlan, T] = WeakKeyDictionary()
    return lambda chain: results[chain] if chain in results else results.setdefault(chain, work(chain))
