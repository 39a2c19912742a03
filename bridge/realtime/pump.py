"""One output's loop. The newest complete frames win, and whichever thread has them writes them.

What follows a turn depends on its outcome:

    SHOWN       the next frames, or a moving look's next picture, or the refresh
    DARK        the same, and the chains have the output's fault
    WITHHELD    as DARK, but with no fault until the output has given up measuring
    FAILED      nothing for RETRY_S, and the chains have the output's fault

Whatever the outcome, an output that is in a `hurry` gets its next turn at once.
"""

import contextlib
import queue
import threading
import time
from collections.abc import Callable
from math import inf

from bridge.causes import chain_lines
from bridge.clock import Clock
from bridge.network.frames import Frame
from bridge.output.output import REFRESH_S, SHOWN, Outcome, Output, OutputPlan
from bridge.output.wiring import Wiring
from bridge.realtime.lane import Lane, News
from bridge.realtime.power import Phase, Power
from bridge.realtime.supplies import Share, Sharing
from bridge.render.renderer import Renderer
from bridge.text import Report

RETRY_S = 0.25
STUCK_S = 2.0  # beyond the wire time
PACER_THREAD = "pacer"


class LoadedOutput:
    """An output as one version of the mapping has it. `tried` is set once its first frames are out or have failed."""

    def __init__(self, plan: OutputPlan, renderers: dict[Wiring, Renderer]) -> None:
        self.plan, self.renderers = plan, renderers
        self.pins = plan.pins()
        self.frame_s = max(wiring.frame_s for wiring in plan.wirings)
        self.tried = threading.Event()
        self.device_error: str | None = None
        self.shares: dict[Wiring, Share] = {}  # of its chains that are on a supply
        self.sharing: Sharing | None = None


