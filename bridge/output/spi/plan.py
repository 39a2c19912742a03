"""An SPI bus as a mapping and a board decide it. `check` makes one on any system, so no device is imported here."""

import math
import os
from collections.abc import Hashable
from dataclasses import dataclass

from bridge.output.output import OutputPlan
from bridge.output.spi.encoder import Encoder
from bridge.output.wiring import Layout
from bridge.plan.pins import pin_of


@dataclass(frozen=True, eq=False)
class BusPlan(OutputPlan):
    """One chain on one SPI device."""

    source_hz: int | None  # the clock that the controller divides
    stretch: float  # how many times as long a pulse lasts at the slowest clock that the board can ever have
    room: int | None  # the most bytes that one transfer may have

    def pins(self) -> Hashable:
        return pin_of(os.path.realpath(self.name))

    def carries(self, layout: Layout) -> bool:
        return Encoder(layout).size <= (self.room or math.inf)
