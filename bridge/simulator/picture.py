"""What a chain shows, read back from the bytes that were sent to it by the chip model."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bridge.plan.chain import ChainPlan
from bridge.simulator.chain import SimulatedChain


class Transfers(NamedTuple):
    """The latest transfers of a chain."""

    pixels: int  # that they are for: a mapping's first frame may also reach those of the mapping before
    transfers: tuple[tuple[bytes, float], ...]  # each with its rate
    frames: tuple[tuple[bytes, int], ...] = ()  # or from a display, the data with its count of bits


class Latched(NamedTuple):
    """What the simulated chips of a chain have latched."""

    levels: NDArray[np.uint16]  # for each pixel and output as built; one that was cut out has zeros
    currents_ma: NDArray[np.float64]
    rgb: NDArray[np.uint8]  # for each pixel, for a screen


def simulate(chain: ChainPlan, pixels: int | None = None) -> SimulatedChain:
    gain_order = chain.gain_order or None
    return SimulatedChain(chain.chip, pixels or chain.wire.pixels, inverter=chain.inverter, gain_order=gain_order)


def decode(chain: ChainPlan, wire: Transfers) -> Latched:
    count = chain.wire.pixels
    chips = simulate(chain, max(wire.pixels, count))
    for transfer, hz in wire.transfers:
        chips.feed(transfer, hz)
    for data, bits in wire.frames:
        chips.latch(np.unpackbits(np.frombuffer(data, np.uint8), count=bits))
    levels = chain.wire.as_built(chips.levels[:count])
    currents_ma = chain.wire.as_built(np.nan_to_num(chips.currents_ma[:count]))
    light = np.zeros((chain.pixels, 4))
    np.put_along_axis(light, chain.colours.astype(np.intp), levels / chain.chip.top, axis=1)
    rgb = np.minimum(light[:, :3] + light[:, 3:], 1)
    return Latched(levels, currents_ma, np.rint(rgb * 255).astype(np.uint8))
