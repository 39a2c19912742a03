"""Judging a wire's real bit rate from the time that its writes take. No I/O, and the time is passed in.

A write takes a fixed overhead, plus its wire time, plus whatever a busy machine adds at random. A clock that has
dropped multiplies the wire time by one factor, the stretch. So:

- One write that is on time proves the rate, because being busy never makes a write quicker.
- A late write proves nothing. It only calls for probes: rest-only transfers of three lengths.
- The rate is wrong only when probes of all three lengths lie on one straight line that is too steep.
"""

import math
from collections import deque
from collections.abc import Iterable
from typing import NamedTuple

from bridge.output.output import BitRate

PROBES_S = (0.003, 0.0006, 0.0016)  # with its latch, the longest stays under the 5 ms that a TM1826 may rest
TOLERANCE = 0.07  # a bus with no DMA is 12.5 % slow, and a measurement is good to about 2 %
ON_THE_LINE = 4  # probes of each length
JITTER_S = 0.00025  # a frame that is later than this calls for a probe
MOST_OVERHEAD_S = 0.002
PROOF_LASTS_S = 0.4
FLAPPING_S = 4.0  # how far back to look for a clock that comes and goes
FLAPPING_STRETCH = 1.3  # ... which is looked for only from this stretch
SHORTEST_WAIT_S, LONGEST_WAIT_S, RELAPSE_S = 1.0, 8.0, 30.0  # a rate that keeps dropping must be right for longer


RIGHT, WRONG = BitRate.RIGHT, BitRate.WRONG  # looking a member up costs as much as a call, and every frame would


class Probe(NamedTuple):
    """One timed rest-only transfer."""

    at: float
    wire_s: float
    took_s: float


class Line(NamedTuple):
    """took = overhead + stretch × wire time."""

    overhead_s: float
    stretch: float

    def holds(self, wire_s: float, took_s: float) -> bool:
        return abs(took_s - self.overhead_s - self.stretch * wire_s) <= 0.00004 + 0.015 * took_s

    @property
    def right(self) -> bool:
        return abs(self.stretch - 1) <= TOLERANCE


def _by_length(probes: Iterable[Probe]) -> dict[float, list[float]]:
    times: dict[float, list[float]] = {}
    for probe in probes:
        times.setdefault(probe.wire_s, []).append(probe.took_s)
    return times


def _borne_out(line: Line, by_length: dict[float, list[float]], share: float = 0) -> bool:
    return len(by_length) == len(PROBES_S) and all(
        sum(line.holds(wire_s, took_s) for took_s in times) >= max(ON_THE_LINE, share * len(times))
        for wire_s, times in by_length.items()
    )


def fit(probes: Iterable[Probe]) -> Line | None:
    """The line through the quickest probe of each length, if enough others lie on it too."""
    by_length = _by_length(probes)
    quickest = {wire_s: min(times) for wire_s, times in by_length.items()}
    if len(quickest) < len(PROBES_S):
        return None
    short, long = min(quickest), max(quickest)
    stretch = (quickest[long] - quickest[short]) / (long - short)
    line = Line(quickest[short] - stretch * short, stretch)
    straight = all(line.holds(*point) for point in quickest.items()) and -0.00005 <= line.overhead_s <= MOST_OVERHEAD_S
    return line if straight and _borne_out(line, by_length) else None


