"""From light to the levels and currents of a frame: the power limit, current dimming and rounding."""

import numpy as np
from numpy.typing import NDArray

from bridge.chips.layout import Codes
from bridge.plan.colour import Colour, Floats
from bridge.render.dither import Dither, dither_steps, scatter

Costs = NDArray[np.float64]  # for each output, flat: the mA of one level
HEADROOM = 1.1  # a gain comes down only with this much to spare, so that a level on its edge cannot make it hunt
SAFE_SIDE = 1 - 1e-6  # so that rounding in a float cannot pass the budget


class Quantiser:
    """`top` is the chip's highest level. `steps_ma` is the current of each code, or the one fixed current."""

    def __init__(
        self, colour: Colour, shape: tuple[int, ...], top: int, steps_ma: tuple[float, ...], wire_fps: float
    ) -> None:
        self.grade, self._top, self._shape = colour.grade, top, shape
        self._budget_ma = colour.budget_ma and colour.budget_ma * SAFE_SIDE
        self._level_ma: Costs = np.array(steps_ma) / top
        self._dimmer = CurrentDimmer(steps_ma) if colour.current_dimming else None
        self.dither = Dither(shape[0], dither_steps(wire_fps)) if colour.dither else None
        self._scatter = scatter(shape[0])
        self.limited = self.moving = False

    def finish(self, light: Floats, codes: Codes | None) -> tuple[Floats, Codes | None]:
        """`light` runs from 0 to 1 under `codes`, and is used up. The levels returned are whole, 0 to `top`."""
        if self._budget_ma:
            # One factor for all outputs keeps the hues. It depends on this frame alone: a limiter with a
            # memory would be late on a jump, or dim frames that have no need of it.
            costs = self.costs(codes)
            demand_ma = draw_ma(light, costs) * self._top
            self.limited = demand_ma > self._budget_ma
            if self.limited:
                light *= self._budget_ma * SAFE_SIDE / demand_ma
        if self._dimmer and codes is not None:
            lower = self._dimmer.choose(np.array([column.max() for column in light.T]), codes[0])
            light *= self._dimmer.steps_ma[codes[0]] / self._dimmer.steps_ma[lower]
            codes = np.tile(lower, (len(light), 1))
            costs = self.costs(codes)
        wanted = np.minimum(light * self._top, self._top)

        thresholds = self.dither.next_thresholds() if self.dither else None
        self.moving = self.dither is not None and self.dither.has_work(wanted)
        if not self.limited:
            levels = np.rint(wanted) if thresholds is None else np.floor(wanted + thresholds)
            if not self._budget_ma or draw_ma(levels, costs) <= self._budget_ma:
                return levels, codes
        return round_within(
            wanted, self._scatter if thresholds is None else thresholds, costs, self._budget_ma or 0
        ), codes

    def spares(self, levels: NDArray[np.uint8], codes: Codes | None) -> bool:
        """Whether whole levels are plainly within the power limit, so that `finish` would leave them as they are."""
        draw = levels.sum(dtype=np.uint32) * self._level_ma[0] if codes is None else draw_ma(levels, self.costs(codes))
        self.limited = False
        return bool(draw < 0.999 * (self._budget_ma or np.inf))

    def costs(self, codes: Codes | None) -> Costs:
        if codes is None:
            return np.full(self._shape[0] * self._shape[1], self._level_ma[0])
        return self._level_ma.take(codes.ravel())


class CurrentDimmer:
    """Gives a dark frame a lower current and more PWM steps, for the same light.

    `steps_ma` is the current of each code. All other arrays have one entry for each output.
    """

    def __init__(self, steps_ma: tuple[float, ...]) -> None:
        self.steps_ma = np.array(steps_ma)
        self._codes = np.zeros(1, np.intp)

    def choose(self, peaks: NDArray[np.floating], preset: NDArray[np.uint8]) -> NDArray[np.uint8]:
        """`peaks` are the highest levels, from 0 to 1, under the codes of `preset`, which is never passed."""
        needed_ma = peaks * self.steps_ma[preset]
        enough = np.searchsorted(self.steps_ma, needed_ma * (1 - 1e-6))
        ample = np.searchsorted(self.steps_ma, needed_ma * HEADROOM)
        self._codes = np.minimum(np.clip(self._codes, enough, ample), preset)
        return self._codes.astype(np.uint8)


def draw_ma(levels: NDArray[np.number], costs: Costs) -> float:
    return float(costs @ levels.ravel())


def round_within(wanted: Floats, thresholds: Floats, costs: Costs, budget_ma: float) -> Floats:
    """Round all down, and then as many up again as the budget pays for.

    Rounding down alone would waste a quarter of the budget at level 3.9. `thresholds` decides between equals.
    """
    levels = np.floor(wanted)
    fractions = wanted - levels
    candidates = np.flatnonzero(fractions)
    queue = candidates[np.argsort(-(fractions + thresholds).ravel()[candidates])]
    paid = np.searchsorted(np.cumsum(costs[queue]), budget_ma - draw_ma(levels, costs), side="right")
    levels.ravel()[queue[:paid]] += 1
    return levels
