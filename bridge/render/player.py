"""A player gives a look's levels, as a console gives its own. Colours, effects, clips and test patterns have one.

It gives levels only, so it cannot change a current, and the renderer holds it to the brightness and the power limit.
"""

import math
from collections.abc import Hashable
from typing import Any, NamedTuple

from numpy.typing import NDArray

from bridge.plan.chain import ChainPlan

STILL = math.inf
SMOOTH = 0.0


class Sample(NamedTuple):
    """What a look shows on one chain at one moment.

    `levels` has the shape of the chain's `coarse`: a row for each pixel and a column for each output, in wire order.
    Full is 255 as uint8, 65535 as uint16 and 1 as float32. Neither side may change the array afterwards.
    None means that there is no frame yet: the chain keeps what it shows, and asks again after `lasts_s`.
    """

    levels: NDArray[Any] | None
    lasts_s: float  # until its next frame, in the look's own seconds. STILL for never, SMOOTH for the renderer's rate


class OwnTime(NamedTuple):
    """The clock of a layer that began at a time of its own. A clip on it starts at its first frame."""

    since: float
    last_s: float = math.inf  # a clip that plays once stays at this time


class Player:
    """One object serves all chains, from several threads at once. Players that are equal show the same."""

    name: str
    graded = True  # its levels pass gamma and the making of white, as a console's do
    period_s: float | None = None  # after which it repeats. If given, it may run a little fast or slow to get in step

    def at(self, chain: ChainPlan, seconds: float, clock: Hashable = None) -> Sample:
        """Never blocks. With no `clock`, `seconds` is the system clock, which may step.

        Any other time has a `clock` that tells it from the rest: an OwnTime, or that of a run whose speed channel
        makes it up to 8 times as fast or as slow.
        """
        raise NotImplementedError

    def ready(self, chain: ChainPlan, seconds: float, clock: Hashable = None) -> bool:
        """Whether `at` would give levels. It begins to fetch them if not."""
        return True

    def broken_on(self, chain: ChainPlan) -> bool:
        """Whether it was dark when this chain last asked, because its clip cannot be played."""
        return False
