"""Judging a display's real clock from the times at which flips land. No I/O.

A flip lands at a vertical blank, so the gap between two is a whole number of pictures, however busy the machine is.
A Pi 4's count of pictures is no help, because the kernel works that out from the clock that was asked for. So:

- The clock is right once some gaps are all whole pictures, and their numbers have no common factor.
- It is wrong once flips that were asked for at once keep landing at one other distance. Only a whole multiple of the
  picture could also be a driver that is late, so that must last longer.
"""

import math
from collections import deque
from typing import NamedTuple

from bridge.output.output import BitRate

TOLERANCE = 0.01  # the narrowest window of the five datasheets allows 3 %
JITTER_S = 0.00035  # a Pi 4 has two ways to time a flip, which differ by the vertical blanking
LONGEST_GAP = 8  # pictures. A longer one could be whole by chance
PROOF_S, PROOF_GAPS = 0.05, 3
PROOF_LASTS_S = 2.0
STRIKES = 3  # one late interrupt spoils two gaps
WRONG_GAPS, WRONG_MULTIPLES = 5, 16


class _Gap(NamedTuple):
    """Between two flips."""

    seconds: float
    pictures: int
    prompt: bool  # the second was asked for as soon as the first had landed


class ClockJudge:
    """The verdict on one mode. It is told of every flip."""

    def __init__(self, picture_s: float) -> None:
        self._picture_s = picture_s
        self.rate = BitRate.UNMEASURED
        self.stretch: float | None = None  # how many times as long a picture lasts, as last measured
        self._landed_at = self._proved_at = -3600.0
        self._whole: deque[_Gap] = deque(maxlen=16)  # in a row
        self._prompt: deque[float] = deque(maxlen=WRONG_MULTIPLES)
        self._strikes = 0

    @property
    def in_doubt(self) -> bool:
        """No levels should be sent before more flips have been timed."""
        return self.rate is not BitRate.RIGHT or self._strikes >= STRIKES

    @property
    def stale(self) -> bool:
        """The flips of late do not tell, so the next should follow at once."""
        return self._strikes > 0 or self._landed_at - self._proved_at > PROOF_LASTS_S

    def note(self, asked_at: float, landed_at: float) -> None:
        gap_s, prompt = landed_at - self._landed_at, asked_at - self._landed_at < self._picture_s / 2
        self._landed_at = landed_at
        pictures = self._pictures(gap_s)
        if gap_s < (LONGEST_GAP + 0.5) * self._picture_s:
            if pictures:
                self._whole.append(_Gap(gap_s, pictures, prompt))
            else:
                self._whole.clear()
        elif not prompt:
            return
        if prompt:
            self._prompt.append(gap_s)
        self._strikes += not pictures or (prompt and pictures > 1)
        if self._strikes or landed_at - self._proved_at > PROOF_LASTS_S / 2:
            self._judge()

    def _pictures(self, gap_s: float) -> int:
        """0 if the gap is no whole number of them."""
        count = round(gap_s / self._picture_s)
        return count if abs(gap_s - count * self._picture_s) <= TOLERANCE * gap_s + JITTER_S else 0

    def _stretch(self, gaps: list[_Gap]) -> float:
        return sum(gap.seconds for gap in gaps) / sum(gap.pictures for gap in gaps) / self._picture_s

    def _judge(self) -> None:
        counts = [gap.pictures for gap in self._whole]
        planned_s = sum(counts) * self._picture_s
        # A clock that is twice too fast gives whole gaps as well, but for those that follow at once.
        enough = sum(gap.prompt for gap in self._whole) >= min(self._strikes, 2 * PROOF_GAPS)
        if enough and len(counts) >= PROOF_GAPS and planned_s >= PROOF_S and math.gcd(*counts) == 1:
            whole = list(self._whole)
            stretch, *others = map(self._stretch, (whole, whole[1:], whole[:-1]))  # an end may be a late interrupt
            if all(abs(each - 1) <= TOLERANCE for each in (stretch, *others)):
                self.rate, self.stretch, self._proved_at, self._strikes = BitRate.RIGHT, stretch, self._landed_at, 0
                self._whole.clear()
                self._prompt.clear()
                return
            self._strikes += 1
        gaps = list(self._prompt)
        plain = gaps and not self._pictures(gaps[-1]) and gaps[-1] * WRONG_GAPS > PROOF_S
        needed = WRONG_GAPS if plain else WRONG_MULTIPLES
        if len(gaps := gaps[-needed:]) == needed and max(gaps) - min(gaps) <= TOLERANCE * gaps[-1] + 2 * JITTER_S:
            stretch = sum(gaps) / needed / self._picture_s
            if abs(stretch - 1) > TOLERANCE:
                self.rate, self.stretch, self._proved_at = BitRate.WRONG, stretch, -math.inf
