"""Where the table is in a file: which separator or worksheet, and which row has the headings."""

import csv
import io
import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass

from bridge.formats.imports.sheet.cells import clean
from bridge.formats.imports.sheet.columns import Chosen
from bridge.formats.imports.sheet.grid import Grid, Line
from bridge.formats.imports.sheet.headings import COUNTS, SIZES, letters, meaning
from bridge.mapping.syntax.spelling import decode
from bridge.plan.problems import Problems, quoted
from bridge.text import listed

TITLE_ROWS = 50  # how far down the headings may stand
END = "\uffff"  # a last line of our own, which a quote that is never closed swallows
_OTHER_FILES = {
    b"\xd0\xcf\x11\xe0": "an old Excel file (.xls), or a workbook with a password",
    b"%PDF": "a PDF",
    b"{\\rtf": "a word processor's document",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
    b"\x1f\x8b": "a compressed file",
}
_NOT_THE_PATCH = re.compile(r"(?i)(?<![a-z])(old|alt|previous|obsolete|superseded|backup|archive|summary|totals?)\b")
_NUMBER = re.compile(r"[-+]?[.,]?\d[-+.,\deE]*")


@dataclass
class Source:
    """A grid, and its row of headings."""

    grid: Grid
    above: list[Line]
    headings: Line
    below: Iterator[Line]
    keys: set[str]  # of the headings that are known
    width: int  # of the widest of its first rows
    said: str = ""  # which worksheet this is, and why

    @property
    def has_patch(self) -> bool:
        return bool(self.keys & SIZES) or "x" in self.keys or {"name", "index"} == self.keys


def find(content: bytes, sheet: str | None, chosen: Chosen, notes: list[str], problems: Problems) -> Source:
    """Raises MappingError."""
    for mark, what in _OTHER_FILES.items():
        if content.startswith(mark):
            raise problems.fatal(None, f"this is {what}; save the sheet as CSV or .xlsx")
    if content.startswith(b"PK"):
        from bridge.formats.imports.sheet.workbook import worksheets

        source = _worksheet([_source(grid, chosen) for grid in worksheets(content, problems)], sheet, notes, problems)
    elif sheet is not None:
        raise problems.fatal(None, "only a workbook has worksheets to choose from; leave out --sheet")
    else:
        text, guessed = decode(content, problems)
        if guessed:
            notes.append(f"the file is not UTF-8 and was read as {guessed}. If names look wrong, save it as UTF-8")
        readings = [_source(Grid(_csv_lines(text, separator, problems)), chosen) for separator in ",;\t|"]
        source = max(readings, key=lambda each: (len(each.keys), len(each.headings.cells) if each.keys else each.width))
    if not source.keys and any(line.cells[:2] == ["Output", "Model 1"] for line in itertools.islice(source.below, 9)):
        raise problems.fatal(None, "xLights' list of connections lacks the models' settings; import its show folder")
    if not source.keys:
        what = "no row of headings was found" if source.headings.cells else "the file is empty"
        fix = "a sheet needs columns such as Fixture, Universe, Address and Pixels, or X and Y"
        raise problems.fatal(None, f"{what}; {fix}. Name other headings with --column HEADING=KEY")
    return source


def heading_keys(cells: list[str], chosen: Chosen) -> set[str]:
    """Empty, unless these can be a table's headings."""
    keys = {found.key for found in chosen.meanings(cells[:256]) if found}
    if len(keys) < 3 and any(map(_NUMBER.fullmatch, cells)):
        return set()
    return keys if len(keys) > 1 or keys & {*COUNTS} else set()


