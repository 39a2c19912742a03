"""A ready QLC+ workspace: outputs, fixtures in their places, a group and an effect for each picture, and widgets."""

import json
import math
from collections.abc import Iterable
from xml.etree import ElementTree as ET

from bridge.formats.exports.controls import Band, Channel, Personality
from bridge.formats.exports.fixtures import Grid, PatchEntry, Rig
from bridge.formats.exports.qlcplus import qxf, record, widgets
from bridge.formats.exports.qlcplus.numbering import Numbering
from bridge.formats.exports.qlcplus.outputs import Outputs, Route
from bridge.formats.exports.qlcplus.record import Made, Patched, Record, digest_of, type_of
from bridge.formats.exports.writing import MANUFACTURER, add, add_texts, serialise, without_collector
from bridge.plan.chain import universe_and_address
from bridge.plan.plan import Plan

PANEL_MODES = ("RGB", "RBG", "GRB", "GBR", "BRG", "BGR", "RGBW")  # of the built-in Generic RGBPanel
EFFECT_COLOUR = 0xFFFF6000
EFFECT_MS = 3000
TICK_MS = 20
STEP_MS = 100  # long enough for a few packets
FILL, START, RECORD = "function fill", "function start", "function record"  # their keys
FILL_NAME = "Fill every chain"


def patched(entry: PatchEntry, identity: int) -> Patched:
    channels = entry.personality.channels if entry.personality else ()
    bands = {index: each.bands for index, each in enumerate(channels) if each.kind in ("setting", "look")}
    layout = entry.personality.title if entry.personality else entry.channels + "16" * entry.wide
    size = "{2}x{3}".format(*_outline(entry)) if entry.heads else ""
    whole, named = entry.key[0] if entry.heads else entry.name, json.dumps(bands) if bands else ""
    lowest = max((each.lowest for each in channels), default=0)
    found = Patched(identity, entry.name, whole, entry.first_head, entry.heads, layout, entry.wired, entry.first)
    return found._replace(size=size, bands=named, lowest=lowest, family=entry.family or whole, columns=entry.columns)


