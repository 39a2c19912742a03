"""Short ways to export and import a patch sheet in a test."""

import io
import zipfile

from bridge.board.board import detect
from bridge.formats.exports.spreadsheet import to_csv
from bridge.formats.imports import kinds
from bridge.formats.imports.writer import to_yaml
from bridge.formats.sheet.patch import PatchSheet
from bridge.output.show import fit_plan
from tests.support.mappings import load


def exported(plan):
    board = detect()
    return to_csv(plan, PatchSheet(plan, fit_plan(plan, board), board))


def drafted(folder, content, name="patch.csv"):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return kinds.read(folder / name)


def imported(folder, content, name="patch.csv"):
    """The plan, with a chip and a bus for each chain that the sheet gives none."""
    draft = drafted(folder, content, name)
    for bus, chain in enumerate(draft.chains):
        chain.keys = {"chip": "TC1903A", "device": f"/dev/spidev{bus}.0"} | chain.keys
    return load(to_yaml(draft).encode())


def with_part(content, name, change):
    changed = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(changed, "w", zipfile.ZIP_DEFLATED) as new:
        for part in old.namelist():
            new.writestr(part, change(old.read(part)) if part.endswith(name) else old.read(part))
    return changed.getvalue()
