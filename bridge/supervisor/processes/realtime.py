"""The parent's handle on the real-time process. It imports little, so that the process is started early."""

import contextlib
import os
import pickle
import select
import socket
import struct
from collections.abc import Iterator
from typing import NamedTuple

from bridge import __version__
from bridge.ipc.calls import ANSWER_S, Caller
from bridge.ipc.connection import Connection
from bridge.ipc.realtime import Event, RealtimeCalls
from bridge.supervisor.processes.keeper import end, spawn

LOAD_S = 30.0
STOP_S = 1.5


class Shared(NamedTuple):
    """The files that each real-time process inherits from the one before."""

    memory: int  # the look and the presets
    clips: int  # as in `clip_memory`
    bell: int  # an eventfd that wakes the decoder
    keep: int  # the two ends of the socket that holds the display and the pins open, as in `output/kept.py`
    kept: int

    @classmethod
    def new(cls) -> "Shared":
        ends = (end.detach() for end in socket.socketpair(type=socket.SOCK_SEQPACKET))
        return cls(os.memfd_create("pixelbridge"), os.memfd_create("pixelbridge-clips"), os.eventfd(0), *ends)

    @property
    def holds_pins(self) -> bool:
        return bool(select.select([self.kept], [], [], 0)[0])

    def let_pins_go(self) -> None:
        while self.holds_pins:
            os.read(self.kept, 1)


def limit_sends(sock: socket.socket, seconds: int) -> None:
    """A struct timeval has 8 bytes or 16, whatever the size of a long. A system that wants 16 refuses 8."""
    try:
        sock.setsockopt(socket.SOL_SOCKET, socket.SO_SNDTIMEO, struct.pack("=ii", seconds, 0))
    except OSError:
        sock.setsockopt(socket.SOL_SOCKET, socket.SO_SNDTIMEO, struct.pack("=qq", seconds, 0))


class RealtimeChild(Caller[RealtimeCalls]):
    """Making one starts the process, so that its imports run beside the reading of the mapping."""

    def __init__(self, simulate: bool, shared: Shared | None = None) -> None:
        self.simulate = simulate
        commands, their_commands = socket.socketpair()
        limit_sends(commands, int(ANSWER_S))
        self.events, their_events = socket.socketpair(type=socket.SOCK_SEQPACKET)
        self.shared = shared or Shared.new()
        with their_commands, their_events:
            fds = their_commands.fileno(), their_events.fileno(), *self.shared
            self.process = spawn("bridge.realtime.main", fds, "simulate" if simulate else "real", __version__)
        if os.sched_getscheduler(0) != os.SCHED_OTHER:  # the unit's real-time priority is meant for the child
            with contextlib.suppress(OSError):
                os.sched_setscheduler(0, os.SCHED_OTHER, os.sched_param(0))
        super().__init__(Connection(commands.detach()))
        self.loaded = False  # it has been given a show
        self.gone = False

    def events_waiting(self) -> Iterator[Event]:
        while not self.gone:
            try:
                message = self.events.recv(65536, socket.MSG_DONTWAIT)
            except BlockingIOError:
                return
            except OSError:
                message = b""
            if message:
                yield pickle.loads(message)
            else:
                self.gone = True

    def stop(self) -> None:
        end(self.process, STOP_S)

    def close(self) -> None:
        self.gone = True
        self.events.close()
        super().close()
