"""Finds a sheet's totals and subtotals, labelled or not, and holds the rows against them."""

import re
from collections import Counter
from collections.abc import Callable

from bridge.formats.imports.sheet import cells
from bridge.formats.imports.sheet.columns import option
from bridge.formats.imports.sheet.grid import Row
from bridge.formats.imports.sheet.headings import COUNTS
from bridge.formats.imports.sheet.rows import RowReader
from bridge.formats.imports.sheet.table import Table
from bridge.mapping.syntax.values import Misread
from bridge.plan import limits
from bridge.plan.problems import Problems, quoted

_WORD = (
    r"(?:sub|sous|grand|zwischen|gesamt|end)?[- ]?(?:totals?|totale|totaal|totalt|tot|ttl|sum|summe|summa|suma|somme|"
    r"soma|gesamt|insgesamt|overall|altogether|razem|celkem|итого|всего)"
)
_ONLY = re.compile(rf"(?i)\W*(?:{_WORD}|[σ∑]|[合总總小][计計])(?: (?:pixels|px|leds|nodes|count|length|channels))?\W*")
_AMONG = re.compile(rf"(?i)\b{_WORD}\b|[∑]|[合总總小][计計]|^all\b")
_MEASURES = *COUNTS, "channel count", "length", "quantity"
_PLACING = "name", "chain", "output", "device", "universe", "art-net", "address", "first pixel"
_MOST_GROUPS = 30  # columns by whose cells the rows may be summed


def has_size(row: Row) -> bool:
    return any(re.search(r"\d", row.cells.get(key, "")) for key in (*_MEASURES, "first pixel", "channels"))


class _Quiet(Problems):
    """A wrong cell is reported later, once its row is known to be a fixture."""

    def error(self, line: int | None, message: str) -> None:
        pass


