"""From colours to a chain's outputs, as a console would set each run's channels for them."""

import numpy as np
from numpy.typing import ArrayLike

from bridge.plan.chain import ChainPlan, once_for_each_chain
from bridge.plan.colour import Floats
from bridge.plan.fixtures import Numbers

# A palette has a row for each colour. Its columns are R, G, B and W, and then:
MIXED = 4  # R, G and B for a run that has no white channel, and mixes white
SINGLE = 7  # for a run with one channel a pixel
UNUSED = 8  # 0, for an output that has no channel
COLUMNS = 9


def palette_of(colours: ArrayLike) -> Floats:
    """`colours` are rows of R, G, B and W, from 0 to 255. The palette runs from 0 to 1."""
    rgbw = np.divide(colours, 255, dtype=np.float32)
    palette = np.zeros((len(rgbw), COLUMNS), np.float32)
    palette[:, :MIXED] = rgbw
    palette[:, MIXED:SINGLE] = np.maximum(rgbw[:, :3], rgbw[:, 3:])
    palette[:, SINGLE] = rgbw.max(axis=1)
    return palette


@once_for_each_chain
def columns_of(chain: ChainPlan) -> Numbers:
    """The column that each output shows."""
    columns = np.full(chain.coarse.shape, UNUSED, np.intp)
    for run in chain.runs:
        shift = 0 if "W" in run.channels else MIXED
        columns[run.pixels] = [
            SINGLE if run.channels == "W" else "RGBW".index(led) + shift if led in run.channels else UNUSED
            for led in run.order
        ]
    return columns
