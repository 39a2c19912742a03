"""The sums that a sheet's total may stand for, and the words that label one."""

import re
from collections import Counter
from collections.abc import Callable

from bridge.formats.imports.sheet.grid import Row
from bridge.formats.imports.sheet.headings import COUNTS
from bridge.formats.imports.sheet.table import Table

_WORD = (
    r"(?:sub|sous|grand|zwischen|gesamt|end)?[- ]?(?:totals?|totale|totaal|totalt|tot|ttl|sum|summe|summa|suma|somme|"
    r"soma|gesamt|insgesamt|overall|altogether|razem|celkem|итого|всего|(?:carried|brought) (?:forward|over)|übertrag)"
)
ONLY = re.compile(rf"(?i)\W*(?:{_WORD}|[σ∑]|[合总總小][计計])(?: (?:pixels|px|leds|nodes|count|length|channels))?\W*")
AMONG = re.compile(rf"(?i)\b{_WORD}\b|[∑]|[合总總小][计計]|^all( (fixtures|outputs|ports|areas|pixels|leds))?\W*$")
MEASURES = *COUNTS, "channel count", "length", "quantity"
PLACING = "name", "chain", "output", "device", "universe", "art-net", "address", "first pixel"
MOST_GROUPS = 30  # columns by whose cells the rows may be summed


class Sums:
    """One column's sums: between any two breaks of the sheet, and of the rows that share a cell."""

    def __init__(self, rows: list[Row], breaks: set[Row], amount: Callable[[Row], float], table: Table) -> None:
        self._wiring = {at for key, at in table.places.items() if key in ("node", "chain", "output", "universe")}
        figures = {at for key, at in table.places.items() if key in MEASURES}
        self._sizes = Counter[tuple[int, str]]()
        self.upto: dict[Row, float] = {}
        self.groups: Counter[tuple[int, str]] = Counter()
        self._above: dict[Row, dict[int, str]] = {}
        self.whole, texts = 0.0, dict[int, str]()
        for row in rows:
            self.upto[row], self._above[row] = self.whole, texts
            if row not in breaks and (value := amount(row)):
                texts = texts | {
                    at: text.casefold() for at, text in enumerate(row.texts[:MOST_GROUPS]) if text and at not in figures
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
        said += [re.sub(r"^\W+|\W+$", "", AMONG.sub("", text)) for text in said]
        said += [word for text in said[len(said) // 2 :] for word in text.split()[:9]]
        named = [(at, text) for text in said for at in range(min(len(row.texts) + 5, MOST_GROUPS))]
        beside = [
            (at, text)
            for at, text in self._above[row].items()
            if not "".join(row.texts[at : at + 1]) and (at in self._wiring or self._sizes[at, text] > 1)
        ]
        return any(abs(self.groups[group] - value) < 1e-3 for group in named + beside if group in self.groups)


class Running:
    """The fixtures so far, and the places where a subtotal may have begun."""

    def __init__(self, amount: Callable[[Row, str], float]) -> None:
        self._amount = amount
        self.rows: list[Row] = []
        self.shared = set(PLACING)  # the columns that all of them fill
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
        self._marks = [0, *self._marks[1:][-MOST_GROUPS:], len(self.rows)]

    def rows_that_make(self, key: str, value: float) -> int:
        """How many of the last add up to this, or 0."""
        sums = self._sums.setdefault(key, [0.0])
        for row in self.rows[len(sums) - 1 :]:
            sums.append(sums[-1] + self._amount(row, key))
        return max((len(self.rows) - at for at in self._marks if abs(sums[-1] - sums[at] - value) < 1e-3), default=0)
