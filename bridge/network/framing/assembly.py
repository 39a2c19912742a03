"""An output's next frame: the universes that have come for it, and whether any sender is half way through."""

import math
from collections.abc import Callable, Hashable, Mapping, Sequence, Set
from operator import itemgetter
from typing import NamedTuple

from bridge.network.frames import Frame, LostAt
from bridge.network.framing.burst import LONG_WAIT_S, Burst
from bridge.network.merge.source import LONGEST_LOSS_S
from bridge.network.merge.universe import Universe
from bridge.network.settings import DARK, SLOTS, Choice, Feed

SENDERS_LIMIT = 16  # of an output, whose pace is remembered while they are quiet
_END = {0: b"", -1: b"\0"}  # of each frame. With two keys, `itemgetter` gives a tuple even for no universes
Emit = Callable[[str, dict[str, Frame]], None]  # an output, and the frame of each of its chains by name


class _Note(NamedTuple):
    """What a frame says of a universe besides its levels."""

    unheard: bool
    lost_at: LostAt | None
    selected: Mapping[Choice, int | None]  # each selector's level


class Assembler:
    """Collects the universes of one output's chains, and emits the chains' frames together."""

    def __init__(self, output: str, emit: Emit, waiting: set[Burst]) -> None:
        self._output, self._emit = output, emit
        self._waiting = waiting  # the open bursts of all outputs
        self._bursts: dict[Hashable, Burst] = {}  # by sender
        self._put_off_at = math.inf  # since when a whole frame has waited for another sender's burst to end
        self.patch((), {}, {})

    def patch(
        self, feeds: Sequence[Feed], universes: Mapping[int, Universe], shown: Mapping[int, bytes]
    ) -> dict[str, Frame]:
        """Serve these chains from now on. Returns their present frames, with `shown` for any half burst."""
        self._feeds = feeds
        self.universes = frozenset(number for feed in feeds for number in feed.universes)
        self._lone = len(self.universes) == 1  # so each packet is a whole frame
        self._levels = {number: universes[number].levels or DARK for number in self.universes} | _END
        # Most universes have no note. The dict is replaced and never changed, so `is` tells whether it is new.
        self._notes = {number: note for number in self.universes if (note := _note(universes[number]))}
        self._last_notes: Mapping[int, _Note] = {}
        for burst in self._bursts.values():
            burst.set_parts(self.universes)
        return self._frames({**self._levels, **shown}, self._notes)

    def close(self) -> None:
        """Its output has gone."""
        self._waiting.difference_update(self._bursts.values())

    @property
    def shown(self) -> dict[int, bytes]:
        """The last frame's levels of each universe that is in an open burst."""
        return {
            number: self._last[feed.name].slots[row * SLOTS : (row + 1) * SLOTS]
            for feed in self._feeds
            for row, number in enumerate(feed.universes)
            if any(number in burst.arrived for burst in self._bursts.values())
        }

    def stage(self, universe: Universe) -> None:
        """Put a universe into the next frame. `arrive` and `flush` decide when that is."""
        number = universe.number
        self._levels[number] = universe.levels or DARK
        noted = universe.lost_at is not None or number in self._notes
        if noted and (note := _note(universe)) != self._notes.get(number):
            others = {other: kept for other, kept in self._notes.items() if other != number}
            self._notes = {**others, number: note} if note else others

    def arrive(self, universe: Universe, sender: Hashable, now: float) -> None:
        """Stage a universe as part of this sender's burst."""
        if not (slots := universe.levels):
            return
        number, levels = universe.number, self._levels
        burst = None if self._lone else self._bursts.get(sender) or self._meet(sender)
        complete = burst and burst.add(number, slots == levels[number], now)
        if universe.lost_at is not None or number in self._notes:
            self.stage(universe)
        else:
            levels[number] = slots
        if not burst:
            self._emit(self._output, self._frames(levels, self._notes))
        elif complete:
            burst.finish(now)
        elif not burst.arrived and self._notes != self._last_notes:
            self.flush(now)  # the levels were a copy, but something else is new

    def is_routine(self, numbers: Sequence[int], universes: Mapping[int, Universe], synced: bool) -> bool:
        """Whether these universes make a frame, and will bring nothing but levels to it."""
        noted = all(_note(universes[number]) == note for number, note in self._notes.items() if number in numbers)
        return noted and (synced or len(numbers) == len(self.universes))

    def expects(self, sender: Hashable, first: int, now: float) -> bool:
        return self._lone or (sender in self._bursts and self._bursts[sender].expects(first, now))

    def stage_all(self, numbers: Sequence[int], levels: Sequence[bytes]) -> None:
        self._levels.update(zip(numbers, levels, strict=True))

    def arrived_whole(self, sender: Hashable, numbers: Sequence[int], times: Sequence[float]) -> None:
        """As `arrive` for each universe of a burst that it `expects`, once they are staged."""
        if self._lone:
            self._emit(self._output, self._frames(self._levels, self._notes))
        else:
            self._bursts[sender].add_whole(numbers, times)

    def flush(self, now: float) -> None:
        """Emit what is staged, as soon as no burst is half way. Senders that always overlap cannot starve it."""
        if self._waiting.isdisjoint(self._bursts.values()) or now - self._put_off_at >= LONG_WAIT_S:
            self._put_off_at = math.inf
            self._emit(self._output, self._frames(self._levels, self._notes))
        else:
            self._put_off_at = min(self._put_off_at, now)

    def forget_senders(self, now: float) -> None:
        newest_first = sorted(self._bursts.items(), key=lambda entry: -entry[1].last_at)
        self._bursts = {
            sender: burst
            for rank, (sender, burst) in enumerate(newest_first)
            if burst.arrived or (rank < SENDERS_LIMIT and now - burst.last_at < LONGEST_LOSS_S)
        }

    def _meet(self, sender: Hashable) -> Burst:
        burst = self._bursts[sender] = Burst(self._burst_ended, self._waiting, self.universes)
        return burst

    def _burst_ended(self, universes: Set[int], now: float) -> None:
        """Senders of different universes do not wait for each other: one that is half way keeps its last frame."""
        if len(self._bursts) == 1 or self._waiting.isdisjoint(self._bursts.values()):
            self._put_off_at = math.inf
            self._emit(self._output, self._frames(self._levels, self._notes))
        elif self._put_off_at == math.inf and universes.isdisjoint(shown := self.shown):
            notes = {number: note for number, note in self._notes.items() if number not in shown}
            notes |= {number: note for number, note in self._last_notes.items() if number in shown}
            self._emit(self._output, self._frames(self._levels | shown, notes))
        else:
            self.flush(now)

    def _frames(self, levels: Mapping[int, bytes], notes: Mapping[int, _Note]) -> dict[str, Frame]:
        if notes is not self._last_notes:
            self._last_notes = notes
            self._chains = [
                (feed.name, itemgetter(*feed.universes, *_END), *_of_chain(notes, feed)) for feed in self._feeds
            ]
        frames: dict[str, Frame] = {}
        for name, pick, lost, selected, unheard in self._chains:
            frames[name] = Frame(b"".join(pick(levels)), lost, selected, unheard)
        self._last = frames
        return frames


def _note(universe: Universe) -> _Note | None:
    if universe.levels and universe.lost_at is None and not universe.selectors:
        return None
    selected = {choice: selector.level for choice, selector in universe.selectors.items()}
    return _Note(not universe.levels, universe.lost_at, selected)


def _of_chain(notes: Mapping[int, _Note], feed: Feed) -> tuple[dict[int, LostAt], int | None, frozenset[int]]:
    """A frame's `lost`, `selector` and `unheard`."""
    ours = {number: notes[number] for number in feed.universes if number in notes}
    return (
        {number: note.lost_at for number, note in ours.items() if note.lost_at is not None},
        notes[feed.selector.universe].selected[feed.selector] if feed.selector else None,
        frozenset(number for number, note in ours.items() if note.unheard),
    )
