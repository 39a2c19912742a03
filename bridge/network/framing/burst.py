"""The rule for when a frame is complete, if its sender uses no sync. It holds for each sender and output.

    part    1    2    3    4         1    2    3    4       A part is a universe, or the offset of a DDP packet.
    time    |----|----|----|---------|----|----|----|       A frame comes as a burst of parts, in any order.
             gap              pause

A burst ends as soon as

1. all of the output's parts have come;
2. a part comes again with other levels. With the same levels it is a copy, and is ignored;
3. the part that always comes first comes after a quiet;
4. the sender has been quiet for the long wait of 10 ms, or for the short wait of 1 ms if no moving part is missing.
   A part is moving if it was in two of the last three bursts. After 0.1 s of quiet, any part may move.

Both waits last at least 1.5 gaps, and end half way from a gap to a pause at the latest. To measure gap and pause, the
last packets are cut into turns wherever a part repeats. No frame has a part twice, so a turn's longest quiet is a
pause. If a sender leaves no pause, its first part is taken to be its lowest, or its highest if it counts down.

The bursts of senders that merge on a universe make one frame, unless they overlap for longer than the long wait.

So a frame can tear if it lost a packet, if its sender's pace is new, if its packets are more than 20 ms apart, or if
its sender leaves no pause and counts neither up nor down.
"""

import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence, Set
from itertools import chain, pairwise
from typing import NamedTuple

LONG_WAIT_S, SHORT_WAIT_S = 0.010, 0.001
STILL_S = 0.1
SHORTEST_PAUSE_S = 0.0005  # packets closer than this may simply have queued up in the socket
LONGEST_GAP_S = 0.020  # DMX's fastest frames come every 22.7 ms
GAP_SHARE = 0.8  # a quiet that is shorter than this share of the pause is a gap
MARGIN = 1.5  # a gap or a turn may be this many times as long as usual
HISTORY = 16  # bursts
HABIT = 7  # it takes this many frames to tell that a part always comes first
MEASURED_PACKETS = 48  # or enough to show a habit, if that is more
MEASURE_EVERY = 512  # bursts, while they come as expected


class Pace(NamedTuple):
    """What is known of one sender's timing. The defaults are for a new sender."""

    long_wait_s: float = LONG_WAIT_S
    short_wait_s: float = SHORT_WAIT_S
    quiet_s: float = SHORTEST_PAUSE_S  # packets closer than this have no quiet between them
    first: int | None = None  # the part that always comes first, if one does
    gap_s: float = 0  # the widest in a usual frame
    size: int = 0  # the most parts that a frame has had


class Burst:
    """The parts that one sender has sent of its next frame."""

    def __init__(self, ended: Callable[[Set[int], float], None], waiting: set["Burst"], parts: Set[int]) -> None:
        """`ended` is given each burst's parts. `parts` are those of a full frame, or none if that is not known."""
        self._ended = ended
        self._waiting = waiting  # the open bursts, this one among them while it is open
        self.arrived: dict[int, float] = {}  # when each part came
        self.last_at = -math.inf
        self._history: deque[dict[int, float]] = deque([{}] * 3, HISTORY)
        self._pace, self._measure_in = Pace(), 0
        self._first = self._pace.first  # it is read for each packet
        self._moving, self._still_until = parts, -math.inf
        self.set_parts(parts)

    def set_parts(self, parts: Set[int]) -> None:
        self._parts, self._size = parts, len(parts)
        self._moving &= frozenset(parts)
        self._steady = False  # whether bursts come full, so that all parts are moving
        self.arrived = {part: at for part, at in self.arrived.items() if part in parts}
        if not self.arrived:
            self._waiting.discard(self)

    def add(self, part: int, unchanged: bool, now: float) -> bool:
        """Call it before the part's levels are applied, as it may end the burst before. Returns whether all came."""
        arrived = self.arrived
        if not arrived or part in arrived or part == self._first:
            quiet_s = now - self.last_at
            after_quiet = quiet_s >= self._pace.quiet_s
            if arrived and ((part == self._first and after_quiet) or (part in arrived and not unchanged)):
                self.finish(now)
                arrived = self.arrived
            elif unchanged and part in (arrived or (() if after_quiet else self._history[-1])):
                return False
            if not arrived:
                self._waiting.add(self)
                self._measure_in -= 1
                if not self._steady or self._measure_in < 0 or quiet_s < self._pace.long_wait_s:
                    self._learn(part, quiet_s, now)
        arrived[part] = self.last_at = now
        return len(arrived) == self._size

    def expects(self, first: int, now: float) -> bool:
        """Whether a full burst that begins so would be taken without a question, and teach nothing."""
        usual = self._steady and self._measure_in > 0 and now - self.last_at >= self._pace.long_wait_s
        return usual and not self.arrived and self._first in (None, first)

    def add_whole(self, parts: Sequence[int], times: Sequence[float]) -> None:
        """As `add` for each part and then `finish`, for a full burst that it `expects`."""
        self._measure_in -= 1
        self.arrived, self.last_at = dict(zip(parts, times, strict=True)), times[-1]
        self.finish(self.last_at)

    @property
    def deadline(self) -> float:
        """A timer judges the quiet, not the next packet's time: a packet that we read late was not sent late."""
        only_still_missing = self._moving and self.arrived.keys() >= self._moving
        return self.last_at + (self._pace.short_wait_s if only_still_missing else self._pace.long_wait_s)

    def finish(self, now: float) -> None:
        arrived, self.arrived = self.arrived, {}
        self._waiting.discard(self)
        self._ended(arrived.keys(), now)
        self._history.append(arrived)
        if len(arrived) != self._size:
            self._steady = False
            if arrived.keys() != self._moving:
                self._measure_in = 0

    def _learn(self, part: int, quiet_s: float, now: float) -> None:
        """A burst begins with this part: decide what to wait for, and how long."""
        history = self._history
        if self._measure_in < 0 or (quiet_s < self._pace.long_wait_s and _has_pause(history[-1], quiet_s)):
            packets = [*chain.from_iterable(map(dict.items, history)), (part, now)]
            count = max(MEASURED_PACKETS, (HABIT + 1) * max(self._pace.size, len(history[-1])))
            self._pace = measure(packets[-count:], self._pace)
            self._first, self._measure_in = self._pace.first, MEASURE_EVERY if history[0] else 0
        if not self._steady:
            if quiet_s >= STILL_S:
                self._still_until = now
            a, b, c = (self._parts_since_still(history[index]) for index in (-1, -2, -3))
            self._moving = (a & b) | (a & c) | (b & c) or self._parts
            self._steady = len(self._moving) == self._size > 0

    def _parts_since_still(self, burst: dict[int, float]) -> Set[int]:
        return burst.keys() if burst and next(iter(burst.values())) >= self._still_until else frozenset()


