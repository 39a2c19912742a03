"""A console as a source of levels: its frame's slots at each output, and what `on_loss` leaves of them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from bridge.network.frames import Frame
from bridge.network.settings import SLOTS
from bridge.plan.chain import ChainPlan, offsets
from bridge.plan.colour import Floats
from bridge.plan.fixtures import Numbers
from bridge.render.moment import Moment
from bridge.render.player import SMOOTH

FULL = 0xFFFF


def place_of(chain: ChainPlan, channel: int) -> int:
    """Where a channel lies in the slots of the chain's frames."""
    return int(offsets(chain.universes, np.array(channel)))


def left_after_loss(chain: ChainPlan, lost_s: float | NDArray[np.float64]) -> Any:
    """The share of a level that `on_loss` leaves after so many seconds. A slot that is still driven has -inf."""
    if chain.on_loss == "fade":
        return np.clip(1 - lost_s / chain.fade_s, 0, 1)
    return chain.on_loss == "hold" or np.isinf(lost_s)


class ConsoleLevels:
    """Reads one chain's frames. `coarse` is where each output's level lies in a frame's slots."""

    def __init__(self, chain: ChainPlan) -> None:
        self._chain = chain
        self.coarse, self._fine = offsets(chain.universes, chain.coarse), offsets(chain.universes, chain.fine)

    def wide(self, slots: NDArray[np.uint8]) -> NDArray[np.uint16]:
        """16 bits. An 8-bit input is its own low byte, so that 255 is full."""
        wide = slots.take(self.coarse).astype(np.uint16)
        wide <<= 8
        wide |= slots.take(self._fine)
        return wide

    def values(self, frame: Frame, moment: Moment, dimmers: Numbers) -> tuple[Floats, list[float]]:
        """Each output's level from 0 to 1 after `on_loss`, and the share that it leaves of the `dimmers`' slots.

        A pixel that straddles two universes is lost with either, or it would change hue.
        """
        chain = self._chain
        values: Floats = np.divide(self.wide(np.frombuffer(frame.slots, np.uint8)), FULL, dtype=np.float32)
        if not frame.lost or chain.on_loss == "hold":
            return values, [1.0] * len(dimmers)
        whole = np.ones(len(chain.universes) + 1, np.float32)
        single = np.ones((len(whole), SLOTS), np.float32)  # for slots that a console gave up one by one
        for row, universe in enumerate(chain.universes):
            if (lost_at := frame.lost.get(universe)) is not None:
                lost_s = moment.now - np.asarray(lost_at)
                left = left_after_loss(chain, lost_s)
                (single if lost_s.ndim else whole)[row] = left
                if np.any((left > 0) & np.isfinite(lost_s)):
                    moment.again_in(SMOOTH)
        pixels: Floats = whole[self.coarse // SLOTS].min(axis=1, keepdims=True)
        values *= np.minimum(pixels, single.take(self.coarse))
        return values, np.minimum(whole[dimmers // SLOTS], single.take(dimmers)).tolist()
