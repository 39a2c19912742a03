"""The few calls of the kernel's DRM interface that show a buffer on a DPI connector. They raise OSError."""

import ctypes
import errno
import fcntl
import glob
import mmap
import os
import select
import struct
import time
from typing import Any, NamedTuple

from bridge.output.dpi.mode import BLANK_LINES, Mode

_DPI_CONNECTOR, _FLIP_EVENT, _FLIP_DONE, _MODE_BY_USER = 17, 1, 2, 32
_MODE = struct.Struct("=I10H3I32s")
_EVENT = struct.Struct("=IIQII8x")  # its kind and length, our ticket, and the time


class _Call(NamedTuple):
    """An ioctl of <drm/drm.h>, with its struct. They are the same on 32 and 64 bits."""

    number: int
    fields: str
    direction: int = 3  # read and write

    def __call__(self, fd: int, *values: Any) -> tuple[Any, ...]:
        argument = bytearray(struct.pack(self.fields, *values))
        fcntl.ioctl(fd, self.direction << 30 | len(argument) << 16 | ord("d") << 8 | self.number, argument)
        return struct.unpack(self.fields, argument)


_auth_magic = _Call(0x11, "=I", direction=1)
_get_resources = _Call(0xA0, "=8xQQ8x4xII20x")
_get_crtc, _set_crtc = _Call(0xA1, "=12xII84x"), _Call(0xA2, f"=QIII12xI{_MODE.size}s")
_get_encoder = _Call(0xA6, "=I8xI4x")
_get_connector = _Call(0xA7, "=QQ16xI4xI4xII24x")
_add_fb, _remove_fb, _page_flip = _Call(0xAE, "=7I"), _Call(0xAF, "=I"), _Call(0xB0, "=III4xQ")
_create_dumb, _map_dumb, _destroy_dumb = _Call(0xB2, "=3I4xII8x"), _Call(0xB3, "=I4xQ"), _Call(0xB4, "=I")


class Route(NamedTuple):
    """The ids that lead to the DPI pins."""

    connector: int
    crtc: int
    other_crtcs: tuple[int, ...]


class Buffer(NamedTuple):
    """A framebuffer in the card's memory."""

    handle: int
    pitch: int
    fb: int


def card_path() -> str | None:
    """Its number differs from boot to boot. Sysfs tells it without any other card being opened."""
    found = sorted(glob.glob("/sys/class/drm/card*-DPI-*"))
    return f"/dev/dri/{os.path.basename(found[0]).partition('-')[0]}" if found else None


def is_master(fd: int) -> bool:
    """Only the card's first opener may set a mode. This is libdrm's test."""
    try:
        _auth_magic(fd, 0)
    except OSError as error:
        return error.errno != errno.EACCES
    return True


def find_route(fd: int) -> Route:
    crtcs, connectors, encoders = ((ctypes.c_uint32 * 32)() for _ in range(3))
    *_, crtc_count, connector_count = _get_resources(fd, ctypes.addressof(crtcs), ctypes.addressof(connectors), 32, 32)
    mode = ctypes.create_string_buffer(_MODE.size)  # asking for no mode would make the kernel probe the monitors
    for connector in connectors[:connector_count]:
        if (
            _get_connector(fd, ctypes.addressof(encoders), ctypes.addressof(mode), 1, 32, connector, 0)[-1]
            == _DPI_CONNECTOR
        ):
            _, possible = _get_encoder(fd, encoders[0], 0)
            for index, crtc in enumerate(crtcs[:crtc_count]):
                if possible >> index & 1:
                    return Route(connector, crtc, tuple(each for each in crtcs[:crtc_count] if each != crtc))
    raise OSError(errno.ENODEV, "no DPI connector")


def make_buffer(fd: int, mode: Mode) -> Buffer:
    """All zeros. It is as wide as a whole line, and the mode shows all of it but the blanking."""
    *_, handle, pitch = _create_dumb(fd, mode.lines, mode.width, 32, 0, 0)
    return Buffer(handle, pitch, _add_fb(fd, 0, mode.width, mode.lines, pitch, 32, 24, handle)[0])


def map_buffer(fd: int, buffer: Buffer, mode: Mode) -> mmap.mmap:
    return mmap.mmap(fd, buffer.pitch * mode.lines, offset=_map_dumb(fd, buffer.handle, 0)[1])


def free_buffer(fd: int, buffer: Buffer) -> None:
    _remove_fb(fd, buffer.fb)
    _destroy_dumb(fd, buffer.handle)


def set_mode(fd: int, route: Route, mode: Mode, fb: int) -> None:
    shown, (front, sync, back) = mode.width - mode.blank, BLANK_LINES
    across = shown, shown + 1, shown + 2, mode.width, 0
    down = mode.lines, mode.lines + front, mode.lines + front + sync, mode.lines + front + sync + back, 0
    info = _MODE.pack(mode.hz // 1000, *across, *down, round(1 / mode.seconds), 0, _MODE_BY_USER, b"pixelbridge")
    connector = ctypes.c_uint32(route.connector)
    arguments = ctypes.addressof(connector), 1, route.crtc, fb, 1, info
    try:
        _set_crtc(fd, *arguments)
    except OSError as error:
        if error.errno != errno.EINVAL:
            raise
        for crtc in route.other_crtcs:  # on a Pi 4, an HDMI that came first has the one channel that DPI can use
            _set_crtc(fd, 0, 0, crtc, 0, 0, b"")
        _set_crtc(fd, *arguments)


def showing(fd: int, route: Route) -> int:
    """The framebuffer that shows, or that will at the next blank."""
    return int(_get_crtc(fd, route.crtc, 0)[1])


def ask_flip(fd: int, route: Route, fb: int, ticket: int) -> None:
    _page_flip(fd, route.crtc, fb, _FLIP_EVENT, ticket)


def await_flip(fd: int, ticket: int, within_s: float) -> float:
    """When it landed, on the monotonic clock. An earlier process may have left events of its own."""
    waiting, end = select.poll(), time.monotonic() + within_s
    waiting.register(fd, select.POLLIN)
    while waiting.poll(max(end - time.monotonic(), 0) * 1000):
        if not (event := os.read(fd, _EVENT.size)):
            raise OSError(errno.ENODEV, "the card has gone")
        kind, _, theirs, seconds, microseconds = _EVENT.unpack(event)
        if kind == _FLIP_DONE and theirs == ticket:
            return float(seconds + microseconds / 1e6)
    raise OSError(errno.ETIMEDOUT, "no flip")
