"""A UDP port that the bridge listens on, and that other programs may bind too.

Linux gives a broadcast or multicast datagram to every socket of a port, but a unicast one to a single socket. One that
is bound to the datagram's address beats one that is bound to all; then one that is connected to the sender or bound to
the interface wins; and among equals the newest. So the bridge gets its unicast back by binding more exact sockets,
its guards. They hear no broadcast or multicast, so nothing arrives twice, and the first socket never closes.
"""

import contextlib
import errno
import fcntl
import select
import socket
import struct
from array import array
from collections.abc import Collection
from typing import NamedTuple

from bridge.network.protocols.answers import Answer
from bridge.network.settings import Protocol
from bridge.network.sockets.bpf import INSTRUCTION

RECEIVE_BUFFER_BYTES = 4 << 20  # the kernel grants at most net.core.rmem_max
_SO_RCVBUFFORCE, _SO_TIMESTAMPNS, _SO_BINDTOIFINDEX, _IP_FREEBIND = 33, 35, 62, 15
_SO_ATTACH_FILTER, _SO_DETACH_FILTER, _SO_MEMINFO = 26, 27, 55
_SIOCGIFADDR, _SIOCGIFHWADDR = 0x8915, 0x8927
_TIMESPEC = struct.Struct("ll")
_DROPS = struct.Struct("32xI")  # in the answer to SO_MEMINFO


class ListenError(Exception):
    """A port or address that cannot be bound. The message says why."""


class Guard(NamedTuple):
    """Where to bind a socket so that it outranks another program's."""

    address: str
    interface: int = 0  # its index, or 0 for any
    peer: tuple[str, int] | None = None


class Port(socket.socket):
    """Reads as one socket. It is a plain one, at no extra cost, until it is given guards."""

    def __init__(self) -> None:
        super().__init__(socket.AF_INET, socket.SOCK_DGRAM)
        self.members: dict[int, socket.socket] = {self.fileno(): self}  # itself and its guards, by descriptor
        self._guards: list[socket.socket] = []
        self._retired: list[socket.socket] = []
        self._waiting: select.epoll | None = None
        self._program = b""
        self._drops: dict[socket.socket, int] = {}

    def filter(self, program: bytes) -> None:
        """Put a BPF program in place of the one before, or none. Raises OSError, and then has none."""
        try:
            self._program = program
            for sock in self.members.values():
                _attach(sock, program)
        except OSError:
            self.filter(b"")
            raise

    def newly_dropped(self) -> int:
        """How many datagrams the kernel has dropped since the last call: by the filter, or for a full buffer."""
        before, self._drops = self._drops, {}
        for sock in self.members.values():
            with contextlib.suppress(OSError, struct.error):
                [self._drops[sock]] = _DROPS.unpack(sock.getsockopt(socket.SOL_SOCKET, _SO_MEMINFO, _DROPS.size))
        return sum((count - before.get(sock, 0)) % (1 << 32) for sock, count in self._drops.items())

    def guard(self, guards: Collection[Guard]) -> None:
        """Bind these in place of the guards before. Raises OSError if one failed; the others still count."""
        if not self._waiting:
            self._waiting = select.epoll()
            self._waiting.register(self, select.EPOLLIN)
            self.recvfrom = self._oldest  # type: ignore[method-assign, assignment]
        for sock in self._retired:
            self.members.pop(sock.fileno()).close()
        # The guards before may still hold datagrams, so they stay open for one more round.
        self._retired, self._guards = self._guards, []
        failure = None
        for guard in guards:
            try:
                sock = _bind_guard(guard, self.getsockname()[1], self._program)
            except OSError as error:
                failure = error
                continue
            self._guards.append(sock)
            self.members[sock.fileno()] = sock
            self._waiting.register(sock, select.EPOLLIN)
        if failure:
            raise failure

    def close(self) -> None:
        for each in *self._guards, *self._retired, self._waiting:
            if each:
                each.close()
        super().close()

    def _oldest(self, size: int) -> tuple[bytes, tuple[str, int]]:
        """In order of arrival, or a broadcast sync could overtake the unicast data that it belongs to."""
        assert self._waiting
        ready = [self.members[fd] for fd, _ in self._waiting.poll(0)]
        if not ready:
            raise BlockingIOError
        return socket.socket.recvfrom(min(ready, key=_arrival) if len(ready) > 1 else ready[0], size)


