"""The channels of each kind of model, and of each of its strings (models/*Model.cpp, XmlSerializer/).

Channels follow the wiring, so a model's shape matters only where it changes how many nodes there are.
"""

import itertools
import re
import struct
from collections.abc import Callable, Sequence
from typing import NamedTuple
from xml.etree.ElementTree import Element

from tests.slow.xlights_peer.attributes import number, whole


class Placed(NamedTuple):
    """Absolute channels."""

    channels: range  # from its lowest to its highest
    strings: list[range]  # or its arches, canes or the like


class Model:
    """`start` is its StartChannel, and `own_start` gives string N's where each string has its own."""

    def __init__(self, element: Element, start: int, own_start: Callable[[str], int]) -> None:
        self.element, self.start, self._own_start = element, start, own_start
        self.kind, self.string_type = element.get("DisplayAs", ""), element.get("StringType", "RGB Nodes")
        if self.kind == "Channel Block" or self.kind.lower().startswith("dmx"):
            self.string_type = "Single Color"
        self.width = _width(self.string_type, element)
        self.dumb = " Nodes" not in self.string_type and self.string_type != "Node Single Color"  # a string is one node

    def place(self) -> Placed:
        """Raises LookupError for a kind that xLights does not load."""
        # Today's xLights has forgotten `Sphere 360`, which its older versions wrote.
        family = next((each for each in ("Matrix", "Tree", "MultiPoint", "Sphere") if each in self.kind), self.kind)
        return _KINDS["Channel Block" if family.lower().startswith("dmx") else family](self)

    @property
    def on_one_port(self) -> bool:
        """Any other kind takes a port for each string."""
        return self.kind in ("Arches", "Candy Canes", "Channel Block") or self.kind.lower().startswith("dmx")

    def count(self, *names: str, default: int = 1) -> int:
        return number(self.element, *names, default=default)

    def nodes(self, lights: int) -> int:
        return 1 if self.dumb else lights

    def span(self, start: int, nodes: int) -> range:
        return range(start, start + nodes * self.width)

    def starts(self, strings: int, nodes_apart: int, first_nodes: Sequence[int] = ()) -> list[int]:
        if self.count("Advanced", default=0):
            return [self._own_start(self.element.get(f"String{index + 1}", "")) for index in range(strings)]
        offsets = [max(node, 1) - 1 for node in first_nodes] or [index * nodes_apart for index in range(strings)]
        return [self.start + offset * self.width for offset in offsets]

    def numbered(self, prefix: str, count: int) -> list[int]:
        """Seg1, Seg2 and so on, or nothing if the first is missing."""
        there = f"{prefix}1" in self.element.attrib
        return [self.count(f"{prefix}{index + 1}", default=0) for index in range(count * there)]


def _width(string_type: str, element: Element) -> int:
    if string_type.startswith(("Single Color", "Strobes")) or string_type == "Node Single Color":
        return 1
    if string_type == "Superstring":
        return max(1, sum(name.startswith("SuperStringColour") for name in element.attrib))
    if string_type == "RGBWW Nodes":
        return 5
    return 4 if string_type.startswith("4 Channel") or "W" in (string_type[:1], string_type[3:4]) else 3


def _around(spans: Sequence[range]) -> range:
    return range(min(each.start for each in spans), max(each.stop for each in spans)) if spans else range(0)


def _single(value: float) -> float:
    return struct.unpack("f", struct.pack("f", value))[0]


def _even_first_nodes(nodes: int, strings: int) -> list[int]:
    """xLights divides in single precision, and cuts off."""
    return [int(_single(_single(index * _single(nodes / strings)) + 1)) for index in range(strings)]


def _lengths(first_nodes: Sequence[int], nodes: int) -> list[int]:
    return [after - first for first, after in itertools.pairwise([*first_nodes, nodes + 1])]


def _equal_strings(model: Model, strings: int, apart: int, used: int | None = None) -> Placed:
    spans = [model.span(start, apart if used is None else used) for start in model.starts(strings, apart)]
    return Placed(_around(spans), spans)


def _strings_and_nodes(model: Model, nodes: int = 1) -> tuple[int, int]:
    return model.count("NumStrings", "parm1"), model.nodes(model.count("NodesPerString", "parm2", default=nodes))


def _line(model: Model) -> Placed:
    return _equal_strings(model, *_strings_and_nodes(model, 50))


def _star(model: Model) -> Placed:
    return _equal_strings(model, *_strings_and_nodes(model))


def _from_channel_1_unless_filled(placed: Placed, model: Model, layers: str, nodes: int) -> Placed:
    """A node that no layer holds is never given a channel, and so stays on the show's first."""
    held = sum(size for size in map(whole, layers.split(",")) if size > 0)
    if held >= nodes:
        return placed
    return placed._replace(channels=range(1, placed.channels.start + held * model.width))


def _circle(model: Model) -> Placed:
    layers, placed = model.element.get("circleSizes") or model.element.get("LayerSizes", ""), _star(model)
    if model.dumb or sum(whole(size) > 0 for size in layers.split(",")) < 2:
        return placed
    strings, nodes = _strings_and_nodes(model)
    return _from_channel_1_unless_filled(placed, model, layers, strings * nodes)


def _matrix(model: Model) -> Placed:
    """Strands are equally long. The nodes that this leaves over keep their channels, except on the last string."""
    strings, nodes = _strings_and_nodes(model)
    strands = max(min(model.count("StrandsPerString", "parm3"), nodes), 1)
    placed = _equal_strings(model, strings, nodes, nodes - nodes % strands)
    vertical_tree = "Tree" in model.kind and model.element.get("StrandDir", "Vertical") == "Vertical"
    if vertical_tree and not model.dumb and 1 < model.count("exportFirstStrand") <= strings * strands:
        return placed._replace(channels=range(1, 1 + len(placed.channels)))  # it takes off an absolute channel
    return placed


