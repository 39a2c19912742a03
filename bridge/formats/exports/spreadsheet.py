"""The patch sheet as CSV that a spreadsheet leaves as it is, and that `import` reads back."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from bridge.formats.sheet.patch import (
    ChainSheet,
    PatchSheet,
    artnet_text,
    by_colour,
    current_text,
    pixel_words,
    preset_texts,
)
from bridge.network.settings import SLOTS
from bridge.plan.chain import ChainPlan, Select, universe_and_address
from bridge.plan.fixtures import Fixture, Numbers, RunPlan
from bridge.plan.looks import BUILT_IN
from bridge.plan.plan import Plan
from bridge.plan.repairs import Repair
from bridge.text import decimal, spans

HEADINGS = (
    "Chain", "Node", "Chip", "Device", "Use", "Universe", "Art-Net net", "Art-Net sub-net", "Art-Net universe",
    "First address", "Last address", "Pixels", "Pixel count", "Channels", "Current (mA)", "Top frames/s",
    "Worst case (A)", "Fixture", "Channel count", "Reversed", "X (m)", "Y (m)", "Z (m)", "Pitch (mm)",
    "Row pitch (mm)", "Order", "Brightness (%)", "Gamma", "White", "Follows presets", "Inverter", "Power limit (A)",
    "Gain order", "Tiles", "Points (mm)", "Looks", "Own presets (mA)", "Without data (A)", "Fed by",
    "Supply limit (A)", "Supply voltage (V)",
)  # fmt: skip
# What a spreadsheet would run as a formula, or turn into a number, a date or a truth value, and the mark itself.
_NOT_TEXT = re.compile(
    r"\s*[=+\-@＝＋－＠'].*|[\W\d]*\d[\W\d]*(e[+-]?\d+|[ap]m)?|true|false|#[a-z/0]+[!?]?|"
    r"(\d+\W?)?(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\W*\d*",
    re.IGNORECASE,
)

Cells = dict[str, object]


def to_csv(plan: Plan, sheet: PatchSheet) -> bytes:
    """With a byte-order mark, without which Excel misreads all but ASCII."""
    text = io.StringIO()
    # A spreadsheet that splits at semicolons must not find a formula after one, so such a file is quoted throughout.
    rows = [
        row for chain, figures in zip(plan.chains, sheet.chains, strict=True) for row in _chain(plan, chain, figures)
    ]
    supplies = {_text(load.supply.name): load.supply for chain in plan.chains for load in chain.loads}
    for row in rows:
        if supply := supplies.pop(str(row.get("Fed by", "")), None):  # once, so that the limits add up
            row |= {"Supply limit (A)": decimal(supply.limit_ma / 1000, 7), "Supply voltage (V)": supply.volts}
    rows += _selector_rows(plan, plan.scene_select, "scene") if plan.scene_select else ()
    risky = any(";" in cell for row in rows for cell in row.values() if isinstance(cell, str))
    table = csv.DictWriter(text, HEADINGS, quoting=csv.QUOTE_ALL if risky else csv.QUOTE_MINIMAL)
    table.writeheader()
    table.writerows(rows)
    return text.getvalue().encode("utf-8-sig")


def _chain(plan: Plan, chain: ChainPlan, figures: ChainSheet) -> Iterator[Cells]:
    names = {"Chain": chain.name, "Node": chain.node or "", "Chip": chain.chip.name, "Device": chain.device}
    start: Cells = {heading: _text(name) for heading, name in names.items()}
    once: Cells = {  # so that the columns add up
        "Worst case (A)": figures.worst_amperes,
        "Without data (A)": figures.without_data_amperes,
        "Power limit (A)": figures.power_limit_amperes,
        "Inverter": "yes" * chain.inverter,
        "Gain order": chain.gain_order * (chain.gain_order != chain.chip.gain_order),
    }
    fed = _fed_by(chain)
    runs = {run: _run(chain, run) | {"Fed by": max(fed[run.pixels])} for run in chain.runs}
    for fixture in chain.fixtures:
        for row in _fixture(plan, fixture):
            yield {**start, "Use": "pixels", "Top frames/s": figures.top_fps, **runs[fixture.run], **row, **once}
            once = {}
    if len(dark := np.setdiff1d(np.arange(chain.pixels), np.concatenate([run.pixels for run in chain.runs]))):
        yield {**start, "Use": "dark", **_pixels(dark), "Fed by": max(fed[dark]), **once}
    for repair in chain.repairs:
        yield start | _repair(repair)
    if chain.select and figures.current_select:
        for row, preset in zip(
            _selector_rows(plan, chain.select, "preset"), figures.current_select.presets, strict=True
        ):
            yield {**start, **row, "Current (mA)": preset.current}
    if chain.master is not None:
        yield {**start, "Use": "master dimmer", **_channels(plan, chain.master, 1)}
    for each in chain.controls:
        row = _channels(plan, each.control.channel, len(each.control.channels))
        row |= {"Pixels": _pixels(each.pixels)["Pixels"], "Fixture": _text(each.name)}
        looks = "" if each.control.looks == BUILT_IN else ", ".join(look.name for look in each.control.looks)
        yield {**start, "Use": "control", **row, "Looks": _text(looks)}


def _fed_by(chain: ChainPlan) -> np.ndarray:
    """The name of each pixel's supply, as the chain was built. It is empty for none, and for one that was cut out."""
    names = np.full(chain.pixels, "", object)
    for load in chain.loads:  # a pixel that was put in stands for the one whose supply it shares
        names[np.maximum.accumulate(chain.wire.built).clip(0)[load.pixels]] = _text(load.supply.name)
    return names


