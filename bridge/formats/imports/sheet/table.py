"""A table as a spreadsheet saves it, as CSV or .xlsx: bytes → rows of text under known headings."""

import itertools
import re
from collections.abc import Sequence

from bridge.formats.imports.sheet import xlights_models
from bridge.formats.imports.sheet.columns import Chosen, Columns
from bridge.formats.imports.sheet.grid import Line, Mark, Row
from bridge.formats.imports.sheet.headings import COUNTS, NAMES, SIZES, letters, split_unit
from bridge.formats.imports.sheet.source import END, find, heading_keys
from bridge.plan.problems import Problems, quoted
from bridge.text import listed, spans

FILE_BYTES = 16 << 20
ROWS = 100_000
_DITTO = '"', "''", "〃", "”", "ditto"
_CARRIED = {"chain", "output", "node", "universe", "art-net", "net", "sub-net", "address"}  # by an empty cell too
_LENGTHS = "x", "y", "y down", "z", "length", "pitch"
_EITHER = re.compile(r"(-?[1-9][0-9]{0,2})([.,])([0-9]{3}) ?([a-z]*)")
_DECIMAL = re.compile(r"([.,])[0-9]+ ?[a-z]*$")
_VIEWS = {"filtered": "a filter hides {}; clear it", "folded": "a folded group hides {}; unfold it"}


