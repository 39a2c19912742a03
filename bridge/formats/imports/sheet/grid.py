"""A sheet's cells as text, before any has a meaning."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from enum import Flag, auto
from typing import NamedTuple


class Mark(Flag):
    """What a workbook knows of a cell beside its text."""

    NONE = 0
    STRUCK = auto()
    MERGED = auto()  # into the cell above, whose text it has
    SUM = auto()  # a formula that adds up its own column
    NO_RESULT = auto()  # a formula that was never calculated. Its text is the formula


class Line(NamedTuple):
    """A row that is not empty."""

    number: int
    cells: list[str]
    marks: dict[int, Mark]  # by the cell's place
    hidden: str = ""  # "hidden", "filtered" or "folded"


@dataclass
class Grid:
    """A worksheet, or a CSV file as one separator divides it."""

    lines: Iterable[Line]
    name: str = ""
    visible: bool = True
    active: bool = False
    hidden_columns: set[int] = field(default_factory=set)


@dataclass(eq=False)
class Row:
    """A line below the headings, with the cells that are not empty by their column's key."""

    line: int
    cells: dict[str, str]
    texts: list[str] = field(default_factory=list)  # every cell, read or not
    left_out: str = ""  # why
    doubt: str = ""  # what is wrong with it, should it be a fixture
    sums: bool = False  # a formula adds up the rows beside it
    merged: set[str] = field(default_factory=set)  # the keys whose cells are the row's above

    @property
    def label(self) -> str:
        return self.cells.get("name") or next(filter(None, self.texts), "")
