"""The header's pins, through the kernel's GPIO character device.

The package gpiod cannot take over a line that an earlier process requested, so the few calls are made here.
As a program, it switches off the pins that a file lists. The unit runs that after every stop, because an output that a
killed process leaves keeps its level.
"""

import contextlib
import errno
import fcntl
import glob
import os
import struct
import sys
import threading
import time
from collections.abc import Collection, Iterable, Iterator
from typing import TYPE_CHECKING

from bridge.plan.pins import PULLED_UP

if TYPE_CHECKING:
    from bridge.output.kept import Kept

# From <linux/gpio.h>. They are the same on 32 and 64 bits.
_CHIP_INFO, _LINE_INFO, _GET_LINE, _SET_CONFIG, _SET_VALUES = 0x8044B401, 0xC100B405, 0xC250B407, 0xC110B40D, 0xC010B40F
_GET_VALUES = 0xC010B40E
_CONFIG = struct.Struct("=QI20xI4xQQ216x")  # flags, and one attribute with its value and mask
_REQUEST = struct.Struct(f"=I252x32s{_CONFIG.size}sI24xi")
_INFO = struct.Struct("=32x32sI4xQ176x")
_VALUES = struct.Struct("=QQ")  # and their mask
_EVENT = struct.Struct("=QI36x")  # its time and its kind
_USED, _INPUT, _OUTPUT, _BOTH_EDGES, _PULL_UP, _PULL_DOWN = 1, 4, 8, 16 | 32, 256, 512
_OUTPUT_VALUES, _DEBOUNCE = 2, 3
_FALLING = 2
CONSUMER, BUTTON = "pixelbridge", "a button of pixelbridge"
_FIXES = {
    CONSUMER: "stop the other bridge (the service: sudo systemctl stop pixelbridge)",
    BUTTON: "save once without that button, or stop the bridge that has it",
}
DEBOUNCE_US = 20_000
RISE_S = 0.02  # for the pull-up to charge a long cable, or a capacitor across the contact


class PinError(OSError):
    """Its `strerror` says what is wrong with a pin, and the fix."""


def off_level(pin: int) -> bool:
    """Of a relay or an enable. A mapping is refused unless that is what the pin's pull gives."""
    return pin in PULLED_UP


def _output(high: bool) -> bytes:
    """It is pulled the same way, so that it has this level if the kernel makes it an input."""
    return _CONFIG.pack(_OUTPUT | (_PULL_UP if high else _PULL_DOWN), 1, _OUTPUT_VALUES, high, 1)


@contextlib.contextmanager
def _chip() -> Iterator[int]:
    """The one that has the header's pins. Its number differs between boards and kernels."""
    why = PinError(errno.ENOENT, "this computer has no GPIO pins of a Raspberry Pi; to try the mapping, add --simulate")
    for path in sorted(glob.glob("/dev/gpiochip*")):
        try:
            fd = os.open(path, os.O_RDWR)
        except OSError as error:
            why = PinError(error.errno, f"{path}: {error.strerror}; add this user to the group gpio, and log in again")
            continue
        try:
            if fcntl.ioctl(fd, _CHIP_INFO, bytes(68))[32:].startswith(b"pinctrl-"):
                yield fd
                return
        finally:
            os.close(fd)
    raise why


def _request(pin: int, config: bytes, name: str = CONSUMER) -> int:
    with _chip() as chip:
        consumer, _, flags = _INFO.unpack(fcntl.ioctl(chip, _LINE_INFO, _INFO.pack(b"", pin, 0)))
        if flags & _USED:
            owner = consumer.rstrip(b"\0").decode(errors="replace") or "a driver"
            fix = _FIXES.get(owner, "`pixelbridge doctor` says how to free it")
            raise PinError(errno.EBUSY, f"GPIO{pin} is in use by {owner}; {fix}")
        return int(_REQUEST.unpack(fcntl.ioctl(chip, _GET_LINE, _REQUEST.pack(pin, name.encode(), config, 1, 0)))[-1])


