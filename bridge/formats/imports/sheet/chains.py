"""Sorts a table's rows into chains, in the order of the outputs and of each cable, and says which rows are left out."""

import re
from dataclasses import dataclass, field, replace

from bridge.formats.imports.draft import Chain
from bridge.formats.imports.sheet.grid import Row
from bridge.formats.imports.sheet.headings import COUNTS, SIZES
from bridge.formats.imports.sheet.rows import BOTH, RowReader
from bridge.formats.imports.sheet.totals import has_size
from bridge.plan import limits
from bridge.plan.problems import quoted
from bridge.text import listed

_OUTPUT = r"(?:pixel |data )?(?:output|out|port|ausgang|sortie|salida|chain)"
_PORT = re.compile(rf"(?i)(?:{_OUTPUT}|string|line|bus|data|ch|op|[pod])?[ .#_-]*([0-9]{{1,4}})(?:[.,]0+)?")
_LABELLED_PORT = re.compile(rf"(?i){_OUTPUT}[ .#_-]*([0-9]{{1,4}})(?: *[:(–]| +-| +[a-z]{{3}}|$).*")
_LETTERED = re.compile(r"(?i)[a-z][ .-]?\d{0,3}|\d{1,3}([./]\d{1,3}|[a-z])")  # B, A2, 1.2 or 2b
_SECTION = re.compile(rf"(?i)\W*(?:({_OUTPUT})|(universe)|controller)[ .#:]*([0-9]{{1,4}})\b(?![-/.][0-9]).*")
_NO_OUTPUT = re.compile(r"(?i)\W*|\d+ *([-,&+]|to|and) *\d+|tb[acd]|n/a")
_SPARE = re.compile(r"(?i)\W*(spare|unused|not used|empty|free|none|n/?a|reserved?|frei)?\W*")
_REMARK = re.compile(
    r"(?i)(# |#[a-z]+ |//|\*).*|.*:|(notes?|nb|remarks?|prepared|checked|drawn|approved|printed|exported|generated|"
    r"created|rev|revision|version|date|page|source)\b.*"
)
_FIGURE = re.compile(
    r"(?i)((average|avg|mean|max(imum)?|min(imum)?|(dmx )?universes|(dmx )?channels|watts|amps)"
    r"( needed| used| required| pixels)?|(spares?|contingency|reserve|waste)\W*\d+ ?%)\W*"
)
_TIMES = re.compile(r"(?i)^\d+ ?[x×] +[^\W\d]|[^\W\d] +\(?[x×] ?\d+\)?$")
_ADDRESSING = "universe", "art-net", "address"

Key = tuple[str, str]  # a chain's node and name


