"""The demo's picture of what the simulated chips latched."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from rich.color import Color
from rich.console import Group
from rich.style import Style
from rich.text import Text

from bridge.plan.chain import ChainPlan
from bridge.simulator.picture import Latched
from bridge.status import ChainStatus
from bridge.text import universes_text


class ChainView(NamedTuple):
    """What the demo draws of one chain."""

    chain: ChainPlan
    status: ChainStatus
    protocol: str
    shown: Latched


def status_line(view: ChainView) -> str:
    lit = int(view.shown.levels.any(axis=1).sum())
    first = view.shown.rgb[0].tobytes().hex()
    frames = view.status.frames
    return f"{_caption(view)}, {frames} frames, {lit} of {view.chain.pixels} pixels lit, the first #{first}"


def preview(views: list[ChainView], said: list[str], width: int) -> Group:
    lines = [Text("console > UDP > pixelbridge > SPI waveform > simulated chips     Ctrl-C stops", "bold")]
    for view in views:
        lines += [Text(_caption(view), no_wrap=True), *_rows(view, width)]
    return Group(*lines, Text(), *(Text(line, "dim", no_wrap=True) for line in said))


def _caption(view: ChainView) -> str:
    chain, status = view.chain, view.status
    source = f"{view.protocol} {universes_text(chain.universes)}"
    return f"{chain.name:7}{chain.chip.name:8} {source}, {status.fps:.0f} frames/s, {status.amperes:.1f} A"


def _rows(view: ChainView, width: int) -> Iterator[Text]:
    """A character shows two pixels, one above the other."""
    x, y = view.chain.cells.T
    grid = np.zeros((y.max() + 1, x.max() + 1, 3), np.uint8)
    grid[y, x] = view.shown.rgb
    across = 2 if grid.shape[1] * 2 <= min(width, 60) else 1
    for top in range(0, len(grid), 2):
        row = Text(no_wrap=True, overflow="crop")
        for column in grid[top : top + 2].swapaxes(0, 1).tolist():
            colours = [Color.from_rgb(*rgb) for rgb in column]
            row.append("▀" * across, Style(color=colours[0], bgcolor=colours[1] if len(colours) > 1 else None))
        yield row
