"""A recording's own table, as a variable header. Other programs pass over its code, and keep it when they convert.

After a byte for its version comes a zlib stream with an entry for each span, by rising universe and address:

    i32  its universe, less that of the entry before (the first: less 0)
    u16  its first address, from 1
    u16  its channels, all in that universe
    i32  its first channel in the clip, from 0, less the end of the entry before (the first: less 0)

A regular patch so repeats one entry, and takes almost no room.
"""

import struct
import zlib

from bridge.clip_table import MOST_SPANS, Span, Table

CODE, VERSION = b"pU", b"\1"
_ENTRY = struct.Struct("<iHHi")
_SLOTS, _LAST_UNIVERSE = 512, 63_999


def pack_table(table: Table) -> bytes:
    entries, universe, end = [], 0, 0
    for number, width, first in table:
        entries.append(_ENTRY.pack(number // _SLOTS + 1 - universe, number % _SLOTS + 1, width, first - end))
        universe, end = number // _SLOTS + 1, first + width
    return VERSION + zlib.compress(b"".join(entries), 9)


def unpack_table(packed: bytes) -> Table | None:
    """From the bytes after the version. None if they are damaged."""
    stream = zlib.decompressobj()
    try:
        entries = _ENTRY.iter_unpack(stream.decompress(packed, MOST_SPANS * _ENTRY.size + 1))
    except (zlib.error, struct.error):
        return None
    table, universe, end, free = [], 0, 0, 0
    for onward, address, width, gap in entries:
        universe += onward
        span = Span((universe - 1) * _SLOTS + address - 1, width, end + gap)
        if span.number < free or span.first < 0 or universe > _LAST_UNIVERSE:
            return None
        if not (address and width and address - 1 + width <= _SLOTS):
            return None
        table.append(span)
        end, free = span.first + width, span.number + width
    return tuple(table) if stream.eof else None
