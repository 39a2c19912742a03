"""The mapping's `supplies`, from the rows that name one and give its limit."""

from bridge.formats.imports.draft import Keys
from bridge.formats.imports.sheet import cells
from bridge.formats.imports.sheet.grid import Row
from bridge.formats.imports.sheet.rows import RowReader
from bridge.mapping.syntax.values import Misread
from bridge.plan.problems import quoted
from bridge.text import decimal

_UNITS = {"a": "A", "ma": "mA", "w": "W"}


def read_supplies(rows: list[Row], reader: RowReader) -> dict[str, Keys]:
    """A supply's figures may stand in any of its rows, but they must agree. One with no limit is left out."""
    supplies: dict[str, Keys] = {}
    spelled: dict[str, str] = {}
    for row in rows:
        if not (name := reader.name(row, "fed_by")):
            if "supply limit" in row.cells:
                reader.problems.error(row.line, "this limit's supply has no name; fill in `Fed by`")
            continue
        keys = supplies.setdefault(spelled.setdefault(name.casefold(), name), {})
        volts = reader.get(row, "supply volts", lambda cell: cells.number(cell, "v"))
        for key, value in ("limit", _limit(row, reader)), ("volts", volts):
            if value is not None and keys.setdefault(key, value) != value:
                both = f"{quoted(keys[key])} and {quoted(value)}"
                reader.problems.error(row.line, f"the supply {quoted(name)} has the {key} {both}; make them agree")
    for name in [name for name, keys in supplies.items() if "limit" not in keys]:
        if reader.exported:
            reader.problems.error(None, f"the supply {quoted(name)} has no limit; fill in `Supply limit (A)`")
        reader.notes.append(f"the supply {quoted(name)} was left out: no column `Supply limit (A)` gives its limit")
        del supplies[name]
    return supplies


def _limit(row: Row, reader: RowReader) -> str | None:
    def read(cell: str) -> str:
        own = next((unit for unit in ("ma", "a", "w") if cell.lower().endswith(unit)), None)
        if (unit := own or reader.table.units["supply limit"]) not in _UNITS:
            raise Misread(cell, "write its unit, such as 20 A or 100 W")
        return f"{decimal(cells.number(cell, unit), 7)} {_UNITS[unit]}"

    return reader.get(row, "supply limit", read)