class Lines:
    """The pins that the bridge holds as outputs, each for one job. They are kept for the next process."""

    simulated = False

    def __init__(self, kept: "Kept") -> None:
        self.kept = kept
        self.changing = threading.Lock()  # a pin's function. On a Pi 4, ten pins share a register

    def pins(self, *jobs: str) -> frozenset[int]:
        return frozenset(int(name[4:]) for name, job in self.kept.notes.items() if name[:4] == "GPIO" and job in jobs)

    def claim(self, pin: int, job: str, high: bool, kin: Collection[str]) -> None:
        """Make it an output at this level. It must be free, or have one of the `kin` jobs. Raises PinError."""
        name, config = f"GPIO{pin}", _output(high)
        with _explained(pin), self.changing:
            if name not in self.kept.files:
                self.kept.put(name, job, _request(pin, config))
            elif self.kept.notes[name] in kin:
                self.assign(pin, job)  # first, or after a kill the next process would take a lane for connected
                fcntl.ioctl(self.kept.files[name], _SET_CONFIG, config)
            else:
                fix = "save once without it, or restart the bridge"
                raise PinError(errno.EBUSY, f"{name} has another job in the running mapping; {fix}")

    def assign(self, pin: int, job: str) -> None:
        self.kept.put(f"GPIO{pin}", job)

    def set(self, pin: int, high: bool) -> None:
        with _explained(pin):
            fcntl.ioctl(self.kept.files[f"GPIO{pin}"], _SET_VALUES, _VALUES.pack(high, 1))

    def release(self, pin: int) -> None:
        with self.changing:
            self.kept.close(f"GPIO{pin}")


class SimulatedLines(Lines):
    """It keeps the jobs, and touches no pin."""

    simulated = True

    def claim(self, pin: int, job: str, high: bool, kin: Collection[str]) -> None:
        self.assign(pin, job)

    def set(self, pin: int, high: bool) -> None:
        pass


class Contact:
    """A pin with a switch to ground. It is readable when that has moved. All but `close` raise PinError.

    No Pi's driver debounces, so the kernel does it in software: a level counts once it has stood for DEBOUNCE_US.
    """

    def __init__(self, pin: int) -> None:
        self._pin = pin
        with _explained(pin), contextlib.ExitStack() as undo:
            self._fd = _request(pin, _CONFIG.pack(_INPUT | _PULL_UP, 0, 0, 0, 0), BUTTON)
            undo.callback(self.close)
            if self.is_closed():  # or it was pulled down until now. The debouncer would believe its first reading
                time.sleep(RISE_S)
            watched = _CONFIG.pack(_INPUT | _PULL_UP | _BOTH_EDGES, 1, _DEBOUNCE, DEBOUNCE_US, 1)
            fcntl.ioctl(self._fd, _SET_CONFIG, watched)
            os.set_blocking(self._fd, False)
            undo.pop_all()

    def fileno(self) -> int:
        return self._fd

    def is_closed(self) -> bool:
        with _explained(self._pin):
            return not _VALUES.unpack(fcntl.ioctl(self._fd, _GET_VALUES, _VALUES.pack(0, 1)))[0]

    def pressed_at(self) -> int | None:
        """When it last closed, in monotonic nanoseconds. None if it has not since the last call."""
        with _explained(self._pin), contextlib.suppress(BlockingIOError):
            events = _EVENT.iter_unpack(os.read(self._fd, 64 * _EVENT.size))
            return max((at for at, kind in events if kind == _FALLING), default=None)
        return None

    def close(self) -> None:
        os.close(self._fd)


@contextlib.contextmanager
def _explained(pin: int) -> Iterator[None]:
    try:
        yield
    except PinError:
        raise
    except OSError as error:
        raise PinError(error.errno, f"GPIO{pin}: {error.strerror}; check the board with `pixelbridge doctor`") from None


def switch_off(pins: Iterable[int]) -> None:
    """In this order. One that another program has taken meanwhile is left alone."""
    for pin in pins:
        with contextlib.suppress(OSError):
            os.close(_request(pin, _output(off_level(pin))))


if __name__ == "__main__":
    with contextlib.suppress(FileNotFoundError), open(sys.argv[1]) as listed:
        switch_off(map(int, listed.read().split()))
