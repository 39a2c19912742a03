"""A port as xLights' upload sets it up: each string's pixels, and the settings that hold for them."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby
from typing import Any

from bridge.formats.imports.draft import Keys, check_size
from bridge.formats.imports.xlights.document import decimal, text, whole
from bridge.formats.imports.xlights.models import Model
from bridge.formats.imports.xlights.outputs import Controller
from bridge.formats.imports.xlights.strings import String
from bridge.formats.imports.xlights.vendors import COLOURING, PLACING, Vendor
from bridge.plan.problems import quoted
from bridge.text import counted, listed

Settings = dict[str, Any]  # by their names in a ControllerConnection. One that is not there is not set

_WORDS = dict(
    zip(
        PLACING + COLOURING,
        ("start nulls", "end nulls", "group count", "zigzag", "direction", "colour order", "brightness", "gamma"),
        strict=True,
    )
)
_PLAIN: Settings = {"groupCount": 1, "colorOrder": "RGB", "brightness": 100, "gamma": 1}  # the others' is 0


@dataclass(frozen=True)
class Lit:
    """A string's pixels on its port, from 1, in the order of their channels, and its run's other keys."""

    string: String
    pixels: list[int]
    keys: Keys


class Upload:
    """To one controller, by a vendor's rules. It adds to `notes`."""

    def __init__(self, controller: Controller, vendor: Vendor, notes: list[str]) -> None:
        self._vendor, self._notes, element = vendor, notes, controller.element
        self.full_control = text(element, "FullxLightsControl") == "TRUE"
        self._defaults: Settings = {}
        if self.full_control or self._vendor.always_defaults:
            brightness = whole(element, "DefaultBrightnessUnderFullControl") or 100
            both = {"brightness": brightness, "gamma": decimal(element, "DefaultGammaUnderFullControl", default=1)}
            self._defaults = {name: both[name] for name in self._vendor.defaults}

    def port(self, strings: list[String]) -> tuple[int, list[Lit]]:
        """How many pixels it has, and those that are lit."""
        length, lit, reached = 0, [], strings[0].first
        first: Settings = {}
        settings: Settings = {}
        for index, (stated, members) in enumerate(self._virtual_strings(strings)):
            inherited = {name: first[name] for name in self._vendor.from_first if name in first}
            inherited |= {name: settings[name] for name in self._vendor.from_previous if name in settings}
            settings = self._defaults | inherited | stated
            settings = {name: value for name, value in settings.items() if name in self._vendor.places + COLOURING}
            first = first if index else settings
            group, length = settings.get("groupCount") or 1, length + settings.get("nullNodes", 0)
            slots, count = self._slots(members, reached)
            check_size([length + count * group])
            places = _places(count * group, settings)
            for string, slot in slots:
                pixels = [length + place + 1 for place in places[slot * group : (slot + len(string.nodes)) * group]]
                keys = colour_keys(string.model, self._offered(settings), self._notes)
                lit.append(Lit(string, pixels, keys | ({"group": group} if group > 1 else {})))
                self._note(string.model, settings)
            length, reached = length + len(places) + settings.get("endNullNodes", 0), members[-1].end
        return length, lit

    def _virtual_strings(self, strings: list[String]) -> Iterator[tuple[Settings, list[String]]]:
        current, members, joins = _stated(strings[0].model), strings[:1], self._vendor.joins
        for string in strings[1:]:
            own, follows = _stated(string.model), members[-1].end == string.first
            dark = not string.model.colours and not members[-1].model.colours and not own
            if joins == "port" or dark or (joins == "unchanged" and follows and _changes_nothing(own, current)):
                members.append(string)
            else:
                yield current, members
                current, members = own, [string]
        yield current, members

    def _slots(self, members: list[String], reached: int) -> tuple[list[tuple[String, int]], int]:
        """Each string of pixels with the number of nodes before it, and the number of all."""
        slots, count = [], 0
        for coloured, strings in groupby(members, lambda string: bool(string.model.colours)):
            dark = 0
            for string in strings:
                name = quoted(string.model.name)
                if self._vendor.keeps_gaps and (gap := (string.first - reached) // max(string.model.width, 3)):
                    count += gap
                    self._notes.append(f"the unused channels before {name} take {counted(gap, 'pixel')} of its port")
                reached = string.end
                if coloured:
                    slots.append((string, count))
                    count += len(string.nodes)
                else:
                    dark += string.end - string.first
                    kind = quoted(string.model.string_type)
                    self._notes.append(f"{name} stays dark: it is {kind}, and takes a pixel for every three channels")
            count += -(-dark // 3)
        return slots, count

    def _offered(self, settings: Settings) -> Settings:
        steps = {"brightness": self._vendor.brightness, "gamma": self._vendor.gamma}
        return settings | {name: step(settings[name]) for name, step in steps.items() if name in settings}

    def _note(self, model: Model, settings: Settings) -> None:
        name = quoted(model.name)
        holding = dict.fromkeys(PLACING, 0) | _PLAIN | settings
        lost = [key for key, value in _stated(model).items() if _effect(key, value) != _effect(key, holding[key])]
        if lost:
            words = listed([_WORDS[key] for key in lost])
            self._notes.append(f"xLights does not upload the {words} of {name} to this controller, so nor does this")
        if settings.get("zigZag", 0) > 1:
            self._notes.append(f"the zigzag of {name} is FPP's, and controllers differ; check it with a chase")


def _effect(name: str, value: Any) -> Any:
    return max(value, 1) if name in ("groupCount", "zigZag") else value


def _stated(model: Model) -> Settings:
    """Three of the names got a capital in 2026."""
    connection, settings = model.connection, Settings()
    for name in (*PLACING, "brightness"):
        if text(connection, *(names := (name[0].upper() + name[1:], name))):
            settings[name] = whole(connection, *names)
    if "reverse" in settings:
        settings["reverse"] = settings["reverse"] == 1
    if text(connection, "gamma"):
        settings["gamma"] = decimal(connection, "gamma", default=1)
    return settings | ({"colorOrder": order.upper()} if (order := text(connection, "colorOrder")) else {})


def _changes_nothing(own: Settings, current: Settings) -> bool:
    """Nulls, a zigzag or a reversal are never shared. To xLights a number that is not set is 0."""
    if any(current.get(name) for name in ("endNullNodes", "zigZag", "reverse")):
        return False
    if own.keys() & {"nullNodes", "endNullNodes", "zigZag"}:
        return False
    return all(value == current.get(name, None if name == "reverse" else 0) for name, value in own.items())


def _places(count: int, settings: Settings) -> list[int]:
    """Where each pixel is, from 0, in the order of the channels. As FPP does, group, then zigzag, then reverse."""
    places, fold = list(range(count)), settings.get("zigZag", 0)
    for start in range(fold, count - fold + 1, 2 * fold) if fold > 1 else ():
        places[start : start + fold] = places[start : start + fold][::-1]
    return [count - 1 - place for place in places] if settings.get("reverse") else places


def colour_keys(model: Model, settings: Settings, notes: list[str]) -> Keys:
    """A port takes the data for RGB or RGBW when it reorders it, whatever order the model sends."""
    sent, keys = model.colours or "", Keys()
    plain, order, gamma = "RGBW"[: len(sent)], settings.get("colorOrder", ""), settings.get("gamma", 1)
    if sent != "RGB":
        keys["channels"] = sent
    if order and sorted(order) != sorted(plain):
        notes.append(f"the colour order of {quoted(model.name)}, {quoted(order)}, does not fit its {sent} nodes")
        order = ""
    if order or sent != plain:
        keys["order"] = "".join(sent[plain.index(colour)] for colour in order or plain)
    if (brightness := settings.get("brightness", 100)) < 100:
        keys["brightness"] = f"{brightness:g}%"
    if not 0.2 <= gamma <= 5:
        notes.append(f"the gamma of {quoted(model.name)}, {gamma:g}, is left out: a mapping takes 0.2 to 5")
    return keys | ({"gamma": gamma} if gamma != 1 and 0.2 <= gamma <= 5 else {})
