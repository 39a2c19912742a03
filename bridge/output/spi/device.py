"""Where a transfer goes: an SPI device, or the chip model in its place."""

import ctypes
import errno
import fcntl
import os
import re
import struct
import sys
import time
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Protocol

from bridge.output.wiring import Layout
from bridge.plan.pins import bus_of

# From <linux/spi/spidev.h>. They are the same on 32 and 64 bits.
_SPI_IOC_MESSAGE_1, _SPI_IOC_RD_MODE32, _SPI_IOC_WR_MODE32 = 0x40206B00, 0x80046B05, 0x40046B05
_SPI_CS_HIGH = 0x04  # no chip has a select pin, and some kernels report this bit whatever is written
_MESSAGE = struct.Struct("=Q8xII2xB5x")  # struct spi_ioc_transfer: tx_buf, len, speed_hz and bits_per_word
_OUR_MODES = tuple(bytearray(mode.to_bytes(4, sys.byteorder)) for mode in (0, _SPI_CS_HIGH))


class Device(Protocol):
    """Where a chain's transfers go."""

    has_clock: bool  # whether the time that a write takes says anything about a clock

    def write(self, transfer: bytes, layout: Layout) -> None:
        """Blocks for the wire time. Raises OSError."""

    def close(self) -> None: ...


class SpiDevice:
    """A spidev node. Its rate and mode belong to the device, and any program may change them, so neither is trusted."""

    has_clock = True

    def __init__(self, path: str, request_hz: int) -> None:
        self._message, self._mode, self._buffer = bytearray(), bytearray(4), memoryview(b"")
        self._size = self._request_hz = 0  # of the message
        real = os.path.realpath(path)
        with ExitStack() as stack:
            # Opening is not exclusive, and all devices of a bus share its MOSI pin.
            self._fd, *_ = [_lock(node, stack) for node in _bus_nodes(real)]
            # The package holds the interpreter while it waits for the driver, so a driver that hangs is met here first.
            self._keep_mode()
            # The package knows a device only by its numbers. A container may give the node itself another name.
            if numbers := re.fullmatch(r"/dev/spidev(\d+)\.(\d+)", real):
                self._fd = _open(int(numbers[1]), int(numbers[2]), request_hz, stack)
            self._opened = stack.pop_all()

    def write(self, transfer: bytes, layout: Layout) -> None:
        self.send(transfer, layout.waveform.request_hz)

    def send(self, transfer: bytes, request_hz: int) -> None:
        """One ioctl. The package's own writes split a long frame in silence, and the pause would latch half of it."""
        if (size := len(transfer)) != self._size or request_hz != self._request_hz:
            self._prepare(size, request_hz)
        self._buffer[:] = transfer
        self._keep_mode()
        if fcntl.ioctl(self._fd, _SPI_IOC_MESSAGE_1, self._message) != size:
            raise OSError(errno.EIO, "the driver took only part of a frame")

    def _prepare(self, size: int, request_hz: int) -> None:
        buffer = bytearray(size)
        address = ctypes.addressof(ctypes.c_char.from_buffer(buffer))
        self._message[:] = _MESSAGE.pack(address, size, request_hz, 8)
        self._buffer, self._size, self._request_hz = memoryview(buffer), size, request_hz

    def _keep_mode(self) -> None:
        """A transfer can carry its own rate and word size, but not its mode."""
        fcntl.ioctl(self._fd, _SPI_IOC_RD_MODE32, self._mode)
        if self._mode not in _OUR_MODES:
            mode = int.from_bytes(self._mode, sys.byteorder) & _SPI_CS_HIGH
            fcntl.ioctl(self._fd, _SPI_IOC_WR_MODE32, mode.to_bytes(4, sys.byteorder))

    def close(self) -> None:
        self._opened.close()


def _open(bus: int, chip_select: int, request_hz: int, stack: ExitStack) -> int:
    try:
        import spidev  # only Linux has it, and `check` runs anywhere
    except ImportError:
        raise OSError(errno.ENOPKG, "spidev") from None
    spi = stack.enter_context(closing(spidev.SpiDev()))
    spi.open(bus, chip_select)
    spi.mode, spi.bits_per_word, spi.max_speed_hz = 0, 8, request_hz
    return int(spi.fileno())


def _lock(node: str, stack: ExitStack) -> int:
    fd = os.open(node, os.O_RDWR | os.O_NOCTTY | os.O_NONBLOCK)
    stack.callback(os.close, fd)
    fcntl.flock(fd, fcntl.LOCK_EX | fcntl.LOCK_NB)
    return fd


def _bus_nodes(real: str) -> list[str]:
    """The device, and its bus's first one, which every bridge on that bus locks."""
    first = min(map(str, Path("/dev").glob(f"spidev{bus_of(real)}.*")), default=real)
    return [real] if first == real or not os.access(first, os.R_OK | os.W_OK) else [real, first]


def explain(error: OSError) -> str:
    fixes = {
        errno.ENOENT: "no such device; check its name, and that SPI is on (dtparam=spi=on): `pixelbridge doctor` tells",
        errno.EACCES: "permission denied; add this user to the group spi, and log in again",
        errno.EWOULDBLOCK: "another bridge is driving this bus; stop it (the service: sudo systemctl stop pixelbridge)",
        errno.ENOTTY: "this is not an SPI device; write one that `ls /dev/spidev*` lists",
        errno.ESHUTDOWN: "its SPI driver was unloaded or unbound; it is taken up again when the device is back",
        errno.ETIMEDOUT: "the SPI controller did not finish a transfer; see `dmesg`, and reboot if it goes on",
        errno.ENOPKG: "the Python package spidev is missing; `pixelbridge doctor` says how to install it",
        errno.EMSGSIZE: "the frame is too long for spidev; add spidev.bufsiz=65536 to cmdline.txt and reboot",
    }
    return fixes.get(error.errno or 0) or (
        f"cannot write to it: {error.strerror or error}; check the board with `pixelbridge doctor`"
    )


class SimulatedDevice:
    """Its chips are always those that a transfer is meant for. What they find wrong is the device's error."""

    has_clock = False

    def __init__(self, path: str, request_hz: int) -> None:
        self._layout: Layout | None = None

    def write(self, transfer: bytes, layout: Layout) -> None:
        end = time.monotonic() + layout.waveform.seconds(len(transfer))
        if layout is not self._layout:
            self._layout, self._chips = layout, layout.simulated()
        faults = self._chips.fault_count
        self._chips.feed(transfer, layout.waveform.actual_hz)
        time.sleep(max(end - time.monotonic(), 0))
        if self._chips.fault_count > faults:
            raise OSError(errno.EPROTO, f"the simulated chips report: {self._chips.faults[-1]}")

    def close(self) -> None:
        pass
