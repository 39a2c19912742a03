"""What hangs on the header of pi4.py: a relay, a level shifter and modelled chips, played from the kernel's log.

A pin that is switched during a scan carries only its part of that picture.
"""

import math
import struct
from typing import NamedTuple

import numpy as np

from bridge.chips.catalogue import BY_NAME
from bridge.simulator.chain import SimulatedChain

ENABLE, RELAY = 2, 3  # both are active low, as their resistors on the board require
_RECORD = struct.Struct("<Q10I")
_PIN_CHANGED, _DISPLAY_STOPPED = 0, 2
_DPI = 4  # header.c's number for the function a2


class Chain(NamedTuple):
    chip: str
    pixels: int
    order: str = "RGB"  # on the wire
    current_ma: float | None = None

    @property
    def inverter(self):
        return self.chip == "TM1826"

    def model(self):
        return SimulatedChain(BY_NAME[self.chip], self.pixels, inverter=self.inverter)


class Picture:
    """One scan, a number for each tick, with the blanking as zeros. Bit n is GPIO n + 4."""

    def __init__(self, pixels, hz, width, height, htotal, vtotal):
        self.pixels, self.hz, self.width, self.mode = pixels, hz, width, (htotal, vtotal)
        shown = np.frombuffer(pixels, "<u4").reshape(height, width)
        self.ticks = np.pad(shown, ((0, vtotal - height), (0, htotal - width))).ravel()

    def lane(self, gpio):
        return (self.ticks >> (gpio - 4) & 1).astype(np.uint8)

    def feed(self, model, gpio, start=0, end=None):
        """The ticks from `start` to `end`, after the rest with which the same picture ends."""
        ticks = self.lane(gpio)
        rest = np.zeros(ticks[::-1].argmax(), np.uint8)
        ticks[:start] = 0
        ticks[len(ticks) if end is None else end :] = 0
        if ticks.any():
            model.feed(np.packbits(np.concatenate([rest, ticks])).tobytes(), self.hz)


class Lane:
    """One pin, and the chips behind its gate of the shifter, whose output is pulled down."""

    def __init__(self, gpio, chain):
        self.gpio, self.chain = gpio, chain
        self.connected, self.high = False, gpio <= 8
        self.carried = False  # whether it was connected at any time in this scan
        self.spans = []  # when in this scan the display reached the chips
        self.chips = None  # None while the supply is off
        self.looks = []  # the levels that it may show, besides black
        self.has_colours = False  # in the picture that was judged last
        self.judged = self.played = self.pulses = self.last_pulse_ns = None
        self.own_shows_ma = []  # the current at each time that a TM1826 was left to play its own show

    def gate(self, passes, ns):
        passed = bool(self.spans) and self.spans[-1][1] == math.inf
        if passes and not passed:
            self.spans.append([ns, math.inf])
        elif passed and not passes:
            self.spans[-1][1] = ns

    def end_rest(self, ns):
        if self.chips and self.chain.chip == "TM1826" and ns - self.last_pulse_ns >= 5e6:
            self.own_shows_ma.append(self.chips.currents_ma.max())

    def is_right(self, levels, pixels=slice(None)):
        """Each pixel is black, or as it was sent."""
        allowed = [np.zeros_like(levels), *self.looks]
        return np.any([(levels == look).all(axis=1) for look in allowed], axis=0)[pixels].all()


