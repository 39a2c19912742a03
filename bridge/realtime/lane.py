"""One data pin of an output, and the chain that a mapping hangs on it."""

from collections.abc import Callable
from math import inf

from bridge.network.frames import Frame
from bridge.output.chip_state import ChipState
from bridge.output.output import SHOWN, ChipFrame, Outcome
from bridge.output.wiring import Layout, Wiring
from bridge.rate import Rate
from bridge.realtime.memory import LaneMemory, Remembered
from bridge.realtime.power import Phase
from bridge.realtime.supplies import Account, Ledger, Share
from bridge.render.renderer import Renderer
from bridge.text import Level

News = dict[Level, list[tuple[str, str]]]  # for the log: chains' names, each with a text


class Lane:
    """It lasts through every mapping that drives its pin, as the chips do. Its pump calls it, and any may read it."""

    def __init__(self, number: int, memory: LaneMemory, left: Remembered | None, news: News, ledger: Ledger) -> None:
        self.number, self.memory, self.chips, self._news = number, memory, ChipState(left.lit if left else ()), news
        self._ledger, self.account = ledger, Account(left.held if left else {}, memory.hold)
        self.share: Share | None = None
        self._renderer: Renderer | None = None
        self.fault: str | None = None
        self._phase: Phase | None = None  # in which it last sent its own currents
        self.frames = self.dropped = self.faults = 0
        self.rate, self.drop_rate = Rate(), Rate(steady=True)

    def use(self, wiring: Wiring, renderer: Renderer, share: Share | None, carries: Callable[[Layout], bool]) -> None:
        self._chain, self._refusal = wiring.chain, wiring.refusal
        if not wiring.driven:
            self._fail(wiring.refusal)
            return
        with self._ledger.lock:
            if self._renderer:
                renderer.mixer.follow(self._renderer.mixer)
            if share:
                self._ledger.accounts.add(self.account)
                share.start(self.chips.levels, self.chips.codes)
        self.share = share
        if not share:
            self.close_account()
        self._renderer, self._counted, self._first = renderer, renderer.pictures, True
        self.chips.use(wiring, carries)
        self.memory.describe(self._chain, tuple(dict.fromkeys([*self.chips.lit, wiring.layout])))
        self._kept: Frame | None = None
        self._zeros = wiring.layout.zeros()
        self._no_currents = None if wiring.layout.sends_currents or not self._chain.codes else self._zeros

    def prepare(self, frames: dict[str, Frame], now: float, phase: Phase) -> list[ChipFrame]:
        """A frame is remembered after it is sent. It is remembered first if the mapping or the preset has changed.

        Until the supply is up, all is zeros. Then the currents go first, in a dark frame.
        """
        assert self._renderer
        self._frame = frame = frames[self._chain.name]
        if not self._kept or self._kept.selector != frame.selector:
            self.memory.keep(frame)
            self._kept = frame
        self.wanted, codes = self.share.picture if self.share else self._renderer.render(frame, now)
        if phase is self._phase:
            return self.chips.show(self.wanted, codes, now)
        if not phase.up:
            return self.chips.show(self._zeros, self._no_currents, now)
        self._phase = phase
        return self.chips.show(self._zeros.copy() if phase.powered and codes is not None else self.wanted, codes, now)

    def note(self, outcome: Outcome, fault: str | None, dropped: int) -> float:
        """What became of the frames that `prepare` gave. Returns when the picture will next change by itself."""
        renderer = self._renderer
        assert renderer
        self.chips.note(outcome)
        if self._frame is not self._kept:
            self.memory.keep(self._frame)
            self._kept = self._frame
        new, self._counted = renderer.pictures - self._counted, renderer.pictures
        if outcome is not SHOWN:
            self._fail(self._refusal or fault)
            return inf
        self.frames += new
        self.dropped += dropped
        if self._first or self.fault:
            if self.fault:
                self._news.setdefault("info", []).append((self._chain.name, f"{self._chain.output} works again"))
            self.fault, self._first = None, False
            self.memory.describe(self._chain, self.chips.lit)
        return renderer.due_at

    def forget(self) -> None:
        """Its chain has gone, and has been sent its last frames."""
        self.chips, self._renderer = ChipState(), None
        self.memory.erase()
        self.close_account()

    def close_account(self) -> None:
        self._ledger.close(self.account)

    def sample_rates(self, now: float) -> None:
        self.rate.sample(self.frames, now)
        if self.dropped:
            self.drop_rate.sample(self.dropped, now)

    def _fail(self, fault: str | None) -> None:
        if fault and fault != self.fault:
            self.fault = fault
            self.faults += 1
            self._news.setdefault("error", []).append((self._chain.name, fault))
