"""A large burst that repeats the one before is taken in one step, because Python is too slow for each packet.

A burst is routine if no rule has anything to decide about it. Its packets come from one sender, with familiar headers
and in sequence. Each is from its universe's only source, and moves no selector. And either they make whole frames at
the sender's usual pace, or their sync packet follows them.

Its frames go out at once. Its sources and universes are brought up to date only by `settle`, which must come before
anything else reads or changes them. tests/network/test_routine.py holds all this to the packet-by-packet path.

There is no numpy here: after a frame's pause each of its calls takes longer than `struct` needs for the whole burst.
"""

import math
import struct
from collections import deque
from collections.abc import Callable, Sequence
from functools import cached_property
from operator import add, itemgetter, sub
from typing import Any, NamedTuple

from bridge.network.batch import ROW, Batch
from bridge.network.framing.assembly import Assembler
from bridge.network.merge.source import DATA_LOSS_S
from bridge.network.protocols.artnet.input import ArtNetInput, ArtNetSource
from bridge.network.protocols.node import NodeState
from bridge.network.protocols.sacn.input import SacnInput
from bridge.network.protocols.sacn.source import SacnSource
from bridge.network.protocols.sequence import REMEMBERED, WINDOW

Input = ArtNetInput | SacnInput
_Source = ArtNetSource | SacnSource


class _Packets:
    """One burst's datagrams, in pieces. The sequence check seldom asks for their hashes, so they are made only then."""

    def __init__(self, heads: Sequence[bytes], numbers: bytes, slots: Sequence[bytes]) -> None:
        self._heads, self.numbers, self.slots = heads, numbers, slots

    def __contains__(self, wanted: object) -> bool:
        return wanted in self._hashes

    @cached_property
    def _hashes(self) -> set[int]:
        pieces = zip(self._heads[::2], self.numbers, self._heads[1::2], self.slots, strict=True)
        return {hash(b"%b%c%b%b" % each) for each in pieces}


class _Share(NamedTuple):
    """What one output gets of the burst."""

    assembler: Assembler
    universes: list[int]
    first_row: int
    pick: Callable[[Sequence[Any]], Sequence[Any]]  # its rows of a list


