"""Listening to the real-time process, on a thread of its own so that a slow reload does not starve the watchdog."""

import contextlib
import select
import threading
import time
from collections.abc import Callable

from bridge.ipc.realtime import Heartbeat, SceneLevel
from bridge.supervisor.processes.keeper import START_S, Watchdog
from bridge.supervisor.processes.realtime import RealtimeChild
from bridge.text import Report

LOOK_EVERY_S = 0.5  # while no heartbeat is to be expected
LATE_BEAT_S = 1.5


class Monitor:
    """Passes the process's lines to the log, kills it when it hangs, and calls `on_progress` while all is well.

    A restart counts as progress, but only for START_S in all, so that systemd steps in when restarts do not help.
    """

    def __init__(self, child: RealtimeChild, report: Report, clock: Callable[[], float] = time.monotonic) -> None:
        self._report, self._clock = report, clock
        self.on_progress: Callable[[], None] = lambda: None
        self.on_heartbeat: Callable[[Heartbeat], None] = lambda beat: None
        self.on_select: Callable[[int], None] = lambda level: None
        self._lock = threading.Lock()
        self._closed = threading.Event()
        self._stuck: tuple[str, ...] = ()
        self._down_since: float | None = None
        self.follow(child)

    def follow(self, child: RealtimeChild) -> None:
        with self._lock:
            self._child, self._watchdog = child, Watchdog(self._clock())

    def start(self) -> None:
        threading.Thread(target=self._run, name="monitor", daemon=True).start()

    def close(self) -> None:
        self._closed.set()

    def look(self) -> None:
        with self._lock:
            child, now = self._child, self._clock()
            for event in child.events_waiting():
                if isinstance(event, Heartbeat):
                    self._hear(event)
                elif isinstance(event, SceneLevel):
                    self.on_select(event.level)
                else:
                    self._report(event.level, event.text)
            if child.gone or not child.loaded:
                self._down_since = now if self._down_since is None else self._down_since
                if now - self._down_since < START_S:
                    self.on_progress()
            if not child.gone and self._watchdog.bites(now):  # under systemd, the unit's watchdog is quicker
                self._report("error", "the real-time process hung")
                self._watchdog.feed(now)
                child.process.kill()

    def _hear(self, beat: Heartbeat) -> None:
        self._watchdog.feed(self._clock())
        if beat.stuck and beat.stuck != self._stuck:
            self._report("error", f"a write has not returned on {', '.join(beat.stuck)}")
        elif self._stuck and not beat.stuck:
            self._report("info", f"the write on {', '.join(self._stuck)} has returned")
        self._stuck = beat.stuck
        if self._child.loaded and not beat.stuck:
            self._down_since = None
            self.on_progress()
        self.on_heartbeat(beat)

    def _run(self) -> None:
        while not self._closed.is_set():
            # The socket can be closed under us, and reading a huge mapping can use all memory for a moment.
            with contextlib.suppress(OSError, ValueError, MemoryError):
                child = self._child
                wait_s = LATE_BEAT_S if child.loaded and not child.gone else LOOK_EVERY_S
                select.select([] if child.gone else [child.events], [], [], wait_s)
                self.look()
