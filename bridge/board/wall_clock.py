"""Whether the time of day can be trusted. A Pi has no clock that runs while it is off, unless one is fitted."""

import ctypes
import os
import sys
from pathlib import Path

from bridge.files import read_text

EARLIEST = 1_767_225_600  # 2026 begins. A clock that shows less is wrong, whoever set it
UNSYNCHRONISED_US = 16_000_000  # the kernel's greatest error, which timedatectl goes by too
RTC_AGREES_S = 120
BATTERY_UV = 2_000_000  # of a 3 V cell
TIMESYNCD_MARK = "run/systemd/timesync/synchronized"
FIX = "let this controller reach a time server, or fit a real-time clock with a battery"


class _Timex(ctypes.Structure):
    """The start of the kernel's `struct timex`, and room for the rest. With no `modes`, nothing is set."""

    _fields_ = (
        ("modes", ctypes.c_uint),
        ("offset", ctypes.c_long),
        ("freq", ctypes.c_long),
        ("maxerror", ctypes.c_long),
        ("rest", ctypes.c_long * 64),
    )


def kernel_error_us() -> int | None:
    """How wrong the kernel thinks that its clock may be. None if it may not be asked."""
    timex = _Timex()
    if sys.platform != "linux" or ctypes.CDLL(None).adjtimex(ctypes.byref(timex)) < 0:
        return None
    return int(timex.maxerror)


def time_source(root: Path, now: float) -> str | None:
    """What vouches for the clock, if anything does."""
    if now < EARLIEST:
        return None
    error_us = kernel_error_us()
    # The kernel forgets a time server after nine hours. timesyncd's mark stays until the next boot.
    if (error_us is not None and error_us < UNSYNCHRONISED_US) or os.path.exists(root / TIMESYNCD_MARK):
        return "a time server"
    return "a real-time clock" if _agreeing_clocks(root, now) else None


def has_battery_clock(root: Path, now: float) -> bool:
    """One that will have the time after a power cut. A Pi 5's is right while the power lasts, even with no battery."""
    return now >= EARLIEST and any(
        "rpi" not in read_text(clock / "name") or _number(clock / "battery_voltage") >= BATTERY_UV
        for clock in _agreeing_clocks(root, now)
    )


def _agreeing_clocks(root: Path, now: float) -> list[Path]:
    """A Pi 5 always has a real-time clock, but with no battery it starts in 1970, and the system's does not."""
    clocks = (root / "sys/class/rtc").glob("rtc*")
    return [clock for clock in clocks if abs(_number(clock / "since_epoch") - now) < RTC_AGREES_S]


def _number(path: Path) -> int:
    return int(text) if (text := read_text(path)).isdecimal() else 0
