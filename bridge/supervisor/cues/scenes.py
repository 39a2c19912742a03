"""Calling scenes. The page, `go`, buttons, OSC, MQTT and the console's channel all come here, from any thread."""

import math
import time
from collections.abc import Callable, Hashable, Iterable
from contextlib import AbstractContextManager
from functools import cache, lru_cache
from pathlib import Path

from bridge.clock import Clock
from bridge.files import stamp
from bridge.fseq.header import FseqError
from bridge.fseq.reader import Reader
from bridge.ipc.supervisor import BadCue, check_percent
from bridge.mapping.syntax.tree import fold
from bridge.network.advice.hints import Hints
from bridge.plan.looks import ClipLook
from bridge.plan.plan import Plan
from bridge.plan.problems import quoted, suggestion
from bridge.render.layers import Layer
from bridge.supervisor.cues.saved import Saved
from bridge.supervisor.cues.state import Call, Cues, Schedule, Script, call_of, with_call
from bridge.text import Report

LOOK_FOR_CLIP_S = 1.0


class Scenes:
    """`who` says where a cue came from, for the log. A cue is never lost: a process that is restarting gets it later.

    `changed` must have `follow` called and its layers shown. `lock` is held for both.
    """

    def __init__(
        self,
        changed: Callable[[], None],
        lock: AbstractContextManager[object],
        report: Report,
        hints: Hints,
        clock: Clock = time,
    ) -> None:
        self._changed, self._lock, self._report, self._hints, self._clock = changed, lock, report, hints, clock
        self._cues = Cues()
        self._cued = False  # while a cue is taken, which has a line of its own in the log
        self._plan: Plan | None = None
        self._saved: Saved | None = None
        self.scene: str | None = None  # on top
        self.due_at = math.inf  # when `follow` has something new
        self.listeners: list[Callable[[], None]] = []  # called when `scene` or `percent` changes. They must not wait
        self._told: tuple[str | None, float] = None, 100

    @property
    def percent(self) -> float:
        return self._cues.percent

    @property
    def called(self) -> str | None:
        return _newest(self._cues.called)

    @property
    def held(self) -> str | None:
        return _newest(self._cues.held.values())

    def keep_in(self, folder: Path) -> None:
        """Before the first mapping."""
        self._saved = Saved(folder, self._hints)
        self._cues = self._saved.read()

    def expect(self, plan: Plan) -> None:
        """Before the first frame, so that a contact that is held can be in it."""
        self._plan = plan

    def close(self) -> None:
        if self._saved:
            self._saved.flush()

    def call(self, name: str, who: str) -> str:
        """Returns the name as the mapping spells it. Raises BadCue."""
        with self._lock:
            names = list(self._plan.scenes) if self._plan else []
            found = name if name in names else next((each for each in names if fold(each) == fold(name[:200])), None)
            if not found:
                fix = suggestion(name, names) if names else "the mapping has no `scenes`"
                raise BadCue(f"there is no scene {quoted(name)}; {fix}")
            self._take(with_call(self._cues, call_of(found, self._clock.monotonic(), f"{who} called it")))
        self._report("info", f"{who} called the scene {found}")
        return found

    def release(self, who: str) -> None:
        """Back to the schedule or the idle look. A button that is held stays."""
        with self._lock:
            self._take(self._cues._replace(called=()))
        self._report("info", f"{who} released the scene")

    def set_percent(self, percent: float) -> None:
        """The master level. Raises BadCue."""
        check_percent(percent)
        with self._lock:
            self._take(self._cues._replace(percent=round(float(percent), 1)))

    def hold(self, pin: int, closed: bool) -> None:
        """For a button that is `held`."""
        with self._lock:
            buttons = self._plan.buttons if self._plan else ()
            scene = next((each.scene for each in buttons if each.pin == pin and each.held), None)
            if not scene or closed == (pin in self._cues.held):
                return
            held = {other: call for other, call in self._cues.held.items() if other != pin}
            if closed:
                held[pin] = call_of(scene, self._clock.monotonic(), f"the contact on GPIO{pin} is closed")
            self._take(self._cues._replace(held=held))
        self._report("info", f"the contact on GPIO{pin} {'shows' if closed else 'no longer shows'} the scene {scene}")

    def select(self, level: int) -> None:
        """`scene_select` calls a scene when its level enters that range, and not when a restart finds it there."""
        with self._lock:
            if not (select := self._plan and self._plan.scene_select):
                return
            picked, before = select.preset(level), self._cues.selected
            if before is None or picked != select.preset(before):
                self._cues = self._cues._replace(selected=level)
                if picked is None:
                    self._changed()
                else:
                    self.call(select.presets[picked], "the console")

    def preview(self, plan: Plan, schedule: Schedule) -> list[Layer]:
        """For a plan that may yet be refused."""
        script = _script(plan)
        return script.layers(script.advanced(self._cues, schedule, self._clock.monotonic()))[0]

    def follow(self, plan: Plan, schedule: Schedule) -> list[Layer]:
        """Brings the scenes up to now, for the plan that runs."""
        script, now, self._plan = _script(plan), self._clock.monotonic(), plan
        self._cues = script.advanced(self._cues, schedule, now)
        layers, lacking = script.layers(self._cues)
        texts: dict[Hashable, str] = {
            name: f"the scene {name} shows the idle look, because {clip} cannot be played; `pixelbridge check` says why"
            for name, clip in lacking.items()
        }
        self._hints.update("scene", texts)
        self.due_at = min(script.due_at(self._cues), now + LOOK_FOR_CLIP_S if lacking else math.inf)
        before, self.scene = self.scene, script.on_top(self._cues)
        if self.scene != before and not self._cued:
            self._report("info", f"the scene is now {self.scene}" if self.scene else f"the scene {before} has ended")
        if self._saved:
            self._saved.keep(self._cues)
        if self._told != (told := (self.scene, self.percent)):
            self._told = told
            for listener in self.listeners:
                listener()
        return layers

    def _take(self, cues: Cues) -> None:
        self._cues, self._cued = cues, True
        try:
            self._changed()
        finally:
            self._cued = False


def _newest(calls: Iterable[Call | None]) -> str | None:
    return [None, *(call.steps[-1].scene for call in calls if call and call.steps)][-1]


def _script(plan: Plan) -> Script:
    @cache
    def length_of(look: ClipLook) -> tuple[float, float] | None:
        return _length(path := look.path(plan.file), stamp(path))

    return Script(plan, length_of)


@lru_cache(maxsize=256)
def _length(path: Path, _stamp: object) -> tuple[float, float] | None:
    try:
        with Reader(path) as reader:
            return reader.header.frames * reader.header.step_ms / 1000, reader.header.step_ms / 1000
    except FseqError:
        return None
