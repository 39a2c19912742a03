"""A display card on a clock that the test sets. It outlasts a restart of the bridge, as the real one does."""

import math

import numpy as np

VERTICAL_BLANK = 4  # lines


class FakeCard:
    """`scan(lane, data, hz)` is given each new picture of each connected lane, as the chip model takes it."""

    def __init__(self, clock, scan, stretch=1.0):
        self._clock, self._scan, self.stretch = clock, scan, stretch
        self.mode, self.connected, self.modes = None, set(), 0
        self.showing = self._next = np.zeros((1, 1), np.uint32)

    def _low(self, lanes):
        assert not any((self.showing >> lane & 1).any() for lane in lanes), "a frame was cut"

    def release(self, lanes):
        self._low(self.connected.intersection(lanes))
        self.connected -= set(lanes)

    def connect(self, lanes):
        self._low(lanes)
        self.connected |= set(lanes)

    def set_mode(self, mode):
        self.release(self.connected)
        self.mode, self._blank_at, self.modes = mode, self._clock.now, self.modes + 1
        self.showing = np.zeros((mode.lines, mode.width), np.uint32)

    def canvas(self):
        self._next = np.full_like(self.showing, 0xFFFFFF)  # what was there before must not show through
        return self._next

    def flip(self, picture):
        mode, asked_at = self.mode, self._clock.now
        period_s = mode.width * (mode.lines + VERTICAL_BLANK) / mode.hz * self.stretch
        self._blank_at += math.floor((asked_at - self._blank_at) / period_s + 1) * period_s
        self._clock.now = self._blank_at + 0.00005
        if picture is not None:
            self.showing = self._next
            assert not self.showing[:, -mode.blank - 1 :].any(), "a line must end low"
            for lane in sorted(self.connected):
                ticks = np.append(self.showing >> lane & 1, np.zeros(VERTICAL_BLANK * mode.width, np.uint32))
                if ticks.any():  # the rest that ends the picture also comes before it
                    ticks = np.concatenate([ticks[np.flatnonzero(ticks)[-1] + 1 :], ticks]).astype(np.uint8)
                    self._scan(lane, np.packbits(ticks).tobytes(), mode.hz / self.stretch)
        return asked_at, self._blank_at

    def close(self):
        self.mode, self.connected = None, set()
