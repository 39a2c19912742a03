"""How the commands find and ask the bridges of this machine.

Each listens on abstract Unix sockets, which need no folder and vanish with their process. Only the one for `go`
reads what is sent to it.
"""

import contextlib
import os
import re
import socket
import struct
import threading
from collections.abc import Callable, Iterable, Iterator
from io import BufferedReader
from pathlib import Path
from typing import TYPE_CHECKING

from bridge.files import read_text

if TYPE_CHECKING:
    from bridge.status import Status

NO_BRIDGE = "no bridge is running here; start one with `pixelbridge run MAPPING`, or see `systemctl status pixelbridge`"
PATIENCE_S = 3.0
LONGEST_ANSWER = 64 << 20
MOST_CLIENTS = 4  # of one socket at a time
QUEUE_S = 1.5  # for which one more waits for a place


def serve(suffix: str, answer: Callable[[BufferedReader], Iterable[bytes]], patience_s: float) -> None:
    """Sends each client an answer, for as long as it reads. Raises OSError if the name is taken."""
    listener = socket.socket(socket.AF_UNIX)
    listener.bind(f"\0pixelbridge/{os.getpid()}{suffix}")
    listener.listen()
    places = threading.Semaphore(MOST_CLIENTS)

    def send(client: socket.socket) -> None:
        try:
            with contextlib.suppress(OSError), client, client.makefile("rb") as asked:
                client.settimeout(patience_s)
                for piece in answer(asked):
                    client.sendall(piece)
        finally:
            places.release()

    def accept() -> None:
        while True:
            with contextlib.suppress(OSError):
                client = listener.accept()[0]
                if places.acquire(timeout=QUEUE_S):
                    threading.Thread(target=send, args=(client,), name="client", daemon=True).start()
                else:
                    client.close()

    threading.Thread(target=accept, name="socket", daemon=True).start()


@contextlib.contextmanager
def answer_of(pid: int, suffix: str, patience_s: float, asked: bytes = b"") -> Iterator[BufferedReader]:
    with socket.socket(socket.AF_UNIX) as sock:
        sock.settimeout(patience_s)
        sock.connect(f"\0pixelbridge/{pid}{suffix}")
        if asked:
            sock.sendall(asked)
        with sock.makefile("rb") as answer:
            yield answer


def peer_of(connection: BufferedReader) -> int:
    """The user at the other end, as the kernel knows it. Anyone may connect to such a socket, or make one."""
    with socket.socket(fileno=os.dup(connection.fileno())) as sock:
        return int(struct.unpack("iII", sock.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, 12))[1])


def serve_status(status: Callable[[], "Status"]) -> None:
    serve("", lambda _: [status().to_json().encode()], patience_s=1)


def ask_status(pid: int) -> "Status | None":
    from bridge.status import Status  # only now, so that a bridge's first frame does not wait for it

    with contextlib.suppress(OSError, ValueError), answer_of(pid, "", PATIENCE_S) as answer:
        return Status.from_json(answer.read(LONGEST_ANSWER))
    return None


def running_bridges() -> list[int]:
    """Their process ids."""
    return sorted({int(pid) for (pid,) in abstract_names("pixelbridge/([0-9]+)")})


def abstract_names(pattern: str) -> list[tuple[str, ...]]:
    """The pattern's groups, for each abstract Unix socket whose name it matches."""
    sockets = read_text(Path("/proc/net/unix"))
    return [match.groups() for match in re.finditer(f" @{pattern}$", sockets, re.MULTILINE)]
