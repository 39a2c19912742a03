"""An output sends frames to chains that share a clock, each on a data pin of its own: a lane.

An SPI bus has one lane, and a display 24. A kind of output is an `OutputPlan`, which is worked out when a mapping is
fitted to the board (`show.py`), and an `Output`, which the real-time process makes from that (in its engine).
The output owns its device, its encoding and the check of its clock. It is given frames that are already
safe to latch in their order.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from enum import Enum
from typing import TYPE_CHECKING, ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bridge.chips.layout import Codes, Levels
from bridge.output.wiring import Layout, Wiring

if TYPE_CHECKING:
    from bridge.simulator.picture import Transfers

REFRESH_S = 0.45  # looked at every 0.4 s, so that a still picture goes out again within a second


@dataclass(slots=True, eq=False)
class ChipFrame:
    """What a lane's chips latch at once, not yet encoded. A frame that has not changed comes as the same object."""

    layout: Layout  # the lane's own, but for the frames that darken what an earlier mapping lit
    levels: Levels | None  # None for a frame of currents alone
    codes: Codes | None  # None on a chip whose current is fixed


LaneFrames = Mapping[int, Sequence[ChipFrame]]  # by lane, in the order in which they must latch


class Outcome(Enum):
    """What became of the frames."""

    SHOWN = "every lane has latched its frames"
    DARK = "every lane was sent dark in their place, because the clock is wrong or cannot be trusted"
    WITHHELD = "nothing was sent, because the clock has not been measured yet"
    FAILED = "the device failed, so the chips may hold anything"


SHOWN = Outcome.SHOWN  # on the path of every frame, where looking up an enum's member costs as much as a call


class BitRate(Enum):
    """What is known of an output's clock."""

    UNMEASURED = "unmeasured"
    RIGHT = "right"
    WRONG = "wrong"


class Carried(NamedTuple):
    """What a device was given, for a trace: an SPI transfer, or a picture that repeats until the next."""

    at: float
    hz: float
    ticks: bytes | NDArray[np.uint32]
    blank: int = 0  # of a picture: the ticks at each line's end that are not scanned, and the ticks of all of it
    period: int = 0


class Output(ABC):
    """One thread at a time calls it, and any may read it. It opens its device when it first needs it."""

    fault: str | None = None  # why the last frames were not shown, and the fix. None while it is too soon to tell
    slow_clock = False
    hurry = False  # `show` must be called again at once, even with nothing new
    wrote_at = -math.inf
    transfers = 0
    long_rests = 0  # rests after which a chip starts a show of its own
    longest_rest_s = 0.0  # of those
    trace: list[Carried] | None = None  # while one is set, the output adds to it

    @abstractmethod
    def use(self, plan: "OutputPlan") -> bool:
        """Go on with another mapping's plan for the same pins. Returns whether the chips will lose their currents."""

    @abstractmethod
    def try_out(self, pins_are_ours: bool) -> str | None:
        """What is wrong with the device, if anything. It lights no chip, and leaves the device closed."""

    @abstractmethod
    def show(self, frames: LaneFrames) -> Outcome:
        """Returns once the chips have latched. After FAILED, the next call opens the device again."""

    @abstractmethod
    def leave(self, frames: LaneFrames) -> None:
        """Send the last frames, or dark ones if the clock is in doubt, and close the device."""

    @abstractmethod
    def sent(self, lane: int) -> "Transfers | None":
        """What the lane last carried, for the page's picture."""

    @property
    @abstractmethod
    def measured_hz(self) -> float | None: ...


@dataclass(frozen=True, eq=False)
class OutputPlan(ABC):
    """An output's chains, with the timing that was solved for them together."""

    wirings: tuple[Wiring, ...]
    latches_late: ClassVar[bool] = False  # `show` returns as the frames begin, and they latch before the next one does

    @property
    def name(self) -> str:
        return self.wirings[0].chain.output

    @abstractmethod
    def pins(self) -> Hashable:
        """Equal for two plans that reach the same chips, whatever their devices are called."""

    @abstractmethod
    def carries(self, layout: Layout) -> bool:
        """Whether a frame of this layout can be sent in one piece."""
