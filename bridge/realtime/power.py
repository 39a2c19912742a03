"""The relay of the LEDs' supply and the enable of the level shifter. One of each serves all chains of a controller.

    stage      the chains get   what ends it                                      and then
    STARTING   dark             every output has shown, or one has and 3 s passed relay on, enable on: SETTLING
    SETTLING   dark             the supply's `settle`                             UP
    UP         their light      all has been dark for `off_after`                 CLOSING
    CLOSING    dark             every output has had a turn                       enable off, relay off: ASLEEP
    ASLEEP     dark             a chain wants light                               relay on, enable on: SETTLING

The enable comes on with the relay, because a TC26703 is white until its first frame. Both switch in the middle of a
frame, so until UP a frame is all zeros, which no shift can turn into a colour or a current. No fault ends UP.
"""

import math
import threading
from collections.abc import Callable, Collection, Sequence
from enum import Enum, auto

from bridge.clock import Clock
from bridge.output.gpio import Lines, PinError, off_level
from bridge.plan.pins import PowerPin
from bridge.text import Report

JOBS = "relay", "output_enable"  # in the order in which they come on
LATE_DEVICE_S = 3.0  # at boot a driver may come after the service, and chips with a supply and no data may light
NOTE = "power"
DARK_EVERY_S = 0.02  # while the supply may be coming up


class Stage(Enum):
    """A row of the table above."""

    STARTING = auto()
    SETTLING = auto()
    UP = auto()
    CLOSING = auto()
    ASLEEP = auto()


_STATES = dict(zip(Stage, ("starting", "starting", "on", "on", "off"), strict=True))


class Phase:
    """One stay in a stage. A turn reports the one that it began in."""

    def __init__(self, stage: Stage, outputs: Collection[str] = (), since: float = 0) -> None:
        self.stage, self.up, self.since = stage, stage is Stage.UP, since
        self.powered = bool(outputs)  # it is not the phase that a process begins in
        self.awaited, self.shown = set(outputs), False


class Power:
    """Any thread may use it. `on_change` must give every output a turn soon, and must not wait."""

    def __init__(self, lines: Lines, report: Report, on_change: Callable[[], None], clock: Clock) -> None:
        self._lines, self._report, self._on_change, self._clock = lines, report, on_change, clock
        self._lock = threading.Lock()
        self._wanted: dict[int, str] = {}  # each pin's job
        self._outputs: Collection[str] = ()
        self._settle_s, self._off_after_s, self._lit_at = 0.0, math.inf, -math.inf
        self.phase = Phase(Stage.UP)
        self.watching = False  # whether it needs to be told of each turn
        self._stopped = False

    @property
    def state(self) -> str | None:
        """For the status."""
        return _STATES[self.phase.stage] if self._wanted else None

    def claim(self, wanted: PowerPin) -> None:
        """Hold it, switched off, if it is new. Raises PinError."""
        if wanted.pin not in self._lines.pins(wanted.key):
            self._lines.claim(wanted.pin, wanted.key, off_level(wanted.pin), JOBS)

    def use(self, pins: Sequence[PowerPin], outputs: Collection[str], now: float) -> None:
        """After `claim`. A new process goes on in the stage that the one before had reached with the same pins."""
        relays, wanted = [each for each in pins if each.key == "relay"], {each.pin: str(each.key) for each in pins}
        with self._lock:
            self._wanted, self._outputs, self._lit_at = wanted, outputs, now
            self._settle_s = max((each.settle_s for each in relays), default=0)
            waits = (math.inf if each.off_after_s is None else each.off_after_s for each in relays)
            self._off_after_s = max(waits, default=math.inf)
            before, stage = self._lines.kept.notes.get(NOTE, ({}, Stage.UP))
            if before != wanted or (stage is not Stage.UP and self._off_after_s == math.inf):
                stage = Stage.STARTING
            elif stage is not Stage.STARTING:
                self._release_others()
            if not (self.phase.up and stage is Stage.UP):
                self._enter(stage, now)
            self.watching = not self.phase.up or self._off_after_s < math.inf

    def note(self, output: str, phase: Phase, shown: bool, lit: bool, now: float) -> float:
        """An output had a turn, in which its chains were `lit` or wanted to be. Returns when its next is due."""
        with self._lock:
            if lit:
                self._lit_at = now
            if phase is self.phase and not self._stopped:
                if shown or phase.stage is not Stage.STARTING or now - phase.since > LATE_DEVICE_S:
                    phase.awaited.discard(output)
                phase.shown |= shown
                try:
                    self._advance(phase, lit, now)
                except PinError as error:
                    self._report("error", str(error.strerror))
            return now + DARK_EVERY_S if self.phase.stage is Stage.SETTLING else math.inf

    def stop(self) -> None:
        """Once the chains are dark, or cannot be made so."""
        with self._lock:
            self._stopped, self._wanted = True, {}
            self._release_others()
            self._lines.kept.close(NOTE)

    def _advance(self, phase: Phase, lit: bool, now: float) -> None:
        stage = phase.stage
        if (stage is Stage.STARTING and phase.shown and not phase.awaited) or (stage is Stage.ASLEEP and lit):
            self._release_others()
            self._switch(JOBS, on=True)
            switched_at = self._clock.monotonic()  # not `now`: this thread may have been held up since
            self._enter(Stage.SETTLING if self._settle_s else Stage.UP, switched_at)
            if "relay" in self._wanted.values():
                self._report("info", "the relay has switched the supply on")
        elif (stage is Stage.SETTLING and now >= phase.since + self._settle_s) or (stage is Stage.CLOSING and lit):
            self._enter(Stage.UP, now)
        elif stage is Stage.UP and not lit and now - max(self._lit_at, phase.since) >= self._off_after_s:
            self._enter(Stage.CLOSING, now)
        elif stage is Stage.CLOSING and not phase.awaited:
            self._switch(JOBS[::-1], on=False)
            self._enter(Stage.ASLEEP, now)
            self._report("info", "the relay has switched the supply off, until there is light to show (`off_after`)")

    def _enter(self, stage: Stage, now: float) -> None:
        self.phase = Phase(stage, self._outputs, now)
        self.watching = stage is not Stage.UP or self._off_after_s < math.inf
        if self._wanted or stage is not Stage.UP:
            self._lines.kept.put(NOTE, (self._wanted, stage))
        else:
            self._lines.kept.close(NOTE)
        self._on_change()

    def _switch(self, jobs: Sequence[str], on: bool) -> None:
        for job in jobs:
            for pin in self._lines.pins(job):
                self._lines.set(pin, off_level(pin) != on)

    def _release_others(self) -> None:
        for job in reversed(JOBS):
            for pin in self._lines.pins(job) - self._wanted.keys():
                try:
                    self._lines.set(pin, off_level(pin))
                except PinError as error:
                    self._report("error", str(error.strerror))
                self._lines.release(pin)