def _spinner(model: Model) -> Placed:
    nodes = model.count("NodesPerArm", "parm2") * model.count("ArmsPerString", "parm3")
    return _equal_strings(model, model.count("NumStrings", "parm1"), model.nodes(nodes))


def _icicles(model: Model) -> Placed:
    strings, nodes = _strings_and_nodes(model)
    spans = _equal_strings(model, strings, nodes).strings
    return Placed(model.span(spans[0].start, strings * nodes), spans)


def _arches(model: Model) -> Placed:
    nodes, layers = model.count("NodesPerArch", "parm2"), model.element.get("LayerSizes", "")
    if any(whole(size) > 0 for size in layers.split(",")):
        return _from_channel_1_unless_filled(_equal_strings(model, 1, nodes), model, layers, nodes)
    return _equal_strings(model, model.count("NumArches", "parm1"), nodes)


def _canes(model: Model) -> Placed:
    return _equal_strings(model, model.count("NumCanes", "parm1"), model.nodes(model.count("NodesPerCane", "parm2")))


def _window(model: Model) -> Placed:
    sides = ("TopNodes", "parm1"), ("SideNodes", "parm2"), ("SideNodes", "parm2"), ("BottomNodes", "parm3")
    return _equal_strings(model, 1, model.nodes(sum(model.count(*side, default=0) for side in sides)))


def _cube(model: Model) -> Placed:
    nodes = model.count("CubeWidth", "parm1") * model.count("CubeHeight", "parm2") * model.count("CubeDepth", "parm3")
    strings = max(model.count("Strings"), 1)
    spans = _equal_strings(model, strings, nodes // strings).strings
    return Placed(model.span(spans[0].start, model.nodes(nodes)), spans)


def _poly_line(model: Model) -> Placed:
    """Each point of a segment carries a drop, and the drops' lengths repeat."""
    pattern = [abs(whole(size)) or 1 for size in model.element.get("DropPattern", "1").split(",")]
    drops, strings = itertools.cycle(pattern), model.count("PolyStrings")
    if segments := model.numbered("Seg", model.count("NumPoints", default=2) - 1):
        lights = sum(itertools.islice(drops, sum(segments)))
    else:
        wanted = model.count("NodesPerString", "parm2", default=0)
        lights = next(total for total in itertools.accumulate(drops, initial=0) if total >= wanted)
    if strings <= 1 or model.dumb:
        return _equal_strings(model, 1, model.nodes(lights))
    if first_nodes := model.numbered("PolyNode", strings):
        starts, lengths = model.starts(strings, 0, first_nodes), _lengths(first_nodes, lights)
        spans = list(map(model.span, starts, lengths))
        return Placed(_around(spans), spans)
    return _equal_strings(model, strings, lights // strings // strings, lights // strings)  # it does divide twice


def _multi_point(model: Model) -> Placed:
    nodes, strings = model.nodes(model.count("NumPoints", default=2)), model.count("MultiStrings")
    first_nodes = model.numbered("MultiNode", strings) if strings > 1 else []
    starts = model.starts(strings, 1, first_nodes)
    lengths = _lengths(first_nodes or _even_first_nodes(nodes, strings), nodes)
    return Placed(model.span(starts[0], nodes), list(map(model.span, starts, lengths)))


def _custom(model: Model) -> Placed:
    """A node's number is its place on the wire, so a number that the drawing skips keeps its channels."""
    if packed := model.element.get("CustomModelCompressed"):
        items = [item.split(",") for item in packed.split(";")]
        cells = {(*map(whole, item[1:]), 0)[:3]: item[0] for item in items if len(item) in (3, 4)}.values()
    else:
        cells = re.findall(r"[^,;|]+", model.element.get("CustomModel", ""))
    nodes, strings = {node for node in map(whole, cells) if node > 0}, max(model.count("CustomStrings"), 1)
    if not nodes:
        return _equal_strings(model, 1, 0)
    first_nodes = [
        min(model.count(f"NodeStart{index + 1}", f"String{index + 1}", default=0) or even, max(nodes))
        for index, even in enumerate(_even_first_nodes(len(nodes), strings))
    ]
    starts = model.starts(strings, 0, first_nodes if strings > 1 else ())
    channels = model.span(min(starts) + (min(nodes) - 1) * model.width, max(nodes) - min(nodes) + 1)
    ends = [min(each for each in [*starts, min(starts) + len(channels), 1 << 31] if each > start) for start in starts]
    return Placed(channels, list(map(range, starts, ends)))


_KINDS: dict[str, Callable[[Model], Placed]] = {
    "Arches": _arches,
    "Candy Canes": _canes,
    "Channel Block": lambda model: _equal_strings(model, model.count("NumChannels", "DmxChannelCount", "parm1"), 1),
    "Circle": _circle,
    "Cube": _cube,
    "Custom": _custom,
    "Icicles": _icicles,
    "Image": lambda model: _equal_strings(model, 1, 1),
    "Label": lambda model: _equal_strings(model, 1, 1),
    "Matrix": _matrix,
    "MultiPoint": _multi_point,
    "Poly Line": _poly_line,
    "Single Line": _line,
    "Sphere": _matrix,
    "Spinner": _spinner,
    "Star": _star,
    "Tree": _matrix,
    "Window Frame": _window,
    "Wreath": _line,
}
