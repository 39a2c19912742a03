"""The display as an output: it draws the frames of all lanes as one picture, and flips to it while the clock is right.

A picture repeats until the next one lands, and is then whole. So a frame is sure to latch once its flip has landed.
"""

import contextlib
import math
import time
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from bridge.chips.spec import OneWire
from bridge.clock import Clock
from bridge.output.dpi.card import CARD, Card, DpiCard, SimulatedCard, explain
from bridge.output.dpi.clock import ClockJudge
from bridge.output.dpi.encoder import Encoder, Picture, data_bytes, fitted
from bridge.output.dpi.mode import DisplayPlan, Mode, mode_for
from bridge.output.gpio import Lines, PinError
from bridge.output.output import SHOWN, BitRate, Carried, ChipFrame, LaneFrames, Outcome, Output, OutputPlan
from bridge.output.wiring import Layout
from bridge.plan.pins import DPI
from bridge.simulator.picture import Transfers

MEASURING_S = 0.25  # in one turn
RACE_S = 0.0005  # a Pi 5 may report a flip that only just missed its blank, and the next would replace it unsent
UNMEASURABLE_TURNS = 6  # after so many, a clock that is not known is a fault


class Display(Output):
    """`open_card` takes `pinctrl`'s name for DPI and the lanes to hold, and raises OSError."""

    def __init__(
        self, plan: OutputPlan, open_card: Callable[[str | None, Collection[int]], Card], clock: Clock = time
    ) -> None:
        self._open_card, self._clock = open_card, clock
        self._card: Card | None = None
        self._judge = ClockJudge(math.inf)
        self._doubtful_turns = 0
        self._encoder: Encoder | None = None
        self._showing: Picture | None = None  # None: not known
        self._last: dict[int, ChipFrame] = {}  # each lane's last colours
        self._currents: dict[int, ChipFrame] = {}  # ... and its last frame of currents alone
        self._dark: tuple[float, Picture] = 0, {}  # while the clock is wrong: its stretch, and the picture for that
        self._paused_at: float | None = None  # since when the lanes have rested for a change of mode
        self._reached: set[int] = set()  # the lanes that have ever been connected
        self.use(plan)

    def use(self, plan: OutputPlan) -> bool:
        assert isinstance(plan, DisplayPlan) and plan.mode
        self._plan, self._mode, self._settled = plan, plan.mode, False
        self._layouts = {each.lane: each.layout for each in plan.wirings if each.driven}
        return bool(self._card and self._card.mode != plan.mode)

    def try_out(self, pins_are_ours: bool) -> str | None:
        try:
            if not pins_are_ours:
                self._open_card(self._plan.function, self._layouts).close()
        except OSError as error:
            return f"{DPI}: {explain(error)}"
        return None

    def show(self, frames: LaneFrames) -> Outcome:
        try:
            card = self._card or self._open()
            if not self._settled:
                frames = self._without_strangers(card, frames)
            for mode, picture in self._pictures(card, frames):
                if not self._send(card, mode, picture):
                    return self._withhold(card, frames)
            if not self._settled:
                self._drop_lanes(card)
        except OSError as error:
            # A mapping whose new pin cannot be had is refused, and the picture of the one before must go on whole.
            if self._settled or not (isinstance(error, PinError) and self._card and self._card.connected):
                self._close()
            self.fault, self.slow_clock, self.hurry = f"{DPI}: {explain(error)}", False, False
            return Outcome.FAILED
        self.fault, self.slow_clock, self.hurry = None, False, self._judge.stale
        self._settled, self._dark = True, (0, {})
        return SHOWN

    def leave(self, frames: LaneFrames) -> None:
        if card := self._card:
            with contextlib.suppress(OSError):
                self._settled = False
                if not all(self._send(card, *each) for each in self._pictures(card, frames)):
                    self._withhold(card, frames)
                self._rest(card)
        self._close()

    def sent(self, lane: int) -> Transfers | None:
        if not (colours := self._last.get(lane)):
            return None
        last = (each for each in (self._currents.get(lane), colours) if each and each.layout.reads_like(colours.layout))
        return Transfers(colours.layout.pixels, (), tuple((data_bytes(e).tobytes(), e.layout.bits) for e in last))

    @property
    def measured_hz(self) -> float | None:
        return self._mode.hz / stretch if (stretch := self._judge.stretch) else None

    def _without_strangers(self, card: Card, frames: LaneFrames) -> LaneFrames:
        """A lane that has gone and was never connected has nothing to darken, and its pin may be another's."""
        self._reached |= card.connected
        card.release(strangers := frames.keys() - self._layouts.keys() - self._reached)
        return {lane: wanted for lane, wanted in frames.items() if lane not in strangers}

    def _pictures(self, card: Card, frames: LaneFrames) -> Iterator[tuple[Mode, Picture]]:
        """A lane that has fewer frames than the others repeats its last."""
        if not self._settled:
            frames, earlier = dict(frames), {}
            for lane, wanted in frames.items():
                cut = max((at + 1 for at, each in enumerate(wanted) if not self._mode.carries(each.layout)), default=0)
                own, earlier[lane] = self._layouts.get(lane), list(wanted[:cut])
                frames[lane] = wanted[cut:] or [fitted(e, own) for e in wanted if own and e.layout.reads_like(own)]
            yield from self._in_other_modes(card, earlier)
        for step in range(max(map(len, frames.values()), default=0)):
            yield self._mode, {lane: each[step if step < len(each) else -1] for lane, each in frames.items() if each}

    def _in_other_modes(self, card: Card, frames: dict[int, list[ChipFrame]]) -> Iterator[tuple[Mode, Picture]]:
        """Frames that darken what an earlier mapping lit go in a mode that carries them: mostly the old one."""
        while layouts := {lane: each[0].layout for lane, each in frames.items() if each}:
            mode = card.mode
            if not (mode and any(map(mode.carries, layouts.values()))):
                mode = mode_for([max(layouts.values(), key=lambda each: each.bits)], self._mode.blank)
            assert mode
            picture = {lane: frames[lane].pop(0) for lane, each in layouts.items() if mode.carries(each)}
            yield mode, self._lowest_currents(mode) | picture

    def _lowest_currents(self, mode: Mode) -> dict[int, ChipFrame]:
        """The lanes rest while the mode changes, and a TM1826 then plays its own show at the currents that it has."""
        layouts = ((lane, each.layout) for lane, each in self._last.items() if each.layout.sends_currents)
        return {lane: ChipFrame(each, None, each.zeros()) for lane, each in layouts if mode.carries(each)}

    def _send(self, card: Card, mode: Mode, picture: Picture) -> bool:
        """Returns whether the clock allowed it."""
        if mode is not card.mode and mode != card.mode:
            self._change_mode(card, mode)
        if self._judge.in_doubt and not self._measure(card):
            return False
        self._put(card, picture)
        for lane, frame in picture.items():
            (self._currents if frame.levels is None else self._last)[lane] = frame
        return True

    def _put(self, card: Card, picture: Picture) -> None:
        if picture == self._showing and self.trace != []:  # a trace begins with a picture of its own
            self._flip(card, None)
            return
        if not picture.keys() <= card.connected:
            if self._showing is None:  # the process before may have left pulses on a lane that it had not connected
                self._put(card, {})
            card.connect(picture.keys() - card.connected)
            self._reached |= card.connected
        mode = card.mode
        assert mode
        if not (self._encoder and self._encoder.suits(mode, picture)):
            self._encoder = Encoder(mode, {lane: frame.layout for lane, frame in picture.items()})
        if (trace := self.trace) is None:
            self._encoder.draw(picture, card.canvas())
            self._flip(card, picture)
        else:
            self._encoder.draw(picture, ticks := np.empty_like(card.canvas()))
            card.canvas()[:] = ticks
            trace.append(Carried(self._flip(card, picture), mode.hz, ticks, mode.blank, mode.ticks))
        self._showing = picture
        if self._paused_at is not None and picture:
            self._count_rest(self._clock.monotonic() - self._paused_at)

    def _flip(self, card: Card, picture: Picture | None) -> float:
        asked_at, landed_at = card.flip(picture)
        self._judge.note(asked_at, landed_at)
        self.wrote_at = self._clock.monotonic()
        self.transfers += 1
        if picture is not None and landed_at - asked_at < RACE_S:
            self._flip(card, None)
        return landed_at

    def _measure(self, card: Card) -> bool:
        """Flips to what shows, until there is a new verdict. Returns whether the clock is right."""
        end, judge = self._clock.monotonic() + MEASURING_S, self._judge
        verdict = judge.rate
        while judge.in_doubt and judge.rate is verdict and self._clock.monotonic() < end:
            self._flip(card, None)
        self._doubtful_turns = self._doubtful_turns + 1 if judge.in_doubt else 0
        return not judge.in_doubt

    def _withhold(self, card: Card, frames: LaneFrames) -> Outcome:
        """Dark goes in place of the frames, timed for the clock as it is. With no figure for that, nothing does."""
        assert card.mode
        self.hurry, stretch = True, self._judge.stretch if self._judge.rate is BitRate.WRONG else None
        if not stretch and self._doubtful_turns >= UNMEASURABLE_TURNS:
            self.fault = "the display's clock cannot be measured, so it stays dark; is the controller overloaded?"
        elif stretch and not self.slow_clock:  # the figure is given once, or it would fill the log as it wavers
            self.slow_clock, self.fault = True, (
                f"the display runs at {card.mode.hz / stretch / 1e6:.2f} MHz and not {card.mode.hz / 1e6:.2f}, so the "
                "chips would misread it; its chains are dark until that is right, and `pixelbridge doctor` may tell why"
            )  # fmt: skip
        stretch = stretch or self._judge.stretch  # one that was right, and is in doubt
        if stretch and abs(stretch / (self._dark[0] or math.inf) - 1) > 0.02:
            dark = {lane: _dark(wanted, card.mode, stretch) for lane, wanted in frames.items()}
            self._dark = stretch, {lane: frame for lane, frame in dark.items() if frame}
            self._last = {}
            self._put(card, self._dark[1])
        reached = all(each.layout == self._layouts.get(lane) for lane, wanted in frames.items() for each in wanted)
        return Outcome.DARK if self.slow_clock and reached else Outcome.WITHHELD

    def _drop_lanes(self, card: Card) -> None:
        """Those whose chains have gone have had their last frames."""
        if dropped := card.connected - self._layouts.keys():
            self._put(card, {lane: frame for lane, frame in (self._showing or {}).items() if lane not in dropped})
            self._flip(card, None)
            card.release(dropped)
        self._last = {lane: frame for lane, frame in self._last.items() if lane in self._layouts}

    def _change_mode(self, card: Card, mode: Mode) -> None:
        if card.mode and card.connected:
            if (lowest := self._lowest_currents(card.mode)) and not self._judge.in_doubt:
                self._put(card, lowest)
            self._rest(card)
            self._paused_at = self._clock.monotonic()
        card.set_mode(mode)
        self._judge, self._showing, self._dark = ClockJudge(mode.seconds), {}, (0, {})

    def _rest(self, card: Card) -> None:
        """Until zeros are surely showing. A frame that a disconnection cut short would set a TC16714's gain."""
        if card.connected:
            self._put(card, {})
            self._flip(card, None)

    def _count_rest(self, rest_s: float) -> None:
        self._paused_at = None
        if any(each.max_rest_s and each.max_rest_s < rest_s for each in self._layouts.values()):
            self.long_rests, self.longest_rest_s = self.long_rests + 1, max(self.longest_rest_s, rest_s)

    def _open(self) -> Card:
        self._card = card = self._open_card(self._plan.function, self._layouts)
        self._judge, self._showing = ClockJudge(card.mode.seconds if card.mode else math.inf), None
        return card

    def _close(self) -> None:
        card, self._card, self._settled, self._last = self._card, None, False, {}
        self.wrote_at, self._dark = -math.inf, (0, {})
        if card:
            card.close()


