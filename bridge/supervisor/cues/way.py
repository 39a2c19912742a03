"""What OSC's thread and MQTT's have in common."""

import contextlib
import select
import socket
from abc import ABC, abstractmethod
from collections.abc import Sequence

from bridge.plan.plan import Plan


class Way(ABC):
    """Only the thread that runs it touches the network, so a reload and a stop never wait for a peer."""

    def __init__(self, plan: Plan) -> None:
        self.plan, self.closed = plan, False
        self._woken, self._waker = socket.socketpair()
        self._waker.setblocking(False)

    def follow(self, plan: Plan) -> None:
        self.plan = plan
        self.wake()

    def close(self) -> None:
        self.closed = True
        self.wake()

    def wake(self) -> None:
        with contextlib.suppress(BlockingIOError):
            self._waker.send(b"\0")

    def run(self) -> None:
        while not self.closed:
            self._serve()

    @abstractmethod
    def _serve(self) -> None:
        """Returns when it has failed and waited, or when the plan asks for something else."""

    def _wait(
        self, seconds: float | None = None, read: Sequence[socket.socket] = (), write: Sequence[socket.socket] = ()
    ) -> None:
        """Or until it is woken."""
        readable, _, _ = select.select([self._woken, *read], write, [], None if seconds is None else max(seconds, 0))
        if self._woken in readable:
            self._woken.recv(4096)
