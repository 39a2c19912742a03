"""Python objects over a stream socket between two of the bridge's own processes.

multiprocessing.connection does the same, but its imports cost the real-time process 1.3 MB, and delay the first frame.
"""

import os
import pickle
import select
import socket
import struct
from typing import Any

_SIZE = struct.Struct("Q")


class Connection:
    """One end, which takes the descriptor over."""

    def __init__(self, fd: int) -> None:
        self._socket = socket.socket(fileno=fd)
        self.fileno, self.close = self._socket.fileno, self._socket.close

    def send(self, message: object) -> None:
        data = pickle.dumps(message)
        self._socket.sendall(_SIZE.pack(len(data)) + data)

    def poll(self, seconds: float) -> bool:
        """Whether a message has begun to arrive, or the other end has closed."""
        waiting = select.poll()
        waiting.register(self._socket, select.POLLIN)
        return bool(waiting.poll(seconds * 1000))

    def recv(self) -> Any:
        """Raises EOFError if the other end closes before a message is whole."""
        return pickle.loads(self._read(*_SIZE.unpack(self._read(_SIZE.size))))

    def _read(self, size: int) -> bytearray:
        rest = memoryview(data := bytearray(size))
        while rest:
            if not (count := os.readv(self.fileno(), [rest])):
                raise EOFError
            rest = rest[count:]
        return data
