"""Which reader a file goes to. A reader is imported only when its kind of file comes."""

import importlib
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from bridge.formats.imports.draft import Draft, Refused

SHEETS = ".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".ods"
# By the file's ending: a module of this package, with `read(path) -> Draft`.
READERS: dict[str, str] = {".xmodel": "xlights.xmodel", ".json": "ledmap"}


def read(
    path: Path, controller: str | None = None, sheet: str | None = None, columns: Sequence[tuple[str, str]] = ()
) -> Draft:
    """`columns` has headings, and what the user says that each means. Raises Refused, MappingError or OSError."""
    if not path.exists():
        raise Refused("there is no such file or folder; check the path")
    ending = ".xml" if path.is_dir() else path.suffix.lower()
    if ending not in SHEETS and (sheet is not None or columns):
        raise Refused("only a spreadsheet has worksheets and columns; leave out --sheet and --column")
    if ending in (".xml", ".xbkp"):
        from bridge.formats.imports.xlights import show

        return replace(show.read(path, controller), spoken={"channels", "group", "points", "first_universe"})
    if ending not in (known := [*READERS, *SHEETS]):
        raise Refused(f"this kind of file cannot be imported; give an xLights show folder, or {', '.join(known)}")
    if controller is not None:
        raise Refused("only an xLights show folder has controllers to choose from; leave out --controller")
    if ending in SHEETS:
        from bridge.formats.imports.sheet import reader

        return reader.read(path, sheet, columns)
    draft: Draft = importlib.import_module(f"{__package__}.{READERS[ending]}").read(path)
    return replace(draft, one_model=True, spoken={"matrix", "points"})