class Table:
    """The rows below the headings. Raises MappingError."""

    def __init__(self, content: bytes, sheet: str | None, given: Sequence[tuple[str, str]], problems: Problems) -> None:
        self._problems, self._chosen = problems, Chosen(given, problems)
        self.notes: list[str] = []  # what was left out
        source = find(content, sheet, self._chosen, self.notes, problems)
        body = self._body(source.headings, list(itertools.islice(source.below, ROWS + 1)), source.above)
        top = source.headings
        if content.startswith(b"PK"):  # a worksheet has no last column, so cells may stand under no heading
            top.cells.extend([""] * (max((len(line.cells) for line in body), default=0) - len(top.cells)))
        if from_xlights := xlights_models.is_export(top.cells):
            top, body = xlights_models.as_patch(top, body, self.notes, problems)
        shown = [line for line in body if not line.hidden and not _all_struck(line, range(len(line.cells)))]
        hidden = set() if from_xlights else source.grid.hidden_columns
        columns = Columns(top, shown, hidden, self._chosen, problems)
        columns.question_ignored(hidden)
        problems.raise_errors()
        self.exported, self.positions, self.places = columns.exported, columns.positions, columns.places
        self.headings = {key: columns.label(place) for key, place in columns.places.items()}  # as written
        self.meanings = {key: columns.meanings[place] for key, place in columns.places.items()}
        # In small letters, from a heading such as `X (mm)` or from a row below it.
        self.units = {key: found.unit for key, found in self.meanings.items()}
        if body and (units := self._units(body[0])):
            self.units |= units
            del body[0]
        self.above = [Row(line.number, {}, line.cells) for line in source.above]
        self.rows: list[Row] = []
        for line in body:
            self.rows.append(self._row(line, len(top.cells)))
        if not self.exported:
            self._settle_thousands()
        where = [source.said] * bool(source.said)
        where += [f"headings in row {top.number}" if top.number else "two columns of numbers, with no headings"]
        kind = (
            "xLights' list of models" if from_xlights else f"a sheet of {'positions' if self.positions else 'fixtures'}"
        )
        self.understood = [f"Read as {kind}: {'; '.join(where)}."]
        taken = (
            f"{quoted(heading)} as {NAMES[key]}"
            + f" ({'per ' * (key == 'density')}{self.units[key]})" * bool(self.units[key])
            for key, heading in self.headings.items()
        )
        self.understood.append(f"Columns: {', '.join(taken)}.")
        self.notes[:0] = columns.remarks()
        if ignored := [quoted(columns.label(place)) + " (hidden)" * (place in hidden) for place in columns.ignored]:
            many = len(ignored) > 1
            self.notes.insert(0, f"the column{'s' * many} {listed(ignored, 40)} {'were' if many else 'was'} not read")

    def _body(self, top: Line, lines: list[Line], above: list[Line]) -> list[Line]:
        """Without the headings that each printed page repeats."""
        problems, body = self._problems, []
        if len(lines) > ROWS:
            raise problems.fatal(lines[-1].number, f"the sheet has more than {ROWS} rows; split it")
        headings = _filled(top)
        for line in itertools.chain(above, lines):
            if line.cells[0] == END:
                raise problems.fatal(
                    line.number, 'a quote (") opens in this row and is never closed; close it or remove it'
                )
            if line.cells[0].startswith("```"):
                continue
            if not any(cell[:1].isdigit() for cell in line.cells) or line.cells == top.cells:
                if _filled(line).items() <= headings.items() and len(_filled(line)) >= min(2, len(headings)):
                    continue
                if len(keys := heading_keys(line.cells, self._chosen)) > 1 and keys & SIZES and not line.hidden:
                    raise problems.fatal(
                        line.number,
                        f"these headings differ from those in row {top.number}; make the two tables one, or move one "
                        "to a sheet of its own",
                    )
            if line.number > top.number:
                body.append(line)
        for why, text in _VIEWS.items():
            if numbers := [line.number for line in body if line.hidden == why]:
                rows = f"row{'s' * (len(numbers) > 1)} {spans(numbers)}"
                raise problems.fatal(numbers[0], f"{text.format(rows)}, or delete what is not part of the rig")
        return body

    def _settle_thousands(self) -> None:
        """`1,250` mm may be 1250 or 1.25. The sheet's other lengths may show which sign is its decimal one."""
        lengths = [(row, key, row.cells[key]) for row in self.rows for key in _LENGTHS if key in row.cells]
        signs = {sign[1] for *_, cell in lengths if not _EITHER.fullmatch(cell) and (sign := _DECIMAL.search(cell))}
        for row, key, cell in lengths:
            if not (either := _EITHER.fullmatch(cell)) or either[2] in signs:
                continue
            if signs:
                row.cells[key] = cell.replace(either[2], "")
            elif either[2] == "," and (either[4] or self.units[key]) != "m" and key != "pitch":
                ways = f"write {either[1]}{either[3]} or {either[1]}.{either[3]}"
                row.doubt = f"{quoted(self.headings[key])} is {quoted(cell)}, which can be read two ways; {ways}"

    def _units(self, line: Line) -> dict[str, str]:
        """From a row that holds nothing else."""
        cells = {key: split_unit(cell) for key, place in self.places.items() if (cell := _at(line, place))}
        if any(letters(stem) for stem, _ in cells.values()):
            return {}
        return {key: unit for key, (_, unit) in cells.items() if unit}

    def _row(self, line: Line, width: int) -> Row:
        cells = {key: cell for key, place in self.places.items() if (cell := _at(line, place))}
        row = Row(line.number, cells, line.cells)
        if any(line.cells[width:]):
            row.doubt = "this row has more cells than there are headings; put quotes round a cell with a comma"
        for key in [key for key, cell in cells.items() if cell in _DITTO and self.rows and not self.exported]:
            cells[key] = self.rows[-1].cells.get(key, "")
            if not cells[key] or key == "address":
                del cells[key]
        own = [place for key, place in self.places.items() if key not in _CARRIED]
        row.left_out = "hidden" if line.hidden else "struck through" * _all_struck(line, own)
        for key, place in self.places.items() if line.marks else ():
            mark, heading = line.marks.get(place, Mark.NONE), quoted(self.headings[key])
            row.sums |= Mark.SUM in mark and key in SIZES
            if Mark.NO_RESULT in mark:
                cell = f"{_column_letters(place)}{line.number}"
                row.doubt = f"the formula in cell {cell} has no result; open the workbook and save it again"
            elif Mark.STRUCK in mark and key in cells:
                row.doubt = (
                    f"{heading} is {quoted(cells[key])}, struck through, but the rest of the row is not; strike "
                    "through all of it, or mend the cell"
                )
            elif Mark.MERGED in mark and key in (*COUNTS, "length", "quantity", "channel count"):
                row.doubt = f"{heading} is merged with the row above, so it may be each row's or their sum; unmerge it"
            elif Mark.MERGED in mark and key in ("universe", "art-net", "address"):
                cells.pop(key, None)  # it follows on
            elif Mark.MERGED in mark:
                row.merged.add(key)
        return row


def _at(line: Line, place: int) -> str:
    return line.cells[place] if place < len(line.cells) else ""


def _filled(line: Line) -> dict[int, str]:
    return {place: letters(cell) for place, cell in enumerate(line.cells) if cell}


def _all_struck(line: Line, places: Sequence[int]) -> bool:
    marks = [line.marks.get(place, Mark.NONE) for place in places if _at(line, place)] if line.marks else []
    own = [mark for mark in marks if Mark.MERGED not in mark]
    return bool(own) and all(Mark.STRUCK in mark for mark in own)


def _column_letters(place: int) -> str:
    return (_column_letters(place // 26 - 1) if place >= 26 else "") + chr(ord("A") + place % 26)
