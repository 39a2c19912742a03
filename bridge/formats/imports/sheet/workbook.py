"""The worksheets of an .xlsx workbook, as rows of text, with what is hidden, struck through or merged."""

import contextlib
import datetime
import io
import re
import warnings
import zipfile
from bisect import bisect_right
from collections.abc import Iterator
from typing import Any
from xml.etree.ElementTree import Element, ParseError

import openpyxl
from defusedxml import DefusedXmlException
from defusedxml.ElementTree import iterparse
from openpyxl.cell.read_only import ReadOnlyCell
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.packaging.relationship import get_dependents, get_rels_path
from openpyxl.utils import get_column_letter, range_boundaries
from openpyxl.worksheet._reader import FORMULA_TAG, WorkSheetParser

from bridge.formats.imports.sheet.cells import clean
from bridge.formats.imports.sheet.grid import Grid, Line, Mark
from bridge.mapping.syntax.times import MONTHS
from bridge.plan.problems import MappingError, Problems, quoted

UNPACKED_BYTES = 32 << 20
PARTS = 1000
COLUMNS = 100
LAST_ROW = 1 << 20  # Excel's own


def worksheets(content: bytes, problems: Problems) -> list[Grid]:
    with _refusing_damage(problems), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of styles and extensions that openpyxl does not know
        _check_zip(archive := zipfile.ZipFile(io.BytesIO(content)), problems)
        stale = any(b'fullCalcOnLoad="1"' in archive.read(n) for n in archive.namelist() if n.endswith("workbook.xml"))
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, keep_links=False, rich_text=True)
        return [_grid(sheet, sheet is book.active, stale, problems) for sheet in book.worksheets]


@contextlib.contextmanager
def _refusing_damage(problems: Problems) -> Iterator[None]:
    try:
        yield
    except MappingError:
        raise
    except Exception as error:  # openpyxl lets every kind through
        raise problems.fatal(None, f"the workbook is damaged ({quoted(error)}); save it again, or as CSV") from None


def _check_zip(archive: zipfile.ZipFile, problems: Problems) -> None:
    """zipfile reads no more of a part than its stated size, so the sum can be trusted."""
    parts = archive.infolist()
    if len(parts) > PARTS or sum(part.file_size for part in parts) > UNPACKED_BYTES:
        raise problems.fatal(
            None,
            f"the workbook unpacks to more than {UNPACKED_BYTES >> 20} MiB or {PARTS} parts; save the sheet as CSV",
        )
    if not any(part.filename.startswith("xl/") for part in parts):
        raise problems.fatal(None, "this is a zip file, but not an Excel workbook; save the sheet as CSV or .xlsx")
    for part in parts:
        with archive.open(part) as file:
            xml = file.read(part.file_size)
        try:
            next(iterparse(io.BytesIO(xml), events=("start",), forbid_dtd=True))
        except DefusedXmlException:
            raise problems.fatal(
                None, "the workbook declares XML entities, which no spreadsheet writes; save it again, or as CSV"
            ) from None
        except ParseError:
            continue  # such as a picture


class _Parser(WorkSheetParser):
    """openpyxl's public readers either drop the layout, or make an object for each cell of a merged range."""

    def parse_cell(self, element: Element) -> Any:
        """With both the formula and its result."""
        formula = element.find(FORMULA_TAG)
        return super().parse_cell(element), None if formula is None else f"={formula.text or ''}"


