"""What an earlier release's export made. It wrote no record, so its things are known by their names."""

import json
import re
from collections.abc import Mapping
from xml.etree import ElementTree as ET

from bridge.formats.exports.qlcplus.document import Document, number
from bridge.formats.exports.qlcplus.record import Made, Patched, Record
from bridge.formats.exports.qlcplus.workspace import FILL_NAME, name_of
from bridge.formats.exports.writing import MANUFACTURER
from bridge.network.settings import SLOTS
from bridge.plan.chain import channel_number, equal_ranges
from bridge.plan.looks import BAND

FILL_EFFECT = re.compile(r": fill( \(plain pixels\))?$")
_LOOK_CHANNEL = 5


def guessed_record(document: Document, families: Mapping[str, str]) -> Record:
    """Its fixtures are in the groups of its fill effects, or have its names. `families` are the mapping's, by name."""
    fills = [each for each in document.functions.values() if FILL_EFFECT.search(name_of(each))]
    used = {each.findtext("FixtureGroup") for each in fills}
    groups = {identity: group for identity, group in document.groups.items() if str(identity) in used}
    filled = {int(head.get("Fixture", "")) for group in groups.values() for head in group.iterfind("Head")}
    found, heads_before = Record(), dict[str, int]()
    found.made |= {f"group {name_of(each)}": Made(identity, name_of(each), 0) for identity, each in groups.items()}
    for identity, element in document.fixtures.items():
        name, universe, size = name_of(element), number(element, "Universe"), number(element, "Channels")
        layout, width = _layout(element, identity in filled)
        if layout:
            whole, _, part = re.fullmatch(r"(.*?)(?: (part|pixel) ([0-9]{1,9}))?", name, re.DOTALL).groups()  # type: ignore[union-attr]
            whole, heads = (whole, size // width) if width else (name, 0)
            named = re.fullmatch("Universe ([0-9]{1,5})", name_of(document.universes.get(universe, element)))
            channel = channel_number(int(named[1]) if named else universe + 1, number(element, "Address") + 1)
            first, heads_before[whole] = heads_before.get(whole, 0), heads_before.get(whole, 0) + heads
            family = families.get(whole) or re.sub(r" [0-9]+$", "", whole)
            bands = _bands(document, identity, layout) if layout in ("Currents", "Control") else ""
            found.fixtures.append(
                Patched(identity, name, whole, first, heads, layout, "", channel, bands=bands, family=family)
            )
            found.made[f"universe {channel // SLOTS + 1}"] = Made(universe, "", 0)
            found.each_pixel |= bool(part and heads == 1 and name.endswith(" pixel 2"))
    return found


def made_by_name(document: Document) -> dict[tuple[str, str], int]:
    """The groups, functions and buttons that it may have made."""
    if document.script is not None or not any(name_of(each) == FILL_NAME for each in document.functions.values()):
        return {}
    return {(kind, name_of(each)): at for kind, found in document.pools.items() for at, each in reversed(found.items())}


def _bands(document: Document, fixture: int, layout: str) -> str:
    """As in `Patched`. Each preset or look had a scene, "FIXTURE: NAME", with the middle of its range."""
    prefix, channel = f"{name_of(document.fixtures[fixture])}: ", _LOOK_CHANNEL * (layout == "Control")
    names = {
        int(level[1]): name_of(scene).removeprefix(prefix)
        for scene in reversed(document.functions.values())
        if name_of(scene).startswith(prefix)
        and (level := re.fullmatch(f"{channel},([0-9]+)", scene.findtext(f"FixtureVal[@ID='{fixture}']", "")))
    }
    looks = [range(first, min(first + BAND, 256)) for first in range(0, 256, BAND)]
    for ranges in [looks] if channel else map(equal_ranges, range(1, 257)):  # the designer may have deleted some
        middles = {(each[0] + each[-1]) // 2: each for each in ranges}
        if names and names.keys() <= middles.keys():
            bands = [(name, middles[level][0], middles[level][-1]) for level, name in sorted(names.items())]
            bands += [("colour", bands[-1][2] + 1, 255)] * bool(channel and bands[-1][2] < 255)
            return json.dumps({channel: bands})
    return ""


def _layout(fixture: ET.Element, filled: bool) -> tuple[str, int]:
    """As in `Patched`, and the channels of a head. Empty for a fixture that no export makes."""
    maker, model, mode = (fixture.findtext(tag, "") for tag in ("Manufacturer", "Model", "Mode"))
    if maker == MANUFACTURER:
        pixels = re.match("([RGBW]{1,4})(16)? x", model)
        return (pixels[0][:-2], len(pixels[1]) * (1 + bool(pixels[2]))) if pixels else (model.rpartition(" ")[0], 0)
    if maker == "Generic" and filled:
        return (mode, len(mode)) if model == "RGBPanel" else ("W", 1)
    if re.fullmatch(r"Master dimmer [0-9]+\.[0-9]+", name := name_of(fixture)):
        return "Master dimmer", 0
    return ("Single channel", 0) if re.search(r" pixel [0-9]+\.[0-9]$", name) else ("", 0)
