"""Every export of a plan, by the name of its command. The command and the page both make them here."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from bridge.board.board import detect
from bridge.formats.exports.fixtures import Rig
from bridge.formats.exports.gdtf import entries_by_type
from bridge.formats.exports.mvr import to_mvr
from bridge.formats.exports.printed import to_html
from bridge.formats.exports.qlcplus.outputs import LOOPBACK, Route, only_address
from bridge.formats.exports.qlcplus.workspace import Workspace
from bridge.formats.exports.spreadsheet import to_csv
from bridge.formats.exports.writing import zipped
from bridge.formats.sheet.patch import PatchSheet
from bridge.output.show import fit_plan
from bridge.plan.plan import Plan
from bridge.text import listed

NOTES_SHOWN = 10
KEEP_DEFINITIONS = (
    "Keep the .qxf files in the workspace's folder. Before QLC+ 4.12.5, copy them to its user fixtures folder."
)


class Choices(NamedTuple):
    """What the user has chosen. An export heeds those that it has a use for."""

    each_pixel: bool = False
    route: Route | None = None  # by default, for a console on any one network
    note_label: str = ""  # goes before each note


class Exported(NamedTuple):
    """An export's files, and what its user must know."""

    main: bytes | None  # the file that is named after the mapping
    beside: Mapping[str, bytes] = {}  # fixture types, under the names that a console looks for
    notes: Sequence[str] = ()
    legend: Sequence[str] = ()  # what each type is for


class Export(NamedTuple):
    """A kind of file that is made from a plan."""

    title: str
    purpose: str
    suffix: str
    write: Callable[[Plan, Choices], Exported]
    choices: tuple[str, ...] = ()  # the fields of `Choices` to offer

    def as_one_file(self, exported: Exported, stem: str) -> tuple[bytes, bool]:
        """Its content, and whether that is a zip of several files."""
        if exported.main and not exported.beside:
            return exported.main, False
        return zipped({**({stem + self.suffix: exported.main} if exported.main else {}), **exported.beside}), True

    def make(self, plan: Plan, each_pixel: bool = False) -> bytes:
        return self.as_one_file(self.write(plan, Choices(each_pixel)), "show")[0]


def _shortened(notes: Sequence[str], choices: Choices) -> list[str]:
    rest = len(notes) - NOTES_SHOWN
    shown = [choices.note_label + note for note in notes[:NOTES_SHOWN]]
    return shown + [f"There are {rest} more such notes."] * (rest > 0)


def _qlcplus(plan: Plan, choices: Choices) -> Exported:
    route = choices.route or Route(plan.inputs.console_protocols[0], only_address(plan.inputs), networks=(LOOPBACK,))
    workspace = Workspace(plan, route, Rig(plan, choices.each_pixel))
    priority = f", with priority {route.priority}" * (route.priority is not None)
    notes = [f"It sends {route.protocol} to {route.bridge or 'the whole network'}{priority}."]
    notes += [choices.note_label + note for note in workspace.output_notes]
    if hidden := _under_the_console(plan):
        fix = "turn those outputs off, or give the scenes `over_console: true`"
        notes.append(f"{choices.note_label}while QLC+ sends the pixels' universes, it hides {listed(hidden)}; {fix}")
    notes += _shortened(workspace.notes, choices) + [KEEP_DEFINITIONS] * bool(workspace.definitions)
    return Exported(workspace.content, dict(sorted(workspace.definitions.items())), notes)


def _under_the_console(plan: Plan) -> list[str]:
    """The scenes of `scene_select` that are for pixels with channels."""
    patched = {chain.name for chain in plan.chains if chain.universes}
    chosen = plan.scene_select.presets if plan.scene_select else ()
    scenes = (each for each in plan.scenes.values() if each.name in chosen and not each.over_console)
    return [each.name for each in scenes if not patched.isdisjoint(each.looks)]


def _mvr(plan: Plan, choices: Choices) -> Exported:
    rig = Rig(plan, choices.each_pixel)
    return Exported(to_mvr(rig), notes=_shortened(rig.notes, choices))


def _gdtf(plan: Plan, choices: Choices) -> Exported:
    rig = Rig(plan, choices.each_pixel)
    types = entries_by_type(rig)
    legend = [
        f"{kind.name} is for {first.name}" + f" and {len(others)} more" * bool(others)
        for kind, (first, *others) in types.items()
    ]
    return Exported(None, {kind.file_name: kind.file() for kind in types}, _shortened(rig.notes, choices), legend)


def _sheet(plan: Plan) -> PatchSheet:
    board = detect()
    return PatchSheet(plan, fit_plan(plan, board), board)


def _csv(plan: Plan, choices: Choices) -> Exported:
    return Exported(to_csv(plan, _sheet(plan)))


def _print(plan: Plan, choices: Choices) -> Exported:
    content = to_html(plan, _sheet(plan), Rig(plan, choices.each_pixel))
    return Exported(content, notes=["Open it in a browser to print it, or to save it as a PDF."])


def _schema(plan: Plan, choices: Choices) -> Exported:
    from bridge.formats.exports.schema import json_schema  # with pydantic, which no other export needs

    return Exported(json_schema())


EXPORTS = {
    "qlcplus": Export(
        "QLC+ workspace",
        "Patched, with its outputs set and an effect to try.",
        ".qxw",
        _qlcplus,
        ("each_pixel", "route"),
    ),
    "mvr": Export("MVR patch", "For grandMA3, visualisers and others that import MVR.", ".mvr", _mvr, ("each_pixel",)),
    "gdtf": Export(
        "GDTF fixture types", "For a console that takes no MVR, such as Eos.", ".gdtf", _gdtf, ("each_pixel",)
    ),
    "csv": Export("Patch sheet", "For a spreadsheet, or for patching by hand.", ".csv", _csv),
    "print": Export("Sheet to print", "The patch on paper, with fixture numbers.", ".html", _print, ("each_pixel",)),
    "schema": Export("JSON Schema", "Lets your own text editor complete a mapping's keys.", ".schema.json", _schema),
}
