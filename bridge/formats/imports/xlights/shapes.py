"""Where a model's nodes are, in wiring order: about one apart. The shapes are worked out with y down, as in a grid."""

import math
from collections.abc import Callable, Iterator
from itertools import islice

from bridge.formats.imports.xlights.document import decimal, text, whole, wholes
from bridge.formats.imports.xlights.models import Model, cells, strands

Point = tuple[float, float]


def points(model: Model) -> list[list[float]] | None:
    """With y up, as in a mapping. None for a kind whose shape is not known here."""
    if model.kind not in _SHAPES:
        return None
    found = list(islice(_SHAPES[model.kind](model), model.nodes))
    found += [(0, 0)] * (model.nodes - len(found))  # xLights draws the nodes that its layers leave over in the middle
    left, bottom = min(x for x, _ in found), max(y for _, y in found)
    return [[round(x - left, 2), round(bottom - y, 2)] for x, y in found]


def _from_left(model: Model) -> bool:
    return text(model.element, "Dir") != "R"


def _from_bottom(model: Model, default: str = "B") -> bool:
    return (text(model.element, "StartSide") or default) == "B"


def _custom(model: Model) -> Iterator[Point]:
    """A node in several cells is at their middle, and one in none stays with the node before."""
    places: dict[int, list[Point]] = {}
    for node, column, row in cells(model.element):
        places.setdefault(node, []).append((column, row))
    own = places[min(places)]
    for node in range(1, model.nodes + 1):
        own = places.get(node, own[-1:])
        yield sum(x for x, _ in own) / len(own), sum(y for _, y in own) / len(own)


def _matrix(model: Model) -> Iterator[Point]:
    element = model.element
    upright = text(element, "DisplayAs") == "Vert Matrix" or text(element, "Vertical") == "true"
    folds = strands(element, model.stride)
    length = model.stride // folds
    for node in range(model.nodes):
        lane, step = divmod(node, length)
        if text(element, "AlternateNodes") == "true":  # out on every other place, and back on the rest
            step = 2 * step if 2 * step < length else 2 * (length - step) - 1
        elif lane % folds % 2 and text(element, "NoZig") != "true":
            step = length - 1 - step
        x, y = (lane, step) if upright else (step, lane)
        yield x if _from_left(model) else -x, -y if _from_bottom(model) else y


def _on_circle(radius: float, turns: float) -> Point:
    """Clockwise from the top."""
    return radius * math.sin(turns * math.tau), -radius * math.cos(turns * math.tau)


def _wreath(model: Model) -> Iterator[Point]:
    way = 1 if _from_left(model) == _from_bottom(model) else -1
    for node in range(model.nodes):
        yield _on_circle(model.nodes / math.tau, _from_bottom(model) / 2 + way * node / model.nodes)


def _circle(model: Model) -> Iterator[Point]:
    element = model.element
    rings = wholes(element, "circleSizes") or wholes(element, "LayerSizes")[::-1] or [model.nodes]
    outer = min(max(rings), model.nodes) / math.tau
    inner = outer * whole(element, "centerPercent", "parm3") / 100
    way = 1 if _from_left(model) else -1
    for ring, count in enumerate(rings):
        share = ring / (len(rings) - 1) if len(rings) > 1 else 0
        if text(element, "InsideOut") == "1" and len(rings) > 1:
            share = 1 - share
        for node in range(count):
            yield _on_circle(outer + (inner - outer) * share, _from_bottom(model, "T") / 2 + way * node / count)


def _star(model: Model) -> Iterator[Point]:
    element = model.element
    layers = wholes(element, "starSizes", "LayerSizes")  # from the inside out
    layers = layers if len(layers) > 1 else [model.nodes]
    tips = max(whole(element, "StarPoints", "parm3", default=5), 2)
    ratio = max(decimal(element, "starRatio", default=2.618034), 1)
    start = text(element, "StarStartLocation") or (
        ("Bottom Ctr" if _from_bottom(model) else "Top Ctr")
        + ("-CW" if _from_left(model) == _from_bottom(model) else "-CCW")
    )
    way, in_notch = -1 if "-CCW" in start else 1, "Bottom Ctr" in start
    leg = 0 if in_notch or tips % 2 == 0 else 1 if "Left" in start else -1
    first = 0 if "Top" in start else 0.5 + leg / tips / 2

    def corner(number: int) -> Point:
        return _on_circle(1 / ratio if number % 2 != in_notch else 1, first + way * number / tips / 2)

    outer = min(max(layers), model.nodes) / (2 * tips * math.dist(corner(0), corner(1)))
    middle = decimal(element, "starCenterPercent", default=-1)
    middle = 100 // len(layers) if middle < 0 else middle
    sizes = [outer * (1 - (1 - middle / 100) * step / max(len(layers) - 1, 1)) for step in range(len(layers))]
    outside_in = list(zip(layers[::-1], sizes, strict=True))
    for count, size in outside_in[:: -1 if "Inside" in start else 1]:
        for node in range(count):
            edge, along = divmod(node * 2 * tips, count)
            (x0, y0), (x1, y1) = corner(edge), corner(edge + 1)
            yield size * (x0 + (x1 - x0) * along / count), size * (y0 + (y1 - y0) * along / count)


_SHAPES: dict[str, Callable[[Model], Iterator[Point]]] = {
    "custom": _custom,
    "matrix": _matrix,
    "wreath": _wreath,
    "circle": _circle,
    "star": _star,
}
