"""The time of one frame, the looks' levels at that time, and when the next frame is due.

Looks follow the system clock, which controllers share. Every wait is measured on the monotonic clock, so a system
clock that steps moves a look on, and can neither stall it nor end a wait early.
"""

import math
from collections.abc import Hashable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bridge.plan.chain import ChainPlan
from bridge.plan.colour import Floats
from bridge.render.player import SMOOTH, STILL, OwnTime, Player, Sample

FRAME_S = 0.02  # of effects, fades and test patterns
LONGEST_FRAME_S = 0.5  # a clip is decoded only while it is asked for
PAST_THE_EDGE_S = 0.0001  # so that rounding cannot give the old frame once more
STEP_S = 2.0  # a jump of the system clock that is more than a leap second
CATCH_UP = 0.1  # the share by which a look may run fast or slow to get in step


class Playing(NamedTuple):
    """A layer's look with its player."""

    player: Player
    level: float
    clock: OwnTime | None  # None is the system's
    dimmed: bool  # by the master level


class Moment:
    """One frame of one chain. All that moves in it says when it will next differ, and `due_at` is the earliest."""

    def __init__(self, chain: ChainPlan, now: float, system_s: float, due_at: float) -> None:
        self._chain, self.now, self.system_s, self.due_at = chain, now, system_s, due_at
        self._samples: dict[tuple[Player, float], Sample] = {}  # many runs may show one look

    def again_in(self, seconds: float) -> None:
        """SMOOTH is the next tick of the system clock: lateness does not add up, and all chains change together."""
        wait_s = FRAME_S - self.system_s % FRAME_S if seconds == SMOOTH else min(seconds, LONGEST_FRAME_S)
        if seconds != STILL:
            self.due_at = min(self.due_at, self.now + wait_s + PAST_THE_EDGE_S)

    def values(
        self, player: Player, seconds: float, rate: float = 1, clock: Hashable = None, pixels: Any = slice(None)
    ) -> Floats | None:
        """A look's levels from 0 to 1, in a new array. `rate` is its seconds in one of ours."""
        if not (sample := self._samples.get((player, seconds))):
            sample = self._samples[player, seconds] = player.at(self._chain, seconds, clock)
        self.again_in(sample.lasts_s / rate)
        return None if sample.levels is None else _fractions(sample.levels[pixels])

    def paint(self, look: Playing) -> Floats | None:
        """As `values`, at the look's own time and level."""
        seconds = self.now - look.clock.since if look.clock else self.system_s
        if (values := self.values(look.player, seconds, clock=look.clock)) is not None and look.level < 1:
            values *= max(look.level, 0)
        return values


def lay_over(below: Floats, above: Floats, pixels: frozenset[int]) -> Floats:
    """It changes `below`."""
    np.copyto(below, above, where=_mask(pixels, len(below)))
    return below


@lru_cache(maxsize=256)
def _mask(pixels: frozenset[int], count: int) -> NDArray[np.bool_]:
    """A layer may outlive a reload, and name pixels that the chain no longer has."""
    return np.isin(np.arange(count), np.fromiter(pixels, np.intp), kind="table")[:, None]


def _fractions(levels: NDArray[Any]) -> Floats:
    full = np.iinfo(levels.dtype).max if levels.dtype.kind == "u" else 1
    fractions: Floats = np.divide(levels, full, dtype=np.float32)
    return fractions


class Tempo:
    """A clock whose rate a fader sets. It starts at the system clock times the rate, and jumps only with that.

    Two controllers see a fader move at slightly different times. So the clock of something that repeats eases back
    to where it would be had it always had this rate, which is the same place for all.
    """

    def __init__(self) -> None:
        self._rate: float | None = None
        self._ahead_s = self._read_at = 0.0
        self._booted_s = 0.0  # by the system clock, so it moves when that is stepped

    def seconds(self, moment: Moment, rate: float, period_s: float | None) -> float:
        if abs(moment.system_s - moment.now - self._booted_s) > STEP_S:  # what it was ahead by means nothing now
            self._rate, self._ahead_s = None, 0
        if self._rate is not None:
            if period_s:
                most_s = CATCH_UP * self._rate * (moment.now - self._read_at)
                self._ahead_s = math.remainder(self._ahead_s, period_s)
                self._ahead_s -= min(max(self._ahead_s, -most_s), most_s)
            self._ahead_s += moment.system_s * (self._rate - rate)
        self._rate, self._read_at, self._booted_s = rate, moment.now, moment.system_s - moment.now
        return moment.system_s * rate + self._ahead_s
