"""Calling scenes. The page, `go`, buttons, OSC, MQTT and the console's channel all come here, from any thread."""

import math
import time
from collections.abc import Callable, Hashable, Iterable
from contextlib import AbstractContextManager
from functools import cache, lru_cache, partial
from pathlib import Path
from typing import TYPE_CHECKING

from bridge.clock import Clock
from bridge.files import stamp
from bridge.fseq.header import FseqError
from bridge.fseq.reader import Reader
from bridge.ipc.supervisor import check_percent, scene_named
from bridge.network.advice.hints import Hints
from bridge.plan.controllers import Controller
from bridge.plan.looks import ClipLook
from bridge.plan.plan import Plan
from bridge.render.layers import Layer
from bridge.supervisor.cues.saved import Saved, cues_in, text_of
from bridge.supervisor.cues.state import Call, Cues, Schedule, Script, call_of, with_call
from bridge.supervisor.cues.timed import Timed
from bridge.text import Report

if TYPE_CHECKING:
    from bridge.fleet.cues import Relay

LOOK_FOR_CLIP_S = 1.0


class Scenes:
    """`who` says where a cue came from, for the log. A cue is never lost: a process that is restarting gets it later.

    `changed` must have `follow` called and its layers shown. `lock` is held for both.

    A cue with a time `at`, by the wall clock, comes from one who tells every controller, so it is not passed on.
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
        self.node = ""  # this controller's
        self._timed = Timed(lock, clock)
        self._relay: Relay | None = None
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

    def as_saved(self) -> bytes:
        return text_of(self._cues)

    def restore(self, saved: bytes) -> None:
        """Goes on as the bridge whose `as_saved` this is would after a restart."""
        with self._lock:
            self._take(cues_in(saved)._replace(held=self._cues.held, scheduled=self._cues.scheduled))
        self.close()

    def expect(self, plan: Plan) -> None:
        """Before the first frame, so that a contact that is held can be in it."""
        self._plan = plan

    def close(self) -> None:
        if self._saved:
            self._saved.flush()

    def call(self, name: str, who: str, at: float | None = None) -> str:
        """Returns the name as the mapping spells it. Raises BadCue."""
        with self._lock:
            found = scene_named(self._plan, name)
            if at is None and self._others(found):
                at = self._pass_on(found, ends=False, ahead=True)
            self._cue(at, ("call", found), partial(self._call, found, who))
        return found

    def wait_s(self, scene: str) -> float:
        """Until a scene that was called starts. One with `everywhere` gives the others time to hear of it."""
        with self._lock:
            return self._timed.wait_s(("call", scene))

    def release(self, who: str, at: float | None = None, only: str | None = None) -> None:
        """Back to the schedule or the idle look. A button that is held stays. Raises BadCue for a wrong `only`."""

        def release(_: float) -> None:
            kept = tuple(each for each in self._cues.called if found not in (None, each.scene))
            self._take(self._cues._replace(called=kept))
            self._report("info", f"{who} released the scene{f' {found}' * bool(found)}")

        with self._lock:
            found = None if only is None else scene_named(self._plan, only)
            if at is None:
                self._timed.flush()
                for call in (each for each in self._cues.called if found in (None, each.scene)):
                    self._pass_on(call.scene, ends=True)
            self._cue(at, ("release", found), release)

    def set_percent(self, percent: float, at: float | None = None) -> None:
        """The master level. Raises BadCue."""

        def set_it(_: float) -> None:
            self._take(self._cues._replace(percent=round(float(percent), 1)))

        check_percent(percent)
        with self._lock:
            if at is None:  # a slider must not hurry a scene that waits
                set_it(0)
            else:
                self._cue(at, ("level", percent), set_it)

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
            self._pass_on(scene, ends=not closed)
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
                    # Every controller hears the console, so none passes this on.
                    self._cue(None, (), partial(self._call, select.presets[picked], "the console"))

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

    def _call(self, scene: str, who: str, moment: float) -> None:
        self._take(with_call(self._cues, call_of(scene, moment, f"{who} called it")))
        self._report("info", f"{who} called the scene {scene}")

    def _cue(self, at: float | None, what: Hashable, do: Callable[[float], None]) -> None:
        if at is None:
            self._timed.flush()
            do(self._clock.monotonic())
        elif not self._timed.add(at, what, do):
            fix = "`pixelbridge status --all` compares the controllers' clocks"
            self._report("warning", f"a cue's time was far from this clock, so it was taken at once; {fix}")

    def _others(self, scene: str) -> list[Controller]:
        """The controllers that are to follow this one into a scene."""
        if not (self._plan and scene in self._plan.scenes and self._plan.scenes[scene].everywhere):
            return []
        return [each for each in self._plan.controllers if each.node.casefold() != self.node.casefold()]

    def _pass_on(self, scene: str, ends: bool, ahead: bool = False) -> float | None:
        """Returns the moment that the others were told, which is `ahead` if they are to have time for it."""
        if not (self._plan and (others := self._others(scene))):
            return None
        from bridge.fleet.cues import LEAD_S, Order, Relay  # only now, so that other mappings do not pay for it

        at = self._clock.time() + LEAD_S * ahead
        self._relay = self._relay or Relay(partial(self._report, "warning"))
        self._relay.send(others, self._plan.page, (Order.release if ends else Order.call)(scene), at)
        return at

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
