"""A mapping's patch sheet.

The attributes of these classes are the keys of `check --json`, in order: add, never rename or remove.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from bridge.board.board import Board
from bridge.formats.sheet.supplies import supply_sheets
from bridge.network.settings import SLOTS, port_address_text
from bridge.output.wiring import Wiring
from bridge.plan.chain import ChainPlan, Select, universe_and_address
from bridge.plan.draw import without_data_ma, worst_ma
from bridge.plan.fixtures import ControlFixture, Fixture, Numbers, RunPlan
from bridge.plan.plan import Plan
from bridge.plan.repairs import Repair
from bridge.render.dither import dither_steps
from bridge.text import spans

DMX_HZ = 44
PACKET_BITS = (638 + 66) * 8  # a full sACN packet, with its UDP, IP and Ethernet overhead


class PatchSheet:
    """A mapping as planned for one board."""

    def __init__(self, plan: Plan, wirings: Sequence[Wiring], board: Board) -> None:
        self.name = plan.name
        self.board = board.name
        self.source_hz = plan.source_hz or board.source_hz
        self.chains = [ChainSheet(plan, wiring) for wiring in wirings]
        self.clip_channels = len(plan.clip_channels)  # how many a clip needs
        self.nodes = [NodeTotals(plan, node) for node in plan.nodes]
        self.total = Totals(plan)
        self.supplies = supply_sheets(plan)


class Totals:
    """What some chains together ask of the supply and the network."""

    def __init__(self, plan: Plan) -> None:
        self.chains = len(plan.chains)
        self.pixels = sum(chain.pixels for chain in plan.chains)
        self.universes = plan.universes
        self.worst_amperes = round(worst_ma(plan.chains) / 1000, 3)
        self.without_data_amperes = round(without_data_ma(plan.chains) / 1000, 3)
        self.packets_per_s = len(self.universes) * DMX_HZ
        self.megabits_per_s = round(self.packets_per_s * PACKET_BITS / 1e6, 2)


class NodeTotals(Totals):
    """The totals of one controller."""

    def __init__(self, plan: Plan, node: str) -> None:
        super().__init__(plan.for_node(node))
        self.node = node


class ChainSheet:
    """One chain's patch, timing and draw."""

    def __init__(self, plan: Plan, wiring: Wiring) -> None:
        chain, waveform = wiring.chain, wiring.waveform
        dithers = waveform and chain.colour and chain.colour.dither
        self.name = chain.name
        self.chip = chain.chip.name
        self.device = chain.device
        self.node = chain.node
        self.pixels = chain.pixels
        self.inverter = chain.inverter
        self.universes = chain.universes
        self.patch = [row for each in chain.fixtures if each.run.has_channels for row in _rows(plan, chain, each)]
        self.no_channels = [BareFixture(chain, each) for each in chain.fixtures if not each.run.has_channels]
        self.controls = [ControlChannels(plan, each) for each in chain.controls]
        self.idle = chain.idle.name if chain.idle else None
        self.scheduled = chain.scheduled
        self.idle_runs = [IdleRun(run) for run in chain.runs if run.own_idle]
        has_idle = chain.idle or chain.scheduled or self.idle_runs
        self.idle_after_seconds = chain.idle_after_s if has_idle else None
        self.dark_pixels = _numbered(np.flatnonzero(chain.fixture_pixels[:, 0] < 0))
        self.light = _lights(chain)
        self.on_loss = chain.on_loss
        self.fade_seconds = chain.fade_s if chain.on_loss == "fade" else None
        self.current_select = SelectorChannel(plan, chain, chain.select) if chain.select else None
        self.master_dimmer = None if chain.master is None else ControlChannel(plan, chain.master)
        self.power_limit_amperes = _amperes(chain.power_limit_ma)
        self.dither_steps = dither_steps(wiring.top_fps) if dithers else None
        self.spi_hz, self.dpi_hz = wiring.spi_hz, wiring.dpi_hz
        # The ticks of a 0 and of a 1.
        self.patterns = (waveform.zero, waveform.one) if waveform and waveform.margin_ns is not None else None
        self.margin_ns = waveform.margin_ns if waveform else None
        self.bytes = wiring.size
        self.top_fps = round(wiring.top_fps, 1)
        self.worst_amperes = round(chain.worst_ma / 1000, 3)
        self.own_show_amperes = _amperes(chain.own_show_ma)
        self.lowest_own_show_amperes = _amperes(chain.lowest_own_show_ma)
        self.without_data_amperes = round(chain.without_data_ma / 1000, 3)
        self.heat = chain.heat._asdict() if chain.heat else None
        self.repairs = [RepairRow(chain, each) for each in chain.repairs]
        self.wire_pixels = chain.wire.pixels


