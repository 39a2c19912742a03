"""The consoles' frames, from the real-time process to a recorder in this process or in another."""

import contextlib
import struct
import time
from collections.abc import Callable, Iterator
from io import BufferedIOBase

from bridge.ipc.calls import Unanswered
from bridge.ipc.realtime import Heard, HeardFrame, RealtimeCalls
from bridge.network.settings import SLOTS
from bridge.supervisor.sockets import answer_of, serve

ASK_EVERY_S = 0.1
PATIENCE_S = 10.0
_HEARD = struct.Struct("=dI")  # until, frames
_FRAME = struct.Struct("=QdH")  # number, time, universes. Then the universes' numbers, and the slots

Realtime = Callable[[float], RealtimeCalls]  # as `Runner.realtime`


def tap(realtime: Realtime) -> Iterator[Heard]:
    """What is heard from now on, ten times a second and for ever. It outlasts a restart of the real-time process."""
    after = None
    while True:
        try:
            heard = realtime(1).heard(after)
            after = heard.until
        except Unanswered:
            heard = Heard((), after or 0, more=False)
        yield heard
        if not heard.more:
            time.sleep(ASK_EVERY_S)


def serve_tap(realtime: Realtime) -> None:
    """Raises OSError if the name is taken."""
    serve("/tap", lambda _: map(_pack, tap(realtime)), PATIENCE_S)


def tap_of(pid: int) -> Iterator[Heard]:
    """What another process's bridge hears, until that bridge stops. Raises ConnectionRefusedError if it has no tap."""
    with answer_of(pid, "/tap", PATIENCE_S) as stream, contextlib.suppress(OSError, EOFError):
        while True:
            until, count = _HEARD.unpack(_read(stream, _HEARD.size))
            yield Heard(tuple(_read_frame(stream) for _ in range(count)), until, more=False)


def _pack(heard: Heard) -> bytes:
    parts = [_HEARD.pack(heard.until, len(heard.frames))]
    for number, at, universes, slots in heard.frames:
        parts += _FRAME.pack(number, at, len(universes)), struct.pack(f"={len(universes)}H", *universes), slots
    return b"".join(parts)


def _read_frame(stream: BufferedIOBase) -> HeardFrame:
    number, at, count = _FRAME.unpack(_read(stream, _FRAME.size))
    universes = struct.unpack(f"={count}H", _read(stream, 2 * count))
    return HeardFrame(number, at, universes, _read(stream, count * SLOTS + 1))


def _read(stream: BufferedIOBase, size: int) -> bytes:
    if len(data := stream.read(size)) < size:
        raise EOFError
    return data