def _repair(repair: Repair) -> Cells:
    """With no `Pixel count`, whose sum stays the chain as it was built."""
    if repair.kind == "inserted":
        return {"Use": f"{repair.inserted} inserted after {repair.after}"}
    cells: Cells = {"Use": repair.kind, "Pixels": _pixels(np.array(repair.pixels))["Pixels"], "Order": repair.order}
    return cells | {"Brightness (%)": None if repair.brightness is None else f"{repair.brightness * 100:.5g}"}


def _selector_rows(plan: Plan, select: Select, kind: str) -> Iterator[Cells]:
    for index, name in enumerate(select.presets):
        use = "{} {} at {} to {}".format(kind, name, *select.band(index))
        yield _channels(plan, select.channel, 1) | {"Use": use, "Channel count": 1 if index == 0 else None}


def _run(chain: ChainPlan, run: RunPlan) -> Cells:
    cells: Cells = {"Current (mA)": current_text(chain, run), "Order": run.order}
    if chain.select:
        cells["Follows presets"] = "yes" if run.follows_select else "no"
        first = next(each for each in chain.runs if each.follows_select)
        own = [current_text(chain, run), *preset_texts(chain, run)]
        if run.follows_select and own != [current_text(chain, first), *preset_texts(chain, first)]:
            cells["Own presets (mA)"] = " | ".join(
                f"{text} mA" for text in own[1:]
            )  # in the order of the presets' rows
    if chain.colour:
        grade, pixel = chain.run_grade, run.pixels[0]
        if grade.gain is not None:
            cells["Brightness (%)"] = by_colour(run, [f"{gain * 100:.5g}" for gain in grade.gain[pixel]])
        if grade.gamma is not None:
            cells["Gamma"] = f"{grade.gamma[pixel, 0]:.5g}"
        if grade.white and grade.white.outputs[pixel].any():
            cells["White"] = "extract" if grade.white.extracted[pixel].any() else "add"
    return cells


