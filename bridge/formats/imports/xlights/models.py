"""One xLights model: how many strings and nodes it has, and how many channels a node takes."""

import re
from itertools import accumulate
from xml.etree.ElementTree import Element

from bridge.formats.imports.draft import Refused
from bridge.formats.imports.xlights.document import text, whole, wholes
from bridge.plan.problems import quoted

NODES = 1_000_000  # of one model
STRINGS = 2000

Cell = tuple[int, int, int]  # a node from 1, its column and its row

# For the kinds that are so many strings of so many nodes: the names that replaced parm1 and parm2 in 2026.
_PLAIN = ("NumStrings", "NodesPerString")
_COUNTS = dict.fromkeys(("singleline", "circle", "star", "wreath", "icicles", "matrix", "tree", "sphere"), _PLAIN) | {
    "arches": ("NumArches", "NodesPerArch"),
    "candycanes": ("NumCanes", "NodesPerCane"),
    "spinner": ("NumStrings", "NodesPerArm"),
}
# For the kinds that are one row of nodes, cut into strings: what counts the strings.
ROWS = {"custom": "CustomStrings", "polyline": "PolyStrings", "multipoint": "MultiStrings", "cube": "Strings"}
_ALIASES = {
    "horizmatrix": "matrix",
    "vertmatrix": "matrix",
    "icicle": "icicles",
    "candycane": "candycanes",
    "window": "windowframe",
}


class Model:
    """It has no `nodes` if its kind is unknown. Only a model that is three or four colours has `colours`."""

    def __init__(self, element: Element) -> None:
        kind = re.sub("[^a-z]", "", (text(element, "DisplayAs") or element.tag).lower()).removesuffix("model")
        kind = "tree" if kind.startswith("tree") else "dmx" if kind.startswith("dmx") else _ALIASES.get(kind, kind)
        self.element, self.name, self.kind = element, text(element, "name"), kind
        self.connection = _connection(element)
        self.string_type = text(element, "StringType") or "RGB Nodes"
        if kind in ("dmx", "channelblock"):
            self.string_type = "Single Color"
        self.colours, self.width = _node(element, self.string_type)
        self.dumb = "Node" not in self.string_type  # a whole string is one node
        self.strings = 1
        self.stride = 0  # from one string's first node to the next one's, if the strings are equal
        self.numbers: set[int] = set()  # of a custom model's nodes, which may skip some
        if kind in _COUNTS:
            self.strings, self.stride = _equal(element, kind, self.dumb)
            folds = strands(element, self.stride) if kind in ("matrix", "tree", "sphere") else 1
            self.nodes = self.strings * (self.stride - self.stride % folds)  # what does not fill a strand is unused
        elif kind == "custom":
            self.numbers = {node for node, _, _ in cells(element)}
            self.nodes = max(self.numbers, default=0)
        else:
            self.nodes = _row(element, kind)
            if self.dumb and kind not in ("dmx", "channelblock"):
                self.nodes = min(self.nodes, 1)
        if kind in ROWS and (kind == "custom" or not self.dumb):
            self.strings = whole(element, ROWS[kind]) or 1
        _check_size(element, self.strings, self.nodes)


def _connection(element: Element) -> Element:
    """Until 2018 it was an attribute, such as `ws2811:3`."""
    protocol, port, *_ = *text(element, "ControllerConnection").split(":"), ""
    found = element.find("ControllerConnection")
    stated = {"Protocol": protocol, "Port": port} if found is None else found.attrib
    return Element("ControllerConnection", {**stated, "name": text(element, "name")})


def _node(element: Element, string_type: str) -> tuple[str | None, int]:
    """A node's colours in the order of its channels, and the number of those."""
    if match := re.fullmatch("([RGBW]{3,4}) Nodes|[34] Channel (RGBW?|WRGB)", string_type):
        letters = match[1] or match[2]
        if sorted(letters) == sorted("RGBW"[: len(letters)]):
            return letters, len(letters)
    if string_type == "Superstring":
        return None, max(sum(name.startswith("SuperStringColour") for name in element.attrib), 1)
    if "Single Color" in string_type or string_type.startswith("Strobes"):
        return None, 1
    if string_type == "RGBWW Nodes":
        return None, 5
    name = quoted(text(element, "name"))
    raise Refused(f"the String Type of {name}, {quoted(string_type)}, is not known; choose another in xLights")


