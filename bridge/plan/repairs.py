"""A chain's repairs. Its plan stays as the chain was built, and one last step leads from there to the wire.

as built   1  2  3  4  5  6        {removed: 2-3}, {inserted: 1, after: 5}
wire       1  4  5  -  6
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from bridge.plan.fixtures import Numbers
from bridge.text import counted, spans


@dataclass(frozen=True)
class Repair:
    """One entry of `repairs`."""

    kind: Literal["removed", "inserted", "replaced"]
    line: int = field(compare=False)
    pixels: tuple[int, ...] = ()  # that were removed or replaced: from 0 as built, rising
    inserted: int = 0
    after: int = 0  # so many pixels as built come before the inserted ones
    order: str | None = None
    brightness: float | None = None

    @property
    def text(self) -> str:
        if self.kind == "inserted":
            where = f"after pixel {self.after}" if self.after else "before pixel 1"
            return f"{counted(self.inserted, 'pixel')} put in {where}, kept dark"
        if self.kind == "removed":
            return f"{pixels_text(self.pixels)} cut out"
        differs = [f"order {self.order}"] if self.order else []
        differs += [] if self.brightness is None else [f"brightness {self.brightness * 100:.4g}%"]
        return f"{pixels_text(self.pixels)} replaced: {', '.join(differs)}"


def pixels_text(pixels: Sequence[int]) -> str:
    """From indexes to `pixel 7` or `pixels 41-43`."""
    return f"pixel{'s' * (len(pixels) > 1)} {spans(pixel + 1 for pixel in pixels)}"


def wire_length(pixels: int, repairs: Sequence[Repair]) -> int:
    return pixels + sum(each.inserted - len(each.pixels) * (each.kind == "removed") for each in repairs)


class Wire:
    """The pixels that hang on a chain's wire now. `colours` are the chain's, as built."""

    def __init__(self, repairs: Sequence[Repair], colours: NDArray[np.uint8]) -> None:
        self._repaired, self._built_shape = bool(repairs), colours.shape
        self.pixels = wire_length(len(colours), repairs)
        self.shape = self.pixels, colours.shape[1]
        self.built: Numbers = np.arange(len(colours))  # each one's index as built, or -1 if it was inserted
        if not repairs:
            return
        outputs = np.arange(colours.size).reshape(colours.shape)
        for repair in repairs:
            if repair.order:
                pixels, wanted = list(repair.pixels), np.array(["RGBW".index(colour) for colour in repair.order])
                columns = (colours[pixels][:, None, :] == wanted[:, None]).argmax(axis=2)
                outputs[pixels] = np.take_along_axis(outputs[pixels], columns, axis=1)
        places = np.repeat([each.after for each in repairs], [each.inserted for each in repairs])
        built = np.insert(self.built, places, -1)
        self.built = built[~np.isin(built, [at for each in repairs if each.kind == "removed" for at in each.pixels])]
        self._outputs, self._inserted = outputs[self.built], np.flatnonzero(self.built < 0)

    def sent(self, rows: NDArray[Any], fill: int = 0) -> NDArray[Any]:
        """From a row for each pixel as built to one for each on the wire. Each colour takes its value along."""
        if not self._repaired:
            return rows
        found = rows.take(self._outputs)
        found[self._inserted] = fill
        return found

    def as_built(self, rows: NDArray[Any]) -> NDArray[Any]:
        """The way back. A pixel that was cut out has zeros."""
        if not self._repaired:
            return rows
        found, kept = np.zeros(self._built_shape, rows.dtype), self.built >= 0
        found.put(self._outputs[kept], rows[kept])
        return found