class _Sums:
    """One column's sums: between any two breaks of the sheet, and of the rows that share a cell."""

    def __init__(self, rows: list[Row], breaks: set[Row], amount: Callable[[Row], float], table: Table) -> None:
        self._wiring = {at for key, at in table.places.items() if key in ("node", "chain", "output", "universe")}
        figures = {at for key, at in table.places.items() if key in _MEASURES}
        self._sizes = Counter[tuple[int, str]]()
        self.upto: dict[Row, float] = {}
        self.groups: Counter[tuple[int, str]] = Counter()
        self._above: dict[Row, dict[int, str]] = {}
        self.whole, texts = 0.0, dict[int, str]()
        for row in rows:
            self.upto[row], self._above[row] = self.whole, texts
            if row not in breaks and (value := amount(row)):
                texts = texts | {
                    at: text.casefold()
                    for at, text in enumerate(row.texts[:_MOST_GROUPS])
                    if text and at not in figures
                }
                self.groups.update(dict.fromkeys(texts.items(), value))
                self._sizes.update(texts.items())
                self.whole += value
        self._at_breaks = {round(each, 3) for each in (0, self.whole, *(self.upto[row] for row in breaks))}

    def has(self, row: Row, value: float) -> bool:
        ends = {round(self.upto[row] + sign * value, 3) for sign in (1, -1)}
        if ends & self._at_breaks or abs(value - self.whole) < 1e-3:
            return True
        said = [text.casefold() for text in row.texts if text]
        said += [re.sub(r"^\W+|\W+$", "", _AMONG.sub("", text)) for text in said]
        said += [word for text in said[len(said) // 2 :] for word in text.split()[:9]]
        named = [(at, text) for text in said for at in range(min(len(row.texts) + 5, _MOST_GROUPS))]
        beside = [
            (at, text)
            for at, text in self._above[row].items()
            if not "".join(row.texts[at : at + 1]) and (at in self._wiring or self._sizes[at, text] > 1)
        ]
        return any(abs(self.groups[group] - value) < 1e-3 for group in named + beside if group in self.groups)


class _Running:
    """The fixtures so far, and the places where a subtotal may have begun."""

    def __init__(self, amount: Callable[[Row, str], float]) -> None:
        self._amount = amount
        self.rows: list[Row] = []
        self.shared = set(_PLACING)  # the columns that all of them fill
        self._last: dict[str, str] = {}
        self._marks = [0]
        self._sums: dict[str, list[float]] = {}

    def add(self, row: Row) -> None:
        if any(row.cells.get(key, self._last.get(key)) != self._last.get(key) for key in ("chain", "output")):
            self.mark()
        self.rows.append(row)
        self.shared &= row.cells.keys()
        self._last |= row.cells

    def mark(self) -> None:
        self._marks = [0, *self._marks[1:][-_MOST_GROUPS:], len(self.rows)]

    def rows_that_make(self, key: str, value: float) -> int:
        """How many of the last add up to this, or 0."""
        sums = self._sums.setdefault(key, [0.0])
        for row in self.rows[len(sums) - 1 :]:
            sums.append(sums[-1] + self._amount(row, key))
        return max((len(self.rows) - at for at in self._marks if abs(sums[-1] - sums[at] - value) < 1e-3), default=0)


class Totals:
    """`rows` are those that hold a total, and no fixture."""

    def __init__(self, reader: RowReader) -> None:
        self._table, self._problems, self._notes = reader.table, reader.problems, reader.notes
        self._quiet = RowReader(reader.table, _Quiet(""))
        self._pixels: dict[Row, int] = {}
        self._counted = 0
        self.rows: set[Row] = set()
        self.understood: list[str] = []
        self._doubtful: set[Row] = set()  # they say total among other words
        self._find()
        if self.rows:
            self._check()

    def _stated(self, row: Row) -> tuple[str, float] | None:
        for key in _MEASURES:
            try:
                if cell := row.cells.get(key):
                    return key, cells.number(re.sub(r"[ a-z]+$", "", cell)) if key == "length" else cells.count(cell)
            except Misread:
                continue
        return None

    def _amount(self, row: Row, key: str, times: bool = True) -> float:
        """What a fixture adds to a total in this column."""
        if key not in COUNTS:
            own = self._stated(Row(row.line, {key: row.cells.get(key, "")}))
            return (own[1] if own else 0) * (self._quiet.quantity(row) if times and key != "quantity" else 1)
        if row not in self._pixels:
            counts = row.cells.get("use", "pixels").lower() != "control"
            self._pixels[row] = self._quiet.part(row).count * counts
            self._counted += self._pixels[row]
            if self._counted > 4 * limits.PIXELS:
                raise self._problems.fatal(row.line, f"the sheet has more than {limits.PIXELS} pixels; split it")
        return self._pixels[row] * (self._quiet.quantity(row) if times else 1)

    def _find(self) -> None:
        rows = [row for row in self._table.rows if not row.left_out]
        running = _Running(self._amount)
        for row, after in zip(rows, [*rows[1:], None], strict=False):
            if self._labelled(row) or (not self._table.exported and self._unlabelled(row, after, running)):
                self.rows.add(row)
            if row in self.rows or not has_size(row):
                running.mark()
            else:
                running.add(row)

    def _labelled(self, row: Row) -> bool:
        """A fixture may be called Total, but then it has a use or an address."""
        if self._table.exported:
            labelled = any(map(_AMONG.search, row.texts))
            return labelled and not row.cells.get("chip") and row.cells.get("use", "").lower() not in ("pixels", "dark")
        if row.sums:
            return True
        if not any(map(_AMONG.search, row.texts)):
            return False
        name = row.cells.get("name", "") * ("name" not in row.merged)
        only = any(map(_ONLY.fullmatch, row.texts))
        first = next(filter(None, row.texts))
        if not only and name and not (_AMONG.search(name) or _AMONG.search(first)):
            return False  # a remark, such as "2 m in total"
        if "address" in row.cells or not only:
            self._doubtful.add(row)
        return True

    def _unlabelled(self, row: Row, after: Row | None, running: _Running) -> bool:
        if "address" in row.cells or not running.rows or not (stated := self._stated(row)):
            return False
        own = {key for key in _PLACING if key in row.cells and key not in row.merged}
        lacks = running.shared - own
        is_last = after is None or "name" in after.cells or not self._stated(after)
        if "name" in own and not lacks & {"address", "first pixel"} and after is not None:
            return False
        summed = running.rows_that_make(*stated)
        said = f"{quoted(self._table.headings[stated[0]])} is {quoted(row.cells[stated[0]])}"
        fix = "write Total in the row if it is one, or else give it " + ("an address" if "name" in own else "a name")
        if "name" in own and not lacks & {"address", "first pixel"}:
            if summed > 1:
                self._notes.append(
                    f"row {row.line} ({quoted(row.label)}) equals the rows above, but is read as a fixture"
                )
        elif summed and "name" not in own and lacks and (summed > 1 or self.rows):
            return True
        elif summed > 1 and (lacks or not own):
            self._problems.error(row.line, f"{said}, the sum of the rows above; {fix}")
        elif not own and "name" in lacks and is_last and stated[1] >= self._amount(running.rows[-1], stated[0]):
            self._problems.error(row.line, f"{said} in a row with no name, which may be a total; {fix}")
        return False

    def _check(self) -> None:
        rows = self._table.rows
        breaks = self.rows | {row for row in rows if not has_size(row)}
        sums: dict[tuple[str, bool, bool], _Sums] = {}

        def of(key: str, times: bool = True, left_out: bool = False) -> _Sums:
            if (key, times, left_out) not in sums:
                sums[key, times, left_out] = _Sums(
                    rows,
                    breaks,
                    lambda row: self._amount(row, key, times) if left_out or not row.left_out else 0,
                    self._table,
                )
            return sums[key, times, left_out]

        above: Row | None = None
        for row in [row for row in rows if row in self.rows]:
            if not (stated := self._stated(row)) or not stated[1]:
                self.understood.append(f"Row {row.line} is a total, with no figure to hold the rows against.")
                continue
            key, value = stated
            heading = self._table.headings[key]
            said = f"{value:g} {'pixels' if key in COUNTS else f'in {quoted(heading)}'}"
            # With quantities, a plain sum of `Pixels` suggests that each cell is the whole row's.
            plain = key not in ("pixels", "count") or "each" in self._table.headings
            if of(key).has(row, value) or (plain and of(key, False).has(row, value)):
                self.understood.append(f"Row {row.line} is a total of {said}, and the rows agree with it.")
            elif row in self._doubtful and "address" in row.cells:
                self._notes.append(f"row {row.line} ({quoted(row.label)}) has an address, so it is read as a fixture")
                self.rows.remove(row)
                breaks.remove(row)
                if len(self._doubtful) < _MOST_GROUPS:
                    sums.clear()
            elif of(key, True, True).has(row, value):
                self.understood.append(f"Row {row.line} is a total of {said}, which includes rows that are left out.")
            elif of(key, False).has(row, value):
                self._problems.error(
                    row.line,
                    f"the total of {said} leaves out the quantities; say what {quoted(heading)} counts, with "
                    f"{option(heading, 'each')} or {option(heading, 'total')}",
                )
            else:
                since = of(key).upto[row] - (of(key).upto[above] if above else 0)
                found = f"{since:g} since the last total, and " * bool(above and since) + f"{of(key).whole:g} in all"
                other = ", or rename it if it is a fixture" * (row in self._doubtful)
                self._problems.error(
                    row.line, f"the total is {said}, but the rows have {found}; mend it or remove this row{other}"
                )
            above = row
