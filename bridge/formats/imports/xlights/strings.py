"""Where a model's nodes lie in the show's channels, and which channels xLights' upload gives each of its ports.

xLights works the two out apart, and for some models they differ. A port gets what the upload gives it, because that is
what the rig has shown so far, and the model gets a note.
"""

from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from bridge.formats.imports.xlights.document import text, whole, wholes
from bridge.formats.imports.xlights.models import ROWS, Model
from bridge.text import counted

_START_NODES = {"custom": "NodeStart", "polyline": "PolyNode", "multipoint": "MultiNode"}
_VERSIONS = "versions of xLights differ in its channels, and so in those of the models that follow it"


@dataclass(frozen=True)
class String:
    """Some of a model's nodes, from 0, which follow each other on the wire and in the channels from `first` on."""

    model: Model
    nodes: range
    first: int

    @property
    def end(self) -> int:
        return self.first + len(self.nodes) * self.model.width


@dataclass
class Placed:
    """A model's first channel and the one after its last, its strings on each port from its first, and its notes."""

    first: int
    end: int
    ports: list[list[String]]
    notes: list[str] = field(default_factory=list)


def place(model: Model, start: int, own: list[int]) -> Placed:
    """`own` has each string's start channel, if the model gives them."""
    notes: list[str] = []
    strings, spans = (_row if model.kind in ROWS else _equal)(model, start, own, notes)
    first, end = min(span.start for span in spans), max(span.stop for span in spans)
    together = min(whole(model.connection, "ts") or 1, model.strings)  # the strings that smart Ts put on one port
    if model.strings == 1 or model.kind in ("arches", "candycanes"):
        ports = [[String(model, range((end - first) // model.width), start)]]
    else:
        ports = [strings[at : at + together] for at in range(0, len(strings) - together + 1, together)]
        notes += [f"has smart Ts: {_VERSIONS}"] * (together > 1)
    if missed := _missed(spans, [string for port in ports for string in port]):
        notes.append(f"has {counted(-(-missed // model.width), 'node')} that xLights' upload puts on no port")
    return Placed(first, end, ports, notes)


def _equal(model: Model, start: int, own: list[int], notes: list[str]) -> tuple[list[String], list[range]]:
    """The strings, and the channels that xLights fills."""
    element, width, each = model.element, model.width, model.nodes // model.strings
    firsts = own or [start + index * model.stride * width for index in range(model.strings)]
    filled = model.nodes
    layers = [size for size in wholes(element, "circleSizes", "LayerSizes") if size]
    if (
        not model.dumb
        and len(layers) > {"arches": 0, "circle": 1}.get(model.kind, len(layers))
        and sum(layers) < filled
    ):
        notes.append(f"has {counted(filled - sum(layers), 'node')} in no layer, which xLights gives no channels")
        filled = sum(layers)
    strings = [String(model, range(at * each, min((at + 1) * each, filled)), first) for at, first in enumerate(firsts)]
    upright = text(element, "StrandDir") in ("", "Vertical")
    if model.kind == "tree" and upright and not model.dumb and whole(element, "exportFirstStrand") > 1:
        notes.append("has a First Strand, with which xLights moves it to channel 1, whatever its start; set that to 0")
    if model.kind == "icicles":
        return strings, [range(firsts[0], firsts[0] + model.nodes * width)]
    return strings, [range(string.first, string.end) for string in strings if string.nodes]


def _row(model: Model, start: int, own: list[int], notes: list[str]) -> tuple[list[String], list[range]]:
    width, nodes = model.width, model.nodes
    if model.kind == "cube":  # what does not divide is on no string
        each = nodes // model.strings
        cuts = [index * each for index in range(model.strings)]
    else:
        cuts = _cuts(model, bool(own), notes)
    firsts = own or [start + cut * width for cut in cuts]
    origin = min(firsts) if model.kind == "custom" else firsts[0]
    spans = [range(origin, origin + nodes * width)]
    if (
        model.kind == "custom"
    ):  # its nodes count from its lowest string, and it is only as long as from lowest to highest
        skipped = min(model.numbers) - 1
        spans, nodes = [spans[0][skipped * width :]], nodes - skipped
        cuts = [(first - origin) // width for first in firsts]
    following = dict(pairwise([*sorted(set(cuts)), nodes]))
    stops = [cut + each if model.kind == "cube" else min(following[cut], nodes) for cut in cuts]
    strings = [String(model, range(cut, stop), first) for cut, stop, first in zip(cuts, stops, firsts, strict=True)]
    if model.kind == "polyline" and model.strings > 1:
        spans = [range(string.first, string.end) for string in strings if string.nodes] or spans
    if model.kind == "polyline" and own and text(model.element, f"String{model.strings + 1}"):
        notes.append(f"has a start channel for each segment, which today's xLights does not read: {_VERSIONS}")
    if model.kind == "multipoint" and text(model.element, "Dir") == "R":
        notes.append(f"starts at its far end: {_VERSIONS}")
    return strings, spans


def _cuts(model: Model, has_own: bool, notes: list[str]) -> list[int]:
    """Each string's first node, from 0. Where none is stated, xLights divides in single precision."""
    if model.strings == 1:
        return [0]
    names = [_START_NODES[model.kind], *["String"] * (model.kind == "custom" and not has_own)]
    stated = [whole(model.element, *(f"{name}{at + 1}" for name in names)) for at in range(model.strings)]
    if model.kind != "custom" and not any(stated) and not has_own:
        notes.append(f"has strings with no start nodes, which were taken as equal: {_VERSIONS}")
    each = np.float32(len(model.numbers) or model.nodes) / np.float32(model.strings)
    even = (np.arange(model.strings, dtype=np.float32) * each + np.float32(1)).astype(int).tolist()
    return [min(node or default, model.nodes) - 1 for node, default in zip(stated, even, strict=True)]


def _missed(spans: list[range], strings: list[String]) -> int:
    """How many of those channels are in no string."""
    ours = [(string.first, string.end) for string in strings]
    return _covered(ours + [(span.start, span.stop) for span in spans]) - _covered(ours)


def _covered(spans: list[tuple[int, int]]) -> int:
    total = reached = 0
    for first, end in sorted(spans):
        total, reached = total + max(end - max(first, reached), 0), max(end, reached)
    return total
