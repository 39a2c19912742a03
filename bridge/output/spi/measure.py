"""Timing a device's writes, and probing it with transfers that no chip takes for data."""

import math
import time
from contextlib import closing
from itertools import cycle, islice
from typing import NamedTuple

from bridge.chips.spec import OneWire
from bridge.clock import Clock
from bridge.output.output import Carried
from bridge.output.spi.bitrate import FLAPPING_STRETCH, ON_THE_LINE, PROBES_S, RIGHT, WRONG, Probe, RateJudge, fit
from bridge.output.spi.device import Device, SpiDevice
from bridge.output.spi.encoder import SHORTEST_TRANSFER
from bridge.output.wiring import Layout, Wiring

ROUND = ON_THE_LINE * len(PROBES_S)  # the fewest probes that can show a wrong rate
LONGEST_PROBE = 4096  # bytes, which spidev takes unless it is told otherwise
ROUND_EVERY_S = 0.2
VERY_LATE_S = 0.01
SPARING_ROUND_AFTER_S, SPARING_ROUND_EVERY_S = 0.2, 1.0  # on a chip that must not rest
LEAST_PROBE_REST_S = 0.002  # what the shortest probe adds to a rest, with the latches and pauses around it


def probe_size(seconds: float, hz: float, room: int | None = None) -> int:
    return min(max(round(seconds * hz / 8), SHORTEST_TRANSFER), room or LONGEST_PROBE)


class TimedDevice:
    """An open device, whose every write tells the judge how long it took."""

    def __init__(self, device: Device, wiring: Wiring, room: int | None, judge: RateJudge, clock: Clock) -> None:
        chain, waveform = wiring.chain, wiring.layout.waveform
        self.device, self.judge, self._layout, self._room, self._clock = device, judge, wiring.layout, room, clock
        self.wrote_at = self._round_at = -math.inf
        self._late_s = 0.0  # how much longer than its wire time the last frame took
        self.trace: list[Carried] | None = None
        self.timed = False  # only a one-wire chip on a real clock needs judging
        if not isinstance(timing := chain.chip.timing, OneWire):
            return
        self.timed, self._max_rest_s = device.has_clock, wiring.max_rest_s
        self._rest = b"\xff" if timing.rests_high != chain.inverter else b"\0"
        # They shrink together where spidev takes less than the longest, and keep their proportions.
        scale = min((room or LONGEST_PROBE) * 8 / waveform.actual_hz / max(PROBES_S), 1)
        sizes = [probe_size(seconds * scale, waveform.actual_hz, room) for seconds in PROBES_S]
        self._sizes, self._shortest = cycle(sizes), min(sizes)

    def write(self, transfer: bytes, layout: Layout, probe: bool = False) -> None:
        start = self._clock.monotonic()
        self.device.write(transfer, layout)
        self.wrote_at = end = self._clock.monotonic()
        if self.trace is not None:
            self.trace.append(Carried(start, layout.waveform.actual_hz, transfer))
        if self.timed:
            wire_s = layout.waveform.seconds(len(transfer))
            if probe:
                self.judge.note_probe(wire_s, end - start, end)
            else:
                self.judge.note_frame(wire_s, end - start, end)
                self._late_s = end - start - wire_s

    def before_frame(self, still: bool) -> bool:
        """Whether levels may be sent. A new frame seldom waits for a probe; a still picture is in no hurry."""
        judge = self.judge
        if not self.timed:
            return True
        if judge.rate is not RIGHT:
            self._verify(thorough=True)
        elif not self._max_rest_s and (
            self._late_s > VERY_LATE_S or (still and judge.in_doubt(self._clock.monotonic()))
        ):
            self._verify()  # after a very late frame, the clock may be slow at times when no probe looks
        return judge.rate is RIGHT

    def after_frame(self) -> None:
        judge = self.judge
        if self.timed and judge.rate is not WRONG and (judge.in_doubt(self.wrote_at) or judge.surveying):
            self._verify()

    def confirm(self) -> None:
        """Make sure that a rate that was right still is."""
        if self.timed and self.judge.rate is RIGHT:
            self._verify(thorough=True)

    def _verify(self, thorough: bool = False) -> None:
        """Probe for as long as the rate is in doubt, but not for so long that a busy machine spoils the show."""
        judge, now = self.judge, self._clock.monotonic()
        if judge.rate is WRONG:  # one probe, which lasts as long at the wrong rate as the longest at the right
            size = probe_size(max(PROBES_S) / max(judge.stretch or 1, 1), self._layout.waveform.actual_hz, self._room)
            self.write(self._rest * size, self._layout, probe=True)
            return
        whole_round = thorough
        if max_rest_s := self._max_rest_s:  # probes are rests, and after a long one the chips start a show of their own
            overdue = now - judge.doubted_at > SPARING_ROUND_AFTER_S
            whole_round |= overdue and now - self._round_at > SPARING_ROUND_EVERY_S
            if judge.doubted_at == self.wrote_at and self._late_s < max_rest_s and not whole_round:
                # The first late frame. If the machine was only busy, the chips have rested for that long already.
                if self._late_s + LEAST_PROBE_REST_S < max_rest_s:
                    self.write(self._rest * self._shortest, self._layout, probe=True)
                if not (judge.suspicious and judge.doubted_at < self.wrote_at):
                    return
        else:
            whole_round |= now - self._round_at > ROUND_EVERY_S
        for count in range(2 * ROUND):
            self.write(self._rest * next(self._sizes), self._layout, probe=True)
            settled = not judge.in_doubt(self.wrote_at) and (max_rest_s or not judge.surveying)
            # A probe that was very late is worth a second, since the frame may have met the drop half way.
            second = not count and judge.doubted_at < now and judge.suspected.stretch >= FLAPPING_STRETCH
            if settled or self.judge.rate is WRONG or not (whole_round or judge.suspicious or second):
                return
            if count == len(PROBES_S):
                self._round_at = now


class Reading(NamedTuple):
    """A device's rate, measured once."""

    hz: float | None  # None where the machine was too busy to tell
    right: bool


def measure_device(path: str, request_hz: int, planned_hz: float) -> Reading:
    """Raises OSError. Each probe follows a sleep, in which a clock that drops when idle can do so."""
    probes, line = [], None
    with closing(SpiDevice(path, request_hz)) as device:
        for count, seconds in enumerate(islice(cycle(PROBES_S), 8 * ROUND), 1):
            transfer = bytes(probe_size(seconds, planned_hz))
            time.sleep(0.15 if count == 1 else 0.005)
            start = time.monotonic()
            device.send(transfer, request_hz)
            probes.append(Probe(start, len(transfer) * 8 / planned_hz, time.monotonic() - start))
            if count >= 2 * ROUND and (line := fit(probes)):
                break
    return Reading(planned_hz / line.stretch, line.right) if line and line.stretch > 0 else Reading(None, False)