def _has_pause(burst: dict[int, float], gap_s: float) -> bool:
    """Whether the burst was really the halves of two frames, as when a sender has become faster."""
    times, pause_s = list(burst.values()), max(gap_s / GAP_SHARE, SHORTEST_PAUSE_S)
    return bool(times) and times[-1] - times[0] > pause_s and any(b - a > pause_s for a, b in pairwise(times))


def measure(packets: list[tuple[int, float]], before: Pace) -> Pace:
    """`packets` has each one's part and time, oldest first. What they do not tell stays as it was `before`."""
    if not (turns := [quiets for quiets in _turns(packets) if quiets[-1] >= SHORTEST_PAUSE_S]):
        return before
    period_s = _median(map(sum, turns))
    turns = [quiets for quiets in turns if sum(quiets) < period_s * MARGIN]  # the others skipped a frame
    pause_s = sorted(quiets[-1] for quiets in turns)[len(turns) // 4]  # a short one, but not a hiccup's
    even = sum(len(quiets) > 1 and quiets[0] >= quiets[-1] * GAP_SHARE for quiets in turns)
    if 2 * even > len(turns) > 1 and pause_s <= LONGEST_GAP_S:
        return _pace_without_pause([part for part, _ in packets], pause_s)

    limit_s = min(pause_s * GAP_SHARE, LONGEST_GAP_S)
    gaps = [found for quiets in turns if (found := [quiet_s for quiet_s in quiets[:-1] if quiet_s < limit_s])]
    gap_s = _median(map(max, gaps)) if gaps else min(before.gap_s, pause_s)
    short_s = min(max(gap_s * MARGIN, SHORT_WAIT_S), (gap_s + pause_s) / 2)
    # A sender of changes may send all its parts at any time, which leaves a shorter pause.
    size = max(before.size, *map(len, turns))
    pause_s = min(pause_s, period_s - (size - 1) * (_median(chain(*gaps)) if gaps else gap_s))
    long_s = max(short_s, min(LONG_WAIT_S, (gap_s + pause_s) / 2))
    after_gap = {part for (_, earlier), (part, at) in pairwise(packets) if at - earlier < limit_s}
    firsts = [part for part, _ in packets[1:] if part not in after_gap]
    first = firsts[-1] if firsts and firsts.count(firsts[-1]) >= HABIT else None
    return Pace(long_s, short_s, short_s, first, gap_s, size)


def _pace_without_pause(parts: list[int], gap_s: float) -> Pace:
    """Only the first part tells where a frame begins, so the long wait must outlast a lost packet."""
    counts_down = 2 * sum(a > b for a, b in pairwise(parts)) > len(parts)
    first = max(parts) if counts_down else min(parts)
    return Pace(max(gap_s * (1 + MARGIN), LONG_WAIT_S), gap_s * MARGIN, gap_s / 2, first)


def _turns(packets: list[tuple[int, float]]) -> Iterator[list[float]]:
    """The quiets of each turn, shortest first."""
    quiets: dict[int, float] = {}  # after each part
    for (part, at), (following, later) in pairwise(packets):
        quiets[part] = later - at
        if following in quiets:
            yield sorted(quiets.values())
            quiets = {}


def _median(values: Iterable[float]) -> float:
    """`statistics` would add milliseconds to the start of the real-time process."""
    rising = sorted(values)
    return rising[(len(rising) - 1) // 2]
