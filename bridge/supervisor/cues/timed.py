"""Cues that wait for their moment, so that many controllers take them in step."""

import threading
from collections.abc import Callable, Hashable
from contextlib import AbstractContextManager
from typing import NamedTuple

from bridge.clock import Clock
from bridge.render.layers import AHEAD_S

FARTHEST_S = 10.0  # before or after now. Beyond that the clocks disagree, and the cue is taken at once
SAME_S = 0.15  # several controllers have heard one cue, and each has passed it on
MOST = 50


class _Waiting(NamedTuple):
    """`do` is given the cue's moment, on the monotonic clock."""

    moment: float
    what: Hashable
    do: Callable[[float], None]


class Timed:
    """Hold `lock` for every call. A cue is taken a little early, and the real-time process waits for the rest."""

    def __init__(self, lock: AbstractContextManager[object], clock: Clock) -> None:
        self._lock, self._clock = lock, clock
        self._waiting: list[_Waiting] = []

    def add(self, at: float, what: Hashable, do: Callable[[float], None]) -> bool:
        """`at` is by the wall clock. Returns whether that is a time to go by."""
        now, wait_s = self._clock.monotonic(), at - self._clock.time()
        if not (trusted := abs(wait_s) <= FARTHEST_S):
            wait_s = 0
        cue = _Waiting(now + wait_s, what, do)
        twins = [each for each in self._waiting if each.what == what and abs(each.moment - cue.moment) < SAME_S]
        others = [each for each in self._waiting if each not in twins]
        self._waiting = sorted([*others, min([*twins, cue], key=_moment)], key=_moment)
        if wait_s <= AHEAD_S or len(self._waiting) > MOST:
            self._take(max(now + AHEAD_S, self._waiting[0].moment))
        if wait_s > AHEAD_S:
            timer = threading.Timer(wait_s - AHEAD_S, self._ring, [cue.moment])
            timer.daemon = True
            timer.start()
        return trusted

    def wait_s(self, what: Hashable) -> float:
        """Until the moment of the first such cue that waits."""
        now = self._clock.monotonic()
        return next((max(each.moment - now, 0) for each in self._waiting if each.what == what), 0)

    def flush(self) -> None:
        """Before a cue that has no time, since it must be the last word."""
        self._take(float("inf"))

    def _ring(self, moment: float) -> None:
        with self._lock:
            self._take(moment)

    def _take(self, until: float) -> None:
        while self._waiting and self._waiting[0].moment <= until:
            cue, now = self._waiting.pop(0), self._clock.monotonic()
            cue.do(cue.moment if cue.moment <= now + 2 * AHEAD_S else now)


def _moment(cue: _Waiting) -> float:
    return cue.moment
