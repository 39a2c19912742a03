"""The doctor's checks on the time of day, and on how the controllers share it."""

import subprocess
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from bridge.board import wall_clock
from bridge.doctor.finding import Finding
from bridge.files import read_text
from bridge.install.time_setup import CONFIG, GET_CHRONY, ORPHAN_STRATUM, has_chrony, time_setup
from bridge.install.unit_text import MAPPING, is_ours, signed
from bridge.plan.plan import Plan
from bridge.plan.schedule import Schedule

_OWN_CLOCK = "7F7F0101"  # chrony's reference while it follows nobody


class Tracking(NamedTuple):
    """Whom chrony follows."""

    address: str  # empty if nobody
    stratum: int


def tracking(root: Path) -> Tracking | None:
    """None if it does not answer."""
    try:
        asked = [str(root / "usr/bin/chronyc"), "-n", "-c", "tracking"]
        reference, address, stratum, *_ = subprocess.run(
            asked, capture_output=True, text=True, timeout=10, check=True
        ).stdout.split(",")
        return Tracking("" if reference == _OWN_CLOCK else address, int(stratum))
    except (OSError, ValueError, subprocess.SubprocessError):
        return None


def time_of_day(root: Path, schedule: Schedule) -> Iterator[Finding]:
    now = time.time()
    shown = time.strftime("%Y-%m-%d %H:%M %Z", time.localtime(now))
    source = wall_clock.time_source(root, now)
    # To the kernel, a controller that leads with nothing but its own guess is a time server too.
    if source and is_ours(root / CONFIG.lstrip("/")) and (now_by := tracking(root)) and now_by.stratum > ORPHAN_STRATUM:
        source = None
    if source:
        yield Finding("ok", f"the schedule has the time from {source}: {shown}")
    else:
        text = f"the schedule needs the time of day, but no time server or real-time clock vouches for {shown}"
        yield Finding("problem" if now < wall_clock.EARLIEST else "warning", text, wall_clock.FIX)
    if not schedule.zone:
        text = f"the schedule goes by this controller's time zone, {time.strftime('%Z (UTC%z)', time.localtime(now))}"
        yield Finding("ok", f"{text}; `timezone` under `location` sets another")


def sharing(root: Path, plan: Plan, node: str) -> Iterator[Finding]:
    """For the installed mapping. The service cannot write chrony's files, so a push leaves them behind."""
    setup = time_setup(root, plan, node)
    if setup.own:
        yield Finding("ok", f"the time is left to your own setup, in {setup.own}")
        return
    for place, text in setup.files.items():
        path = root / place.lstrip("/")
        if is_ours(path):
            stale = text is None or read_text(path) != signed(text).strip()
            what = f"{path} no longer matches `controllers`, or this controller's battery clock"
        else:
            stale, what = bool(text) and not path.exists(), "chrony is not set up for `controllers`"
        if stale:
            yield Finding("warning", what, f"sudo pixelbridge install {MAPPING}")
            return
    if not setup.files.get(CONFIG):
        return
    if not has_chrony(root):
        yield Finding("warning", "chrony is not installed, so this clock goes its own way", GET_CHRONY)
    elif not (found := tracking(root)):
        text = "chrony does not answer, so this clock may go its own way"
        yield Finding("warning", text, "sudo systemctl enable --now chrony")
    elif found.address:
        yield Finding("ok", f"this controller takes the time from {found.address}")
    else:
        yield Finding("ok", "this controller follows no other clock, and offers its own")