class Header:
    """Call `catch_up` before looking.

    `faults` has all that is never right. `cuts` has the lanes on which a frame with colours was cut short.
    `story` has what happened, in order, each with its time in ns.
    """

    def __init__(self, guest, chains):
        self._guest, self._unread = guest, b""
        self.lanes = {gpio: Lane(gpio, chain) for gpio, chain in chains.items()}
        self.faults, self.cuts, self.story = [], [], []
        self.picture = self._light = None
        self.on = {ENABLE: False, RELAY: False}
        self.scans = 0

    def catch_up(self):
        log, at = self._unread + self._guest.read("/sys/kernel/debug/header"), 0
        while at + _RECORD.size <= len(log):
            ns, kind, lost, length, *fields = _RECORD.unpack_from(log, at)
            assert not lost, "the kernel's log ran over"
            if (end := at + _RECORD.size + length) > len(log):
                break
            if kind == _PIN_CHANGED:
                self._pin(ns, *fields[:3])
            else:
                self._scan(ns, log[end - length : end], *fields)
            if kind == _DISPLAY_STOPPED and (connected := self.connected()):
                self.faults.append(f"the display stopped while it had the pins {connected}")
            at = end
        self._unread = log[at:]

    def connected(self):
        return [gpio for gpio, lane in self.lanes.items() if lane.connected]

    def _pin(self, ns, gpio, function, level):
        if gpio in self.on and self.on[gpio] != (on := not level):
            self.on[gpio] = on
            self.story.append((f"{'relay' if gpio == RELAY else 'enable'} {'on' if on else 'off'}", ns))
            for lane in self.lanes.values() if gpio == RELAY else ():
                lane.end_rest(ns)
                lane.chips, lane.played, lane.last_pulse_ns = lane.chain.model() if on else None, None, ns
                lane.spans, self._light = [], None
        elif lane := self.lanes.get(gpio):
            before = len(self.connected())
            lane.connected, lane.high = function == _DPI, level
            lane.carried |= lane.connected
            if (after := len(self.connected())) != before and after in (0, len(self.lanes)):
                self.story.append(("connected" if after else "disconnected", ns))
        if self.on[ENABLE] and not self.on[RELAY]:
            self.faults.append("the shifter drives chips that have no supply")
        for lane in self.lanes.values():
            if self.on[ENABLE] and lane.high and not lane.connected:
                self.faults.append(f"the shifter passes on GPIO{lane.gpio} while it idles high")
            lane.gate(lane.connected and all(self.on.values()), ns)

    def _scan(self, end_ns, pixels, lasted_ns, hz, *mode_and_torn):
        *mode, torn = mode_and_torn
        carrying = [lane for lane in self.lanes.values() if lane.carried]
        if pixels or (carrying and hz != self.picture.hz):
            self.picture = Picture(pixels or self.picture.pixels, hz, *mode)
        if torn:
            self.faults.append("a picture changed while it was scanned")
        self.scans += bool(carrying)
        changed = False
        for lane in carrying:
            if lane.judged is not self.picture:
                self._judge(lane)
            for first, last in lane.spans:
                changed |= self._play(lane, end_ns - lasted_ns, first, min(last, end_ns))
            lane.spans, lane.carried = [span for span in lane.spans if span[1] == math.inf], lane.connected
        if changed:
            self._tell_light(end_ns)

    def _judge(self, lane):
        """At the pin, whether or not the chips have power: the picture is empty, or a good frame of ours."""
        lane.judged, lane.pulses = self.picture, np.flatnonzero(self.picture.lane(lane.gpio))
        model = lane.chain.model()
        model.levels[:] = 0
        self.picture.feed(model, lane.gpio)
        lane.has_colours = model.levels.any()
        faults = model.faults + ["These levels were never sent."] * (not lane.is_right(model.levels))
        self.faults += [f"a foreign picture on GPIO{lane.gpio}: {fault}" for fault in faults]

    def _play(self, lane, scan_ns, first_ns, last_ns):
        """Gives the chips what reached them of this scan. False if it is nothing new."""
        tick_ns, chips = 1e9 / self.picture.hz, lane.chips
        start, end = (max(round((ns - scan_ns) / tick_ns), 0) for ns in (first_ns, last_ns))
        first, last = lane.pulses.searchsorted([start, end])
        if first >= last:
            return False
        lane.end_rest(scan_ns + lane.pulses[first] * tick_ns)
        lane.last_pulse_ns = scan_ns + lane.pulses[last - 1] * tick_ns
        whole = last - first == len(lane.pulses)
        if whole and lane.played is self.picture:
            return False
        lane.played, before = self.picture if whole else None, chips.levels.copy()
        self.picture.feed(chips, lane.gpio, start, end)
        if lane.has_colours and not whole:
            self.cuts.append(lane.gpio)
        elif not lane.is_right(chips.levels, (chips.levels != before).any(axis=1)):
            self.faults.append(f"the chips on GPIO{lane.gpio} show levels that were never sent")
        elif lane.chain.current_ma and (chips.currents_ma[chips.levels > 0] > lane.chain.current_ma).any():
            self.faults.append(f"the chips on GPIO{lane.gpio} are lit at {np.unique(chips.currents_ma)} mA")
        return True

    def _tell_light(self, ns):
        """A TC26703 is white from power-on, which is neither dark nor a colour of ours."""
        levels = np.concatenate([lane.chips.levels.ravel() for lane in self.lanes.values()])
        light = "lit" if ((levels > 0) & (levels < 255)).any() else self._light if levels.any() else "dark"
        if light != self._light:
            self._light = light
            self.story.append((light, ns))
