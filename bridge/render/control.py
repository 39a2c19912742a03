"""A run's eight control channels: dimmer, red, green, blue, white, look, speed and strobe."""

import numpy as np

from bridge.network.frames import Frame
from bridge.network.settings import SLOTS
from bridge.plan.chain import ChainPlan
from bridge.plan.colour import Floats
from bridge.plan.looks import CONTROL_CHANNELS, Control
from bridge.render.console import place_of
from bridge.render.moment import Moment, Tempo
from bridge.render.palette import columns_of, palette_of
from bridge.render.player import Player

FASTEST = 8  # times a look's own speed, and as many times slower
SLOWEST_STROBE_HZ, FASTEST_STROBE_HZ = 1, 10
FLASH_SHARE = 0.3  # of a strobe's cycle


def speed_of(level: int) -> float:
    """0 and 128 are the look's own speed. Equal moves of the fader change it by equal factors."""
    return float(FASTEST ** ((level - 128) / 127)) if level else 1.0


class Controlled:
    """The pixels of one chain that answer to the same control channels."""

    def __init__(self, chain: ChainPlan, control: Control, pixels: frozenset[int], wire_fps: float) -> None:
        self._pixels = np.array(sorted(pixels), np.intp)
        self._columns = columns_of(chain)[self._pixels]
        self.channel, self.dimmer_at = control.channel, place_of(chain, control.channel)
        self._top_hz = wire_fps * FLASH_SHARE  # or a flash could fall between two frames
        self._player: Player | None = None
        self._tempo, self._strobe = Tempo(), Tempo()
        self._last: Floats | float = 0.0  # stays until a look has a frame

    def follow(self, other: "Controlled") -> None:
        self._player, self._tempo, self._strobe = other._player, other._tempo, other._strobe

    def apply(self, values: Floats, player: Player | None, dimmer: float, frame: Frame, moment: Moment) -> None:
        """`values` has the pixels' own channels, and is changed. With no `player`, the colour's faders show."""
        _, *colour, _, speed, strobe = frame.slots[self.dimmer_at : self.dimmer_at + len(CONTROL_CHANNELS)]
        if player != self._player:
            self._tempo = Tempo()
        self._player, level = player, dimmer
        # A console that has gone must not leave a strobe running that nobody can stop.
        if level and strobe and not isinstance(frame.lost.get(self.channel // SLOTS + 1), float | int):
            level *= self._flashing(strobe, moment)
        if not player:
            self._last = np.maximum(values[self._pixels], palette_of([colour]).take(self._columns))
        else:
            seconds = self._tempo.seconds(moment, rate := speed_of(speed), player.period_s)
            if dimmer and (shown := moment.values(player, seconds, rate, self.dimmer_at, self._pixels)) is not None:
                self._last = shown
        values[self._pixels] = self._last * level

    def _flashing(self, level: int, moment: Moment) -> bool:
        hz = min(SLOWEST_STROBE_HZ + (FASTEST_STROBE_HZ - SLOWEST_STROBE_HZ) * (level - 1) / 254, self._top_hz)
        through = self._strobe.seconds(moment, hz, 1) % 1
        lit = through < FLASH_SHARE
        moment.again_in(((FLASH_SHARE if lit else 1) - through) / hz)
        return lit
