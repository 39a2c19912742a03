"""A clip's table says where in it each of the console's channels lies. Here is the one rule for which table holds.

The decoder imports this, so it does without numpy.
"""

import bisect
import struct
from collections.abc import Iterable, Iterator
from enum import Enum, auto
from typing import NamedTuple

MOST_SPANS = 1 << 16  # in a recording's table, and in a `clip_layout`
_SPAN = struct.Struct("=QQQ")
_PLACING = struct.Struct("=??Q")  # by row, has a layout, the spans of the row


class Span(NamedTuple):
    """Channels that follow one another, both for the console and in a clip."""

    number: int  # the first one's channel number
    width: int
    first: int  # where that lies in the clip, from 0


Table = tuple[Span, ...]  # by rising channel number, with no channel twice


class Source(Enum):
    """Whose table holds."""

    CLIP = auto()
    LAYOUT = auto()  # the mapping's `clip_layout`
    ROW = auto()  # the mapping's runs end to end


class Placing(NamedTuple):
    """What a mapping and a look know of where some channels lie, before the clip has been opened."""

    row: Table  # of just those channels, moved by `start_channel`
    layout: Table | None = None
    by_row: bool = False  # `start_channel` is written

    def choose(self, own: Table | None, recorded: bool) -> tuple[Source, Table]:
        """For a clip with this table of its `own`. One that we `recorded` with none was made for the row."""
        if not self.by_row and own is not None:
            return Source.CLIP, own
        if not self.by_row and self.layout is not None and not recorded:
            return Source.LAYOUT, self.layout
        return Source.ROW, self.row

    def pack(self) -> bytes:
        start = _PLACING.pack(self.by_row, self.layout is not None, len(self.row))
        return start + b"".join(_SPAN.pack(*span) for span in self.row + (self.layout or ()))

    @classmethod
    def unpack(cls, packed: bytes) -> "Placing":
        by_row, has_layout, count = _PLACING.unpack_from(packed)
        spans = tuple(map(Span._make, _SPAN.iter_unpack(packed[_PLACING.size :])))
        return cls(spans[:count], spans[count:] if has_layout else None, by_row)


def within(table: Table, wanted: Iterable[Span]) -> Iterator[Span]:
    """The parts of a table that hold these channels."""
    for number, width, _ in wanted:
        index = bisect.bisect_right(table, number, key=lambda span: span.number + span.width)
        while index < len(table) and (span := table[index]).number < number + width:
            start, end = max(span.number, number), min(span.number + span.width, number + width)
            yield Span(start, end - start, span.first + start - span.number)
            index += 1
