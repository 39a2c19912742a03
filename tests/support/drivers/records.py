"""What the stand-in's drivers record. Times are those of `time.monotonic_ns`."""

import functools
import zlib
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Mode:
    khz: int  # as it was asked for
    width: int
    htotal: int
    height: int
    vtotal: int


@dataclass(frozen=True)
class ModeSet:
    at_ns: int
    mode: Mode | None  # None: the CRTC went off


@dataclass(frozen=True)
class Scan:
    """A picture that repeats from the blank at `at_ns` until the next Scan or ModeSet."""

    at_ns: int
    request_ns: int | None  # of its flip; None after a mode set, a change of clock or a tear
    mode: Mode
    hz: float  # the real clock
    pitch: int
    packed: bytes = field(repr=False)

    @property
    def lines(self):
        """A row of `htotal` words for each line, with its blanking. Bit n of a word is GPIO n + 4."""
        return _unpacked(self.packed, self.pitch, self.mode)

    def lane(self, gpio):
        """That lane's level at each tick of `lines`, whether or not its pin is connected."""
        return (self.lines.ravel() >> (gpio - 4) & 1).astype("u1")


@functools.lru_cache(32)
def _unpacked(packed, pitch, mode):
    import numpy as np  # here, as the drivers' process starts sooner without it

    stored = np.frombuffer(zlib.decompress(packed), "<u4").reshape(-1, pitch // 4)
    lines = np.zeros((len(stored), mode.htotal), np.uint32)
    lines[:, : mode.width] = stored[:, : mode.width] & 0xFFFFFF
    return lines


@dataclass(frozen=True)
class Tear:
    """The buffer that showed was written to, at some time before this."""

    at_ns: int


@dataclass(frozen=True)
class PinChange:
    at_ns: int
    gpio: int
    function: str  # "input", "output", "dpi", or another alternate function such as "a0"
    level: int | None  # an input's is that of its pull; None in an alternate function or with no pull