def listen(protocol: Protocol, address: str, port: int, at_boot: bool = False) -> Port:
    sock = Port()
    try:
        _prepare(sock)
        if at_boot:  # the bridge starts before the network has given us the address
            sock.setsockopt(socket.IPPROTO_IP, _IP_FREEBIND, 1)
        sock.bind((address, port))
    except OSError as error:
        sock.close()
        fix = "stop the program that holds the port, or change `inputs` in the mapping"
        if error.errno == errno.EADDRNOTAVAIL:
            fix = "write one of this controller's addresses as `listen` under `inputs`"
        raise ListenError(f"cannot listen for {protocol} on {address}:{port}: {error.strerror}; {fix}") from error
    return sock


def _prepare(sock: socket.socket) -> None:
    """What every listening socket needs before it is bound."""
    sock.setblocking(False)
    sock.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)  # QLC+ on this host binds the port too
    # Guards and batches need the time of each arrival. Asking only then is too late: the kernel takes a moment to
    # begin, and gives a datagram that came before the time at which it is read.
    with contextlib.suppress(OSError):  # QEMU's user mode has no stamps, and a show can run without them
        sock.setsockopt(socket.SOL_SOCKET, _SO_TIMESTAMPNS, 1)
    enlarge(sock)


def enlarge(sock: socket.socket) -> None:
    try:
        sock.setsockopt(socket.SOL_SOCKET, _SO_RCVBUFFORCE, RECEIVE_BUFFER_BYTES)
    except OSError:
        sock.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, RECEIVE_BUFFER_BYTES)


def _attach(sock: socket.socket, program: bytes) -> None:
    if program:
        code = array("B", program)
        fprog = struct.pack("HP", len(program) // INSTRUCTION.size, code.buffer_info()[0])
        sock.setsockopt(socket.SOL_SOCKET, _SO_ATTACH_FILTER, fprog)
    else:
        with contextlib.suppress(OSError):  # it had none
            sock.setsockopt(socket.SOL_SOCKET, _SO_DETACH_FILTER, 0)


def _bind_guard(guard: Guard, port: int, program: bytes) -> socket.socket:
    with contextlib.ExitStack() as on_failure:
        sock = on_failure.enter_context(socket.socket(socket.AF_INET, socket.SOCK_DGRAM))
        _prepare(sock)
        _attach(sock, program)
        sock.setsockopt(socket.IPPROTO_IP, _IP_FREEBIND, 1)
        if guard.interface:
            with contextlib.suppress(PermissionError):  # it needs a privilege before Linux 5.7
                sock.setsockopt(socket.SOL_SOCKET, _SO_BINDTOIFINDEX, guard.interface)
        sock.bind((guard.address, port))
        if guard.peer:
            sock.connect(guard.peer)
        on_failure.pop_all()
    return sock


def _arrival(sock: socket.socket) -> tuple[int, ...]:
    """When the socket's next datagram came."""
    _, notes, _, _ = sock.recvmsg(0, socket.CMSG_SPACE(_TIMESPEC.size), socket.MSG_PEEK)
    return _TIMESPEC.unpack(notes[0][2]) if notes else ()


def send_answer(sock: socket.socket, answer: Answer) -> None:
    """An asker that cannot be reached goes unanswered; it will ask again."""
    with contextlib.suppress(OSError), socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        probe.bind((sock.getsockname()[0], 0))
        probe.connect((answer.ip, answer.port))  # sends nothing: the kernel only picks our address
        our_ip = probe.getsockname()[0]
        for datagram in answer.datagrams(our_ip, _mac(probe, our_ip)):
            sock.sendto(datagram, (answer.ip, answer.port))


def _mac(sock: socket.socket, ip: str) -> bytes:
    for _, name in socket.if_nameindex():
        request = struct.pack("40s", name.encode())
        with contextlib.suppress(OSError):  # an interface with no address
            if fcntl.ioctl(sock, _SIOCGIFADDR, request)[20:24] == socket.inet_aton(ip):
                return fcntl.ioctl(sock, _SIOCGIFHWADDR, request)[18:24]
    return bytes(6)