def _grid(sheet: Any, active: bool, stale: bool, problems: Problems) -> Grid:
    """`stale` says that the workbook asks to be calculated when it is opened."""
    book, zeros, calculated = sheet.parent, [], False
    lines: list[Line] = []
    with sheet._get_source() as source:
        parser: Any = _Parser(source, sheet._shared_strings, True, book.epoch, book._date_formats, rich_text=True)
        for number, parsed in parser.parse():
            if number > LAST_ROW:
                raise problems.fatal(None, f"the workbook has a row past {LAST_ROW}; save it again, or as CSV")
            texts: dict[int, str] = {}
            marks: dict[int, Mark] = {}
            for keys, formula in parsed:
                if (place := keys["column"] - 1) < COLUMNS and (formula or keys["value"] is not None):
                    texts[place], mark = _cell(ReadOnlyCell(sheet, **keys), formula)
                    marks |= {place: mark} if mark else {}
                    if formula and keys["value"] == 0:
                        zeros.append((len(lines), place, formula, marks))
                    calculated |= bool(formula and keys["value"])
            if any(texts.values()):
                lines.append(Line(number, [texts.get(place, "") for place in range(max(texts) + 1)], marks))
    for at, place, formula, marks in zeros if stale and not calculated else ():  # XlsxWriter stores 0 for each result
        lines[at].cells[place], marks[place] = formula, marks.get(place, Mark.NONE) | Mark.NO_RESULT
    _merge(lines, [each.ref for each in parser.merged_cells.mergeCell] if parser.merged_cells else [])
    filtered = bool(getattr(parser, "auto_filter", None) and parser.auto_filter.filterColumn)
    filtered |= _table_is_filtered(sheet) if parser.tables.tablePart else False
    return Grid(
        [line._replace(hidden=_hidden(parser.row_dimensions.get(str(line.number), {}), filtered)) for line in lines],
        sheet.title,
        sheet.sheet_state == "visible",
        active,
        {
            place
            for keys in parser.column_dimensions.values()
            if _hidden(keys, False)
            for place in range(int(keys["min"]) - 1, min(int(keys.get("max", keys["min"])), COLUMNS))
        },
    )


def _table_is_filtered(sheet: Any) -> bool:
    """A range that is formatted as a table keeps its filter in a part of its own."""
    archive = sheet.parent._archive
    parts = get_dependents(archive, get_rels_path(sheet._worksheet_path))  # type: ignore[no-untyped-call]
    return any(b"filterColumn" in archive.read(part.target) for part in parts if part.Type.endswith("/table"))


def _hidden(keys: dict[str, str], filtered: bool) -> str:
    if keys.get("hidden") not in ("1", "true") and float(keys.get("ht") or keys.get("width") or 1):
        return ""
    return "filtered" if filtered else "folded" if int(keys.get("outlineLevel", 0)) else "hidden"


def _merge(lines: list[Line], ranges: list[str]) -> None:
    """Gives the rows below a merged cell's first its text."""
    numbers = [line.number for line in lines]
    for left, top, _, bottom in map(range_boundaries, ranges):
        at, place = bisect_right(numbers, top or 0), (left or 1) - 1
        if not at or numbers[at - 1] != top or not (text := "".join(lines[at - 1].cells[place : place + 1])):
            continue
        for below in range(at, bisect_right(numbers, bottom or 0)):
            _, cells, marks, _ = lines[below]
            if Mark.MERGED in marks.get(place, Mark.NONE):
                raise ValueError("merged cells overlap")
            cells += [""] * (place + 1 - len(cells))
            cells[place], marks[place] = text, Mark.MERGED


def _cell(cell: Any, formula: str | None) -> tuple[str, Mark]:
    mark = Mark.STRUCK if cell.font.strike else Mark.NONE
    if formula and re.search(rf"(?i)(SUM|SUBTOTAL)\(([0-9]+, *)?\$?{get_column_letter(cell.column)}\$?[0-9]", formula):
        mark |= Mark.SUM
    if cell.value is None:  # a result that is empty text has the type of text
        return (formula, mark | Mark.NO_RESULT) if formula and cell.data_type == "n" else ("", Mark.NONE)
    if isinstance(cell.value, CellRichText):  # an old value may be struck through beside the new one
        struck = [bool(each.font.strike if isinstance(each, TextBlock) else cell.font.strike) for each in cell.value]
        kept = clean("".join(str(each) for each, gone in zip(cell.value, struck, strict=True) if not gone))
        return (kept, Mark.NONE) if kept else (clean(str(cell.value)), Mark.STRUCK)
    return _text(cell), mark


def _text(cell: Any) -> str:
    """As the spreadsheet would show it."""
    value = cell.value
    if isinstance(value, datetime.date):
        month = MONTHS[value.month - 1][:3].title()
        return f"{value.day}-{month}" if "d" in cell.number_format.lower() else f"{month}-{value.year % 100:02}"
    if isinstance(value, int | float) and not isinstance(value, bool):
        return f"{value * 100:.12g}%" if "%" in cell.number_format else f"{value:.12g}"
    return clean(str(value))
