"""Cues from the network, on their way to `Scenes`. Whatever comes, the calls, the memory and the log stay bounded.

Only the newest level waits, and each cue waits once. So a flood cannot push another cue out, and its last word counts.
"""

import math
import threading
import time
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable
from contextlib import AbstractContextManager
from enum import StrEnum

from bridge.clock import Clock
from bridge.ipc.supervisor import BadCue, check_percent
from bridge.mapping.syntax.tree import fold
from bridge.network.advice.hints import Hints
from bridge.network.drops import Drop
from bridge.plan.problems import quoted, suggestion
from bridge.plan.scenes import RELEASE
from bridge.status import DropStatus
from bridge.supervisor.cues.scenes import Scenes
from bridge.text import printable

CUES_AT_ONCE, CUES_A_SECOND = 20, 10
LEVELS_A_SECOND = 50
NOTED_S = 60.0  # for which a dropped cue is a problem


class Unused(StrEnum):
    """The reasons that only cues have, as the status and the metrics name them."""

    UNKNOWN_SCENE = "unknown_scene"
    TOO_FAST = "too_fast"
    RETAINED = "retained"


class Allowance:
    """So many at once, and then so many a second."""

    def __init__(self, most: int, a_second: float) -> None:
        self._step_s, self._ahead_s = 1 / a_second, (most - 1) / a_second
        self.due_at = -math.inf

    def take(self, now: float) -> bool:
        if allowed := now >= self.due_at:
            self.due_at = max(self.due_at, now - self._ahead_s) + self._step_s
        return allowed


class Intake:
    """Any thread may hand it a cue, and never waits for `Scenes`. One thread must `run` it."""

    def __init__(self, scenes: Scenes, hints: Hints, clock: Clock = time) -> None:
        self._scenes, self._hints, self._clock = scenes, hints, clock
        self._news = threading.Condition()
        self._closed = False
        self._names: dict[str, str] = {}  # by their folded form
        self._cues: dict[str, tuple[str, str]] = {}  # by name, the oldest first: the protocol and the sender
        self._level: tuple[float, str] | None = None  # and its protocol
        self._setting: float | None = None  # the level that `Scenes` is being given
        self._cue_pace, self._level_pace = Allowance(CUES_AT_ONCE, CUES_A_SECOND), Allowance(1, LEVELS_A_SECOND)
        self._naming = Allowance(CUES_AT_ONCE, 0.2)  # the log folds only lines that are the same
        self._noting: dict[Hashable, Allowance] = defaultdict(lambda: Allowance(10, 0.1))
        self._notes: dict[tuple[str, str], tuple[str, float]] = {}  # by protocol and reason: the text, and until when
        self._counts: Counter[tuple[str, str]] = Counter()

    def follow(self, names: Iterable[str]) -> None:
        """A new mapping may have mended what was noted."""
        with self._news:
            self._names = {fold(name): name for name in (*names, RELEASE)}
            self._notes.clear()
            self._noting.clear()
            self._show_notes()

    def close(self) -> None:
        with self._news:
            self._closed = True
            self._news.notify()

    @property
    def percent(self) -> float:
        """The master level, once all that waits is done."""
        with self._news:
            return self._level[0] if self._level else self._scenes.percent if self._setting is None else self._setting

    def together(self) -> AbstractContextManager[object]:
        """Nothing is passed on meanwhile."""
        return self._news

    def call(self, name: str, protocol: str, sender: str = "") -> bool:
        """`none` releases. Returns whether there is such a scene."""
        with self._news:
            if not (found := self._names.get(fold(name[:200]))):
                if self._count(protocol, Unused.UNKNOWN_SCENE):
                    names = [each for each in self._names.values() if each != RELEASE]
                    fix = suggestion(name, names) if names else "the mapping has no `scenes`"
                    self._note(protocol, Unused.UNKNOWN_SCENE, sender, f"there is no scene {quoted(name)}; {fix}")
                return False
            if found in self._cues or len(self._cues) == CUES_AT_ONCE:
                overtaken, by = self._cues.pop(found if found in self._cues else next(iter(self._cues)))
                flood = self._clock.monotonic() < self._cue_pace.due_at
                why = f"more than {CUES_A_SECOND} cues come in a second; look for a loop in the sender"
                self.drop(overtaken, Unused.TOO_FAST, by, why if flood else "")
            if not self._cues:
                self._news.notify()
            self._cues[found] = protocol, sender
            return True

    def set_percent(self, percent: float, protocol: str) -> None:
        """Raises BadCue."""
        check_percent(percent)
        with self._news:
            if self._level:
                self.drop(self._level[1], Unused.TOO_FAST)
            else:
                self._news.notify()
            self._level = percent, protocol

    def drop(self, protocol: str, reason: Drop | Unused, sender: str = "", why: str = "", count: int = 1) -> None:
        """With a `why`, it is a problem for a while."""
        with self._news:
            if not why:
                self._counts[protocol, reason] += count
            elif self._count(protocol, reason, count):
                self._note(protocol, reason, sender, why)

    def dropped(self) -> list[DropStatus]:
        with self._news:
            counts = sorted(self._counts.items())
        return [DropStatus(protocol=protocol, reason=str(reason), packets=n) for (protocol, reason), n in counts]

    def run(self) -> None:
        while not self._closed:
            self.step()
            with self._news:
                dues = [until for _, until in self._notes.values()]
                dues += [self._cue_pace.due_at] * bool(self._cues) + [self._level_pace.due_at] * bool(self._level)
                if not self._closed:
                    self._news.wait(max(min(dues) - self._clock.monotonic(), 0) if dues else None)

    def step(self) -> None:
        """Does what is due. The level goes first, so that a scene which came with it starts at that level."""
        now, name = self._clock.monotonic(), None
        with self._news:
            if self._level and self._level_pace.take(now):
                self._setting, self._level = self._level[0], None
            if self._cues and self._cue_pace.take(now):
                protocol, sender = self._cues.pop(name := next(iter(self._cues)))
            if any(until <= now for _, until in self._notes.values()):
                self._notes = {key: note for key, note in self._notes.items() if note[1] > now}
                self._show_notes()
        if self._setting is not None:
            self._scenes.set_percent(self._setting)
            with self._news:
                self._setting = None
        if name:
            who = _who(protocol, sender if self._naming.take(now) else "")
            try:
                if name == RELEASE:
                    self._scenes.release(who)
                else:
                    self._scenes.call(name, who)
            except BadCue as error:  # a reload has just taken it away
                self.drop(protocol, Unused.UNKNOWN_SCENE, sender, str(error))

    def _count(self, protocol: str, reason: str, count: int = 1) -> bool:
        """Returns whether it is worth new words."""
        now, key = self._clock.monotonic(), (protocol, reason)
        self._counts[key] += count
        if key in self._notes:
            self._notes[key] = self._notes[key][0], now + NOTED_S
        return self._noting[key].take(now)

    def _note(self, protocol: str, reason: str, sender: str, why: str) -> None:
        text = printable(f"{_who(protocol, sender)} was dropped: {why}")
        self._notes[protocol, reason] = text, self._clock.monotonic() + NOTED_S
        self._show_notes()
        self._news.notify()

    def _show_notes(self) -> None:
        self._hints.update("cue", {text: text for text, _ in self._notes.values()})


def _who(protocol: str, sender: str) -> str:
    return f"{protocol} from {sender}" if sender else protocol