def _fixture(plan: Plan, fixture: Fixture) -> Iterator[Cells]:
    """A row for each unbroken stretch of channels in a universe. A pixel is in the row where it starts."""
    layout = pixel_words(fixture.run)
    cells: Cells = {"Fixture": _text(fixture.name)}
    cells |= {f"{axis} (m)": decimal(metres, 6) for axis, metres in zip("XYZ", fixture.places[0], strict=True)}
    offsets = (fixture.places - fixture.places[0])[:, :2] * 1000
    if grid := _grid(fixture, offsets):
        columns, across, down = grid
        cells["Pitch (mm)"] = decimal(across, 7) if across else None
        if down:
            layout.append(f"{columns} x {len(offsets) // columns}")
            cells["Row pitch (mm)"] = decimal(down, 7)
        elif fixture.reversed and fixture.pixels[0] > fixture.pixels[-1]:
            cells["Reversed"] = "yes"
    if (wall := fixture.run.wall) and fixture.cells is not None:
        steps = np.ptp(offsets, axis=0) / np.maximum(np.ptp(fixture.cells, axis=0), 1)
        cells |= {"Pitch (mm)": decimal(steps[0], 7), "Row pitch (mm)": decimal(steps[1], 7)}
        cells["Tiles"] = wall.tiling * (len(fixture.run.names) == 1 and not fixture.reversed)
    for part, address in _stretches(plan, fixture):
        row = cells | address | _pixels(fixture.pixels[part])
        if not grid:
            row["Points (mm)"] = " ".join(f"({decimal(x, 3)} {decimal(y, 3)})" for x, y in offsets[part].tolist())
        yield row | {"Channels": ", ".join(layout)}


def _stretches(plan: Plan, fixture: Fixture) -> Iterator[tuple[slice, Cells]]:
    """Which of the fixture's pixels each row has, and their address."""
    channels, width, group = fixture.numbers.ravel(), fixture.numbers.shape[1], fixture.run.group
    if not width:
        yield slice(None), {}
        return
    breaks = np.flatnonzero((np.diff(channels) != 1) | (channels[1:] % SLOTS == 0)) + 1
    for start, end in pairwise([0, *breaks.tolist(), len(channels)]):
        part = slice(-(-start // width) * group, -(-end // width) * group)
        yield part, _channels(plan, int(channels[start]), end - start)


def _grid(fixture: Fixture, offsets: np.ndarray) -> tuple[int, float, float] | None:
    """The columns, and the pitch across and down (0 with one column or row), if the fixture is a line or a panel."""
    count = len(offsets)
    columns = int(np.argmax(offsets[:, 1] != 0)) or count
    if count % columns or (columns < count and columns % fixture.run.group):
        return None
    if (wall := fixture.run.wall) and fixture.run.has_channels:  # another chain may drive panels in between
        first, last = np.searchsorted(wall.numbers[:, 0], fixture.numbers[[0, -1], 0])
        if last - first >= len(fixture.numbers):
            return None
    across = float(offsets[1, 0]) if columns > 1 else 0.0
    down = float(-offsets[columns, 1]) if columns < count else 0.0
    y, x = np.divmod(np.arange(count), columns)
    regular = max(np.abs(offsets[:, 0] - x * across).max(), np.abs(offsets[:, 1] + y * down).max()) < 1e-3
    return (columns, across, down) if regular and down >= 0 and (across > 0 or columns == 1) else None


def _channels(plan: Plan, first: int, count: int) -> Cells:
    universe, address = universe_and_address(first)
    cells: Cells = {"Universe": universe, "First address": address, "Last address": address + count - 1}
    if ":" in (artnet := artnet_text(plan, universe)):
        cells.update(zip(("Art-Net net", "Art-Net sub-net", "Art-Net universe"), artnet.split(":"), strict=True))
    return cells | {"Channel count": count}


def _pixels(pixels: Numbers) -> Cells:
    text = spans((pixels + 1).tolist(), most=len(pixels)).replace("-", " to ")  # 1-12 would become a date
    return {"Pixels": text.replace(",", " and"), "Pixel count": len(pixels)}


def _text(name: str) -> str:
    return f"'{name}" if _NOT_TEXT.fullmatch(name) else name
