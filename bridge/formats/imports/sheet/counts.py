"""How many pixels a row has, or which: as a count, a range, a length with a density, or a share of a total."""

import re
import shlex

from bridge.formats.imports.sheet import cells
from bridge.formats.imports.sheet.cell_reader import CellReader
from bridge.formats.imports.sheet.columns import IGNORE, option
from bridge.formats.imports.sheet.grid import Row
from bridge.formats.imports.sheet.headings import COUNTS, UNIT_OF, words
from bridge.formats.imports.sheet.table import Table
from bridge.mapping.syntax.quantities import METRES
from bridge.plan import limits
from bridge.plan.problems import Problems, quoted
from bridge.text import decimal

_RANGE = re.compile(r"(?i)\d *([-–—;&+>]|to|thru|through|and|\.\.)")
_PER = re.compile(rf"(?i)(.*?) *(?:leds?|pixels?|px)? *(?:(?:/|per) *({'|'.join(UNIT_OF)}))?")
_LONGEST_M = 50  # a longer strip with no unit is more likely in cm or mm


class CountReader(CellReader):
    """Reads the columns that say which pixels a row has."""

    def __init__(self, table: Table, problems: Problems) -> None:
        super().__init__(table, problems)
        # `Pixels` holds either how many a fixture has, or which.
        listed = [cell for row in table.rows if not row.left_out and (cell := row.cells.get("pixels"))]
        self._numbered = self.exported or any(_RANGE.search(cell) or cells.dates(cell) for cell in listed)
        self._ends = {int(end) for cell in listed if _RANGE.search(cell) for end in re.findall(r"\d{1,6}", cell)}

    def pixels(self, row: Row) -> tuple[int, list[int] | None]:
        """How many one fixture has, or 0, and their numbers if the row gives them."""
        count = self._count(row)
        pixels = self._listed(row, count) if self._numbered else None
        first, last = self.whole(row, "first pixel"), self.whole(row, "last pixel")
        if pixels is None and first and (last := last or (count and first + count - 1)):
            pixels = list(range(first, last + 1) if first <= last else range(first, last - 1, -1))
        if pixels and (quantity := self.quantity(row)) > 1:  # they are those of all its fixtures
            if len(pixels) % quantity or count not in (None, len(pixels), len(pixels) // quantity):
                self.problems.error(
                    row.line, f"{len(pixels)} pixels do not make {quantity} such fixtures; mend the row"
                )
            return len(pixels) // quantity, pixels
        if pixels and count not in (None, len(pixels)):
            self.problems.error(row.line, f"{len(pixels)} pixels are listed, but {count} counted; make them agree")
        if self.exported and count and "pixels" not in row.cells and not pixels:
            self.problems.error(row.line, "which pixels these are is not given; fill in `Pixels`, as 1 to 30")
        return len(pixels) if pixels else count or self._measured(row), pixels

    def quantity(self, row: Row) -> int:
        return self.get(row, "quantity", lambda cell: cells.count(cell, 1)) or 1

    def _count(self, row: Row) -> int | None:
        """Every column that counts them must agree, but LEDs give way to pixels."""
        stated = {}
        for key in COUNTS:
            if (key != "pixels" or not self._numbered) and (count := self.get(row, key, cells.count)) is not None:
                share = self.quantity(row) if key == "total" else 1
                stated[key] = count / share / self._leds_per_pixel(row, key)
        if any(not self._in_leds(key) for key in stated):
            stated = {key: count for key, count in stated.items() if not self._in_leds(key)}
        if not stated:
            return None
        if self.quantity(row) > 1 and "each" in stated:  # beside it, a plain count is the whole row's
            stated = {key: n for key, n in stated.items() if n != stated["each"] * self.quantity(row)}
        said = " and ".join(f"{quoted(self.table.headings[key])} is {quoted(row.cells[key])}" for key in stated)
        if len({*stated.values()}) > 1:
            heading = self.table.headings[next(iter(stated))]
            fix = f"make them agree, or give {option(heading, 'quantity')} or {option(heading, IGNORE)}"
            self.problems.error(row.line, f"{said}, which give different numbers of pixels; {fix}")
        elif not (only := max(stated.values())).is_integer():
            self.problems.error(row.line, f"{said}, which gives a fixture {only:g} pixels; mend it")
        elif only and "length" in row.cells and (length := self._by_length(row)) and abs(length - only) >= 1:
            self.notes.append(
                f"row {row.line}: its length gives {length:.0f} pixels, but its count of {only:g} is used"
            )
        return int(max(stated.values()))

    def _in_leds(self, key: str) -> bool:
        return bool({"led", "leds"} & {*words(self.table.headings[key])})

    def _leds_per_pixel(self, row: Row, key: str) -> int:
        in_leds = self._in_leds(key) or "led" in row.cells[key].lower()
        return (self.whole(row, "leds per pixel") or 1) if in_leds else 1

    def _listed(self, row: Row, count: int | None) -> list[int] | None:
        if dates := cells.dates(cell := row.cells.get("pixels", "")):
            fitting = {each for each in dates if count in (None, len(each))}
            if len(fitting) != 1:
                self.problems.error(row.line, f"the pixels have become the date {quoted(cell)}; write them as 1 to 12")
            pixels = [*next(iter(fitting or dates))]
            read = f"{pixels[0]}-{pixels[-1]}"
            self.notes.append(f"row {row.line}: the date {quoted(cell)} was read as pixels {read}; check the direction")
            return pixels
        if not (
            ranges := self.get(row, "pixels", lambda text: cells.pixel_ranges(re.sub(r" and (\.{3}|…)$", "", text)))
        ):
            return None
        pixels = [pixel for each in ranges for pixel in each]
        if cell.endswith(("...", "…")):  # earlier releases cut a panel's list short
            pixels += [0] * ((count or 0) - len(pixels))
        elif count is None and len(ranges) == len(pixels) and not (self.exported or re.search("(?i)to|-", cell)):
            beside_a_range = {pixels[0] - 1, pixels[0] + 1} & self._ends and pixels[0] not in self._ends
            if "+" in cell or not beside_a_range:
                self.problems.error(
                    row.line,
                    f"{quoted(self.table.headings['pixels'])} is {quoted(cell)}, which may be how many pixels or "
                    f"which; write counts in every row, or ranges such as {pixels[0]} to {pixels[0]}",
                )
        return pixels

    def pitch(self, row: Row) -> float | None:
        """In metres, from a pitch or a density."""
        if pitch := self.metres(row, "pitch", "mm"):
            return pitch * self._leds_per_pixel(row, "pitch")
        if not (match := _PER.fullmatch(row.cells.get("density", "")[:100])) or not match[1].strip("-–—"):
            return None
        density = self.get(Row(row.line, {"density": match[1]}), "density", cells.positive)
        if (unit := UNIT_OF.get((match[2] or "").lower(), self.table.units["density"])) not in METRES:
            self.notes.append(f"{quoted(self.table.headings['density'])} has no unit, and is taken to be per metre")
        return density and METRES.get(unit, 1) / density * self._leds_per_pixel(row, "density")

    def _by_length(self, row: Row) -> float | None:
        length, pitch = self.metres(row, "length", "m"), self.pitch(row)
        return length / pitch if length and pitch else None

    def _measured(self, row: Row) -> int:
        if "length" not in row.cells or "channel count" in row.cells:
            return 0
        heading, cell = self.table.headings["length"], row.cells["length"]
        said = f"{quoted(heading)} is {quoted(cell)}"
        if not self.pitch(row):
            fix = f"give a density in a column `LEDs/m`, or if it counts pixels, {option(heading, 'pixels')}"
            self.problems.error(row.line, f"{said}, but nothing says how many pixels that is; {fix}")
            return 0
        if not self.table.units["length"] and cell[-1].isdigit():
            self.notes.append(f"{quoted(heading)} has no unit, and is taken as metres")
            if (self.metres(row, "length", "m") or 0) > _LONGEST_M or self.table.units.get("density") == "ft":
                fix = "--column " + shlex.quote(f"{heading}=length (ft)")
                self.problems.error(row.line, f"{said}, with no unit; name it in the heading, or as in {fix}")
        if (exact := self._by_length(row)) is None:
            return 0
        count = round(exact)
        if not 0 < count <= limits.CHAIN_PIXELS or abs(exact - count) > min(0.25, 0.0025 * exact):
            fix = "give how many there are in a column `Pixels`"
            self.problems.error(row.line, f"{said}, which makes {decimal(exact, 2)} pixels; {fix}")
            return 0
        if abs(exact - count) > 0.01:
            self.notes.append(f"row {row.line}: its length makes {exact:.2f} pixels, taken as {count}")
        if "density" in row.cells and self._in_leds("density") and "leds per pixel" not in self.table.headings:
            self.notes.append("each LED is taken as a pixel; if a chip drives several, add a column `LEDs per pixel`")
        return count
