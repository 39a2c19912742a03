"""Where a picture goes: the display card and its pins, or the chip model in their place.

A lane is connected to the display only while the card shows our buffers in a mode that is set and timed:

    not held    an input, as at boot. The overlay claims no pin
    held        an output, low
    connected   switched to DPI behind the kernel's back. When the line is freed, the kernel makes it an input

The card and the lines are `Kept`, so a killed process leaves its last picture repeating, and the next goes on from it.
"""

import contextlib
import errno
import math
import os
import re
import threading
import time
from collections.abc import Collection, Set
from typing import Protocol

import numpy as np

from bridge.output.dpi import drm
from bridge.output.dpi.encoder import Picture, Ticks
from bridge.output.dpi.mode import Mode
from bridge.output.gpio import Lines, PinError
from bridge.output.wiring import Layout
from bridge.plan.pins import LANE_PINS
from bridge.simulator.chain import SimulatedChain
from bridge.simulator.lanes import lane_edges

CARD, HELD, CONNECTED = "card", "held lane", "connected lane"  # in the notes
BUFFERS = 3  # a Pi 5 may report a flip one picture early, so the buffer before the last may still be showing
PATIENCE_S = 1.0
_ONE_AT_A_TIME = threading.Lock()  # a mapping that comes back must wait until the card has been given up


class Card(Protocol):
    """Its methods raise OSError."""

    mode: Mode | None

    @property
    def connected(self) -> Set[int]: ...

    def connect(self, lanes: Collection[int]) -> None:
        """They must be low all through the picture that shows."""

    def release(self, lanes: Collection[int]) -> None: ...

    def set_mode(self, mode: Mode) -> None:
        """It disconnects every lane, and shows zeros."""

    def canvas(self) -> Ticks:
        """The buffer for the next picture."""

    def flip(self, picture: Picture | None) -> tuple[float, float]:
        """To the canvas, which has this picture, or else to what shows. Returns when it was asked for and landed."""

    def close(self) -> None: ...


class DpiCard:
    """`function` is `pinctrl`'s name for DPI. The `lanes` are held first, so they are low even if the card fails."""

    def __init__(self, lines: Lines, function: str | None, lanes: Collection[int] = ()) -> None:
        self._lines, self._kept, self._function = lines, lines.kept, function
        self._ticket = os.getpid() << 32
        self.mode: Mode | None = None
        self._buffers: tuple[drm.Buffer, ...] = ()
        self._canvases: list[Ticks] = []
        self._showing, self._patience_s = 0, PATIENCE_S  # the buffer that shows, and the longest wait for a flip
        self._notes: object = None  # from which `connected` was worked out
        if not _ONE_AT_A_TIME.acquire(timeout=2 * PATIENCE_S):
            raise OSError(errno.ETIMEDOUT, "it is still being closed")
        try:
            if function:
                self._hold(set(lanes) - self.connected)
            self._open()
        except BaseException:
            self.close()
            raise

    def _open(self) -> None:
        if CARD not in self._kept.files:
            if not (self._function and (path := drm.card_path())):
                raise OSError(errno.ENOENT, "no card")
            self._kept.put(CARD, (None, ()), os.open(path, os.O_RDWR))
        self._fd = self._kept.files[CARD]
        if not drm.is_master(self._fd):
            raise OSError(errno.EBUSY, "not its master")
        self._route = drm.find_route(self._fd)
        mode, self._buffers = self._kept.notes[CARD]
        if mode:
            self._map(mode, [each.fb for each in self._buffers].index(drm.showing(self._fd, self._route)))

    @property
    def connected(self) -> Set[int]:
        if self._kept.notes is not self._notes:
            self._notes, self._connected = self._kept.notes, self._lanes(CONNECTED)
        return self._connected

    def _hold(self, lanes: Collection[int]) -> None:
        for lane in lanes:
            self._lines.claim(LANE_PINS[lane], HELD, high=False, kin=(HELD, CONNECTED))

    def connect(self, lanes: Collection[int]) -> None:
        """The kernel lets no user choose a pin's function. `pinctrl` does, but it fails in silence."""
        self._hold(set(lanes) - self._lanes(HELD))
        pins = ",".join(str(LANE_PINS[lane]) for lane in sorted(lanes))
        with self._lines.changing:
            _pinctrl("set", pins, self._function or "")
        functions = _pinctrl("get", pins)
        for lane in lanes:
            if not re.search(rf"^ *{LANE_PINS[lane]}: .* = DPI_D{lane}\b", functions, re.MULTILINE):
                fix = "check the board with `pixelbridge doctor`"
                raise PinError(errno.EIO, f"`pinctrl` did not switch GPIO{LANE_PINS[lane]} to DPI; {fix}")
            self._lines.assign(LANE_PINS[lane], CONNECTED)

    def release(self, lanes: Collection[int]) -> None:
        for lane in self._lanes(HELD, CONNECTED).intersection(lanes):
            with contextlib.suppress(OSError):
                self._hold([lane])
            self._lines.release(LANE_PINS[lane])

    def set_mode(self, mode: Mode) -> None:
        self._hold(self._lanes(HELD, CONNECTED))
        old, self.mode, self._canvases = self._buffers, None, []
        self._kept.put(CARD, (None, old))
        self._buffers = tuple(drm.make_buffer(self._fd, mode) for _ in range(BUFFERS))
        drm.set_mode(self._fd, self._route, mode, self._buffers[0].fb)
        self._kept.put(CARD, (mode, self._buffers))
        for buffer in old:
            drm.free_buffer(self._fd, buffer)
        self._map(mode, 0)

    def canvas(self) -> Ticks:
        return self._canvases[(self._showing + 1) % BUFFERS]

    def flip(self, picture: Picture | None) -> tuple[float, float]:
        self._showing, self._ticket = (self._showing + (picture is not None)) % BUFFERS, self._ticket + 1
        end = time.monotonic() + self._patience_s
        while True:
            asked_at = time.monotonic()
            try:
                drm.ask_flip(self._fd, self._route, self._buffers[self._showing].fb, self._ticket)
                return asked_at, drm.await_flip(self._fd, self._ticket, self._patience_s)
            except OSError as error:
                if error.errno != errno.EBUSY or asked_at > end:
                    raise
                time.sleep(0.002)  # the process before this one left a flip

    def close(self) -> None:
        """The lanes go first, since a text console may take a card that is closed."""
        self._canvases = []
        self.release(self._lanes(HELD, CONNECTED))
        self._kept.close(CARD)
        _ONE_AT_A_TIME.release()

    def _lanes(self, *jobs: str) -> set[int]:
        return {LANE_PINS.index(pin) for pin in self._lines.pins(*jobs)}

    def _map(self, mode: Mode, showing: int) -> None:
        self._canvases = [
            np.ndarray((mode.lines, mode.width), np.uint32, drm.map_buffer(self._fd, each, mode), 0, (each.pitch, 4))
            for each in self._buffers
        ]
        self.mode, self._showing, self._patience_s = mode, showing, PATIENCE_S + 4 * mode.seconds