class Routine:
    """One sender's burst, for as long as it repeats. It must not be used after `settle`."""

    def __init__(self, node: NodeState, reader: Input, sources: list[_Source], batch: Batch) -> None:
        self._node, self.reader, self._sources = node, reader, sources
        count, first, before, slots_at = len(sources), sources[0], reader.sequence_at, reader.slots_at
        self._sender = first.sender
        self._group = first.group if first.group and first.group.synced_at != -math.inf else None
        self.size = count + bool(self._group)  # with the sync packet
        self._lengths, self._origins = batch.lengths[:count], batch.origins[:1] * self.size
        self._heads_of = struct.Struct(f"{before}sx{slots_at - before - 1}s{ROW - slots_at}x" * count).unpack_from
        self._slots_of = struct.Struct(
            "".join(f"{slots_at}x{n - slots_at}s{ROW - n}x" for n in self._lengths)
        ).unpack_from
        self._sequences = slice(before, count * ROW, ROW)
        self._heads = self._heads_of(batch.rows)
        self._padding = [source.padding[len(source.driven) :] for source in sources]
        self._numbered = first.sequence.last is not None
        self._last = bytes(source.sequence.last or 0 for source in sources)
        self._selectors: list[tuple[int, int, int]] = []  # row, slot and level
        rows_of: dict[Assembler, list[int]] = {}
        for row, source in enumerate(sources):
            for assembler in node.framer.assemblers[source.universe]:
                rows_of.setdefault(assembler, []).append(row)
            for choice in node.universes[source.universe].selectors:
                if choice.address <= len(source.driven):
                    self._selectors.append((row, choice.address - 1, source.driven[choice.address - 1]))
        self._shares = [  # in the order in which their frames are complete
            _Share(assembler, [sources[row].universe for row in rows], rows[0], _picker(rows))
            for assembler, rows in sorted(rows_of.items(), key=lambda each: each[1][-1])
        ]
        # The bursts that were taken: how many, the last few, and the last one's levels and times.
        self._count = 0
        self._taken: deque[_Packets] = deque(maxlen=REMEMBERED)
        self._levels: Sequence[bytes] = ()
        self._times: Sequence[float] = ()

    @classmethod
    def find(cls, node: NodeState, reader: Input, batch: Batch) -> "Routine | None":
        """The one that this batch may begin with."""
        before, slots_at, ip = reader.sequence_at, reader.slots_at, batch.origins[0][0]
        heads = struct.iter_unpack(f"{before}sx{slots_at - before - 1}s{ROW - slots_at}x", batch.rows)
        sources: dict[int, _Source] = {}
        for length, head in zip(batch.lengths, heads, strict=False):
            source = reader.headers.sources.get((*head, length, ip))
            if not source or not source.familiar or source.universe in sources:
                break
            if not _undisputed(source, node, length - slots_at):
                return None
            sources[source.universe] = source
        if len({(each.sender, each.group, each.sequence.last is None) for each in sources.values()}) != 1:
            return None
        routine = cls(node, reader, list(sources.values()), batch)
        group = routine._group
        if group and len(group.members) != len(sources):
            return None
        plain = (each.assembler.is_routine(each.universes, node.universes, bool(group)) for each in routine._shares)
        return routine if all(plain) else None

    def take(self, batch: Batch) -> bool:
        """Take the first `size` datagrams and emit their frames, if they repeat the burst. Or else change nothing."""
        count, group, (rows, lengths, origins, times) = len(self._sources), self._group, batch
        if lengths[:count] != self._lengths or origins[: self.size] != self._origins:
            return False
        numbers, slots = rows[self._sequences].tobytes(), self._slots_of(rows)
        if self._heads_of(rows) != self._heads or not self._in_sequence(numbers):
            return False
        for row, slot, level in self._selectors:
            if slots[row][slot] != level:
                return False
        if group:
            in_step = times[count] - group.synced_at < DATA_LOSS_S
            if not (in_step and self.reader.take_sync(batch.datagram(count), self._sources[0], times[count])):
                return False
        else:
            for assembler, universes, first_row, _ in self._shares:
                if not assembler.expects(self._sender, universes[0], times[first_row]):
                    return False

        self._count += 1
        self._taken.append(_Packets(self._heads, numbers, slots))
        self._last, self._levels, self._times = numbers, list(map(add, slots, self._padding)), times
        for assembler, universes, _, pick in self._shares:
            assembler.stage_all(universes, pick(self._levels))
            if group:
                assembler.flush(times[count])
            else:
                assembler.arrived_whole(self._sender, universes, pick(times))
        return True

    def settle(self) -> None:
        """Leave the sources and universes as the packets would have, one by one."""
        if not self._count:
            return
        numbers, count = b"".join(each.numbers for each in self._taken), len(self._sources)
        last = zip(self._sources, self._taken[-1].slots, self._levels, self._times, strict=False)
        for row, (source, slots, levels, at) in enumerate(last):
            universe = self._node.universes[source.universe]
            if self._numbered:
                source.sequence.took(numbers[row::count], self._taken)
            source.packets += self._count
            universe.packets += self._count
            source.heard_at, source.driven, source.levels, universe.levels = at, slots, levels, levels
            if isinstance(source, ArtNetSource):
                source.sent = slots
            for selector in universe.selectors.values():
                selector.update([source])

    def _in_sequence(self, numbers: bytes) -> bool:
        """Art-Net's 0 turns the check off, so it must be on for all packets or for none."""
        if not self._numbered:
            return numbers == self._last
        if 0 in numbers and isinstance(self.reader, ArtNetInput):
            return False
        return all(behind & 0xFF >= WINDOW for behind in set(map(sub, self._last, numbers)))


def _undisputed(source: _Source, node: NodeState, slot_count: int) -> bool:
    """Whether another packet like its last would only replace its levels, and its universe's."""
    universe = node.universes[source.universe]
    return (
        len(universe.sources) == 1
        and universe.lost_at is None
        and universe.restored_until is None
        and source.held is None
        and not (source.waits_until or source.sequence.doubted or (source.settles_at and universe.selectors))
        and len(source.driven) == slot_count
    )


def _picker(rows: list[int]) -> Callable[[Sequence[Any]], Sequence[Any]]:
    in_a_row = rows[-1] - rows[0] == len(rows) - 1
    return itemgetter(slice(rows[0], rows[-1] + 1)) if in_a_row else itemgetter(*rows)
