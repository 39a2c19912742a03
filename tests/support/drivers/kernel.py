"""The process that plays the kernel for a board's display card and pins. dpi.py starts and steers it.

Each device node is a listening socket, and an open file is a connection, which spidev.c makes. So dup, SCM_RIGHTS,
poll, read and the last close are the real kernel's own, and the drivers' work is charged to no program on the board.
"""

import ctypes
import os
import pickle
import select
import socket
import struct
import sys
import time
from contextlib import suppress
from errno import EFAULT, EINVAL, ENODEV, ENOTTY
from functools import partial
from operator import attrgetter
from pathlib import Path

from tests.support.drivers import uapi
from tests.support.drivers.card import Card, CardFile
from tests.support.drivers.gpio import Chip
from tests.support.drivers.uapi import require

CALL = struct.Struct("=4Q")  # spidev.c's `struct call`
CARD = "dri/card1"
# The number and label of the header's chip, its lines, DPI's function, and a chip that is not the header's.
CHIPS = {
    "pi3": (0, "pinctrl-bcm2835", 54, "a2", (1, "raspberrypi-exp-gpio")),
    "pi4": (0, "pinctrl-bcm2711", 58, "a2", (1, "raspberrypi-exp-gpio")),
    "pi5": (4, "pinctrl-rp1", 54, "a1", (0, "gpio-brcmstb@107d508500")),
}


class Call:
    """When a call was made, and the memory of the process that made it."""

    def __init__(self, at_ns, memory):
        self.at_ns, self._memory = at_ns, memory

    def read(self, address, size):
        data = os.pread(self._memory.fileno(), size, address)
        require(len(data) == size, EFAULT)
        return data

    def write(self, address, data):
        os.pwrite(self._memory.fileno(), data, address)


class Kernel:
    def __init__(self, model, dev, recording):
        self.now_ns = time.monotonic_ns()
        self._dev, self._recording = dev, recording
        self._nodes = {}  # a listening socket, and what makes an open file of it
        self._files = {}  # a connection, and its open file: None once the device has gone
        number, label, lines, dpi_function, (other_number, other_label) = CHIPS[model]
        self.chip = Chip(self, f"gpiochip{number}", label, lines, dpi_function)
        other = Chip(self, f"gpiochip{other_number}", other_label, 32)
        self._listen(f"gpiochip{number}", lambda: self.chip)
        self._listen(f"gpiochip{other_number}", lambda: other)
        self._listen("gpiomem0" if model == "pi5" else "gpiomem", lambda: self.chip)
        self.card = Card(self, rp1=model == "pi5")
        self.add_card()

    def add_card(self):
        self._listen(CARD, partial(CardFile, self.card))

    def remove_card(self):
        (self._dev / CARD).unlink()
        for connection, file in self._files.items():
            if isinstance(file, CardFile):
                file.release()
                self._files[connection] = None

    def catch_up(self):
        """The time up to which the recording is complete, and its size."""
        self.card.look_for_tear()
        return self.now_ns, self._recording.tell()

    def record(self, event):
        self._recording.write(pickle.dumps(event))

    def open(self, file):
        ours, theirs = socket.socketpair()
        self._files[ours] = file
        return theirs.detach()

    def send(self, file, data):
        for connection in (each for each in self._files if self._files[each] is file):
            with suppress(OSError):
                connection.send(data, socket.MSG_DONTWAIT)

    def serve(self, orders, answers):
        while True:
            due_ns = min(filter(None, (self.card.due_ns, self.chip.due_ns)), default=None)
            wait_s = due_ns and max(due_ns - time.monotonic_ns(), 0) / 1e9
            ready = select.select([*self._files, *self._nodes, orders], [], [], wait_s)[0]
            # A close has taken effect before any call that was made after it.
            for connection in [each for each in ready if each in self._files and _has_closed(each)]:
                self._advance(time.monotonic_ns())
                if file := self._files.pop(connection):
                    file.release()
                connection.close()
            for each in ready:
                if each in self._nodes:
                    self._files[each.accept()[0]] = self._nodes[each]()
                elif each in self._files:
                    self._answer(each)
            self._advance(time.monotonic_ns())
            if orders in ready:
                if not orders.peek(1):
                    return
                name, arguments = pickle.load(orders)
                pickle.dump(attrgetter(name)(self)(*arguments), answers)
                answers.flush()

    def _advance(self, to_ns):
        self.now_ns = max(self.now_ns, to_ns)
        if self.card.due_ns and self.card.due_ns <= self.now_ns:
            self.card.blank()
        self.chip.advance()

    def _listen(self, name, opener):
        node, listener = self._dev / name, socket.socket(socket.AF_UNIX)
        node.parent.mkdir(exist_ok=True)
        unfinished = node.with_name(".new")
        listener.bind(str(unfinished))
        listener.listen()
        unfinished.chmod(0o666)
        unfinished.rename(node)
        self._nodes[listener] = opener

    def _answer(self, connection):
        message, (reply_fd,), _, _ = socket.recv_fds(connection, CALL.size, 1)
        at_ns, *call = CALL.unpack(message)
        self._advance(at_ns)
        with socket.socket(fileno=reply_fd) as reply:
            pid, _, _ = struct.unpack("3i", reply.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, 12))
            try:
                code, fd = 0, self._carry_out(self._files[connection], pid, at_ns, *call)
            except OSError as error:
                code, fd = error.errno, None
            with suppress(OSError):  # the caller may have been killed
                socket.send_fds(reply, [struct.pack("i", code)], [] if fd is None else [fd])
            if fd is not None:
                os.close(fd)

    def _carry_out(self, file, pid, at_ns, request, address, length):
        """The descriptor that the call gives, if any."""
        require(file, ENODEV)
        if request == uapi.MMAP:
            require(isinstance(file, CardFile), ENODEV)
            return file.mmap(address, length)
        own = ("", ctypes.c_char * 4096, "pinctrl" if request == uapi.PINCTRL else "")
        _, layout, method = uapi.REQUESTS.get(request, own)
        require(hasattr(file, method), ENOTTY if isinstance(file, CardFile) else EINVAL)
        with open(f"/proc/{pid}/mem", "r+b", buffering=0) as memory:
            call = Call(at_ns, memory)
            before = call.read(address, ctypes.sizeof(layout))
            argument = layout.from_buffer_copy(before)
            fd = getattr(file, method)(argument, call)
            if bytes(argument) != before:
                call.write(address, bytes(argument))
        return fd


def _has_closed(connection):
    try:
        return not connection.recv(1, socket.MSG_PEEK)
    except ConnectionResetError:  # it left an event unread
        return True


if __name__ == "__main__":
    with suppress(PermissionError):  # an interrupt waits for no program
        os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(50))
    with open(sys.argv[3], "ab", buffering=0) as log:
        Kernel(sys.argv[1], Path(sys.argv[2]), log).serve(sys.stdin.buffer, sys.stdout.buffer)