class Workspace:
    """A mapping's workspace, with the fixture definitions that it needs. `elements` are by the record's keys."""

    @without_collector()
    def __init__(self, plan: Plan, route: Route, rig: Rig | None = None, numbering: Numbering | None = None) -> None:
        self._rig = rig = rig or Rig(plan)
        self._ids = numbering = numbering or Numbering.afresh(rig, plan.universes)
        self.notes = rig.notes
        self.definitions: dict[str, bytes] = {}  # by file name
        self.record = Record(
            rig.each_pixel, max(numbering.free.get("fixture", 0), max(numbering.fixtures, default=-1) + 1)
        )
        self.elements: dict[str, ET.Element] = {}
        self.root = qxf.document("Workspace")
        self._engine = add(self.root, "Engine")
        self._functions: list[ET.Element] = []
        self._widgets: list[ET.Element] = []
        self._resting: list[tuple[int, int, int]] = []  # each selector's fixture, channel and level

        outputs = Outputs(plan.inputs, numbering.universes, route)
        for number, universe in outputs.add_to(self._engine).items():
            self._keep(f"universe {number}", universe, outputs.digest(number))
        self.output_notes = outputs.notes
        for entry, identity in zip(rig.entries, numbering.fixtures, strict=True):
            self.record.fixtures.append(patched(entry, identity))
            if entry.personality:
                self._control(entry, identity, entry.personality)
            else:
                self._pixels(entry, identity)
        self._fill_button([effect for name, grid in rig.grids() for effect in self._group(name, grid)])
        if self._resting:
            resting = self._scene("function rest", "Resting presets", self._resting)
            self._engine.set("Autostart", str(self._once(START, "Start: resting presets", [resting])))
        script = self._function(RECORD, "Script", record.NAME)
        self._engine.extend(self._functions)
        self._monitor()
        self._virtual_console()
        self._finish(script)

    @property
    def content(self) -> bytes:
        return serialise(self.root, doctype=True)

    def _pixels(self, entry: PatchEntry, identity: int) -> None:
        *_, width, height = _outline(entry)
        if not entry.wide and entry.channels in PANEL_MODES:
            element = self._fixture(entry, identity, "Generic", "RGBPanel", entry.channels)
            # QLC+ 4.12 reads a panel's width from `Weight`, and skips `Width`.
            add_texts(element, Weight=width, Width=width, Height=height)
        elif not entry.wide and entry.channels == "W":
            self._dimmers(entry, identity)
        else:
            self._defined(entry, identity, *qxf.pixels_definition(entry, width, height))

    def _control(self, entry: PatchEntry, identity: int, personality: Personality) -> None:
        """With a fader for its dimmer, and a button for each preset, look and scene."""
        channels = personality.channels
        if all(channel.kind == "dimmer" for channel in channels):
            element = self._dimmers(entry, identity)
        else:
            element = self._defined(entry, identity, *qxf.control_definition(personality))
        if settings := [str(index) for index, channel in enumerate(channels) if channel.snaps]:
            add(element, "ExcludeFade", ",".join(settings))
        for index, channel in enumerate(channels):
            if channel.kind == "dimmer" and (channel.rest or len(channels) > 1):
                fader = widgets.fader(entry.name, identity, index, channel.rest)
                self._widgets.append(self._widget(f"{identity} {index}", fader))
            if channel.kind == "setting":
                self._resting.append((identity, index, channel.rest))
            if channel.kind in ("setting", "look"):
                bands = {band.name: band for band in reversed(channel.bands)}
                named = [bands[name] for name in dict.fromkeys(band.name for band in channel.bands)]
                buttons = [self._band_button(entry, identity, index, band, channel) for band in named]
                self._widgets.append(self._widget(f"{identity} {index}", widgets.one_of(entry.name, buttons)))

    def _band_button(self, entry: PatchEntry, identity: int, index: int, band: Band, channel: Channel) -> ET.Element:
        """A preset's button first nudges the level within its range. So the bridge sees every press as a move, even
        of the preset that this console stood at while another chose. A scene's first leaves its range."""
        key, name = f"{identity} {index} {band.name}", f"{entry.name}: {band.name}"
        function = self._scene(f"function {key}", name, [(identity, index, (band.first + band.last) // 2)])
        if channel.kind == "setting":
            level = (
                band.last if any(each.first <= channel.rest <= each.last for each in channel.bands) else channel.rest
            )
            nudge = self._scene(f"function nudge {key}", f"{name} (nudge)", [(identity, index, level)])
            function = self._once(f"function choose {key}", f"{name} (choose)", [nudge, function])
        return self._widget(key, widgets.button(name, function))

    def _fill_button(self, effects: list[int]) -> None:
        everything = self._function(FILL, "Collection", FILL_NAME)
        for step, effect in enumerate(effects):
            add(everything, "Step", effect, Number=step)
        self._widgets.insert(0, self._widget("fill", widgets.button(FILL_NAME, _id(everything))))

    def _dimmers(self, entry: PatchEntry, identity: int) -> ET.Element:
        return self._fixture(entry, identity, "Generic", "Generic", f"{entry.size} Channel")

    def _defined(self, entry: PatchEntry, identity: int, model: str, definition: bytes) -> ET.Element:
        """QLC+ looks for the definition under this name, beside the workspace."""
        self.definitions[f"{MANUFACTURER}-{model.replace(' ', '-')}.qxf"] = definition
        return self._fixture(entry, identity, MANUFACTURER, model, qxf.MODE)

    def _fixture(self, entry: PatchEntry, identity: int, manufacturer: str, model: str, mode: str) -> ET.Element:
        universe, address = universe_and_address(entry.first)
        element = add_texts(add(self._engine, "Fixture"), Manufacturer=manufacturer, Model=model, Mode=mode)
        add_texts(element, ID=identity, Name=entry.name)
        return add_texts(element, Universe=self._ids.universes[universe], Address=address - 1, Channels=entry.size)

    def _scene(self, key: str, name: str, levels: Iterable[tuple[int, int, int]]) -> int:
        scene = self._function(key, "Scene", name)
        add(scene, "Speed", FadeIn=0, FadeOut=0, Duration=0)
        for fixture, channel, level in levels:
            add(scene, "FixtureVal", f"{channel},{level}", ID=fixture)
        return _id(scene)

    def _once(self, key: str, name: str, scenes: list[int]) -> int:
        """It ends by itself, so its button never has to be pressed twice. A setting keeps the level that it leaves."""
        chaser = self._function(key, "Chaser", name)
        add(chaser, "Speed", FadeIn=0, FadeOut=0, Duration=STEP_MS)
        add_texts(chaser, Direction="Forward", RunOrder="SingleShot")
        add(chaser, "SpeedModes", FadeIn="Common", FadeOut="Common", Duration="Common")
        for step, scene in enumerate(scenes):
            add(chaser, "Step", scene, Number=step)
        return _id(chaser)

    def _group(self, name: str, grid: Grid) -> list[int]:
        """Returns the group's effects: QLC+ needs one for colour pixels and another for plain ones."""
        width, height = (max(axis) + 1 for axis in zip(*grid, strict=True))
        key = f"group {name}"
        group = self._keep(key, add(self._engine, "FixtureGroup", ID=self._ids.of(key, name)))
        add(group, "Name", name)
        add(group, "Size", X=width, Y=height)
        for (x, y), (entry, head) in grid.items():
            add(group, "Head", head, X=x, Y=y, Fixture=self._ids.fixtures[entry])
        effects = []
        modes = {"Dimmer" if self._rig.entries[entry].channels == "W" else "RGB" for entry, _ in grid.values()}
        for mode in sorted(modes):
            title = f"{name}: fill" + " (plain pixels)" * (mode == "Dimmer")
            effect = self._function(f"function fill {_id(group)} {mode}", "RGBMatrix", title)
            add(effect, "Speed", FadeIn=0, FadeOut=0, Duration=max(EFFECT_MS // width // TICK_MS, 1) * TICK_MS)
            add_texts(effect, Direction="Forward", RunOrder="Loop")
            add(effect, "Algorithm", "Fill", Type="Script")
            add_texts(effect, MonoColor=EFFECT_COLOUR, ControlMode=mode, FixtureGroup=_id(group))
            effects.append(_id(effect))
        return effects

    def _function(self, key: str, kind: str, name: str) -> ET.Element:
        function = ET.Element("Function", ID=str(self._ids.of(key, name)), Type=kind, Name=name, Path=MANUFACTURER)
        self._functions.append(function)
        return self._keep(key, function)

    def _widget(self, what: str, widget: ET.Element) -> ET.Element:
        widget.set("ID", str(self._ids.of(key := f"widget {what}", widget.attrib["Caption"])))
        return self._keep(key, widget)

    def _monitor(self) -> None:
        """The 2D view. It takes each fixture's top left corner in millimetres, on a grid of whole metres."""
        outlines = {self._ids.fixtures[entry.number]: _outline(entry) for entry in self._rig.entries if entry.places}
        if not outlines:
            return
        left, top = (min(outline[axis] for outline in outlines.values()) for axis in (0, 1))
        right, bottom = (max(outline[axis] + outline[axis + 2] for outline in outlines.values()) for axis in (0, 1))
        monitor = add(self._engine, "Monitor", DisplayMode=1, ShowLabels=0)
        width, height = math.ceil((right - left) / 1000), math.ceil((bottom - top) / 1000)
        add(monitor, "Grid", Width=width, Height=height, Depth=height, Units=0)
        for identity, (x, y, *_) in outlines.items():
            self._keep(f"place {identity}", add(monitor, "FxItem", ID=identity, XPos=x - left, YPos=y - top))

    def _virtual_console(self) -> None:
        console = add(self.root, "VirtualConsole")
        add(console, "Frame", Caption="").extend(self._widgets)
        _, height = widgets.lay_out(self._widgets, widgets.GAP)
        add(add(console, "Properties"), "Size", Width=1920, Height=max(height, 1080))

    def _keep(self, key: str, element: ET.Element, digest: int | None = None) -> ET.Element:
        self.elements[key] = element
        if digest is not None:
            self.record.made[key] = Made(_id(element), "", digest)
        return element

    def _finish(self, script: ET.Element) -> None:
        for key, element in self.elements.items():
            if key not in self.record.made and element is not script:
                self.record.made[key] = Made(_id(element), name_of(element), digest_of(element), type_of(element))
        self.record.write(script)


def name_of(element: ET.Element) -> str:
    return element.get("Caption") or element.get("Name") or element.findtext("Name") or ""


def _id(element: ET.Element) -> int:
    return int(element.attrib["ID"])


def _outline(entry: PatchEntry) -> tuple[int, int, int, int]:
    """Left, top, width and height in whole millimetres, with a square of the pitch around each head."""
    left, top, right, bottom = entry.bounds
    width, height = (max(round(length + entry.pitch), 1) for length in (right - left, bottom - top))
    return round(left - entry.pitch / 2), round(top - entry.pitch / 2), width, height
