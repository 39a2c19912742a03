"""What one row of a patch sheet says."""

import re
from dataclasses import dataclass, field

from bridge.formats.imports.draft import Keys
from bridge.formats.imports.sheet import cells
from bridge.formats.imports.sheet.columns import IGNORE, option
from bridge.formats.imports.sheet.counts import CountReader
from bridge.formats.imports.sheet.grid import Row
from bridge.mapping.syntax import values
from bridge.mapping.syntax.values import Misread, PerColour
from bridge.network.settings import LAST_UNIVERSE, SLOTS
from bridge.plan.problems import quoted
from bridge.text import decimal

BOTH = re.compile(r"(?i)[u#]?(\d{1,5}) *([-/:.]) *(\d{1,3})(?:<(\d{1,3}))?")  # 2/101, and Eos' 2/101<190
_FOOTPRINTS = "channel count", "last address", "channels", "address"
_BY_WIDTH = {3.0: "RGB", 4.0: "RGBW", 6.0: "RGB16", 8.0: "RGBW16"}


@dataclass
class Part:
    """A fixture, or the part of one that a row describes. Pixels count from 1, in the console's order."""

    line: int
    name: str = ""
    universe: int | None = None
    address: int | None = None
    ends: list[int] = field(default_factory=list)  # the last address in each universe, if the sheet gives it
    pixels: list[int] | None = None  # None where they follow the row before; 0 for one that the sheet leaves out
    count: int = 0  # of one fixture
    null: int = 0  # dark pixels before it
    size: tuple[int, int] | None = None  # of a panel
    tiles: str = ""
    points: list[list[float]] = field(default_factory=list)
    keys: Keys = field(default_factory=dict)

    @property
    def width(self) -> int:
        """The channels of one console pixel, or 0 if they depend on a chip that is not known, or it has none."""
        channels: str = self.keys.get("channels", "")
        if channels == "none":
            return 0
        return len(channels.removesuffix("16")) * (1 + channels.endswith("16"))