def _dark(wanted: Sequence[ChipFrame], mode: Mode, stretch: float) -> ChipFrame | None:
    """For the last of these layouts that the mode carries. None if even one tick is too long for a 0."""
    layout: Layout | None = next((each.layout for each in reversed(wanted) if mode.carries(each.layout)), None)
    if not layout or not isinstance(timing := layout.chip.timing, OneWire):
        return None
    waveform, longest = layout.waveform, len(layout.waveform.zero) - mode.blank - 1
    zero, one = (min(max(round(each.count("1") / stretch), 1), longest) for each in (waveform.zero, waveform.one))
    if zero * stretch * 1e9 / mode.hz > timing.pulse0.max_ns:
        zero -= 1
    if not zero:
        return None
    zero_ticks, one_ticks = (("1" * count).ljust(len(waveform.zero), "0") for count in (zero, one))
    layout = replace(layout, waveform=replace(waveform, zero=zero_ticks, one=one_ticks))
    return ChipFrame(layout, layout.zeros(), layout.zeros())


def make_display(plan: OutputPlan, lines: Lines) -> Display:
    if lines.simulated:
        return Display(plan, lambda *_: SimulatedCard())
    return Display(plan, partial(DpiCard, lines))


def give_up_card(lines: Lines) -> None:
    """One that the process before left, and that no mapping wants."""
    if CARD in lines.kept.files:
        with contextlib.suppress(OSError):
            DpiCard(lines, None).close()
