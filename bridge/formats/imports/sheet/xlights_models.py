"""The workbook of xLights' Tools, Export Models, as a plain patch sheet.

It lists the models by name, where a port's cable takes them by start channel, and it has four kinds of address.
"""

import re

from bridge.formats.imports.sheet.grid import Line
from bridge.network.settings import SLOTS
from bridge.plan.problems import Problems, quoted

_START = "#Universe(or id):Start Channel"
_NEEDED = {"Model Name", "String Type", "Node Count", "Start Channel No", _START, "Controller Ports"}
_HEADINGS = ["Controller Name", "Controller Ports", "Model Name", _START, "Node Count", "String Type", "Universe size"]
_AS_IF_UNSET = re.compile(
    r"(?i)(nullNodes|endNullNodes|reverse|zigZag|SmartRemote)=0|groupCount=1|colorOrder=RGB|brightness=100|gamma=1(\.0*)?|"
)

Model = dict[str, str]


def is_export(headings: list[str]) -> bool:
    return {*headings} >= _NEEDED


def as_patch(top: Line, body: list[Line], notes: list[str], problems: Problems) -> tuple[Line, list[Line]]:
    found = []
    for line in body:
        model = dict.fromkeys([*_NEEDED, "Controller Name"], "") | dict(zip(top.cells, line.cells, strict=False))
        start = re.fullmatch(r"#(\d{1,5}):(\d{1,9})", model[_START])
        if model.get("Shadowing") or line.hidden:
            notes.append(f"row {line.number} ({quoted(model['Model Name'])}) is hidden or a shadow: left out")
        elif not (start and all(re.fullmatch(r"[0-9]{1,9}", model[key]) for key in ("Start Channel No", "Node Count"))):
            problems.error(line.number, "this is no model as xLights lists them; remove the row, or export it again")
        else:
            found.append((int(model["Start Channel No"]), int(start[1]), int(start[2]), model, line))
    found.sort(key=lambda each: each[0])
    firsts: dict[str, dict[int, int]] = {}  # for each controller, the channel at which each universe starts
    for channel, universe, address, model, _ in found:
        firsts.setdefault(model["Controller Name"], {})[universe] = channel - address
    sizes = {name: _size(starts) for name, starts in firsts.items()}
    lines = []
    for _, _, address, model, line in found:
        controller, colours = model["Controller Name"], model["String Type"].removesuffix(" Nodes")
        crosses = address - 1 + int(model["Node Count"]) * len(colours) > (sizes[controller] or SLOTS - 2)
        if why := _beyond_the_list(model, crosses and not sizes[controller]):
            problems.error(line.number, f"{quoted(model['Model Name'])} {why}; import xLights' show folder instead")
        cells = [controller * (len(firsts) > 1), *(model[heading] for heading in _HEADINGS[1:5]), colours]
        marks = {2: line.marks[0], 4: line.marks[0], 5: line.marks[0]} if 0 in line.marks else {}
        lines.append(Line(line.number, [*cells, str(sizes[controller]) * crosses], marks))
    notes.append("xLights' other columns were not read; its show folder also gives the shapes and the ports' settings")
    return Line(top.number, _HEADINGS, {}), lines


def _size(firsts: dict[int, int]) -> int | None:
    """The channels of a universe, if the models' two kinds of address tell."""
    (low, start), *others = firsts.items()
    sizes = {(channel - start) / (universe - low) for universe, channel in others}
    return int(size) if len(sizes) == 1 and (size := sizes.pop()).is_integer() and 0 < size <= SLOTS else None


def _beyond_the_list(model: Model, needs_size: bool) -> str:
    if model.get("Protocol", "E131") not in ("E131", "ArtNet"):
        return f"is sent by {quoted(model['Protocol'])}, which has no universes"
    if not re.fullmatch("[RGBW]{3,4} Nodes", model["String Type"]):
        return f"has the string type {quoted(model['String Type'])}"
    if not re.fullmatch("[1-9][0-9]*", ports := model["Controller Ports"]):
        return "is on no port" if ports in ("", "0") else f"is divided among the ports {quoted(ports)}"
    for setting in model.get("Connection Attributes", "").split(","):
        if not _AS_IF_UNSET.fullmatch(setting):
            return f"has the port setting {quoted(setting)}"
    return "goes on in the next universe, and the list does not tell a universe's size" * needs_size
