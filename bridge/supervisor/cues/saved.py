"""The chosen scenes and the master level, kept in the state folder through a restart and a power cut."""

import contextlib
import json
import math
import threading
import time
from pathlib import Path

from bridge.files import write_atomically
from bridge.network.advice.hints import Hints
from bridge.supervisor.cues.state import Call, Cues

NAME, FORMAT = "scene.json", 1
MOST_BYTES = 1 << 20
GATHER_S, EVERY_S = 0.3, 5.0  # a slider that is moved for long is written once in so long, to spare the card


class Saved:
    """Only what was called is written, and not how far it has got, so a playlist never writes."""

    def __init__(self, folder: Path, hints: Hints) -> None:
        self._path, self._hints, self._lock = folder / NAME, hints, threading.Lock()
        self._timer: threading.Timer | None = None
        self._written = self._wanted = text_of(Cues())
        self._written_at = -math.inf

    def read(self) -> Cues:
        with contextlib.suppress(OSError), self._path.open("rb") as file:
            cues = cues_in(file.read(MOST_BYTES))
            self._written = self._wanted = text_of(cues)
            return cues
        return Cues()

    def keep(self, cues: Cues) -> None:
        """It never waits for the card."""
        self._wanted = text_of(cues)
        if self._wanted != self._written and not self._timer:
            self._timer = threading.Timer(max(self._written_at + EVERY_S - time.monotonic(), GATHER_S), self.flush)
            self._timer.daemon = True
            self._timer.start()

    def flush(self) -> None:
        with self._lock:
            self._timer, self._written_at = None, time.monotonic()
            if (text := self._wanted) == self._written:
                return
            self._written = text
            try:
                self._path.parent.mkdir(parents=True, exist_ok=True)
                write_atomically(self._path, text, 0o600)
            except OSError as error:
                self._written = b""
                self._hints.update("kept", {"kept": f"cannot keep the scene in {self._path}: {error.strerror}"})
            else:
                self._hints.update("kept", {})


def cues_in(text: bytes) -> Cues:
    """A text that cannot be understood is as good as none."""
    with contextlib.suppress(ValueError, TypeError, KeyError, RecursionError):
        saved = json.loads(text)
        called = tuple(
            Call(str(each["scene"]), marks=_names(each["marks"]), left=_names(each["left"]) or frozenset())
            for each in saved["called"]
        )
        selected = None if saved["selected"] is None else int(str(saved["selected"]))
        if 0 <= (percent := float(saved["level"])) <= 100:
            return Cues(called, percent=percent, selected=selected)
    return Cues()


def text_of(cues: Cues) -> bytes:
    called = [
        {"scene": each.scene, "marks": None if each.marks is None else sorted(each.marks), "left": sorted(each.left)}
        for each in cues.called
    ]
    return json.dumps({"version": FORMAT, "called": called, "level": cues.percent, "selected": cues.selected}).encode()


def _names(listed: list[object] | None) -> frozenset[str] | None:
    return None if listed is None else frozenset(map(str, listed))