@dataclass
class Sorter:
    """An empty cell, such as a merged one leaves, means the chain above."""

    reader: RowReader
    _chains: dict[Key, list[Row]] = field(default_factory=dict)
    _spelled: dict[str, str] = field(default_factory=dict)
    _left_out: dict[str, list[Row]] = field(default_factory=dict)
    _node: str = ""
    _name: str = ""
    _universe: dict[str, str] = field(default_factory=dict)  # the last that was stated
    _waiting: dict[str, str] = field(default_factory=dict)  # an address for the next fixture, from a row that is none

    def chains(self, rows: list[Row]) -> list[tuple[Chain, list[Row]]]:
        """`rows` are without the totals."""
        reader = self.reader
        for title in reader.table.above[-1:]:
            self._section(" ".join(filter(None, title.texts)))
        last = max((row.line for row in rows if has_size(row)), default=0)
        for row in rows:
            if why := self._take(row, row.line < last):
                self._left_out.setdefault(why, []).append(row)
        for why, some in self._left_out.items():
            named = listed((f"{row.line} ({quoted(row.label)})" for row in some), 12)
            reader.notes.insert(0, f"row{'s' * (len(some) > 1)} {named} left out: {why}")
        if not self._chains and rows and not (reader.table.positions or reader.table.headings.keys() & SIZES):
            fix = "add a column `Pixels`, or `X` and `Y`, or name one with --column HEADING=pixels"
            raise reader.problems.fatal(None, f"no column says how many pixels a row has; {fix}")
        if not self._chains or len(self._chains) > limits.CHAINS:
            many = f"the sheet has more than {limits.CHAINS} chains; split it"
            raise reader.problems.fatal(
                None, many if self._chains else "no fixture or pixel is listed below the headings"
            )
        return self._in_order([(self._chain(key, some), self._along_cable(some)) for key, some in self._chains.items()])

    def _take(self, row: Row, more: bool) -> str:
        """Adds it to its chain, or says why not. `more` says that fixtures follow."""
        reader, texts = self.reader, [text for text in row.texts if text]
        one_text = len(texts) == 1 and not (texts[0][0].isdigit() and len(texts[0].split()) == 1)
        if one_text and not (reader.table.positions and "name" not in row.cells and len(texts[0].split()) == 1):
            if not row.left_out and self._section(texts[0]):
                return "taken as the title of the rows below"
            if row.cells.keys() & {"chain", "output", "node"} and not _REMARK.fullmatch(texts[0]):
                self._follow(row)
            if not (row.doubt and texts[0].startswith("=")):
                return row.left_out or "no pixels"
        figures = re.search(r"\d", "".join(row.cells.get(key, "") for key in ("address", "x", "index")))
        if _REMARK.fullmatch(texts[0]) and not (reader.exported or figures or has_size(row)):
            return "a remark"
        if _FIGURE.fullmatch(row.label) and not (reader.exported or figures):
            return "a figure, and no fixture"
        self._follow(row)
        if why := row.left_out or self._holds_nothing(row, more):
            if row.left_out and not self._waiting:
                self._waiting = {key: row.cells[key] for key in _ADDRESSING if key in row.cells}
            self._universe |= {key: row.cells[key] for key in _ADDRESSING[:2] if key in row.cells}
            return why
        if row.doubt:
            raise reader.problems.fatal(row.line, row.doubt)
        if re.match(r"#+ *[^\W\d]|//", texts[0]) and not reader.exported and not texts[0].endswith(("!", "?", "/A")):
            fix = "remove the row, or the sign if it is a fixture"
            reader.problems.error(row.line, f"{quoted(texts[0])} looks as if it was made a comment; {fix}")
        if _TIMES.search(row.cells.get("name", "")) and not ("quantity" in row.cells or reader.exported):
            reader.notes.append(f"row {row.line} ({quoted(row.label)}) is one fixture; for more, add a column `Qty`")
        self._chains.setdefault((self._node, self._name), []).append(self._addressed(row))
        return ""

    def _holds_nothing(self, row: Row, more: bool) -> str:
        cells = row.cells
        if self.reader.table.positions:
            return "" if cells.keys() & {"x", "y", "y down", "index", "address", "name"} else "no pixels"
        if self.reader.exported:
            return "" if has_size(row) or cells.keys() & {*_ADDRESSING, "pixels", "use"} else "no pixels"
        sizes = [cells[key] for key in SIZES if key in cells]
        zeros = {key for key in (*COUNTS, "quantity", "length") if re.fullmatch(r"0([.,]0*)?", cells.get(key, ""))}
        if "quantity" in zeros or (zeros and cells.keys() & {*COUNTS} <= zeros):
            return "no pixels"
        if not all(map(_SPARE.fullmatch, sizes)) or "?" in "".join(sizes) or "channels" in cells:
            return ""
        if _SPARE.fullmatch(cells.get("name", "")) and ("name" in cells or "address" not in cells):
            return "no pixels"
        return "" if more or cells.keys() & {*_ADDRESSING, "density", "pitch"} or sizes else "no pixels"

    def _section(self, title: str) -> bool:
        """A title such as `Output 2` stands in for a column."""
        if self.reader.exported or not (match := _SECTION.fullmatch(title)):
            return False
        if match[1]:
            self._name = f"output {int(match[3])}"
        elif not match[2]:
            self._node = f"controller {match[3]}"
        elif "art-net" not in self.reader.table.headings:
            self.reader.table.headings.setdefault("universe", "Universe")
            self._waiting = {"universe": match[3]}
            self._universe |= self._waiting
        return True

    def _follow(self, row: Row) -> None:
        reader = self.reader
        column = next((key for key in ("output", "chain") if key in reader.table.headings), "device")
        if column in row.cells:
            name = reader.name(row, column).removeprefix("/dev/" * (column == "device"))
            if not reader.exported and column != "device":
                if port := _PORT.fullmatch(name):
                    plain = column == "output" or name[0].isdigit() or re.match("(?i)output|port", name)
                    name = f"output {int(port[1])}" if plain else name
                elif _NO_OUTPUT.fullmatch(name) and column == "output" and has_size(row) and not row.left_out:
                    said = f"{quoted(reader.table.headings[column])} is {quoted(name)}, which is not one output"
                    reader.problems.error(row.line, f"{said}; write a number or a name, and a row for each output")
            self._name = self._spelled.setdefault(name.casefold(), name)
        if "node" in row.cells or (reader.exported and column in row.cells):
            node = reader.name(row, "node")
            self._node = self._spelled.setdefault(f"\n{node.casefold()}", node) if not reader.exported else node

    def _addressed(self, row: Row) -> Row:
        """With the universe that the rows above give its address."""
        cells, waiting, self._waiting = row.cells, self._waiting, {}
        if self.reader.exported:
            return row
        if "address" not in cells and not cells.keys() & {"universe", "art-net"}:
            cells = waiting | cells
        self._universe |= {key: cell for key, cell in cells.items() if key in _ADDRESSING[:2]}
        both = BOTH.fullmatch(cells.get("address", ""))
        if both and (both[2] != "-" or "universe" not in self.reader.table.headings):
            self._universe["universe"] = both[1]
            return replace(row, cells=cells)
        if "address" in cells:
            if {"universe", "art-net"} & self.reader.table.headings.keys():
                cells = self._universe | cells
            elif int(above := self._universe.get("universe", "1")) != 1 and re.fullmatch(r"\d{1,3}", cells["address"]):
                said = f"the address {quoted(cells['address'])} has no universe, as those above have"
                self.reader.problems.error(row.line, f"{said}; write it as {above}/{cells['address']}")
        return replace(row, cells=cells)

    def _chain(self, key: Key, rows: list[Row]) -> Chain:
        node, name = key
        label = name or "chain 1"
        port = _LABELLED_PORT.fullmatch(label) if name else None
        if "output" in self.reader.table.headings and "chain" in rows[0].cells:
            label = self.reader.name(rows[0], "chain")
        if sum(name.casefold() == other.casefold() for _, other in self._chains) > 1:
            label = f"{node} {label}".strip()
        keys = {"node": node} if node else {}
        if re.fullmatch(r"(?i)gpio ?\d+|(/dev/)?spidev\d+\.\d+", name) and "device" not in self.reader.table.headings:
            self.reader.table.headings["device"] = "Output"
            rows[0].cells["device"] = name
        return Chain(label, 0, keys=keys, port=int(port[1]) if port else None)

    def _along_cable(self, rows: list[Row]) -> list[Row]:
        if not any("sequence" in row.cells for row in rows):
            return rows
        places: dict[int | None, Row] = {}
        for row in rows:
            place = self.reader.whole(row, "sequence", 0)
            if places.setdefault(place, row) is not row or "sequence" not in row.cells:
                said = f"{quoted(self.reader.table.headings['sequence'])} is empty, or the same as in another row"
                self.reader.problems.error(row.line, f"{said}; number each chain's fixtures once each")
        return [places[place] for place in sorted(places, key=lambda place: place or 0)]

    def _in_order(self, chains: list[tuple[Chain, list[Row]]]) -> list[tuple[Chain, list[Row]]]:
        """By output, unless a chain's addresses follow on from those of the chain that is listed above it."""
        names = [name for _, name in self._chains]
        if "output" in self.reader.table.headings and all(map(_LETTERED.fullmatch, names)):
            ranked = sorted(self._chains, key=lambda key: re.sub(r"\d+", lambda n: n[0].zfill(4), key[1].casefold()))
            for key, (chain, _) in zip(self._chains, chains, strict=True):
                chain.port = [each for each in ranked if each[0] == key[0]].index(key) + 1
        if self.reader.exported or any(chain.port is None for chain, _ in chains):
            return chains
        nodes = [chain.keys.get("node") for chain, _ in chains]
        ordered = sorted(chains, key=lambda each: (nodes.index(each[0].keys.get("node")), each[0].port))
        addressed = [[bool(row.cells.keys() & {*_ADDRESSING}) for row in rows] for _, rows in chains]
        if all(each[0] for each in addressed):
            return ordered
        if any(map(any, addressed)):
            return chains
        if [id(chain) for chain, _ in ordered] != [id(chain) for chain, _ in chains]:
            self.reader.notes.append("the sheet has no addresses, so they follow the outputs' numbers, not its rows")
        return ordered