class RowReader(CountReader):
    """Reads a row's address, pixels and settings."""

    def start(self, row: Row) -> tuple[int | None, int | None]:
        """The universe, as the sheet counts them, and the address."""
        universe = self.whole(row, "universe", 0, LAST_UNIVERSE)
        if "universe" not in self.table.headings and (port_address := self.port_address(row)) is not None:
            universe = port_address + 1
        cell = values.plain(row.cells.get("address", ""), "")
        if both := BOTH.fullmatch(cell):
            if both[2] == "." and len(both[3]) < 3 and int(both[3]):
                fix = "a spreadsheet drops the zeros of 1.100, so write it as 1/100, or give the universe a column"
                self.problems.error(row.line, f"the address {quoted(cell)} can be read two ways; {fix}")
            is_span = both[2] == "-" and universe is not None and not both[3].startswith("0")
            if 1 <= int(both[3]) <= SLOTS and universe in (None, int(both[1])) and not is_span:
                return int(both[1]), int(both[3])
        if re.fullmatch(r"\d{1,3} *(-|to|<) *\d{1,3}", cell) and universe is not None:  # first and last
            row = Row(row.line, {"address": re.split(r"\D", cell)[0]})
        if {"universe", "art-net"} & self.table.headings.keys():
            if universe and re.fullmatch("[0-9]{3,8}", cell) and (int(cell) - 1) // SLOTS + 1 == universe:
                return universe, (int(cell) - 1) % SLOTS + 1  # it counts on through the universes
            return universe, self.whole(row, "address", 1, SLOTS)
        if (counted_on := self.whole(row, "address", 1, LAST_UNIVERSE * SLOTS)) is None:
            return None, None
        self.notes.append("the sheet has no universes, so addresses count on from universe 1: 513 starts universe 2")
        return (counted_on - 1) // SLOTS + 1, (counted_on - 1) % SLOTS + 1

    def channel(self, row: Row) -> Keys:
        return dict(zip(("universe", "address"), self.start(row), strict=True))

    def port_address(self, row: Row) -> int | None:
        if (universe := self.whole(row, "art-net", 0, 32767)) is None:
            return None
        return (self.whole(row, "net", 0, 127) or 0) * 256 + (self.whole(row, "sub-net", 0, 15) or 0) * 16 + universe

    def current(self, row: Row) -> PerColour | None:
        if "current" in row.cells and self.table.units["current"] != "ma" and "ma" not in row.cells["current"].lower():
            self.notes.append("the current was left out, as it may be a fixture's draw; head its column `Current (mA)`")
            return None
        return self.get(row, "current", lambda cell: cells.per_colour(cell, "ma"))

    def part(self, row: Row) -> Part:
        part = Part(row.line, self.name(row, "name"), *self.start(row))
        if re.fullmatch(r"[0-9]{1,3}([.,]0+)?", row.cells.get("last address", "")):
            part.ends = [int(cells.number(row.cells["last address"]))]
        elif (both := BOTH.fullmatch(row.cells.get("address", ""))) and both[4]:
            part.ends = [int(both[4])]
        part.count, part.pixels = self.pixels(row)
        part.null = self.whole(row, "null", 0) or 0
        if group := self.whole(row, "group"):
            part.keys["group"] = group
        self.layout(row, part)
        keys: Keys = {
            "fixtures": quantity if (quantity := self.quantity(row)) > 1 else None,
            "universe_size": self.whole(row, "universe size", 1, SLOTS),
            "reverse": self.get(row, "reverse", cells.flag) or None,
            "order": self.get(row, "order", values.colour_order),
            "current": self.current(row),
            "follows": self.get(row, "follows", cells.flag),
            "presets": self.get(
                row, "own presets", lambda cell: [cells.per_colour(each, "ma") for each in cell.split("|")]
            ),
            "gamma": self.get(row, "gamma", cells.number),
            "white": row.cells.get("white", "").lower() or None,
        }
        if isinstance(share := self.get(row, "brightness", lambda cell: cells.per_colour(cell, "%")), dict):
            keys["balance"] = {colour: f"{percent:g}%" for colour, percent in share.items()}
        elif share is not None:
            percent = share > 1 or "%" in self.table.units["brightness"] + row.cells["brightness"]
            keys["brightness"] = f"{share if percent else share * 100:g}%"
        x, y, z = (self.metres(row, axis, "m") for axis in "xyz")
        if (x is None) != (y is None):
            self.notes.append(f"row {row.line} gives only one of x and y; the other is taken as 0")
        if x is not None or y is not None:
            keys["at"] = [x or 0, y or 0, *([z] if z else [])]
        keys["pitch"] = _pitch(self.pitch(row), self.metres(row, "row pitch", "mm"))
        part.points = self.get(row, "points", cells.point_list) or []
        part.tiles = row.cells.get("tiles", "")
        part.keys |= {key: value for key, value in keys.items() if value is not None}
        return part

    def layout(self, row: Row, part: Part) -> None:
        """`RGB, groups of 2, 16 x 16`, or how many channels the fixture takes."""
        footprint = self.whole(row, "channel count", 0, 1 << 20) if not self.exported else None
        for word in filter(None, re.split(" *[,;] *", values.plain(row.cells.get("channels", ""), "").lower())):
            if match := re.fullmatch(r"groups of ([1-9]\d{0,5})", word):
                part.keys["group"] = int(match[1])
            elif match := re.fullmatch(r"(\d{1,6}) *[x×] *(\d{1,6})", word):
                part.size = int(match[1]), int(match[2])
            elif match := re.fullmatch(r"(\d{1,6})(?:\.0)? *(?:ch|channels)?", word):
                footprint = int(match[1])
            elif word == "none":
                part.keys["channels"] = word
            elif word == "ganged":
                part.keys["ganged"] = True
            else:
                try:
                    mode = re.sub(r" nodes$| 8\b", "", word.rstrip(".").removesuffix("bit"))
                    part.keys["channels"] = values.channels(mode)
                except Misread:
                    self.notes.append(f"the mode {quoted(word)} is not known; check `channels`")
        if self.table.positions:
            part.keys |= {"channels": _BY_WIDTH[footprint]} if footprint in _BY_WIDTH and not part.width else {}
        elif footprint:
            self._fit(row, part, footprint)
        elif part.ends and part.address and part.ends[0] >= part.address and not self.exported:
            in_one_universe = part.address + part.count * self.quantity(row) * (part.width or 3) <= SLOTS + 1
            if in_one_universe:
                self._fit(row, part, part.ends[0] - part.address + 1)

    def _fit(self, row: Row, part: Part, footprint: int) -> None:
        """The channels of a pixel, of a fixture or of the whole row tell what a pixel takes, or how many there are."""
        group, quantity = part.keys.get("group", 1), self.quantity(row)
        if not part.count:
            if footprint in (3, 4) and not part.width:
                part.keys["channels"] = _BY_WIDTH[footprint]
            if part.width and footprint % part.width == 0 and quantity == 1:
                part.count = footprint // part.width * group
            else:
                fix = "give how many in a column `Pixels`" + ", or RGB or RGBW in a column `Mode`" * (quantity == 1)
                self.problems.error(row.line, f"{footprint} channels do not tell how many pixels this is; {fix}")
            return
        pixels = -(-part.count // group)
        widths = [
            footprint / pixels,
            footprint / pixels / quantity,
            *[footprint] * (footprint < pixels or footprint < 5),
        ]
        if part.width in widths or "ganged" in part.keys:
            return
        if not part.width and (fitting := [_BY_WIDTH[each] for each in widths if each in _BY_WIDTH]):
            part.keys["channels"] = min(fitting, key=len)
        elif part.keys.get("channels") != "none":
            heading = next(self.table.headings[key] for key in _FOOTPRINTS if key in row.cells)
            fix = f"mend the row, or give {option(heading, IGNORE)}"
            self.problems.error(row.line, f"{footprint} channels do not fit {part.count * quantity} pixels; {fix}")


def _pitch(across: float | None, down: float | None) -> str | list[str] | None:
    lengths = [_length(metres) for metres in (across, down) if metres]
    if set(lengths) == {"60/m"}:
        return None  # the default
    return lengths if len(set(lengths)) > 1 else next(iter(lengths), None)


def _length(metres: float) -> str:
    """16.6666667 mm is better known as 60/m."""
    if round(metres, 5) != round(metres, 9) and metres < 1 and abs(1 / metres - round(1 / metres)) < 1e-5:
        return f"{round(1 / metres)}/m"
    return f"{decimal(metres * 1000, 7)} mm"
