"""The real-time process. It receives and writes, and leaves YAML, logs and the page to its parent."""

import contextlib
import gc
import os
import pickle
import queue
import signal
import socket
import sys
import threading
import time
import traceback

if __name__ == "__main__":
    gc.disable()  # until `main`: importing leaves little to collect, and looking for it delays the first frame

from bridge.ipc.calls import serve
from bridge.ipc.connection import Connection
from bridge.ipc.realtime import Event, LogLine, RealtimeCalls, SceneLevel
from bridge.output.gpio import Lines, SimulatedLines
from bridge.output.kept import Kept
from bridge.realtime.clips import Clips
from bridge.realtime.engine import Engine
from bridge.text import Level

PRIORITY = 40  # below the kernel's interrupt threads, which run at 50
SWITCH_INTERVAL_S = 0.0005  # Python's own 5 ms is all the rest that a TM1826 allows
BEAT_S = 1.0
LAST_FRAME_S = 1.2
STOOD_STILL_S = 2.0  # between two ticks


class Events(socket.socket):
    """The socket on which the supervisor is told things unasked."""

    def tell(self, event: Event) -> None:
        with contextlib.suppress(OSError):  # a line is lost rather than a frame held up
            self.send(pickle.dumps(event), socket.MSG_DONTWAIT)

    def report(self, level: Level, text: str) -> None:
        self.tell(LogLine(level, text[:4000]))

    def die(self, failure: threading.ExceptHookArgs) -> None:
        """A missing thread would leave a chain frozen, so let the parent start afresh."""
        trace = "".join(traceback.format_exception(failure.exc_value))
        self.report("crash", f"the real-time process met a bug; please report it: {trace}")
        os._exit(1)


def run(engine: Engine, commands: Connection, events: Events) -> None:
    """Ticks the engine and sends the heartbeat, until SIGTERM comes or the supervisor has gone."""
    stop: queue.SimpleQueue[None] = queue.SimpleQueue()  # unlike an Event, safe in a signal handler

    def obey(callee: RealtimeCalls) -> None:
        serve(commands, callee)
        stop.put(None)  # an orphan must not hold the devices

    threading.excepthook = events.die
    signal.signal(signal.SIGTERM, lambda *_: stop.put(None))
    threading.Thread(target=obey, args=(engine,), name="commands", daemon=True).start()
    beat_at, turned_at = 0.0, time.monotonic()
    while True:
        due_at = engine.tick()
        with contextlib.suppress(queue.Empty):
            return stop.get(timeout=max(due_at - time.monotonic(), 0.001))
        if (still_s := (now := time.monotonic()) - turned_at) > STOOD_STILL_S:
            events.report("warning", f"the bridge stood still for {still_s:.0f} s: it was stopped, or the machine was")
            engine.catch_up()
        elif now - beat_at >= BEAT_S:
            beat_at = now
            events.tell(engine.heartbeat(now))
        turned_at = time.monotonic()


def main() -> None:
    *fds, mode, version = sys.argv[1:]
    commands_fd, events_fd, memory_fd, clips_fd, bell, *kept = map(int, fds)
    if mode == "real":
        with contextlib.suppress(OSError):  # allowed to root, and by the unit's LimitRTPRIO
            os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(PRIORITY))
    sys.setswitchinterval(SWITCH_INTERVAL_S)
    gc.freeze()  # a full collection need not walk the imported modules
    gc.enable()
    events, clips = Events(fileno=events_fd), Clips(clips_fd, lambda: os.eventfd_write(bell, 1))
    lines = (Lines if mode == "real" else SimulatedLines)(Kept(*kept))
    engine = Engine(lines, events.report, version, memory_fd, clips)
    engine.rig.on_select = lambda level: events.tell(SceneLevel(level))
    run(engine, Connection(commands_fd), events)
    engine.stop(LAST_FRAME_S)
    os._exit(0)  # without waiting for a write that hangs


if __name__ == "__main__":
    main()