def _equal(element: Element, kind: str, dumb: bool) -> tuple[int, int]:
    """How many strings, and the nodes of each."""
    counter, size = _named(*_COUNTS[kind])
    count = whole(element, *counter, default=1)
    each = whole(element, *size, default=50 if kind in ("singleline", "wreath") else 1)
    if kind == "spinner":
        each *= whole(element, "ArmsPerString", "parm3", default=1)
    if kind == "arches":  # even a dumb arch has a node for each segment
        return 1 if any(wholes(element, "LayerSizes")) else count, each
    return count, 1 if dumb else each


def strands(element: Element, nodes: int) -> int:
    """How often a matrix's string is folded."""
    return max(min(whole(element, "StrandsPerString", "parm3", default=1), nodes), 1)


def _named(*names: str) -> list[tuple[str, str]]:
    return [(name, f"parm{number}") for number, name in enumerate(names, 1)]


def _row(element: Element, kind: str) -> int:
    if kind in ("dmx", "channelblock"):
        return whole(element, "DmxChannelCount", "NumChannels", "parm1", default=1)
    if kind == "windowframe":
        top, side, bottom = (whole(element, *names) for names in _named("TopNodes", "SideNodes", "BottomNodes"))
        return top + 2 * side + bottom
    if kind == "cube":
        x, y, z = (whole(element, *names, default=1) for names in _named("CubeWidth", "CubeHeight", "CubeDepth"))
        return x * y * z
    if kind == "multipoint":
        return whole(element, "NumPoints", default=2)
    return _poly_line(element) if kind == "polyline" else int(kind in ("image", "label"))


def _poly_line(element: Element) -> int:
    """It hangs a drop of nodes at each place, and the drops' lengths repeat."""
    points = whole(element, "NumPoints", default=2)
    drops = [0, *accumulate(size or 1 for size in wholes(element, "DropPattern") or [1])]
    if "Seg1" in element.attrib or points < 2:
        places = sum(whole(element, f"Seg{number}") for number in range(1, min(points, len(element.attrib) + 1)))
        rounds, rest = divmod(places, len(drops) - 1)
        return rounds * drops[-1] + drops[rest]
    rounds, rest = divmod(whole(element, "NodesPerString", "parm2"), drops[-1])
    return rounds * drops[-1] + next(total for total in drops if total >= rest)


def _check_size(element: Element, strings: int, nodes: int) -> None:
    for count, most, what in (strings, STRINGS, "strings"), (nodes, NODES, "nodes"):
        if count > most:
            name = quoted(text(element, "name"))
            raise Refused(f"{name} has {count} {what}, past the limit of {most}; check its size in xLights")


def cells(element: Element) -> list[Cell]:
    """The filled cells of a custom model, with its layers laid on one another."""
    packed, grid = text(element, "CustomModelCompressed"), text(element, "CustomModel")
    name = quoted(text(element, "name"))
    if packed.count(";") > NODES or grid.count(";") + grid.count("|") > NODES:
        raise Refused(f"the grid of {name} is past the limit of {NODES} rows or nodes; check its size in xLights")
    found: list[Cell] = []
    try:
        for item in filter(None, packed.split(";")):
            node, row, column = map(int, item.split(",")[:3])
            found.append((node, column, row))
        for layer in () if packed else grid.split("|"):
            for row, line in enumerate(layer.split(";")):
                column = 0
                for cell in re.finditer("(,*+)([^,]*+)", line):  # most cells are empty, so take them in stretches
                    column += len(cell[1])
                    found += [(int(cell[2]), column, row)] if cell[2].strip() else []
                    if max(len(found), column) > NODES:
                        raise Refused(f"the grid of {name} is past the limit of {NODES} nodes; check it in xLights")
    except ValueError:
        raise Refused(f"the grid of {name} holds something that is no node number; mend it in xLights") from None
    if any(not 0 <= place <= NODES for _, column, row in found for place in (column, row)):
        raise Refused(f"a node of {name} lies outside its grid; mend it in xLights")
    return [cell for cell in found if cell[0] > 0]
