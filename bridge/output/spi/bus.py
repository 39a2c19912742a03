"""An SPI bus as an output: it encodes each frame as one transfer, and writes it while the rate is right."""

import contextlib
import math
import time
from collections.abc import Callable, Sequence

from bridge.clock import Clock
from bridge.output.gpio import Lines
from bridge.output.output import REFRESH_S, SHOWN, BitRate, ChipFrame, LaneFrames, Outcome, Output, OutputPlan
from bridge.output.spi.bitrate import WRONG, RateJudge
from bridge.output.spi.dark import DarkFrames
from bridge.output.spi.device import Device, SimulatedDevice, SpiDevice, explain
from bridge.output.spi.encoder import SHORTEST_TRANSFER, Encoder, pause_s
from bridge.output.spi.measure import TimedDevice
from bridge.output.spi.plan import BusPlan
from bridge.output.wiring import Layout
from bridge.simulator.picture import Transfers
from bridge.text import Report

WATCH_S = 0.01  # between the probes of a wire whose rate is wrong
MEASURING_S = 0.5  # before a rate that cannot be measured is a fault


class Bus(Output):
    """`open_device` takes a device's path and the rate to ask of it, and raises OSError."""

    def __init__(
        self, plan: OutputPlan, open_device: Callable[[str, int], Device], report: Report, clock: Clock = time
    ) -> None:
        self._open_device, self._report, self._clock = open_device, report, clock
        self._device: TimedDevice | None = None
        self._judge, self._opened_at = RateJudge(), -math.inf
        self._wire_done_at = -math.inf  # with the last frame, on chips that must not rest
        self._wiring = plan.wirings[0]
        self.use(plan)

    def use(self, plan: OutputPlan) -> bool:
        """Another device of the same bus has the same pin, so the rate stays as it is known."""
        assert isinstance(plan, BusPlan)
        before, [wiring] = self._wiring, plan.wirings
        self._wiring, self._plan, self._encoder = wiring, plan, Encoder(wiring.layout)
        self._refused, self._forced = bool(wiring.refusal), wiring.chain.force
        self._pause_s, self._max_rest_s = pause_s(wiring.chain.chip), wiring.max_rest_s
        if not before.max_rest_s:
            self._wire_done_at = -math.inf
        self._dark: DarkFrames | None = None  # while the chain is being kept dark
        # The last frame of each kind, and its transfer.
        self._colours: tuple[ChipFrame, bytes] | None = None
        if wiring is before or wiring.layout != before.layout:
            self._currents: tuple[ChipFrame, bytes] | None = None
        if wiring.layout.waveform.actual_hz != before.layout.waveform.actual_hz:
            self._judge = RateJudge()
        if wiring.chain.device != before.chain.device:
            self._close()
        elif self._device:
            self._time(self._device.device)
        return False

    def try_out(self, pins_are_ours: bool) -> str | None:
        """A transfer of zeros lights no chip. If this bridge drives the bus already, its own lock is no obstacle."""
        try:
            with contextlib.closing(self._open()) as device:
                if device.has_clock:
                    device.write(bytes(SHORTEST_TRANSFER), self._wiring.layout)
        except OSError as error:
            return None if pins_are_ours and isinstance(error, BlockingIOError) else self._explain(error)
        return None

    def show(self, frames: LaneFrames) -> Outcome:
        wanted = frames[0]
        try:
            device = self._device or self._time(self._open())
            device.trace = self.trace
            still = self._colours is not None and wanted[-1] is self._colours[0]
            if self._refused or not (self._forced or device.before_frame(still)):
                return self._withhold(device, wanted)
            self._send(device, wanted)
            device.after_frame()
        except OSError as error:
            self._close()
            self._judge, self.wrote_at = RateJudge(), -math.inf
            self.fault, self.slow_clock, self.hurry = self._explain(error), False, False
            return Outcome.FAILED
        self.fault, self._dark, self.hurry = None, None, self._max_rest_s is not None
        if self._judge.rate is not WRONG:
            self.slow_clock = False
        elif not self._forced:  # this frame showed that the rate is wrong, so dark must follow it
            self.hurry = True
        elif not self.slow_clock:
            self.slow_clock = True
            self._report("warning", f"chain {self._wiring.chain.name}: {self._rate_text()}; `force` drives it")
        return SHOWN

    def leave(self, frames: LaneFrames) -> None:
        """The last frame stays, so the rate is looked at both before it and after."""
        if device := self._device:
            with contextlib.suppress(OSError):
                device.confirm()
                trusted = self._judge.rate is BitRate.RIGHT or not device.timed
                if send := self._forced or (trusted and not self._refused):
                    self._send(device, frames[0])
                    if self._judge.in_doubt(self.wrote_at):
                        device.confirm()
                if not send or self._judge.rate is WRONG:
                    self._darken(device, frames[0])
        self._close()

    def sent(self, lane: int) -> Transfers | None:
        if not (colours := self._colours):
            return None
        last = filter(None, (self._currents, colours))
        return Transfers(colours[0].layout.pixels, tuple((data, each.layout.waveform.actual_hz) for each, data in last))

    @property
    def measured_hz(self) -> float | None:
        return self._wiring.layout.waveform.actual_hz / stretch if (stretch := self._judge.stretch) else None

    def _send(self, device: TimedDevice, frames: Sequence[ChipFrame]) -> None:
        """All are encoded first, so that a TM1826 does not rest between its currents and its colours."""
        for data, layout in list(map(self._encode, frames)):
            self._write(device, data, layout)

    def _encode(self, frame: ChipFrame) -> tuple[bytes, Layout]:
        if (last := self._colours) and frame is last[0]:
            return last[1], frame.layout
        own = frame.layout is self._encoder.layout
        data = (self._encoder if own else Encoder(frame.layout)).frame(frame.levels, frame.codes)
        if frame.levels is not None:
            self._colours = frame, data
        elif frame.layout.reads_like(self._wiring.layout):
            self._currents = frame, data
        return data, frame.layout

    def _withhold(self, device: TimedDevice, wanted: Sequence[ChipFrame]) -> Outcome:
        """The board or the measured rate forbids levels. Dark goes in their place, once the rate is known."""
        now, outcome = self._clock.monotonic(), Outcome.DARK
        if not self._refused and self._judge.rate is BitRate.UNMEASURED:
            unmeasurable = "the wire's rate cannot be measured, so it stays dark; is the controller overloaded?"
            self.fault, outcome = unmeasurable if now - self._opened_at > MEASURING_S else None, Outcome.WITHHELD
        elif self._max_rest_s or not self._dark or now - self.wrote_at >= REFRESH_S:
            self._darken(device, wanted)
        if outcome is Outcome.DARK and not self._refused and not (self.slow_clock and self.fault):
            # The figure is given once, or it would fill the log as it wavers.
            self.fault, self.slow_clock = f"{self._rate_text()}; the chain is dark until the rate is right again", True
        self.hurry = bool(self._max_rest_s) or not self._refused
        if self.hurry and not self._max_rest_s:
            self._clock.sleep(WATCH_S)
        return outcome

    def _darken(self, device: TimedDevice, instead_of: Sequence[ChipFrame]) -> None:
        """Dark at every clock, for all the chips that these frames would have reached."""
        own, measured = self._wiring.layout, self._judge.stretch or 1
        if not self._dark or not self._dark.suits(measured):
            self._dark = DarkFrames(own, self._plan, measured)
        others = dict.fromkeys(frame.layout for frame in instead_of if frame.layout != own)
        for dark in *(DarkFrames(layout, self._plan, measured) for layout in others), self._dark:
            self._write(device, dark.colours, dark.layout)
        if self._judge.still_wrong:
            for data in self._dark.lower_currents(measured):
                self._write(device, data, self._dark.layout)

    def _write(self, device: TimedDevice, data: bytes, layout: Layout) -> None:
        if self._pause_s and (rest_s := self._clock.monotonic() - self.wrote_at) < self._pause_s:
            self._clock.sleep(self._pause_s - rest_s)
        if self._max_rest_s:
            self._count_rest(self._max_rest_s, layout.waveform.seconds(len(data)))
        device.write(data, layout)
        self.wrote_at = device.wrote_at
        self.transfers += 1

    def _count_rest(self, max_rest_s: float, wire_s: float) -> None:
        """A rest begins when the wire is done, and not when the write returns: this process may be held up in it."""
        now, sound = self._clock.monotonic(), self._judge.rate is not WRONG
        if sound and max_rest_s <= (rest_s := now - self._wire_done_at) < math.inf:
            self.long_rests, self.longest_rest_s = self.long_rests + 1, max(self.longest_rest_s, rest_s)
        self._wire_done_at = now + wire_s * max(self._judge.stretch or 1, 1) if sound else -math.inf

    def _open(self) -> Device:
        return self._open_device(self._wiring.chain.device, self._wiring.layout.waveform.request_hz)

    def _time(self, device: Device) -> TimedDevice:
        self._device = TimedDevice(device, self._wiring, self._plan.room, self._judge, self._clock)
        self._opened_at = self._clock.monotonic()
        return self._device

    def _close(self) -> None:
        device, self._device, self._wire_done_at = self._device, None, -math.inf
        if device:
            with contextlib.suppress(OSError):
                device.device.close()

    def _explain(self, error: OSError) -> str:
        return f"{self._wiring.chain.device}: {explain(error)}"

    def _rate_text(self) -> str:
        measured_mhz, planned_mhz = (self.measured_hz or 0) / 1e6, self._wiring.layout.waveform.actual_hz / 1e6
        return (
            f"the wire runs at {measured_mhz:.2f} MHz and not {planned_mhz:.2f}, so the chips would misread it (a core "
            "clock that drops, heat, under-voltage or no DMA: `pixelbridge doctor` tells which)"
        )


def make_bus(plan: OutputPlan, lines: Lines, report: Report) -> Bus:
    return Bus(plan, SimulatedDevice if lines.simulated else SpiDevice, report)
