"""Following the schedule: each chain's idle look, from the time of day as it is now."""

import time
from collections.abc import Callable
from pathlib import Path

from bridge.board import wall_clock
from bridge.causes import chain_lines
from bridge.network.advice.hints import Hints
from bridge.plan.chain import ChainPlan
from bridge.plan.plan import Plan
from bridge.plan.scenes import Scene
from bridge.render.layers import IDLE_FADE_S, Layer, Rank
from bridge.supervisor.cues.state import Schedule, Slot
from bridge.text import Report

EVERY_S = 1.0  # so soon is a stepped clock followed
STEP_S = 2.0  # a jump of the clock that is more than a leap second
WAIT_FOR_TIME_S = 120.0  # from power-up: long enough for a network and its time server


class Scheduler:
    """Works out the idle looks, and knows whether the clock can be trusted. `uptime` counts from power-up."""

    def __init__(
        self,
        report: Report,
        hints: Hints,
        root: Path = Path("/"),
        clock: Callable[[], float] = time.time,
        uptime: Callable[[], float] = time.monotonic,
    ) -> None:
        self._report, self._hints, self._root, self._clock, self._uptime = report, hints, root, clock, uptime
        self._trusted = self._doubted = False
        self._powered_up_at: float | None = None  # by the clock, so it moves when the clock is set
        self._layers: dict[str, Layer] = {}  # by chain
        self._plan: Plan | None = None  # `_layers` is for this plan, in this minute
        self._minute = 0, False, 0
        self.schedule = Schedule()  # for the scenes, as of the last `layers`
        self._steps = 0

    def layers(self, plan: Plan) -> list[Layer]:
        """One for each chain that the schedule covers."""
        if not plan.schedule:
            if self._plan:
                self._layers, self._plan, self._doubted, self.schedule = {}, None, False, Schedule()
                self._hints.update("clock", {})
            return []
        now = self._clock()
        self._judge_clock(now)
        waiting = self._waits_for_time(now)
        if (minute := (int(now // 60), waiting, self._steps)) != self._minute or plan is not self._plan:
            layers, self.schedule = self._at(plan, now, waiting)
            changed = [new for new in layers if not (old := self._layers.get(new.chain)) or new.name != old.name]
            texts = [(new.chain, f"the idle look is {new.name}, {new.why}") for new in changed]
            for line in chain_lines(texts, exact=True):
                self._report("info", line)
            self._layers, self._plan, self._minute = {layer.chain: layer for layer in layers}, plan, minute
        return list(self._layers.values())

    def preview(self, plan: Plan) -> tuple[list[Layer], Schedule]:
        """As `layers` and `schedule`, for a plan that may yet be refused. It leaves no line in the log."""
        now = self._clock()
        return self._at(plan, now, self._waits_for_time(now)) if plan.schedule else ([], Schedule())

    def _at(self, plan: Plan, now: float, waiting: bool) -> tuple[list[Layer], Schedule]:
        layers, slots = _layers(plan, now, self._uptime(), waiting)
        return layers, Schedule(slots, not waiting, self._steps)

    def due_in_s(self) -> float:
        """Changes fall on whole minutes, and controllers that share a mapping should make them together."""
        return min(EVERY_S, 60 - self._clock() % 60)

    def _waits_for_time(self, now: float) -> bool:
        return not self._is_set(now) and (now < wall_clock.EARLIEST or self._uptime() < WAIT_FOR_TIME_S)

    def _is_set(self, now: float) -> bool:
        """A clock that was right once stays so, since it drifts by only seconds a day."""
        return now >= wall_clock.EARLIEST and (self._trusted or wall_clock.time_source(self._root, now) is not None)

    def _judge_clock(self, now: float) -> None:
        before, self._powered_up_at = self._powered_up_at, now - self._uptime()
        stepped = before is not None and abs(self._powered_up_at - before) > STEP_S
        self._trusted |= stepped
        self._steps += stepped
        self._trusted = self._is_set(now)
        if self._trusted and (stepped or self._doubted):
            shown = time.strftime("%Y-%m-%d %H:%M:%S %Z", time.localtime(now))
            self._report("info", f"the clock has been set to {shown}, and the schedule follows it")
        self._doubted = not self._trusted
        doubt = f"the clock has not been set, so the schedule may show the wrong look; {wall_clock.FIX}"
        self._hints.update("clock", {"unset": doubt} if self._doubted else {})


def _layers(plan: Plan, now: float, uptime: float, waiting: bool) -> tuple[list[Layer], dict[str, Slot]]:
    from bridge.plan.timetable import Timetable  # and with it astral, which most mappings do not need

    assert plan.schedule
    time.tzset()  # the controller's zone may have been changed
    chains = [chain for chain in plan.chains if any(entry.covers(chain.name) for entry in plan.schedule.entries)]
    timetable = Timetable(plan.schedule)
    spans = timetable.showing(now, [chain.name for chain in chains])
    slots: dict[str, Slot] = {}

    def layer(chain: ChainPlan) -> Layer:
        idle = Layer(chain.name, Rank.IDLE, chain.idle, fade_s=IDLE_FADE_S)
        if waiting and chain.idle:
            return idle._replace(why="until the clock is set")
        if not (span := spans.get(chain.name)):
            return idle._replace(why="outside the schedule's times")
        start, end = timetable.local(span.start), timetable.local(span.end)
        why = f"from {start:%H:%M} to {end:%H:%M} (line {span.entry.line})"
        entry = span.entry
        # An entry that lasts all day does not begin anew each day, unless it has a scene that plays from its start.
        all_day = entry.start == entry.end and not (entry.scene and _plays(plan.scenes[entry.scene]))
        mark = f"always {entry.scene or entry.look}" if all_day else str(span.start)
        slots[chain.name] = Slot(mark, entry.scene, uptime - (now - span.start), why)
        if entry.scene:
            return idle._replace(why=f"under the scene {entry.scene}, {why}")
        return idle._replace(rank=Rank.SCHEDULE, look=plan.named_looks.get(entry.look or ""), why=why)

    return list(map(layer, chains)), slots


def _plays(scene: Scene) -> bool:
    return scene.once or scene.then is not None
