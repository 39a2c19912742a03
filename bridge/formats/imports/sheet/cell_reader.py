"""Reads a table's cells, and reports each wrong one with its row and heading."""

from collections.abc import Callable
from typing import TypeVar

from bridge.formats.imports.draft import as_name
from bridge.formats.imports.sheet import cells
from bridge.formats.imports.sheet.grid import Row
from bridge.formats.imports.sheet.table import Table
from bridge.mapping.syntax.values import Misread
from bridge.plan import limits
from bridge.plan.problems import Problems, quoted

T = TypeVar("T")


class CellReader:
    """A cell that is empty, a dash or wrong gives None."""

    def __init__(self, table: Table, problems: Problems) -> None:
        self.table, self.problems, self.notes = table, problems, [*table.notes]
        self.exported = table.exported

    def get(self, row: Row, column: str, read: Callable[[str], T]) -> T | None:
        if (cell := row.cells.get(column, "-")) in ("-", "–", "—"):
            return None
        try:
            return read(cell)
        except Misread as error:
            self.problems.error(row.line, f"{quoted(self.table.headings[column])} {error}")
            return None

    def whole(self, row: Row, column: str, low: int = 1, high: int = limits.CHAIN_PIXELS) -> int | None:
        return self.get(row, column, lambda cell: cells.whole(cell, low, high))

    def name(self, row: Row, column: str) -> str:
        return as_name(cells.name(row.cells.get(column, "")), "")

    def metres(self, row: Row, column: str, unit: str) -> float | None:
        """`unit` holds where neither the cell nor the heading has one."""
        return self.get(row, column, lambda cell: cells.length(cell, self.table.units.get(column) or unit))