class Pump:
    """`offer`, `nudge` and `stop` return True to exactly one caller, who must then see that `pump` runs."""

    def __init__(
        self,
        loaded: LoadedOutput,
        make_output: Callable[[OutputPlan], Output],
        power: Power,
        report: Report,
        clock: Clock,
    ) -> None:
        self.loaded, self._make_output, self._power, self._clock = loaded, make_output, power, clock
        self._phase = power.phase  # of the last turn
        self.output: Output | None = None
        self.in_use: LoadedOutput | None = None  # it follows `loaded` at the next turn
        self.lanes: dict[int, Lane] = {}  # all that any mapping has used
        self.news: News = {}  # which the lanes add to, so that one fault of all is one line
        self._report = report
        self._driven: list[Lane] = []
        self._dropped: list[Lane] = []  # their chains have gone, and their last frames are still to be sent
        self._claim = threading.Lock()
        self.job: tuple[LoadedOutput, dict[str, Frame]]  # one object, so that frames always meet their own patch
        self._due = self._stopping = self._for_good = False
        self._unsettled = False  # the mapping is new, or the last turn showed nothing
        self._offered = self._taken = 0
        self._retry_at, self._next_at = -inf, inf
        self._pacer = Pacer(self._write_due_frame)
        self._turn_at = clock.monotonic()
        self.stopped = threading.Event()

    def load(self, loaded: LoadedOutput, frames: dict[str, Frame]) -> bool:
        self.loaded, self.job, self._retry_at = loaded, (loaded, frames), -inf
        return self.nudge()

    def offer(self, frames: dict[str, Frame]) -> bool:
        self.job = self.loaded, frames
        self._offered += 1
        self._due = True
        return self._claim.acquire(False)

    def nudge(self) -> bool:
        self._due = True
        return self._claim.acquire(False)

    def stop(self, for_good: bool) -> bool:
        """`for_good`: the mapping has dropped the output, so no later process should remember its chains."""
        self._stopping, self._for_good = True, for_good
        return self.nudge()

    def needs_refresh(self, now: float) -> bool:
        return not self.output or now - self.output.wrote_at >= REFRESH_S

    def stuck(self, now: float) -> bool:
        return now - self._turn_at > STUCK_S + 3 * self.loaded.frame_s

    def pump(self) -> None:
        """Take turns until nothing is due. On a chip that must not rest, that is never."""
        while True:
            hurry = False
            while self._due or hurry:
                self._due = False
                hurry = self.turn()
            if self._next_at != self._pacer.due_at:
                self._pacer.set(self._next_at)
            self._claim.release()
            if not (self._due and self._claim.acquire(False)):
                return

    def turn(self) -> bool:
        """Render the newest frames and show them, once. Returns whether the output wants another turn at once."""
        offered, (loaded, frames) = self._offered, self.job
        self._turn_at = now = self._clock.monotonic()
        self._next_at = inf
        if self._stopping:
            self._finish()
            return False
        if loaded is not self.in_use:
            self._use(loaded)
        phase = self._power.phase
        if now < self._retry_at or not (output := self.output):
            self._power.note(loaded.plan.name, phase, False, False, now)
            return False
        wanted = {}
        if sharing := loaded.sharing:
            sharing.divide(loaded.shares.values(), frames, now)
        for lane in self._driven:
            wanted[lane.number] = lane.prepare(frames, now, phase)
        for lane in self._dropped:
            wanted[lane.number] = lane.chips.leave()
        outcome = output.show(wanted)
        if sharing:
            sharing.settle(loaded.shares.values(), outcome, output.fault)
        missed, self._taken = offered - self._taken - 1 if offered > self._taken else 0, offered
        for lane in self._driven:
            if (due_at := lane.note(outcome, output.fault, missed)) < self._next_at:
                self._next_at = due_at
        if self.news:
            self._log_news()
        if self._power.watching or phase is not self._phase:
            self._tell_power(loaded, phase, outcome, output.fault)
        if outcome is not SHOWN or self._unsettled:
            self._note(loaded, outcome, output.fault, now)
        return output.hurry

    def _log_news(self) -> None:
        while self.news:
            level, texts = self.news.popitem()
            for line in chain_lines(texts):
                self._report(level, line)

    def _tell_power(self, loaded: LoadedOutput, phase: Phase, outcome: Outcome, fault: str | None) -> None:
        if phase is not self._phase or (self._unsettled and outcome is SHOWN):
            # The colours follow the currents. And a display has only begun its dark frame, so no pin may switch yet.
            self._due, self._phase = True, phase
        elif outcome is not Outcome.WITHHELD or fault:
            lit = outcome is SHOWN and any(lane.wanted.any() for lane in self._driven)
            due_at = self._power.note(loaded.plan.name, phase, outcome is SHOWN, lit, self._clock.monotonic())
            self._next_at = min(self._next_at, due_at)

    def _use(self, loaded: LoadedOutput) -> None:
        for wiring, renderer in loaded.renderers.items():
            self.lanes[wiring.lane].use(wiring, renderer, loaded.shares.get(wiring), loaded.plan.carries)
        self._log_news()
        before, self._driven = self._driven, [self.lanes[each.lane] for each in loaded.renderers if each.driven]
        self._dropped = [lane for lane in (*self._dropped, *before) if lane not in self._driven]
        self._unsettled = True
        if not self._driven:
            self._leave()
            self._forget_dropped()
            loaded.tried.set()
        elif not self.output:
            self.output = self._make_output(loaded.plan)
        elif self.output.use(loaded.plan):
            for lane in self._driven:
                lane.chips.forget()
        self.in_use = loaded

    def _note(self, loaded: LoadedOutput, outcome: Outcome, fault: str | None, now: float) -> None:
        loaded.device_error = fault if outcome is Outcome.FAILED else None
        self._unsettled = outcome is not SHOWN
        if outcome is Outcome.FAILED:
            self._retry_at = now + RETRY_S
        elif outcome is not Outcome.WITHHELD:
            self._forget_dropped()
        if outcome is not Outcome.WITHHELD or fault:
            loaded.tried.set()

    def _forget_dropped(self) -> None:
        for lane in self._dropped:
            lane.forget()
        self._dropped = []

    def _leave(self) -> None:
        output, self.output = self.output, None
        if output:
            output.leave({lane.number: lane.chips.leave() for lane in (*self._driven, *self._dropped)})

    def _write_due_frame(self) -> None:
        if self.nudge():
            self.pump()

    def _finish(self) -> None:
        if not self.stopped.is_set():
            self._leave()
            for lane in self.lanes.values() if self._for_good else ():
                lane.memory.release()
                lane.close_account()
            self._pacer.close()
            self.stopped.set()


class Pacer:
    """Calls `write` once for each time that is set, on a thread that starts when a look first moves.

    While it waits it holds nothing, so a console's frame goes at once.
    """

    def __init__(self, write: Callable[[], None]) -> None:
        self._write: Callable[[], None] | None = write  # None once it is closed
        self.due_at = inf
        self._news: queue.SimpleQueue[None] = queue.SimpleQueue()
        self._thread: threading.Thread | None = None

    def set(self, due_at: float) -> None:
        """For one thread at a time. It replaces the time before; inf is never."""
        self.due_at = due_at
        if not self._thread:
            self._thread = threading.Thread(target=self._run, name=PACER_THREAD, daemon=True)
            self._thread.start()
        elif self._thread is not threading.current_thread():
            self._news.put(None)

    def close(self) -> None:
        self._write = None
        self._news.put(None)

    def _run(self) -> None:
        done = -inf
        while write := self._write:
            due_at = self.due_at
            if (wait_s := inf if due_at == done else due_at - time.monotonic()) > 0:
                with contextlib.suppress(queue.Empty):
                    self._news.get(timeout=None if wait_s == inf else wait_s)
            else:
                done = due_at
                write()
