"""How far apart the controllers' clocks are, from the times on their replies.

A reply was stamped at some moment between the question's leaving and its own coming. That bounds the offset, however
the delay was shared between the two ways, so every figure here comes with bounds that hold.
"""

import contextlib
import math
import time
from collections.abc import Mapping
from email.utils import mktime_tz, parsedate_tz
from statistics import median
from typing import NamedTuple, TypeVar

from bridge.fleet.client import Reply

APART_S = 0.01  # from the median. Two that are within it start within one frame, at up to 50 a second
VAGUE_S = 0.25  # of doubt, as with an older release or a very slow reply

K = TypeVar("K")


class Offset(NamedTuple):
    """A clock is ahead by `seconds`, give or take `within_s`."""

    seconds: float
    within_s: float

    @property
    def least(self) -> float:
        return self.seconds - self.within_s

    @property
    def most(self) -> float:
        return self.seconds + self.within_s

    def beyond(self, limit_s: float) -> bool:
        """Whether it is surely further off than this."""
        return abs(self.seconds) - self.within_s > limit_s

    @property
    def text(self) -> str:
        """With no digit finer than its doubt. What rounding takes away is added to the doubt."""
        power = math.floor(math.log10(max(self.within_s, abs(self.seconds) / 100, 0.001)))
        steps = round(self.seconds / 10**power)
        doubt = max(math.ceil((self.within_s + abs(self.seconds - steps * 10**power)) / 10**power - 1e-9), 1)
        unit, power = ("ms", power + 3) if power < -1 and abs(self.seconds) < 1 else ("s", power)
        places = max(-power, 0)
        return f"{steps * 10**power:{'+' if steps else ''}.{places}f} ±{doubt * 10**power:.{places}f} {unit}"


def offset_of(reply: Reply) -> Offset | None:
    """Against this computer's clock. None if the reply has no time, or one that cannot be."""
    with contextlib.suppress(ValueError, OverflowError):
        if "Clock" in reply.headers:
            arrived, left = map(float, reply.headers["Clock"].split())
        elif date := parsedate_tz(reply.headers.get("Date", "")):  # an older release's, cut to the second
            left = mktime_tz(date)
            arrived = left + 1
        else:
            return None
        tick_s = time.get_clock_info("time").resolution  # 16 ms on Windows
        least, most = left - reply.sent_at - reply.took_s - tick_s, arrived - reply.sent_at + tick_s
        if -1e12 < least <= most < 1e12:
            return _between(least, most)
    return None


def against_median(offsets: Mapping[K, Offset]) -> dict[K, Offset]:
    """The asker's own clock drops out. One clock alone has nothing to be compared with, and is left out.

    Vague offsets would blur all the rest, so they count towards the median only if fewer than two are better.
    """
    sharp = {key: each for key, each in offsets.items() if each.within_s < VAGUE_S}
    counted = sharp if len(sharp) > 1 else offsets

    def compared(key: K, own: Offset) -> Offset:
        latest = median(own.least if other == key else each.most for other, each in counted.items())
        earliest = median(own.most if other == key else each.least for other, each in counted.items())
        return _between(own.least - latest, own.most - earliest)

    return {key: compared(key, own) for key, own in offsets.items() if len(offsets) > 1}


def _between(least: float, most: float) -> Offset:
    return Offset((least + most) / 2, (most - least) / 2)
