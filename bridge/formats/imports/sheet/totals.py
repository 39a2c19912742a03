"""Finds a sheet's totals and subtotals, labelled or not, and holds the rows against them."""

import re
from itertools import takewhile

from bridge.formats.imports.sheet import cells
from bridge.formats.imports.sheet.columns import option
from bridge.formats.imports.sheet.grid import Row
from bridge.formats.imports.sheet.headings import COUNTS
from bridge.formats.imports.sheet.rows import RowReader
from bridge.formats.imports.sheet.sums import AMONG, MEASURES, MOST_GROUPS, ONLY, PLACING, Running, Sums
from bridge.mapping.syntax.values import Misread
from bridge.plan import limits
from bridge.plan.problems import Problems, quoted

_OF_OTHER_THINGS = re.compile(r"(?i)\b(channels|universes|watts?|power|amps|current|cost|price|fixtures|outputs)\W*$")


def has_size(row: Row) -> bool:
    return any(re.search(r"\d", row.cells.get(key, "")) for key in (*MEASURES, "first pixel", "channels"))


class _Quiet(Problems):
    """A wrong cell is reported later, once its row is known to be a fixture."""

    def error(self, line: int | None, message: str) -> None:
        pass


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
        self._on_top = [row for row in self._table.above if self._labelled(row) and self._in_words(row)]
        self.rows.update(self._on_top)
        if self.rows:
            self._check()

    def _stated(self, row: Row) -> tuple[str, float] | None:
        for key in MEASURES:
            try:
                if cell := row.cells.get(key):
                    return key, cells.number(re.sub(r"[ a-z]+$", "", cell)) if key == "length" else cells.count(cell)
            except Misread:
                continue
        return None

    def _in_words(self, row: Row) -> tuple[str, float] | None:
        """From `Total pixels: 150`, in one cell or two."""
        text = " ".join(row.texts)[:200]
        numbers = re.findall(r"\d[\d.,]*", text)
        if len(numbers) == 1 and re.search(r"(?i)pixel|\bpx\b", text):
            return self._stated(Row(row.line, {"total": numbers[0]}))
        return None

    def _amount(self, row: Row, key: str, times: bool = True) -> float:
        """What a fixture adds to a total in this column."""
        if key not in COUNTS:
            own = self._stated(Row(row.line, {key: row.cells.get(key, "")}))
            return (own[1] if own else 0) * (self._quiet.quantity(row) if times and key != "quantity" else 1)
        if row not in self._pixels:
            counts = row.cells.get("use", "pixels").lower() in ("pixels", "dark")
            self._pixels[row] = self._quiet.part(row).count * counts
            self._counted += self._pixels[row]
            if self._counted > 4 * limits.PIXELS:
                raise self._problems.fatal(row.line, f"the sheet has more than {limits.PIXELS} pixels; split it")
        return self._pixels[row] * (self._quiet.quantity(row) if times else 1)

    def _find(self) -> None:
        rows = [row for row in self._table.rows if not row.left_out]
        running = Running(self._amount)
        for at, row in enumerate(rows):
            after = rows[at + 1] if at + 1 < len(rows) else None
            if self._labelled(row) or (
                not self._table.exported and (self._unlabelled(row, after, running) or self._heads(rows, at))
            ):
                self.rows.add(row)
            if row in self.rows or not has_size(row):
                running.mark()
            else:
                running.add(row)

    def _labelled(self, row: Row) -> bool:
        """A fixture may be called Total, but then it has a use or an address."""
        if self._table.exported:
            labelled = any(map(AMONG.search, row.texts))
            return labelled and not row.cells.get("chip") and row.cells.get("use", "").lower() not in ("pixels", "dark")
        if row.sums:
            return True
        if not any(map(AMONG.search, row.texts)):
            return False
        name = row.cells.get("name", "") * ("name" not in row.merged)
        only = any(map(ONLY.fullmatch, row.texts))
        first = next(filter(None, row.texts))
        size_at = min((at for key, at in self._table.places.items() if key in MEASURES), default=0)
        if name and not any(map(AMONG.search, [name, first, *(row.texts[:size_at] if only else ())])):
            return False  # a remark such as "2 m in total", or a summary beside the table
        if "address" in row.cells or not only:
            self._doubtful.add(row)
        return True

    def _unlabelled(self, row: Row, after: Row | None, running: Running) -> bool:
        if "address" in row.cells or not running.rows or not (stated := self._stated(row)):
            return False
        own = {key for key in PLACING if key in row.cells and key not in row.merged}
        lacks = running.shared - own
        is_last = after is None or "name" in after.cells or not self._stated(after)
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

    def _heads(self, rows: list[Row], at: int) -> bool:
        """Whether it has no name and no address, and is the sum of the rows below, which have one."""
        row = rows[at]
        if "address" in row.cells or not (stated := self._stated(row)):
            return False
        key = "address" if "name" in row.cells else "name"
        below = [*takewhile(lambda each: key in each.cells, (rows[n] for n in range(at + 1, len(rows))))]
        below = [*takewhile(lambda each: not any(map(AMONG.search, each.texts)), below)]
        if at == 0 and not below and len(rows) > 1 and key == "name":  # a total above the first subtotal
            below = [each for each in rows[1:] if key in each.cells and not any(map(AMONG.search, each.texts))]
        if not below or abs(sum(self._amount(each, stated[0]) for each in below) - stated[1]) > 1e-3:
            return False
        if key == "name" and (len(below) > 1 or self.rows):
            return True
        if len(below) > 1 or (key == "name" and not at):
            said = f"{quoted(self._table.headings[stated[0]])} is {quoted(row.cells[stated[0]])}"
            fix = f"write Total in the row if it is one, or else give it its {key}"
            self._problems.error(row.line, f"{said}, the sum of the rows below; {fix}")
        return False

    def _check(self) -> None:
        rows = self._on_top + self._table.rows
        breaks = self.rows | {row for row in rows if not has_size(row)}
        sums: dict[tuple[str, bool, bool], Sums] = {}

        def of(key: str, times: bool = True, left_out: bool = False) -> Sums:
            if (key, times, left_out) not in sums:
                sums[key, times, left_out] = Sums(
                    rows,
                    breaks,
                    lambda row: self._amount(row, key, times) if left_out or not row.left_out else 0,
                    self._table,
                )
            return sums[key, times, left_out]

        above: Row | None = None
        for row in [row for row in rows if row in self.rows]:
            stated = self._stated(row) or self._in_words(row)
            of_others = (
                stated and stated[0] in COUNTS and _OF_OTHER_THINGS.search(row.label) and "address" not in row.cells
            )
            if not stated or not stated[1] or of_others:
                self.understood.append(f"Row {row.line} is a total, with no figure to hold the rows against.")
                continue
            key, value = stated
            heading = self._table.headings.get(key, key)
            said = f"{value:g} {'pixels' if key in COUNTS else f'in {quoted(heading)}'}"
            # With quantities, a plain sum of `Pixels` suggests that each cell is the whole row's.
            plain = key not in ("pixels", "count") or "each" in self._table.headings
            if of(key).has(row, value) or (plain and of(key, False).has(row, value)):
                self.understood.append(f"Row {row.line} is a total of {said}, and the rows agree with it.")
            elif row in self._doubtful and "address" in row.cells:
                self._notes.append(f"row {row.line} ({quoted(row.label)}) has an address, so it is read as a fixture")
                self.rows.remove(row)
                breaks.remove(row)
                if len(self._doubtful) < MOST_GROUPS:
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
