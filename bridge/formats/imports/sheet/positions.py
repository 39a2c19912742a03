"""A sheet with a row for each pixel and its x and y: a ring, a star, a sign, or what a camera has scanned."""

import math
import re
import statistics
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from bridge.formats.imports.sheet import cells
from bridge.formats.imports.sheet.columns import IGNORE, option
from bridge.formats.imports.sheet.grid import Row
from bridge.formats.imports.sheet.rows import Part, RowReader
from bridge.mapping.compile.shapes import PITCH_M
from bridge.mapping.syntax import values
from bridge.mapping.syntax.quantities import METRES
from bridge.network.settings import SLOTS
from bridge.plan.problems import quoted
from bridge.text import counted, decimal, spans

_CHANNELS = {3: "RGB", 4: "RGBW"}
_MISSED = re.compile(r"(?i)\W*(nan|none|null|n/?a|missing|missed|not found)?\W*")
_WIDEST = 8  # the channels of one pixel
_MOST_MISSED = 10  # for each pixel that was found


@dataclass
class _Pixel:
    """One place on the wire. The scan may have no row for it, or no point."""

    name: str
    row: Row | None = None
    number: int | None = None
    point: list[float] | None = None


class Shapes:
    """Follows the chains in their order, since the pixels' numbers may count on through them."""

    def __init__(self, reader: RowReader) -> None:
        self._reader, self._table = reader, reader.table
        self._y = "y" if "y" in reader.table.headings else "y down"
        self._first: int | None = None  # the number of a first pixel: 0 or 1
        self._last = 0  # the highest number of the chain before

    def parts(self, rows: list[Row]) -> list[Part]:
        """One for each name, and a new one wherever the addresses jump."""
        reader = self._reader
        down = "downwards, as in a camera's picture" if self._y == "y down" else "upwards"
        reader.notes.append(f"x is taken to run to the right and y {down}, seen from the front")
        if len({row.cells.get("z") for row in rows}) > 1:
            reader.notes.append("z was left out: a shape is flat")
        named = len({row.cells.get("name") for row in rows}) < len(rows)  # or else each pixel has a label of its own
        pixels, name = [], ""
        for row in rows:
            name = (reader.name(row, "name") or name) * named
            pixels.append(_Pixel(name, row, reader.whole(row, "index", 0), self._point(row)))
        pixels = self._on_the_wire(pixels)
        self._place_missed(pixels)
        parts = self._parts(pixels)
        if len(parts) > 1:  # they share one origin, and one scale
            shared = {"at": [0, 0], "pitch": parts[0].keys.get("pitch") or _scale(parts)}
            for part in parts:
                part.keys |= shared
        return parts

    def _point(self, row: Row) -> list[float] | None:
        reader, units = self._reader, self._table.units
        missed = [bool(_MISSED.fullmatch(row.cells.get(axis, ""))) for axis in ("x", self._y)]
        if all(missed):
            return None
        if any(missed):
            reader.problems.error(row.line, "this pixel lacks its x or its y; fill both in")
            return None
        if units["x"] in METRES:
            x, y = ((reader.metres(row, axis, units["x"]) or 0) / METRES[units["x"]] for axis in ("x", self._y))
        else:
            x, y = (reader.get(row, axis, lambda cell: cells.number(cell, units["x"])) or 0 for axis in ("x", self._y))
        return [x, y]

    def _on_the_wire(self, pixels: list[_Pixel]) -> list[_Pixel]:
        """In the order of their numbers, which count along the whole chain or in each shape, with the gaps filled."""
        reader, rows = self._reader, [pixel.row for pixel in pixels if pixel.row]
        if all(pixel.number is None for pixel in pixels):
            lines = {row.line for row in self._table.rows}
            if empty := [line for line in range(rows[0].line, rows[-1].line) if line not in lines]:
                reader.notes.append(
                    f"the empty rows {spans(empty)} are no pixels; for a missed one, write nan as x and y"
                )
            return pixels
        for row in rows:
            if "index" not in row.cells:
                reader.problems.error(row.line, "this pixel has no number; number them all, or none")
        reader.problems.raise_errors()
        shapes: dict[str, list[_Pixel]] = {}
        restarts = len({pixel.number for pixel in pixels}) < len(pixels)
        for pixel in pixels:
            shapes.setdefault(pixel.name * restarts, []).append(pixel)
        return [pixel for shape in shapes.values() for pixel in self._filled(shape)]

    def _filled(self, pixels: list[_Pixel]) -> list[_Pixel]:
        problems, heading = self._reader.problems, self._table.headings["index"]
        by_number: dict[int, _Pixel] = {}
        for pixel in pixels:
            if by_number.setdefault(pixel.number or 0, pixel) is not pixel and pixel.row:
                raise problems.fatal(
                    pixel.row.line, f"pixel {pixel.number} is listed twice; number the pixels once each"
                )
        lowest, highest = min(by_number), max(by_number)
        line = row.line if (row := by_number[lowest].row) else None
        if self._first is None:
            zero = any(row.cells.get("index") == "0" for row in self._table.rows)
            self._first = 0 if zero or self._table.headings[self._y].casefold() == "v" else lowest
        first = lowest if lowest == self._last + 1 and self._last else self._first
        if (first > 1 and first != self._last + 1) or (first < lowest and 0 < self._last < lowest):
            raise problems.fatal(
                line,
                f"{quoted(heading)} starts at {lowest}, so how many pixels come before it is not known; add a row for "
                f"the chain's first pixel with no x and y, or give {option(heading, IGNORE)}",
            )
        if highest - first + 1 > (1 + _MOST_MISSED) * len(pixels):
            fix = f"mend it, or give {option(heading, IGNORE)}"
            raise problems.fatal(line, f"{quoted(heading)} reaches {highest} in {counted(len(pixels), 'row')}; {fix}")
        self._last, filled, name = highest, [], by_number[lowest].name
        for number in range(first, highest + 1):
            filled.append(by_number.get(number) or _Pixel(name, None, number))
            name = filled[-1].name
        return filled

    def _place_missed(self, pixels: list[_Pixel]) -> None:
        """They keep their channels and their place on the wire, and are drawn between their neighbours."""
        if all(min(pixel.point) >= 0 or pixel.point == [-1, -1] for pixel in pixels if pixel.point):
            for pixel in pixels:  # a picture has no such point, so some scanners mark a miss with it
                pixel.point = None if pixel.point == [-1, -1] and len(pixels) > 4 else pixel.point
        if not (found := {at: pixel.point for at, pixel in enumerate(pixels) if pixel.point}):
            line = next(pixel.row.line for pixel in pixels if pixel.row)
            raise self._reader.problems.fatal(line, "no pixel of this chain has an x and a y; fill them in")
        if missed := [
            at + 1 if each.number is None else each.number for at, each in enumerate(pixels) if not each.point
        ]:
            counting = f"counted from {self._first if self._first in (0, 1) else 1}"
            self._reader.notes.append(
                f"the sheet has no place for {counted(len(missed), 'pixel')} ({spans(missed)}, {counting}): each keeps "
                "its channels, and is drawn between its neighbours. If an end was missed too, add its row"
            )
        xs, ys = (np.interp(range(len(pixels)), [*found], axis).tolist() for axis in zip(*found.values(), strict=True))
        for pixel, x, y in zip(pixels, xs, ys, strict=True):
            pixel.point = [x, -y if self._y == "y down" else y]

    def _parts(self, pixels: list[_Pixel]) -> list[Part]:
        reader, unit = self._reader, self._table.units["x"]
        parts: list[Part] = []
        starts, universe = [], None
        for pixel in pixels:
            row = pixel.row or Row(0, {})
            start = reader.start(row)
            keys = {"order": reader.get(row, "order", values.colour_order), "current": reader.current(row)}
            moved = not _follows(parts[-1], start) if parts and start[1] else start[0] not in (None, universe)
            changed = parts and any(value not in (None, parts[-1].keys.get(key)) for key, value in keys.items())
            if not parts or moved or changed or pixel.name != parts[-1].name:
                if parts and moved and start[1] and pixel.number is None and pixel.name == parts[-1].name:
                    reader.notes.append("the addresses jump, but no pixel is taken to be missed: number them if one is")
                parts.append(part := Part(row.line, pixel.name, *start))
                part.keys = {key: value for key, value in keys.items() if value is not None}
                part.keys |= {"pitch": f"1 {unit}"} if unit in METRES else {}
                reader.layout(row, part)
                if len(parts) == 2 and start[1] and not parts[0].address and not parts[0].line:
                    reader.problems.error(
                        row.line, "the missed pixels before this have no address; add the first's row"
                    )
            universe = universe if start[0] is None else start[0]
            starts += [(universe or 0) * SLOTS + start[1]] if start[1] else []
            parts[-1].points.append(pixel.point or [])
            parts[-1].count += 1
        if len(parts) == len(pixels) and min((b - a for a, b in pairwise(sorted(starts))), default=0) > _WIDEST:
            fix = "if each row is a fixture, give its pixels in a column `Pixels`"
            reader.problems.error(parts[1].line, f"the addresses lie too far apart for a row to be one pixel; {fix}")
        return parts


def _scale(parts: list[Part]) -> str:
    """With no unit, neighbours are taken to be as far apart as on a common strip."""
    steps = [step for part in parts for a, b in pairwise(part.points) if (step := math.dist(a, b))]
    return f"{decimal(min(max(1000 * PITCH_M / statistics.median(steps or [1]), 0.001), 1e5), 7)} mm"


def _follows(part: Part, start: tuple[int | None, int | None]) -> bool:
    """Whether the part's next pixel would have this address. The first step tells what a pixel takes."""
    for width in ([part.width] if part.width else _CHANNELS) if part.address else ():
        in_first = (SLOTS - (part.address or 1) + 1) // width
        onward, place = divmod(part.count - in_first, SLOTS // width)
        address = (part.address or 1) + part.count * width if onward < 0 else place * width + 1
        if ((part.universe or 0) + max(onward + 1, 0), address) == (start[0] or 0, start[1]):
            if not part.width:
                part.keys["channels"] = _CHANNELS[width]
            return True
    return False
