"""Sequence numbers let a receiver drop a packet that the network has delayed or repeated.

Some senders number badly: always 1, a short cycle, backwards, or one count for levels and another for priorities.
The rule would starve them, so it is suspended for a sender that keeps breaking it in ways that no network does.
"""

from collections import deque
from collections.abc import Container, Iterable

WINDOW = 20  # E1.31 6.7.2: a repeat, or up to 19 behind, is out of sequence. Further back is a new start
LONGEST_DELAY_S = 0.5  # no network keeps a packet this long
REMEMBERED = 32  # packets. This many in a row that keep the rule also clear a sender
FAULT = 3  # what a fault adds to the doubt. A good packet takes 1 off, so it grows if over a quarter are faults


class SequenceCheck:
    """One sender's sequence numbers on one universe or sync address, and whether they can be trusted."""

    def __init__(self, at: int) -> None:
        self._at = at  # where a datagram has its number
        self.last: int | None = None
        # Of the datagrams that were lately taken. Keeping them whole would cost megabytes.
        self._hashes: deque[int | Container[int]] = deque(maxlen=REMEMBERED)
        self._numbers: deque[int] = deque(maxlen=REMEMBERED)
        self.broken = False
        self._watch = 0  # the good packets that it still takes to clear the sender
        self._doubt, self._doubted_at = 0, 0.0
        self._dropped = False  # the packet before was
        self._starved = False  # the rule has already had to give way once

    def accepts(self, datagram: bytes, taken_at: float, now: float) -> bool:
        """Whether to use this packet. `taken_at` is when the last one of its kind was used."""
        number = datagram[self._at]
        behind = 0xFF if self.last is None else (self.last - number) & 0xFF
        if (behind < WINDOW or self._watch) and not self._judge(datagram, behind, now - taken_at, now):
            return False
        self.last = number
        self._hashes.append(hash(datagram))
        self._numbers.append(number)
        return True

    @property
    def doubted(self) -> bool:
        """If not, `accepts` takes any number that is not within the window behind the last."""
        return self._watch != 0

    def took(self, numbers: bytes, bursts: Iterable[Container[int]]) -> None:
        """As `accepts`, for packets that are known to be in sequence. Each is among the hashes of its burst."""
        self.last = numbers[-1]
        self._hashes.extend(bursts)
        self._numbers.extend(numbers)

    def repeats(self, datagram: bytes) -> bool:
        """Whether the very same packet was lately taken."""
        wanted = hash(datagram)
        return wanted in self._hashes or any(wanted in each for each in self._hashes if not isinstance(each, int))

    def contradicts(self, datagram: bytes) -> bool:
        """Whether its number was lately used for other data. A network copies packets, but never rewrites them."""
        return not self.repeats(datagram) and datagram[self._at] in self._numbers

    def _judge(self, datagram: bytes, behind: int, quiet_s: float, now: float) -> bool:
        follows_a_drop, self._dropped = self._dropped, False
        if behind >= 0x80:  # it counts forwards
            self._watch -= 1
            self._doubt = max(self._doubt - 1, 0)
            if not self._watch:
                self.broken, self._starved, self._doubt = False, False, 0
            return True
        self._watch = REMEMBERED
        if self.broken:
            return True
        if behind < WINDOW and quiet_s >= LONGEST_DELAY_S:  # once, it may be a script that was run again
            self.broken, self._starved = follows_a_drop or self._starved, True
            return True
        if behind >= WINDOW or self.contradicts(datagram) or (follows_a_drop and not self.repeats(datagram)):
            if not self._doubt:
                self._doubted_at = now
            self._doubt += FAULT
            self.broken = self._doubt >= 3 * FAULT and now - self._doubted_at >= LONGEST_DELAY_S
        self._dropped = behind < WINDOW and not self.broken
        return not self._dropped
