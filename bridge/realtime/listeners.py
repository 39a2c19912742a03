"""The sockets that the real-time process listens on, and its multicast groups."""

import contextlib
import math
import os
import select
import threading
from collections.abc import Collection

from bridge.network.settings import ANY_ADDRESS, Inputs, Protocol
from bridge.network.sockets.multicast import Memberships
from bridge.network.sockets.port import Guard, Port, listen
from bridge.text import Report

ARMED = select.EPOLLIN | select.EPOLLONESHOT
INTERFACES_EVERY_S = 1.0

Sockets = dict[tuple[Protocol, str, int], Port]  # by protocol, address and port


class Listeners:
    """A socket that two mappings share stays open, so a reload loses no packet."""

    def __init__(self, epoll: select.epoll, report: Report) -> None:
        self._epoll = epoll
        self.inputs = Inputs()
        self.sockets: Sockets = {}
        self.by_fd: dict[int, tuple[Protocol, Port]] = {}
        self.memberships, self._joining = Memberships(report), threading.Lock()
        self._joined: tuple[set[int], float] = set(), -math.inf

    def bind(self, inputs: Inputs, await_address: bool) -> Sockets:
        """The sockets for these inputs, not yet in use. Raises ListenError."""
        sockets: Sockets = {}
        try:
            for protocol, port in inputs.ports.items():
                key = protocol, inputs.listen, port
                sockets[key] = self.sockets.get(key) or listen(*key, at_boot=await_address)
        except BaseException:
            self.close_unused(sockets)
            raise
        return sockets

    def use(self, inputs: Inputs, sockets: Sockets) -> None:
        """Those that it leaves stay open until `close_unused`, in case the mapping before comes back."""
        self.inputs, self.sockets = inputs, sockets
        self._watch(sockets)

    def send(self, protocol: Protocol, datagram: bytes, to: tuple[str, int]) -> None:
        """It never waits. An asker that cannot be reached goes unanswered, and will ask again."""
        for key, port in self.sockets.items():
            if key[0] is protocol:
                with contextlib.suppress(OSError):
                    port.sendto(datagram, to)

    def inodes(self) -> dict[Protocol, tuple[int, ...]]:
        return {key[0]: tuple(os.fstat(fd).st_ino for fd in port.members) for key, port in self.sockets.items()}

    def guard(self, protocol: Protocol, guards: Collection[Guard]) -> str | None:
        """Returns why a guard could not be bound."""
        key = protocol, self.inputs.listen, self.inputs.ports[protocol]
        self._watch({other: port for other, port in self.sockets.items() if other != key})  # its guards will close
        try:
            self.sockets[key].guard(guards)
        except OSError as error:
            return error.strerror
        finally:
            self._watch(self.sockets)
        return None

    def _watch(self, sockets: Sockets) -> None:
        before = self.by_fd
        self.by_fd = {fd: (key[0], port) for key, port in sockets.items() for fd in port.members}
        for fd in before.keys() - self.by_fd.keys():
            self._epoll.unregister(fd)
        for fd in self.by_fd.keys() - before.keys():
            self._epoll.register(fd, ARMED)

    def close_unused(self, sockets: Sockets) -> None:
        for key in sockets.keys() - self.sockets.keys():
            sockets[key].close()

    def join(self, universes: Collection[int], now: float) -> None:
        sacn = self.inputs.sacn if self.inputs.listen == ANY_ADDRESS else None
        # A big join on a reload must not hold the refreshes up; the next tick catches up.
        if not self._joining.acquire(False):
            return
        try:
            groups = set(universes) if sacn else set()
            if groups != self._joined[0] or now - self._joined[1] >= INTERFACES_EVERY_S:
                self._joined = groups, now
                self.memberships.update(groups, sacn.interfaces if sacn else ())
        finally:
            self._joining.release()
