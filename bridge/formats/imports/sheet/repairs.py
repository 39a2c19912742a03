"""A chain's `repairs`, from the rows that the exported sheet has for them."""

import re

from bridge.formats.imports.draft import Keys, as_ranges
from bridge.formats.imports.sheet.grid import Row
from bridge.formats.imports.sheet.rows import RowReader

USE = re.compile(r"removed|replaced|([0-9]{1,6}) inserted after ([0-9]{1,6})")


def read_repairs(rows: list[tuple[re.Match[str], Row]], reader: RowReader) -> list[Keys]:
    """Each row comes with its `Use`. A piece was replaced before it was cut out, however the rows have been sorted."""
    repairs: list[Keys] = []
    removed: set[int] = set()
    for use, row in rows:
        if use[1]:
            repairs.append({"inserted": int(use[1]), "after": int(use[2])})
        elif not (pixels := (part := reader.part(row)).pixels):
            reader.problems.error(row.line, "which pixels this repair has is not given; fill in `Pixels`, as 41 to 43")
        elif use[0] == "removed":
            repairs.append({"removed": as_ranges(pixels)})
            removed.update(pixels)
        else:
            differs: Keys = {key: part.keys[key] for key in ("order", "brightness") if key in part.keys}
            repairs.insert(len(repairs) * removed.isdisjoint(pixels), {"pixels": as_ranges(pixels), **differs})
    return repairs