class PatchRow:
    """The part of a fixture that lies in one universe: from `start` to `end` among its channels."""

    def __init__(self, plan: Plan, chain: ChainPlan, fixture: Fixture, layout: str, start: int, end: int) -> None:
        run, channels, width = fixture.run, fixture.numbers.ravel()[start:end], fixture.numbers.shape[1]
        pixels = fixture.pixels[start // width * run.group : -(-end // width) * run.group]
        universe, first = universe_and_address(channels[0])
        self.fixture = fixture.name
        self.universe = universe
        self.artnet = artnet_text(plan, universe)
        self.first_address = first
        self.last_address = universe_and_address(channels[-1])[1]
        self.addresses = _numbered(channels % SLOTS, most=4)
        self.pixels = _numbered(pixels, most=4 if run.shape not in ("", "points") else 512)
        self.pixel_count = len(pixels)
        self.layout = layout
        self.current = current_text(chain, run)
        self.place = (fixture.places[0].round(4) + 0).tolist() if run.placed else None  # of its first pixel, in metres


class BareFixture:
    """A fixture with `channels: none`."""

    def __init__(self, chain: ChainPlan, fixture: Fixture) -> None:
        self.fixture = fixture.name
        self.pixels = _numbered(fixture.pixels, most=4)
        self.current = current_text(chain, fixture.run)


class RepairRow:
    """One of a chain's `repairs`, and the fixtures that it lies in."""

    def __init__(self, chain: ChainPlan, repair: Repair) -> None:
        inserted = repair.kind == "inserted"
        beside = chain.fixture_pixels[max(repair.after - 1, 0) : repair.after + 1, 0]
        owners = beside[:1][beside[:1] == beside[1:]] if inserted else chain.fixture_pixels[list(repair.pixels), 0]
        self.kind = repair.kind
        self.pixels = None if inserted else _numbered(np.array(repair.pixels), most=len(repair.pixels))
        self.count = repair.inserted or len(repair.pixels)
        self.after = repair.after if inserted else None
        self.order = repair.order
        self.brightness = repair.brightness
        self.fixtures = [chain.fixtures[owner].name for owner in dict.fromkeys(owners.tolist()) if owner >= 0]
        self.text = repair.text


class IdleRun:
    """A run with an `idle` of its own. No look is dark."""

    def __init__(self, run: RunPlan) -> None:
        self.name = run.name
        self.pixels = _numbered(np.sort(run.pixels))
        self.idle = run.idle.name if run.idle else None


@dataclass(frozen=True)
class Light:
    """How some of a chain's pixels turn the console's values into light."""

    pixels: str
    order: str
    brightness: str  # for each colour, where `balance` makes them differ
    gamma: float


@dataclass(frozen=True)
class LevelBand:
    """The levels of a channel that pick one look or one preset."""

    name: str
    from_: int
    to: int


@dataclass(frozen=True)
class PresetBand(LevelBand):
    """With the preset's current."""

    current: str  # in mA


class ControlChannel:
    """Where a console finds a master dimmer or a current selector."""

    def __init__(self, plan: Plan, channel: int) -> None:
        universe, address = universe_and_address(channel)
        self.universe = universe
        self.artnet = artnet_text(plan, universe)
        self.address = address


class SelectorChannel(ControlChannel):
    """The channel that picks a chain's current, and its presets."""

    def __init__(self, plan: Plan, chain: ChainPlan, select: Select) -> None:
        super().__init__(plan, select.channel)
        run, *others = [run for run in chain.runs if run.follows_select]
        self.presets = [
            PresetBand(name, *select.band(index), current_text(chain, run, index + 1))
            for index, name in enumerate(select.presets)
        ]
        currents = {each: preset_texts(chain, each) for each in others}
        # The runs whose currents under these presets are others.
        self.runs = [
            {"name": each.name, "pixels": _numbered(each.pixels), "currents": texts}
            for each, texts in currents.items()
            if texts != preset_texts(chain, run)
        ]


class ControlChannels(ControlChannel):
    """The eight channels of a `control`, from `address` on."""

    def __init__(self, plan: Plan, fixture: ControlFixture) -> None:
        super().__init__(plan, fixture.control.channel)
        self.name = fixture.name
        self.pixels = _numbered(fixture.pixels)
        self.looks = [LevelBand(*band) for band in fixture.control.bands]


def _rows(plan: Plan, chain: ChainPlan, fixture: Fixture) -> list[PatchRow]:
    """One for each universe of the fixture. A pixel that straddles two is in both."""
    channels, layout = fixture.numbers.ravel(), layout_text(fixture)
    edges = [0, *(np.flatnonzero(np.diff(channels // SLOTS)) + 1).tolist(), len(channels)]
    return [PatchRow(plan, chain, fixture, layout, start, end) for start, end in pairwise(edges)]


def _lights(chain: ChainPlan) -> list[Light]:
    """One for all the runs that are set alike."""
    grade = chain.run_grade
    alike: dict[tuple[str, str, float], list[Numbers]] = defaultdict(list)
    for run in chain.runs:
        gamma = 1.0 if grade.gamma is None else round(float(grade.gamma[run.pixels[0], 0]), 3)
        gains = [1.0] if grade.gain is None else grade.gain[run.pixels[0]].tolist()
        alike[run.order, by_colour(run, [f"{gain * 100:.4g}%" for gain in gains], " "), gamma].append(run.pixels)
    return [Light(_numbered(np.sort(np.concatenate(pixels))), *setting) for setting, pixels in alike.items()]


def _numbered(indexes: Numbers, most: int = 8) -> str:
    """As people count pixels and addresses: from 1."""
    return spans((indexes + 1).tolist(), most)


def _amperes(current_ma: float | None) -> float | None:
    return None if current_ma is None else round(current_ma / 1000, 3)


def by_colour(run: RunPlan, texts: Sequence[str], separator: str = ", ") -> str:
    """From a text for each output: `20` if they are all the same, or else `R 20, G 18, B 18`."""
    if len(set(texts)) == 1:
        return texts[0]
    return separator.join(f"{colour} {texts[run.order.index(colour)]}" for colour in "RGBW" if colour in run.order)


def artnet_text(plan: Plan, universe: int) -> str:
    """net:sub-net:universe, or "-"."""
    address = plan.inputs.artnet.port_address(universe) if plan.inputs.artnet else None
    return "-" if address is None else port_address_text(address)


def pixel_words(run: RunPlan) -> list[str]:
    """What the console sends for one of the run's pixels."""
    channels = run.channels + "16" * run.wide if run.has_channels else "none"
    return [channels] + [f"groups of {run.group}"] * (run.group > 1) + ["ganged"] * run.ganged


def layout_text(fixture: Fixture) -> str:
    run = fixture.run
    words = pixel_words(run)
    if run.wall:
        words.append(f"{run.wall.width} x {run.wall.height} wall")
    elif run.shape == "points":
        words.append("free shape")
    elif run.shape and fixture.cells is not None:
        words.append("{} x {}".format(*(np.ptp(fixture.cells, axis=0) + 1)))
    return ", ".join(words + ["reversed"] * fixture.reversed)


def preset_texts(chain: ChainPlan, run: RunPlan) -> list[str]:
    return [current_text(chain, run, choice) for choice in range(1, len(chain.codes))]


def current_text(chain: ChainPlan, run: RunPlan, choice: int = 0) -> str:
    """The mA that the chip really sets, after rounding down to its step. `choice` is an index into `chain.codes`."""
    if not (scale := chain.chip.scale):
        return f"{chain.chip.fixed_ma:g}"
    currents = [scale.ma(code) for code in chain.codes[choice][run.pixels[0]].tolist()]
    return f"{sum(currents):g}" if run.ganged else by_colour(run, [f"{current:g}" for current in currents])
