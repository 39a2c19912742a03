"""Reading all that waits in a socket with one system call, recvmmsg, which Python's `socket` lacks."""

import ctypes
import socket
import struct
import time
from bisect import bisect_left

from bridge.network.batch import ROW, Batch
from bridge.network.sockets.port import Port

ROOM = 512  # datagrams, at most

# The kernel's structures, in native sizes and alignment, so they fit a 32-bit Pi too.
_IOVEC = struct.Struct("PN")
_MSGHDR = struct.Struct("PIPNPNi0P")  # the name, the vectors and the notes, each with its length; then flags
_MMSGHDR = struct.Struct(_MSGHDR.format + "I0P")  # and the datagram's length
_NAME = struct.Struct("!2xH4s8x")  # sockaddr_in
_STAMP = struct.Struct("Niill")  # a cmsghdr, and a timespec whose nanoseconds come last

_recvmmsg = ctypes.CDLL(None).recvmmsg
_recvmmsg.argtypes = ctypes.c_int, ctypes.c_void_p, ctypes.c_uint, ctypes.c_int, ctypes.c_void_p


class BatchReader:
    """Reads one protocol's port. Each datagram has the time of its arrival, so a nap does not hide a sender's pace."""

    def __init__(self) -> None:
        self._rows, row_at = _table(ROW)
        self._names, name_at = _table(_NAME.size)
        stamps, stamp_at = _table(_STAMP.size)
        self._vectors, vector_at = _table(_IOVEC.size)
        messages, self._message_at = _table(_MMSGHDR.size)
        for n in range(ROOM):
            _IOVEC.pack_into(self._vectors, n * _IOVEC.size, row_at[n], ROW)
            header = name_at[n], _NAME.size, vector_at[n], 1, stamp_at[n], _STAMP.size, 0
            _MSGHDR.pack_into(messages, n * _MMSGHDR.size, *header)
        self._lengths = _column(messages, "I", _MSGHDR.size)
        self._ns = _column(stamps, "l", _STAMP.size - struct.calcsize("l"))
        self._port: Port | None = None
        self._origins: tuple[bytes, list[tuple[str, int]]] = b"", []  # the last batch's, and what they were made from
        self.count = 0  # read, and not yet taken
        self.behind = False  # the last read filled the room, so more may be waiting
        self.taken_at = 0.0

    def read(self, port: Port, most: int) -> int:
        """Add what waits in the socket, until there are `most` datagrams. Returns how many it added."""
        if port is not self._port:
            self._port, self.count = port, 0  # what is left is from a port that has gone
        room = max(min(most, ROOM) - self.count, 0)
        added: int = room and max(_recvmmsg(port.fileno(), self._message_at[self.count], room, 0, None), 0)
        self.count, self.behind = self.count + added, added == room
        return added

    def take(self, since: float) -> Batch:
        """A datagram that came before `since` counts as read then, as it would have been with no nap."""
        now, wall_ns = time.monotonic(), time.time_ns() % 10**9
        count, since = self.count, max(since, self.taken_at)
        self.count, self.taken_at = 0, now
        # The kernel stamps by the wall clock, which may be set at any time. So only the fraction of a second is used.
        times = [now - (wall_ns - ns) % 10**9 * 1e-9 for ns in self._ns[:count].tolist()]
        times.sort()
        early = bisect_left(times, since)
        times[:early] = [since] * early
        if (names := self._names[: count * _NAME.size].tobytes()) != self._origins[0]:
            self._origins = names, [(socket.inet_ntoa(address), port) for port, address in _NAME.iter_unpack(names)]
        return Batch(self._rows, self._lengths[:count].tolist(), self._origins[1], times)


def _table(size: int) -> tuple[memoryview, range]:
    """Room for an entry for each datagram, and their addresses. The view keeps the memory in its place."""
    view = memoryview(bytearray(ROOM * size))
    start = ctypes.addressof(ctypes.c_char.from_buffer(view))
    return view, range(start, start + len(view), size)


def _column(table: memoryview, kind: str, offset: int) -> memoryview:
    """One field of each entry."""
    fields = table.cast(kind)  # type: ignore[call-overload]
    return fields[offset // fields.itemsize :: len(fields) // ROOM]  # type: ignore[no-any-return]
