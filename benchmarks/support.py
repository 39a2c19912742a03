"""What the benchmarks share: a board, a console whose frames can be recognised, and the report."""

import argparse
import compileall
import itertools
import os
import platform
import shutil
import sys
import tempfile
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tests.support import processes
from tests.support.board import BOARD_PROGRAMS, Board, Bridge
from tests.support.network import Host
from tests.support.packets import LOCAL_SACN, sacn_data
from tests.support.privileges import can_make_namespaces
from tests.support.source import CHECKOUT
from tests.support.spi import Transfer
from tests.support.waiting import wait_until

UNIVERSE_SLOTS = 510  # 170 whole RGB pixels
PAGE = "bridge.web.server"


@contextmanager
def scratch_board(**options: Any) -> Iterator[Board]:
    """A stand-in board whose recordings are deleted afterwards."""
    if not can_make_namespaces() or not all(map(shutil.which, BOARD_PROGRAMS)):
        sys.exit(f"The benchmarks need root, and {', '.join(BOARD_PROGRAMS)}.")
    with tempfile.TemporaryDirectory() as folder, Board(Path(folder), **options) as board:
        yield board


class NumberedPictures:
    """Pictures that carry their number in the first pixel, and change in every other channel.

    So a frame that mixes two of them is not taken for either. No level is 255, which a TM1826 would cap.
    """

    def __init__(self, pixels: int, outputs: int = 3) -> None:
        self._noise = np.random.default_rng(pixels).integers(0, 255, (pixels, outputs))

    def picture(self, number: int) -> NDArray[np.uint8]:
        levels = ((self._noise + number) % 255).astype(np.uint8)
        levels[0, :3] = number // 255**2, number // 255 % 255, number % 255
        return levels

    def recognise(self, levels: NDArray[np.integer]) -> int | None:
        """The number of the picture that `levels` is, or None if it is not exactly any of them."""
        high, middle, low = levels[0, :3].tolist()
        number = (high * 255 + middle) * 255 + low
        return number if np.array_equal(levels, self.picture(number)) else None


def play(host: Host, pictures: NumberedPictures, rate_hz: float, seconds: float) -> None:
    """Send one picture after another over sACN on loopback, from universe 1, each as one burst."""
    udp = host.socket()
    due = time.monotonic()
    end = due + seconds
    for number in itertools.count():
        slots = pictures.picture(number).tobytes()
        burst = [
            sacn_data(universe, slots[first : first + UNIVERSE_SLOTS], sequence=number % 256)
            for universe, first in enumerate(range(0, len(slots), UNIVERSE_SLOTS), start=1)
        ]
        now = time.monotonic()
        due = max(due + 1 / rate_hz, now)  # like a console, do not make up for frames that were missed
        if due > end:
            return
        time.sleep(due - now)
        for packet in burst:
            udp.sendto(packet, LOCAL_SACN)


def is_probe(transfer: Transfer) -> bool:
    """Whether it only measures the rate. To the chips it is a rest."""
    return len(set(transfer.data)) == 1


def machine() -> str:
    return (
        f"{platform.machine()}, {os.cpu_count()} cores, load {os.getloadavg()[0]:.1f}, "
        f"Linux {platform.release()}, Python {platform.python_version()}; the devices are stand-ins"
    )


def print_table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """In Markdown, ready for the docs."""
    lines = [list(headings), *([str(cell) for cell in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    for line in lines:
        print("|", " | ".join(cell.ljust(width) for cell, width in zip(line, widths, strict=True)), "|")
    print()


def begin(question: str, seconds: float) -> float:
    """Print the heading, and return the length of one run."""
    parser = argparse.ArgumentParser(
        description=question, epilog="Run it as root. It exits with 1 if a target is missed."
    )
    parser.add_argument("--seconds", type=float, default=seconds, help=f"of each run (default {seconds:g})")
    seconds = parser.parse_args().seconds
    compileall.compile_dir(CHECKOUT / "bridge", quiet=1)  # as an install does, or each start might do it again
    print(f"## {question.splitlines()[0]}\n\n{machine()}; {seconds:g} s a run\n", flush=True)
    return seconds


def at_most(what: str, most: float, ours: list[float], theirs: list[float]) -> tuple[str, str, bool]:
    """A round's runs are neighbours in time, so the ratio is taken round by round."""
    ratios = np.divide(ours, theirs)
    return f"{what}: at most {most:g} times", spread(ratios), np.median(ratios) <= most


def conclude(*verdicts: tuple[str, str, bool]) -> None:
    """Each verdict is a target, the figure measured for it, and whether it was met."""
    print_table(["target", "measured", "met"], ([*cells, "yes" if met else "NO"] for *cells, met in verdicts))
    sys.exit(0 if all(met for *_, met in verdicts) else 1)


def started(board: Board, mapping: str, *arguments: str) -> Bridge:
    bridge = board.run(mapping, *arguments)
    bridge.wait_for_log("running")
    if "--no-web" not in arguments:
        wait_for_page(bridge)
    return bridge


def wait_for_page(bridge: Bridge) -> None:
    """Until its process has loaded, which would otherwise count as the bridge's CPU and as growth of its memory."""
    wait_until(lambda: (page := processes.member(bridge.pid, PAGE)) and processes.asleep(page), "the page to load")


def figure(panels: int):
    from matplotlib.figure import Figure

    drawing = Figure(figsize=(5.2 * panels, 3.6), layout="constrained")
    all_axes = drawing.subplots(1, panels)
    for axes in all_axes:
        axes.spines[["top", "right"]].set_visible(False)
    return drawing, all_axes


def save_figure(drawing, name: str) -> None:
    """Into build/, from where it is copied to docs/images when the docs' figures are renewed."""
    path = Path(__file__).parents[1] / "build" / name
    path.parent.mkdir(exist_ok=True)
    drawing.savefig(path, dpi=100)
    print(f"The plot is in build/{name}.\n")


def spread(values: ArrayLike) -> str:
    """The median, and in brackets the lowest and the highest."""
    low, median, high = np.percentile(values, [0, 50, 100])
    digits = 3 if median < 0.2 else 2 if median < 10 else 1
    return f"{median:.{digits}f} ({low:.{digits}f}-{high:.{digits}f})"