def _pinctrl(*words: str) -> str:
    import subprocess  # only DPI needs it, and it would delay every start

    try:
        done = subprocess.run(["pinctrl", *words], capture_output=True, text=True, timeout=5 * PATIENCE_S, check=False)
    except (OSError, subprocess.SubprocessError):
        raise PinError(errno.ENOPKG, "the program `pinctrl` does not run; sudo apt install raspi-utils") from None
    if done.returncode:
        said = (done.stdout + done.stderr).strip()[:200]
        raise PinError(errno.EIO, f"`pinctrl` failed: {said}; check the board with `pixelbridge doctor`")
    return done.stdout


def explain(error: OSError) -> str:
    if isinstance(error, PinError):
        return str(error.strerror)
    fixes = {
        errno.ENOENT: "there is no DPI display; on a Pi 4 or 5, run `sudo pixelbridge doctor --fix MAPPING` and reboot",
        errno.EACCES: "permission denied for the display card; add this user to the group video, and log in again",
        errno.EBUSY: "a desktop, a splash screen or another bridge has the display card; `pixelbridge doctor` tells",
        errno.ETIMEDOUT: "the display did not finish a picture; see `dmesg`, and reboot if it goes on",
    }
    return fixes.get(error.errno or 0) or (
        f"cannot drive the display: {error.strerror or error}; check the board with `pixelbridge doctor`"
    )


class SimulatedCard:
    """It blanks on time. Its chips are those that a picture is meant for, and what they find wrong is its error."""

    def __init__(self) -> None:
        self.mode: Mode | None = None
        self.connected: set[int] = set()
        self._chips: dict[int, tuple[Layout, SimulatedChain]] = {}

    def release(self, lanes: Collection[int]) -> None:
        self.connected -= set(lanes)

    def connect(self, lanes: Collection[int]) -> None:
        self.connected |= set(lanes)

    def set_mode(self, mode: Mode) -> None:
        self.mode, self.connected, self._since = mode, set(), time.monotonic()
        self._canvas: Ticks = np.zeros((mode.lines, mode.width), np.uint32)

    def canvas(self) -> Ticks:
        return self._canvas

    def flip(self, picture: Picture | None) -> tuple[float, float]:
        mode, asked_at = self.mode, time.monotonic()
        assert mode
        landed_at = self._since + math.floor((asked_at - self._since) / mode.seconds + 1) * mode.seconds
        if picture:
            for lane, edges, length in lane_edges(self._canvas, mode.blank, mode.ticks, picture):
                chips = self._chips_for(lane, picture[lane].layout)
                faults = chips.fault_count
                chips.feed_edges(edges, length, mode.hz)
                if chips.fault_count > faults:
                    raise OSError(errno.EPROTO, f"the simulated chips on GPIO{LANE_PINS[lane]}: {chips.faults[-1]}")
        time.sleep(max(landed_at - time.monotonic(), 0))
        return asked_at, landed_at

    def close(self) -> None:
        pass

    def _chips_for(self, lane: int, layout: Layout) -> SimulatedChain:
        if lane not in self._chips or self._chips[lane][0] is not layout:
            self._chips[lane] = layout, layout.simulated()
        return self._chips[lane][1]
