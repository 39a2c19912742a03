"""Starting a child process, and starting it again when it ends or hangs.

This imports little, so that the first child starts early.
"""

import contextlib
import os
import subprocess
import sys
import time
from collections.abc import Callable

from bridge.ipc import pulse
from bridge.text import Report

START_S = 60.0  # Python and numpy, from a slow card
HUNG_S = 6.0  # with no sign of life
GRACE_S = 5.0  # for a process that is no longer wanted to end by itself
STEADY_S = 60.0  # a process that has run so long ends a row of crashes

Process = subprocess.Popen[bytes]


def spawn(module: str, fds: tuple[int, ...], *arguments: str, stdout: int | None = None) -> Process:
    """Starts a module with the fds as its first arguments.

    -P keeps the working folder off the import path, and a session of its own keeps Ctrl-C away.
    """
    command = [sys.executable, "-P", "-m", module, *map(str, fds), *arguments]
    return subprocess.Popen(command, pass_fds=fds, stdin=subprocess.DEVNULL, stdout=stdout, start_new_session=True)


def end(process: Process, within_s: float) -> None:
    process.terminate()
    with contextlib.suppress(subprocess.TimeoutExpired):
        process.wait(within_s)
    process.kill()
    with contextlib.suppress(subprocess.TimeoutExpired):  # a write can hang in the kernel
        process.wait(0.2)


class Watchdog:
    """Tells a process that hangs from one that only stood still with this one: that gets a moment to show life."""

    def __init__(self, now: float) -> None:
        self.due_at = now + START_S
        self._fed_at: float | None = None
        self._doubted = False

    def feed(self, at: float | None) -> None:
        """With the time of its last sign of life, if it has given one."""
        if at is not None and at != self._fed_at:
            self._fed_at, self.due_at, self._doubted = at, at + HUNG_S, False

    def bites(self, now: float) -> bool:
        if now >= self.due_at and not self._doubted:
            self.due_at, self._doubted = now + pulse.EVERY_S + 0.5, True
        return now >= self.due_at


class Keeper:
    """Keeps one process running while it is wanted. `on_crash` is called before the log tells of its end.

    `pauses_s` are the least times from one start to the next: after a first crash, after a second in a row, and so on.
    `start` gets the fd on which the process is to give its pulse. One that is not `watched` here need give none.
    """

    def __init__(
        self,
        name: str,
        start: Callable[[int], Process],
        report: Report,
        pauses_s: tuple[float, ...],
        on_crash: Callable[[], None] = lambda: None,
        watched: bool = True,
    ) -> None:
        self._name, self._start, self._report, self._pauses_s, self._on_crash = name, start, report, pauses_s, on_crash
        self.process: Process | None = None
        self.crashes = 0  # in a row
        self._started_at, self._start_at = time.monotonic(), 0.0
        self._kill_at: float | None = None  # set once it has been asked to end
        self._pulse = os.memfd_create("pixelbridge-pulse")
        self._watchdog = Watchdog(self._started_at) if watched else None

    def tend(self, wanted: bool = True) -> float | None:
        """A chore for the loop, which never waits for the process. Returns the seconds until it is due again."""
        now = time.monotonic()
        if self.process and not wanted and not self._kill_at:
            self.process.terminate()
            self._kill_at = now + GRACE_S
        if self._kill_at:
            if self.process and self.process.poll() is None and now < self._kill_at:
                return self._kill_at - now
            self.close()
            self.crashes = 0  # it ran until it was no longer wanted
        elif self.process and self.process.poll() is not None:
            self.fail()
        elif self.process and self._watchdog:
            self._watchdog.feed(pulse.last_beat(self._pulse))
            if self._watchdog.bites(now):
                self.close()
                self._crashed(f"{self._name} hung; restarting it")
        if wanted and not self.process and now >= self._start_at:
            self.start()
        if self.process:
            return min(self._watchdog.due_at - now, HUNG_S) if self._watchdog else None
        return self._start_at - now if wanted else None

    def start(self) -> None:
        self._started_at = time.monotonic()
        self._watchdog = self._watchdog and Watchdog(self._started_at)
        os.ftruncate(self._pulse, 0)
        try:
            self.process = self._start(self._pulse)
        except OSError as error:
            self._crashed(f"cannot start {self._name}: {error.strerror}")

    def fail(self, within_s: float = 0) -> None:
        """The process has ended or is of no more use, so `tend` replaces it."""
        if process := self.process:
            self.close(within_s)
            self._crashed(f"{self._name} ended (status {process.returncode}); restarting it")

    def close(self, within_s: float = 0) -> None:
        if self.process:
            end(self.process, within_s)
        self.process = self._kill_at = None

    def _crashed(self, text: str) -> None:
        self.crashes = 1 if time.monotonic() - self._started_at > STEADY_S else self.crashes + 1
        self._start_at = self._started_at + self._pauses_s[: self.crashes][-1]
        self._on_crash()
        self._report("crash", text)
