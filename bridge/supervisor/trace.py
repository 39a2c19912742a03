"""`run --trace`: fetching what the pins carried, and writing it."""

import contextlib
import threading
import time
from collections.abc import Callable
from pathlib import Path

from bridge.formats.vcd import vcd
from bridge.ipc.calls import ANSWER_S, Unanswered
from bridge.ipc.realtime import TRACE_S, RealtimeCalls
from bridge.text import Report

ASK_EVERY_S = 0.01


def start_trace(path: Path, realtime: Callable[[float], RealtimeCalls], report: Report) -> Callable[[], object]:
    """Returns what to call before the end, so that a file that is being written is not cut short."""
    writing = threading.Lock()

    def wait() -> None:
        outputs = None
        while outputs is None:
            time.sleep(ASK_EVERY_S)
            with contextlib.suppress(Unanswered):
                outputs = realtime(ANSWER_S).trace()
        try:
            with writing, path.open("xb") as file:
                file.writelines(vcd(outputs))
        except OSError as error:
            report("error", f"cannot write the trace to {path}: {error.strerror}")
        else:
            report("info", f"wrote {TRACE_S} s of the data pins to {path}")

    report("info", f"the trace begins once every patched universe has been heard, and goes to {path}")
    threading.Thread(target=wait, name="trace", daemon=True).start()
    return writing.acquire