class RateJudge:
    """The verdict on one device at one requested rate. It is told of every write."""

    def __init__(self) -> None:
        self.rate = BitRate.UNMEASURED
        self.stretch: float | None = None  # as last measured
        self.doubted_at = math.inf  # when the first late write since the last proof ended
        self._overhead_s: float | None = None
        self._proved_at = self._wrong_at = -math.inf
        self._wait_s = SHORTEST_WAIT_S
        self._probes: deque[Probe] = deque(maxlen=96)
        self._surveyed = 0
        self._late: deque[float] = deque(maxlen=16)  # while the rate is wrong: the stretch of each write in a row
        self._alike: deque[bool] = deque(maxlen=8)  # ... and which of the last late writes had the wrong rate's
        self.suspected = Line(0, 1)  # through the last write that was late
        self.suspicious = False  # the last probe was far too slow, by the same factor as the write before
        self.still_wrong = False  # the last write took what the wrong rate would make it

    def in_doubt(self, now: float) -> bool:
        return self.doubted_at <= now or now - self._proved_at > PROOF_LASTS_S

    @property
    def surveying(self) -> bool:
        """The rate may be proved, but there have not been enough probes to put a figure on it."""
        return self.stretch is None and self._surveyed < 4 * ON_THE_LINE * len(PROBES_S)

    def note_frame(self, wire_s: float, took_s: float, now: float) -> None:
        self._note(wire_s, took_s, now)
        if self.doubted_at <= now:
            self._suspect(wire_s, took_s)

    def _suspect(self, wire_s: float, took_s: float) -> None:
        overhead_s = self._overhead_s or 0
        self.suspected = Line(overhead_s, (took_s - overhead_s) / wire_s)

    def _note(self, wire_s: float, took_s: float, now: float) -> None:
        if took_s < wire_s * (1 - TOLERANCE):
            self._condemn(took_s / wire_s, now)
        elif self.rate is WRONG:
            self._watch(wire_s, took_s, now)
        elif self._on_time(wire_s, took_s):
            self._prove(took_s - wire_s, now)
        elif took_s > wire_s * (1 + TOLERANCE) + (self._overhead_s or 0) + JITTER_S:
            self.doubted_at = min(self.doubted_at, now)

    def note_probe(self, wire_s: float, took_s: float, now: float) -> None:
        self._note(wire_s, took_s, now)
        self.suspicious = self.suspected.stretch >= FLAPPING_STRETCH and self.suspected.holds(wire_s, took_s)
        if self.rate is WRONG:
            return
        self._probes.append(Probe(now, wire_s, took_s))
        if self.surveying:
            self._surveyed += 1
            if (line := fit(self._probes)) and line.right:
                self.stretch = line.stretch
        if self._proved_at == now:
            return
        self.doubted_at = min(self.doubted_at, now)
        self._suspect(wire_s, took_s)
        line = fit(probe for probe in self._probes if probe.at > self._proved_at)
        if line and line.right:
            self._overhead_s, self.stretch = None, line.stretch
            self._prove(line.overhead_s, now)
        elif line := line if line and line.stretch > 1 else self._flapping(now):
            self._overhead_s = max(line.overhead_s, 0)
            self._condemn(line.stretch, now)

    def _flapping(self, now: float) -> Line | None:
        """Writes that are on time come in between, but many of the others are late by one factor."""
        late = (p for p in self._probes if now - p.at < FLAPPING_S and not self._on_time(p.wire_s, p.took_s))
        line = self.suspected
        return line if line.stretch >= FLAPPING_STRETCH and _borne_out(line, _by_length(late), share=0.25) else None

    def _on_time(self, wire_s: float, took_s: float) -> bool:
        # The cap keeps an overhead that was learnt on a busy machine from hiding a slow clock in a short write.
        return took_s <= wire_s * (1 + TOLERANCE) + min(self._overhead_s or 0, wire_s / 4)

    def _prove(self, overhead_s: float, now: float) -> None:
        if self._overhead_s is None or overhead_s < self._overhead_s:
            self._overhead_s = max(overhead_s, 0)
        self.rate, self._proved_at, self.doubted_at = RIGHT, now, math.inf

    def _condemn(self, stretch: float, now: float) -> None:
        if self.rate is not WRONG:
            relapse = now - self._wrong_at < RELAPSE_S
            self._wait_s = min(2 * self._wait_s, LONGEST_WAIT_S) if relapse else SHORTEST_WAIT_S
        self.rate, self.stretch, self._wrong_at, self.still_wrong = WRONG, stretch, now, True
        self._probes.clear()
        self._late.clear()

    def _watch(self, wire_s: float, took_s: float, now: float) -> None:
        """Waits for the rate to come back, and to stay."""
        overhead_s = self._overhead_s or 0
        self.still_wrong = Line(overhead_s, self.stretch or 1).holds(wire_s, took_s)
        if self._on_time(wire_s, took_s):
            self._late.clear()
            self.still_wrong = False
            if now - self._wrong_at >= self._wait_s:
                self.stretch, self._surveyed = None, 0
                self._prove(overhead_s, now)
            return
        self._late.append((took_s - overhead_s) / wire_s)
        self._alike.append(self.still_wrong)
        if len(self._late) == self._late.maxlen:
            self._wrong_at = now
            if not any(self._alike):  # the clock has moved on, to another wrong rate
                self.stretch = min(self._late)
        elif self.still_wrong and sum(self._alike) >= 3:  # a busy machine hits the same time only by chance
            self._wrong_at = now