def _source(grid: Grid, chosen: Chosen) -> Source:
    """The row with the most known headings wins."""
    lines = iter(grid.lines)
    top = list(itertools.islice(lines, TITLE_ROWS))
    rows = [(at, at, line) for at, line in enumerate(top)]
    rows += [(at, at + 1, both) for at, pair in enumerate(itertools.pairwise(top)) if (both := _two_rows(*pair))]
    found = [(heading_keys(line.cells, chosen), first, last, line) for first, last, line in rows]
    keys, first, last, headings = max(
        found,
        key=lambda each: (not each[3].hidden and bool(each[0]), len(each[0]), -each[1], each[2]),
        default=(set(), 0, 0, Line(0, [], {})),
    )
    if not keys and len(top) > 1 and all(_is_pair(line.cells) for line in top):  # they need no headings
        keys, last, headings = {"x", "y"}, -1, Line(0, ["x", "y"], {})
    return Source(
        grid,
        top[:first],
        headings,
        itertools.chain(top[last + 1 :], lines),
        keys,
        max((len(line.cells) for line in top), default=0),
    )


def _two_rows(upper: Line, lower: Line) -> Line | None:
    """Headings in two rows, such as `DMX` over `Universe` and `Address`, beside `Fixture` over nothing."""
    if sum(map(bool, upper.cells)) < 2 or any(re.search(r"\d", cell) for cell in upper.cells + lower.cells):
        return None
    cells, over, gained = [], "", False
    for above, cell in itertools.zip_longest(upper.cells[:256], lower.cells[:256], fillvalue=""):
        over = above or over
        joined = f"{over} {cell}" if letters(cell) and cell != above and meaning(f"{over} {cell}") else ""
        gained |= bool(joined or (not above and meaning(cell)))
        cells.append(joined or (cell if meaning(cell) or not above else above))
    return Line(lower.number, cells, {}) if gained else None


def _is_pair(cells: list[str]) -> bool:
    return len(cells) > 1 and not any(cells[2:]) and all(_NUMBER.fullmatch(c) or c.lower() == "nan" for c in cells[:2])


def _worksheet(sources: list[Source], wanted: str | None, notes: list[str], problems: Problems) -> Source:
    def names(some: list[Source]) -> str:
        return listed((quoted(each.grid.name) for each in some), 20)

    patches = [each for each in sources if each.grid.visible and each.has_patch]
    active = [each for each in patches if each.grid.active and not _NOT_THE_PATCH.search(each.grid.name)]
    if not sources:
        raise problems.fatal(None, "the workbook has no worksheet; check that it is the right file")
    if wanted is not None:
        named = [each for each in sources if each.grid.name.strip().casefold() == wanted.strip().casefold()]
        if not named:
            raise problems.fatal(None, f"there is no worksheet {quoted(wanted)}; the workbook has {names(sources)}")
        source, why = named[0], ""
    elif len(patches) > 1 and not active:
        raise problems.fatal(None, f"the worksheets {names(patches)} each hold a patch; choose one with --sheet NAME")
    elif len(patches) > 1:
        source, why = active[0], ", which was open when the workbook was saved"
    elif not patches and (hidden := [each for each in sources if each.has_patch]):
        raise problems.fatal(None, f"only the hidden {names(hidden)} holds a patch; to read it, give --sheet NAME")
    else:
        source, why = max(patches or sources, key=lambda each: (each.grid.visible, len(each.keys))), ""
    source.said = f"the worksheet {quoted(source.grid.name)}{why}"
    for other in sources:
        if other is not source and other.headings.cells:
            also = ", though it holds a patch too; --sheet chooses it" * other.has_patch
            notes.append(f"the {'hidden ' * (not other.grid.visible)}sheet {names([other])} was not read{also}")
    return source


def _csv_lines(text: str, separator: str, problems: Problems) -> Iterator[Line]:
    reader = csv.reader(io.StringIO(f"{text}\n{END}", newline=None), delimiter=separator, skipinitialspace=True)
    line = 0
    try:
        for line, cells in enumerate(reader, 1):
            if cells and cells[-1].endswith(END):
                if cells != [END]:
                    yield Line(line, [END], {})
            elif any(cells) and any(cleaned := [clean(cell) for cell in cells]):
                yield Line(line, cleaned, {})
    except csv.Error:
        raise problems.fatal(
            line + 1,
            f"a cell is longer than {csv.field_size_limit()} characters; is this a sheet, with its quotes closed?",
        ) from None
