"""Open files that must outlast the real-time process, each with a note for its successor.

They wait as one unread message in a socket that the supervisor holds. A successor peeks at it, and so gets them too.
"""

import array
import contextlib
import fcntl
import os
import pickle
import socket
import termios
import threading
from typing import Any

MOST_FILES, MOST_BYTES = 64, 8192


class Kept:
    """By name. Any thread may use it."""

    def __init__(self, send_fd: int, receive_fd: int) -> None:
        self._in, self._out = (socket.socket(fileno=os.dup(fd)) for fd in (send_fd, receive_fd))
        self._lock = threading.Lock()
        self.notes: dict[str, Any] = {}
        self.files: dict[str, int] = {}
        if waiting := _waiting(self._out):
            if len(self._out.recv(MOST_BYTES, socket.MSG_PEEK)) < waiting:  # it was killed half way through `_keep`
                self._out.recv(MOST_BYTES)
            flags = socket.MSG_PEEK | socket.MSG_CMSG_CLOEXEC
            message, extras, _, _ = self._out.recvmsg(MOST_BYTES, socket.CMSG_SPACE(4 * MOST_FILES), flags)
            self.notes, names = pickle.loads(message)
            self.files = dict(zip(names, array.array("i", extras[0][2] if extras else b""), strict=True))

    def put(self, name: str, note: object, fd: int | None = None) -> None:
        """With no `fd`, the name keeps the file that it has, if any."""
        with self._lock:
            self.notes = {**self.notes, name: note}
            if fd is not None:
                self.files = {**self.files, name: fd}
            self._keep()

    def close(self, name: str) -> None:
        with self._lock:
            fd = self.files.get(name)
            self.notes = {key: note for key, note in self.notes.items() if key != name}
            self.files = {key: each for key, each in self.files.items() if key != name}
            self._keep()
        if fd is not None:
            os.close(fd)

    def _keep(self) -> None:
        """The new message goes in before the old one comes out, so that no file is ever left to this process alone."""
        old = _waiting(self._out)
        with contextlib.suppress(OSError):  # the show matters more
            if self.notes:
                socket.send_fds(self._in, [pickle.dumps((self.notes, list(self.files)))], list(self.files.values()))
        if old:
            self._out.recv(MOST_BYTES)


def _waiting(sock: socket.socket) -> int:
    count = array.array("i", [0])
    fcntl.ioctl(sock, termios.FIONREAD, count)
    return count[0]
