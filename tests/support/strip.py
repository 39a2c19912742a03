"""Simulated chips on the end of a recorded wire."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bridge.chips.catalogue import BY_NAME
from bridge.simulator.chain import SimulatedChain
from tests.support.dpi import Lane
from tests.support.spi import Wire
from tests.support.waiting import wait_until


@dataclass(frozen=True, eq=False)
class Frame:
    """What the chips held after a transfer: a row for each pixel, the outputs in wire order."""

    start_ns: int
    end_ns: int
    levels: NDArray[np.uint16]
    currents_ma: NDArray[np.float64]

    def shows(self, levels: ArrayLike) -> bool:
        """`levels` has a row for each pixel, or is one row or one number that holds for them all."""
        return bool((self.levels == np.asarray(levels)).all())


def _brief(levels: ArrayLike) -> str:
    return np.array2string(np.asarray(levels), threshold=48)


class Strip:
    """Every property first catches up with the wire.

    The pauses between transfers are not judged: they depend on the machine's load, so they belong to
    the benchmarks.
    """

    def __init__(self, wire: Wire | Lane, chip: str, pixels: int, *, inverter: bool = False) -> None:
        self._wire = wire
        self._chain = SimulatedChain(BY_NAME[chip.upper()], pixels, inverter=inverter)
        self._frames: list[Frame] = []
        self._current_frames: list[Frame] = []

    @property
    def chain(self) -> SimulatedChain:
        self._catch_up()
        return self._chain

    @property
    def frames(self) -> list[Frame]:
        """One for each transfer that latched levels."""
        self._catch_up()
        return list(self._frames)

    @property
    def current_frames(self) -> list[Frame]:
        """One for each transfer that set currents."""
        self._catch_up()
        return list(self._current_frames)

    @property
    def levels(self) -> list[list[int]]:
        return self.chain.levels.tolist()

    @property
    def currents_ma(self) -> list[list[float]]:
        return self.chain.currents_ma.tolist()

    @property
    def faults(self) -> list[str]:
        return self.chain.faults

    def wait_for(self, levels: ArrayLike) -> Frame:
        """Wait until the newest frame shows `levels` (see `Frame.shows`), on a wire with no fault."""

        def showing() -> Frame | None:
            return next((frame for frame in self.frames[-1:] if frame.shows(levels)), None)

        frame = wait_until(
            showing,
            lambda: (
                f"the levels\n{_brief(levels)}\nbut after {len(self.frames)} frames the strip shows\n"
                f"{_brief(self.chain.levels)}\nwith the faults {self.faults}"
            ),
        )
        assert not self.faults, self.faults
        return frame

    def wait_for_frames(self, count: int = 1) -> list[Frame]:
        """Wait until `count` frames have latched since the board was made."""
        wait_until(lambda: len(self.frames) >= count, lambda: f"{count} frames; faults: {self.faults}")
        return self.frames

    def _catch_up(self) -> None:
        chain = self._chain
        for transfer in self._wire.read():
            latches, current_frames = chain.latches, chain.current_frames
            chain.feed(transfer.data, transfer.hz)
            frame = Frame(transfer.start_ns, transfer.end_ns, chain.levels.copy(), chain.currents_ma.copy())
            if chain.latches > latches:
                self._frames.append(frame)
            if chain.current_frames > current_frames:
                self._current_frames.append(frame)
